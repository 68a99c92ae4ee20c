"""Runs one solver on one instance, for the benchmarks. Every plan goes through the checker."""

import contextlib
import csv
import fnmatch
import math
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

import psutil

import bapga
from bapga.model.plan import gap_between

SCRIPTS = Path(__file__).parent
with (SCRIPTS / "reference.csv").open() as file:
    REFERENCE = {row["instance"]: row for row in csv.DictReader(file)}


Files = dict[str, Path]

# The settings of islands that exchange nothing, and whose plans are not merged.
ISOLATED = {"migration": {"topology": "none", "merge": False}}


class CommandRun(NamedTuple):
    cost: float
    bound: float
    seconds: float
    driver_megabytes: float
    was_on_ray: bool
    first_gain_seconds: float
    unavoidable: float


class SearchRun(NamedTuple):
    cost: float
    bound: float
    seconds: float
    unavoidable: float


class MeanAndRange(NamedTuple):
    mean: float
    least: float
    most: float

    @classmethod
    def of(cls, values: Sequence[float]) -> Self:
        return cls(statistics.mean(values), min(values), max(values))


def matching(files: Files, patterns: str) -> Files:
    return {
        name: path for pattern in patterns.split() for name, path in files.items() if fnmatch.fnmatch(name, pattern)
    }


def above(value: float, reference: float | str) -> str:
    return f"{value / float(reference) - 1:+.3%}" if reference else ""


def spread(values: Sequence[float], form: str = ",.0f") -> str:
    """The mean, and the range unless all values print alike."""
    mean, low, high = (format(value, form) for value in MeanAndRange.of(values))
    return mean if low == high else f"{mean} ({low} to {high})"


def gap_cells(runs: Sequence[CommandRun | SearchRun]) -> tuple[str, str]:
    """The mean distance from the cost to the bound as a share of the cost, and with its range of the avoidable cost."""
    avoidable = [gap_between(run.cost - run.unavoidable, run.bound - run.unavoidable) for run in runs]
    return f"{statistics.mean(gap_between(run.cost, run.bound) for run in runs):.2%}", spread(avoidable, ".1%")


def on_rail(source: Path, folder: str | Path) -> Path:
    """Write the instance into the folder with its cranes on a rail."""
    path = Path(folder, f"{source.stem}-rail.json")
    bapga.write_instance(bapga.read(source).model_copy(update={"crane_layout": "rail"}), path)
    return path


def checked(path: Path, plan: bapga.Plan) -> float:
    if violations := bapga.check(bapga.read(path), plan):
        raise AssertionError(f"{path}: {violations[0]}")
    assert plan.cost
    return plan.cost.total


def search(path: Path, config: dict[str, Any] | None = None, **options: Any) -> bapga.Result:
    """In this process, on threads: the search with nothing around it."""
    return bapga.solve(path, bapga.Config(**config or {}), backend="local", tracking=False, **options)


def timed_search(path: Path, seconds: float, seed: int) -> SearchRun:
    result = search(path, time_limit=seconds, seed=seed)
    return SearchRun(result.cost, result.lower_bound or 0, result.seconds, result.plan.unavoidable_cost or 0)


def timed(*arguments: object, folder: str, **variables: str) -> float:
    """The seconds that a bapga command takes."""
    began = time.monotonic()
    command = [sys.executable, "-m", "bapga", *map(str, arguments)]
    subprocess.run(command, cwd=folder, env=os.environ | variables, capture_output=True, check=True)
    return time.monotonic() - began


def whole_command(path: Path, seconds: float, seed: int, waits_for_ray: bool = True) -> CommandRun:
    """`bapga solve` with MLflow, in a new folder, up to the end of its summary.

    Memory is the driver's peak. The first gain is the first progress line with a cost below greedy's.
    """
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        options = [
            "--time-limit",
            str(seconds),
            "--seed",
            str(seed),
            *["--backend", "ray"] * waits_for_ray,
            "--out",
            ".",
        ]
        began, peak = time.monotonic(), 0
        command = [sys.executable, "-m", "bapga", "solve", str(path.absolute()), *options]
        process = subprocess.Popen(command, cwd=folder, stdout=output, stderr=output)
        elapsed = 0.0
        while process.poll() is None:
            if b"\nReport: " not in os.pread(output.fileno(), 2**20, 0):
                elapsed = time.monotonic() - began + 0.05
            with contextlib.suppress(psutil.Error):
                peak = max(peak, psutil.Process(process.pid).memory_info().rss)
            time.sleep(0.05)
        output.seek(0)
        printed = output.read()
        if process.returncode or "MLflow run" not in printed:
            raise RuntimeError(f"{' '.join(command)} failed")
        plan = bapga.read_plan(Path(folder, "plan.json"))
    figures = printed.replace(",", "")
    greedy = min(map(float, re.findall(r"greedy \(([\d.]+)\)", figures)[:1]), default=math.inf)
    lines = re.findall(r"([\d.]+) s  generation \d+  cost ([\d.]+)", figures)
    first_gain = min((float(at) for at, cost in lines if float(cost) < greedy), default=math.inf)
    cost, bound, unavoidable = checked(path, plan), plan.lower_bound or 0, plan.unavoidable_cost or 0
    return CommandRun(cost, bound, elapsed, peak / 2**20, "Ray actor" in printed, first_gain, unavoidable)


def print_row(cells: Iterable[object], *, is_header: bool = False) -> None:
    """A line of a Markdown table."""
    texts = [f"{cell:,.0f}" if isinstance(cell, float) else str(cell) for cell in cells]
    print(f"| {' | '.join(texts)} |" + f"\n|{' --- |' * len(texts)}" * is_header, flush=True)
