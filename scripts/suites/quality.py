"""How good the plans are: against references, by part of the algorithm, and by size."""

import argparse
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from measure import (
    ISOLATED,
    REFERENCE,
    CommandRun,
    Files,
    SearchRun,
    gap_cells,
    matching,
    print_row,
    search,
    spread,
    timed_search,
)
from run_log import logged_command

# Instances, seconds, and what those are for: the search alone or the whole command.
TARGETS: tuple[tuple[str, float, Callable[[Path, float, int], SearchRun | CommandRun]], ...] = (
    ("paper-*", 1, timed_search),
    ("i[0-9][0-9] f[3-6]?x*", 5, timed_search),
    ("f2??x*", 10, timed_search),
    ("week-60 hub-150 month-600 fleet-2000", 60, logged_command),
)

VARIANTS: dict[str, dict[str, Any]] = {
    "default": {},
    "one island": {"islands": 1},
    "no migration": {"migration": {"migrants": 0}},
    "no merge": {"migration": {"merge": False}},
    "neither": ISOLATED,
    "eight islands": {"islands": 8},
    "eight, no merge": {"islands": 8, "migration": {"merge": False}},
    "no population": {"memetic": {"population": 1, "crossover": False}},
}


def targets(files: Files, options: argparse.Namespace) -> None:
    """Cost and gap against the optima and the published values in scripts/reference.csv."""
    header = "instance, limit s, reference, cost, gap, avoidable gap, proven, longest s"
    print_row(header.split(", "), is_header=True)
    for patterns, seconds, measured in TARGETS:
        for name, path in matching(matching(files, options.only or "*"), patterns).items():
            runs = [measured(path, seconds, seed) for seed in range(options.seeds or 5)]
            known = REFERENCE.get(name)
            reference = f"{int(known['best']):,}{', optimal' * (known['best_is'] == 'optimal')}" if known else ""
            figures = reference, spread([run.cost for run in runs]), *gap_cells(runs)
            proven, longest = sum(run.cost == run.bound for run in runs), max(run.seconds for run in runs)
            print_row([name, seconds, *figures, proven, f"{longest:.1f}"])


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
