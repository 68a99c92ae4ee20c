"""A solve loads the kernels that it needs before its clock starts, and no others."""

import contextlib
import re
import subprocess
import sys
from unittest.mock import patch

import pytest
from quays import quay, random_quay, ship
from rosters import random_rostered
from support import ROOT, call, long_instance, random_instance, restricted_instance, solve_here, terminal, with_mooring

import bapga
from bapga.algorithms.kernel_sets import ALL_KERNELS, kernels_for
from bapga.engines.base.compiling import kernels_in, load_kernels
from bapga.engines.base.jit import Compiled

FEWEST_REGIONS = "bapga.engines.general.regions.decomposition.FEWEST_REGIONS"


def on_berths(algorithm):
    layout = {"crane_layout": "pool"} if algorithm == "paper" else {}
    yield from (random_instance(3, 30).with_billing("work"), bapga.generate(1))
    yield from (restricted_instance(seed, 30, strictness=0).model_copy(update=layout) for seed in range(4))
    yield bapga.Instance(**terminal([call(name, 0, 5, 1, latest_departure=9) for name in "ABC"]))


def mooring(algorithm):
    yield from (with_mooring(instance, 1) for instance in on_berths(algorithm))


def on_quays(algorithm):
    yield from (random_quay(seed, 14, strictness=0) for seed in range(6))
    yield quay([ship(name, 0, 5, 170, latest_departure=9) for name in "ABC"])


def with_rosters(algorithm):
    yield from (random_rostered(seed, 8, strictness=0) for seed in range(6))


def by_regions(algorithm):
    with (
        patch("bapga.engines.beam.regions.formulation.MOST_TABLE_MODES", 0),
        patch("bapga.engines.beam.regions.decomposition.USUAL_VESSELS", 30),
    ):
        yield from (long_instance(seed).with_billing("work") for seed in range(3))


def quays_by_regions(algorithm):
    with patch("bapga.engines.selection.LEAST_GENERAL_VESSELS", 1), patch(FEWEST_REGIONS, 0):
        yield from (random_quay(seed, 14, strictness=0).with_billing("work") for seed in range(3))


def rosters_by_regions(algorithm):
    with patch("bapga.engines.selection.LEAST_GENERAL_VESSELS", 1), patch(FEWEST_REGIONS, 0):
        yield from (random_rostered(seed, 8, strictness=0) for seed in range(3))


def solve_without_compiling(instances, algorithm, is_robust):
    """Run in a process of its own, which has loaded nothing yet."""
    modules = kernels_for(next(instances(algorithm)), algorithm, is_robust=is_robust)
    load_kernels(modules)
    options = {"algorithm": algorithm, "robust": is_robust, "islands": 1}
    with patch.object(Compiled, "_compile_for_args", lambda kernel, *_: pytest.fail(f"{kernel} was not loaded")):
        for instance in instances(algorithm):
            with contextlib.suppress(bapga.NoPlanError):
                plan = solve_here(instance, generations=3, **options).plan
                solve_here(instance, generations=1, start_from=plan, now=plan.assignments[0].start, **options)


@pytest.mark.parametrize(
    "case",
    [
        "on_berths, 'fcfs', False",
        "on_berths, 'paper', False",
        "on_berths, 'memetic', True",
        "by_regions, 'memetic', False",
        "on_quays, 'fcfs', False",
        "mooring, 'paper', False",
        "on_quays, 'memetic', False",
        "quays_by_regions, 'memetic', False",
        "rosters_by_regions, 'memetic', False",
        "with_rosters, 'fcfs', False",
        "with_rosters, 'memetic', True",
    ],
)
def test_nothing_is_left_to_compile_during_a_solve(case):
    code = f"from engines.test_kernel_sets import *; solve_without_compiling({case})"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT / "tests", check=True)


def test_a_kind_of_problem_compiles_only_its_own_engine():
    for is_continuous, other in ((False, "general"), (True, "beam")):
        modules = kernels_for(bapga.generate(1, continuous=is_continuous), "memetic")
        assert not [one for one, _ in kernels_in(modules) if other in one.__module__ or "robust" in one.__module__]


def test_compiling_everything_leaves_no_kernel_out():
    files = (path for path in (ROOT / "bapga").rglob("*.py") if re.search(r"\n@\w*kernel\n", path.read_text()))
    modules = [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in files]
    defined = {form.kernel for form in kernels_in([*modules, *(f"{name}:rostered" for name in modules)])}
    assert defined == {form.kernel for form in kernels_in(ALL_KERNELS)}
