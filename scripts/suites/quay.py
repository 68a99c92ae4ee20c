"""Continuous quays: the public benchmarks, and what the islands earn on them."""

import argparse
import csv
import statistics
import tempfile
from pathlib import Path
from typing import Any

from measure import ISOLATED, SCRIPTS, Files, gap_cells, matching, print_row, search, spread, timed_search

import bapga

with (SCRIPTS / "quay_reference.csv").open() as file:
    REFERENCE = {row["instance"]: row for row in csv.DictReader(file)}

RECORDS = "bcn-36A-10 bcn-36A-16 bcn-36A-20 bcn-36A-30"

UNTUNED_SEEDS = (101, 102, 103)

VARIANTS: dict[str, dict[str, Any]] = {
    "migrating": {},
    "isolated": ISOLATED,
    "no crossover": {"memetic": {"crossover": False}},
}


def _is_proven(name: str) -> bool:
    return (
        bool(REFERENCE[name]["published_best"])
        and REFERENCE[name]["published_best"] == REFERENCE[name]["published_bound"]
    )


def quay(files: Files, options: argparse.Namespace) -> None:
    """Cost and bound against scripts/quay_reference.csv: 10 s of search where the optimum is published, else 30 s."""
    header = "instance, published, cost, gap, avoidable gap, proven"
    print_row(header.split(", "), is_header=True)
    everything = []
    for name, path in matching(matching(files, options.only or "*"), " ".join(REFERENCE)).items():
        seconds, known = options.seconds or (10 if _is_proven(name) else 30), REFERENCE[name]
        runs = [timed_search(path, seconds, seed) for seed in range(options.seeds or 5)]
        published = known["published_best"] and f"{int(known['published_best']):,}{', optimal' * _is_proven(name)}"
        costs, proven = spread([run.cost for run in runs]), sum(run.cost == run.bound for run in runs)
        print_row([name, published, costs, *gap_cells(runs), proven])
        everything += runs
    print_row(["all", "", "", *gap_cells(everything), ""])


def quay_records(files: Files, options: argparse.Namespace) -> None:
    """Plans that beat a published best, by two islands, seed 0 and 40 generations. They go to results/records."""
    print_row(["instance", "published", "cost", "lower bound"], is_header=True)
    for name, path in matching(matching(files, options.only or "*"), RECORDS).items():
        result = search(path, islands=2, seed=0, generations=40, out=Path("results/records", name))
        print_row([name, float(REFERENCE[name]["published_best"]), result.cost, float(result.lower_bound or 0)])


def quay_islands(files: Files, options: argparse.Namespace) -> None:
    """Eight islands on the open and the large instances, with the same time and cores for each variant."""
    names = [
        name
        for name, row in REFERENCE.items()
        if int(row["vessels"]) >= 50 or (row["published_best"] and not _is_proven(name))
    ]
    _compare_variants(matching(files, options.only or " ".join(names)), options)


def generated_islands(files: Files, options: argparse.Namespace) -> None:
    """As `quay_islands`, on busy generated quays that the search was not tuned on."""
    with tempfile.TemporaryDirectory() as folder:
        paths = {f"seed {seed}": Path(folder, f"{seed}.json") for seed in UNTUNED_SEEDS}
        for seed, path in zip(UNTUNED_SEEDS, paths.values(), strict=True):
            bapga.write_instance(bapga.generate(60, hours=170, seed=seed, continuous=True), path)
        _compare_variants(paths, options)


def _compare_variants(paths: Files, options: argparse.Namespace) -> None:
    """Print each variant's mean cost above the best of all runs, and last its mean over all with the standard error."""
    print_row(["instance", "best", *VARIANTS], is_header=True)
    excess: dict[str, list[list[float]]] = {variant: [] for variant in VARIANTS}
    for name, path in paths.items():
        limits = {"time_limit": options.seconds or 5, "islands": 8}
        costs = {
            variant: [search(path, config, seed=seed, **limits).cost for seed in range(options.seeds or 10)]
            for variant, config in VARIANTS.items()
        }
        best = min(min(own) for own in costs.values())
        for variant, own in costs.items():
            excess[variant].append([cost / best - 1 for cost in own])
        print_row([name, best, *(f"{statistics.mean(rows[-1]):.2%}" for rows in excess.values())])
    by_seed = ([statistics.mean(one) for one in zip(*rows, strict=True)] for rows in excess.values())
    means = (f"{statistics.mean(one):.2%} ± {statistics.stdev(one) / len(one) ** 0.5:.2%}" for one in by_seed)
    print_row(["mean", "", *means])
