"""How good the plans are: against references, by part of the algorithm, and by size."""

import argparse
import operator
import statistics
import time
from pathlib import Path
from typing import Any

from measure import REFERENCE, Files, above, gaps, matching, print_row, search, spread
from run_log import logged_command

# Instances, seconds, and whether the seconds are for the whole command or for the search alone.
TARGETS = (
    ("paper-*", 1, False),
    ("i[0-9][0-9] f[3-6]?x*", 5, False),
    ("f2??x*", 10, False),
    ("week-60 hub-150 month-600 fleet-2000", 60, True),
)

ORIGINS = {"optimal": "proven by HiGHS", "published": "published by Mauri", "found": "our prototype's"}

VARIANTS: dict[str, dict[str, Any]] = {
    "default": {},
    "one island": {"islands": 1},
    "no migration": {"migration": {"topology": "none"}},
    "no merge": {"migration": {"merge": False}},
    "neither": {"migration": {"topology": "none", "merge": False}},
    "eight islands": {"islands": 8},
    "eight, no merge": {"islands": 8, "migration": {"merge": False}},
    "no population": {"memetic": {"population": 1, "crossover": False}},
}


def targets(files: Files, options: argparse.Namespace) -> None:
    """Cost and gap against scripts/reference.csv, which says where each reference comes from."""
    header = "instance, limit s, reference, which is, cost, against it, gap, of avoidable, proven, longest s"
    print_row(header.split(", "), is_header=True)
    for patterns, seconds, is_whole in TARGETS:
        for name, path in matching(matching(files, options.only or "*"), patterns).items():
            runs = [_run(path, seconds, seed, is_whole=is_whole) for seed in range(options.seeds or 5)]
            costs, bounds, _, times = zip(*runs, strict=True)
            whole, avoidable = zip(*(gaps(*run[:3]) for run in runs), strict=True)
            best, proven = float(REFERENCE[name]["best"]), sum(map(operator.eq, costs, bounds))
            figures = (
                spread(costs),
                above(statistics.mean(costs), best),
                f"{statistics.mean(whole):.2%}",
                spread(avoidable, ".1%"),
            )
            print_row([name, seconds, best, ORIGINS[REFERENCE[name]["best_is"]], *figures, proven, f"{max(times):.1f}"])


def _run(path: Path, seconds: float, seed: int, *, is_whole: bool) -> tuple[float, float, float, float]:
    """Return the cost, the bound, the unavoidable cost and the seconds."""
    if is_whole:
        run = logged_command(path, seconds, seed)
        return run.cost, run.bound, run.unavoidable, run.seconds
    result = search(path, time_limit=seconds, seed=seed)
    return result.cost, result.lower_bound or 0, result.plan.unavoidable_cost or 0, result.seconds


def parts(files: Files, options: argparse.Namespace) -> None:
    """What each part earns: the mean cost without it against the default's, with the standard error of that."""
    print_row(["instance", *VARIANTS], is_header=True)
    for name, path in matching(files, options.only or "hub-150 f250x20-03 fleet-2000").items():
        costs: dict[str, list[float]] = {variant: [] for variant in VARIANTS}
        for seed in range(options.seeds or 5):
            for variant, config in VARIANTS.items():
                costs[variant].append(
                    search(path, {"islands": 2, **config}, time_limit=options.seconds or 6, seed=seed).cost
                )
        default = costs.pop("default")
        cells = []
        for others in costs.values():
            extra = [other / usual - 1 for other, usual in zip(others, default, strict=True)]
            cells.append(f"{statistics.mean(extra):+.3%} ± {100 * statistics.stdev(extra) / len(extra) ** 0.5:.3f}")
        print_row([name, float(statistics.mean(default)), *cells])


def speed(files: Files, options: argparse.Namespace) -> None:
    """The paper's GA, 200 individuals for 1,000 generations, on one core."""
    times = []
    for seed in range(options.seeds or 10):
        began = time.monotonic()
        search(files["paper-20"], algorithm="paper", islands=1, seed=seed)
        times.append(time.monotonic() - began)
    print(f"paper-20, the whole call: median {statistics.median(times):.2f} s, longest {max(times):.2f} s")
