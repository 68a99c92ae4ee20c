"""The public GenMB and GenPK sets, whose cranes are on a rail, against their published results."""

import argparse
import csv
import itertools
import statistics
from pathlib import Path

from measure import SCRIPTS, Files, matching, print_row, search, timed_search

from bapga.model.plan import gap_between

with (SCRIPTS / "bacasp_reference.csv").open() as file:
    REFERENCE = {row["instance"]: row for row in csv.DictReader(file)}


def _published(name: str) -> float:
    return float(REFERENCE[name]["published_best"])


def _chosen(files: Files, options: argparse.Namespace, status: str) -> Files:
    names = (name for name, row in REFERENCE.items() if row["status"] == status)
    return matching(matching(files, options.only or "*"), " ".join(names))


def bacasp(files: Files, options: argparse.Namespace) -> None:
    """Searches of 10 s against scripts/bacasp_reference.csv, by set and by whether the optimum is published."""
    header = "set, published, instances, runs, reach it, beat it, mean cost against it, proven, mean gap, mean seconds"
    print_row(header.split(", "), is_header=True)
    for status, (title, word) in itertools.product(("proven", "open"), (("GenMB", "Meisel"), ("GenPK", "ParkKim"))):
        paths = {name: path for name, path in _chosen(files, options, status).items() if word in name}
        runs = [
            (timed_search(path, options.seconds or 10, seed), _published(name))
            for name, path in paths.items()
            for seed in range(options.seeds or 5)
        ]
        if runs:
            reached, beaten = sum(run.cost <= best for run, best in runs), sum(run.cost < best for run, best in runs)
            against = statistics.mean(run.cost / best - 1 for run, best in runs)
            gaps = [gap_between(run.cost, run.bound) for run, _ in runs]
            cells = reached, beaten, f"{against:+.2%}", gaps.count(0), f"{statistics.mean(gaps):.1%}"
            seconds = f"{statistics.mean(run.seconds for run, _ in runs):.1f}"
            print_row([title, "optimum" if status == "proven" else "record", len(paths), len(runs), *cells, seconds])


def bacasp_records(files: Files, options: argparse.Namespace) -> None:
    """Plans for the open instances, by two islands, seed 0 and 40 generations. They go to results/records."""
    print_row(["instance", "published", "cost", "lower bound"], is_header=True)
    for name, path in _chosen(files, options, "open").items():
        result = search(path, islands=2, seed=0, generations=40, out=Path("results/records", name))
        print_row([name.removeprefix("instance_Gen_"), _published(name), result.cost, float(result.lower_bound or 0)])
