"""How good the plans are: against references and peers, by part of the algorithm, and by size."""

import argparse
import statistics
import time
from pathlib import Path
from typing import Any

from measure import REFERENCE, Files, above, matching, peer, print_row, search, whole_command

# Instances, seconds, seeds, and whether the seconds are for the whole command or for the search alone.
TARGETS = (
    ("paper-*", 1, 10, False),
    ("i[0-9][0-9]", 5, 3, False),
    ("f[3-6]?x*", 5, 3, False),
    ("week-60 hub-150 f2??x*", 30, 3, True),
    ("month-600 fleet-2000", 60, 3, True),
)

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
    """Cost and bound against scripts/reference.csv."""
    header = "instance, limit s, runs, reference, mean, mean vs it, worst vs it, bound vs its, gap, proven, longest s"
    print_row(header.split(", "), is_header=True)
    for patterns, seconds, seeds, is_whole in TARGETS:
        for name, path in matching(files, patterns).items():
            if is_whole:
                runs = [whole_command(path, seconds, seed)[:3] for seed in range(options.seeds or seeds)]
            else:
                results = [search(path, time_limit=seconds, seed=seed) for seed in range(seeds)]
                runs = [(result.cost, result.lower_bound or 0, result.seconds) for result in results]
            costs, bounds, times = zip(*runs, strict=True)
            best, mean = float(REFERENCE[name]["best"]), float(statistics.mean(costs))
            against = (
                above(mean, best),
                above(max(costs), best),
                above(min(bounds), REFERENCE[name]["lower_bound"] or best),
            )
            proven = sum(cost == bound for cost, bound, _ in runs)
            print_row(
                [
                    name,
                    seconds,
                    len(runs),
                    best,
                    mean,
                    *against,
                    f"{1 - statistics.mean(bounds) / mean:.2%}",
                    proven,
                    f"{max(times):.1f}",
                ]
            )


def peers(files: Files, options: argparse.Namespace) -> None:
    """Other methods with the same seconds and cores. CP-SAT runs on to twice the time. Needs the `peers` extra."""
    seconds = options.seconds or 30
    header = [
        "greedy",
        "paper's GA",
        "HiGHS",
        "CP-SAT",
        "memetic",
        f"CP-SAT at {2 * seconds:g} s",
        "memetic reaches that in",
    ]
    print_row(["instance", *header], is_header=True)
    for name, path in matching(files, options.only or "week-60 hub-150 month-600 f200x15-01").items():
        ours, genetic = search(path, time_limit=seconds), search(path, time_limit=seconds, algorithm="paper")
        mip, cp_sat = peer("time_indexed_mip", path, seconds), peer("cp_sat", path, 2 * seconds)
        # A peer that has nothing better keeps the greedy plan that it was given.
        mip_cost, early, late = (
            min([float(ours.greedy_cost or "inf"), *(cost for at, cost in result.progress if at <= limit)])
            for result, limit in ((mip, float("inf")), (cp_sat, seconds), (cp_sat, float("inf")))
        )
        print_row([name, ours.greedy_cost, genetic.cost, mip_cost, early, ours.cost, late, _time_to_reach(path, late)])


def _time_to_reach(path: Path, cost: float) -> str:
    """The shortest run that is as good on all of three seeds."""
    for limit in (0.15, 0.3, 0.6, 1.2, 2.5, 5, 10):
        results = [search(path, time_limit=limit, seed=seed) for seed in range(3)]
        if all(result.cost <= cost for result in results):
            return f"{max(result.search_seconds for result in results):.2f} s"
    return "over 10 s"


def parts(files: Files, options: argparse.Namespace) -> None:
    """What each part earns: the mean cost without it against the default's, with the standard error of that."""
    print_row(["instance", *VARIANTS], is_header=True)
    for name, path in matching(files, options.only or "hub-150 f250x20-03 fleet-2000").items():
        costs: dict[str, list[float]] = {variant: [] for variant in VARIANTS}
        for seed in range(options.seeds or 4):
            for variant, config in VARIANTS.items():
                costs[variant].append(
                    search(path, {"islands": 2, **config}, time_limit=options.seconds or 10, seed=seed).cost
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
