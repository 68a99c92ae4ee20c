"""Variable cranes: in a pool and on a rail, against general solvers, and in the example week."""

import argparse
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

from measure import SCRIPTS, Files, gap_cells, matching, on_rail, print_row, spread, timed_search
from peers.common import rate
from run_log import logged_command, logged_peer

import bapga
from suites.against_peers import SHORT_SHARE, TITLES

EXAMPLE = SCRIPTS.parent / "configs/example-week.toml"

# By instance: a peer that has a model for it, and the vessels in that peer's window.
PEERS = {
    "paper-20": ("highs-window", 20),
    "week-60": ("highs-window", 20),
    "hub-150": ("highs-window", 28),
    **{f"genmb-{size}": ("cp-sat-window", 8) for size in ("30-01", "40-01", "50-02", "60-02")},
}


def with_variable_cranes(source: Path, folder: str) -> Path:
    """Write the instance into the folder with a pool of variable cranes, whose hours cost nothing.

    A change costs a fifth of an hour's waiting, as it does by default.
    """
    instance, path = bapga.read(source), Path(folder, f"{source.stem}-variable.json")
    # GenMB's files give each vessel its own rates, and the terminal none.
    waiting = rate(instance, instance.vessels[0], "waiting")
    rates = instance.costs.model_copy(update={"crane": 0, "crane_change": waiting / 5})
    bapga.write_instance(instance.model_copy(update={"crane_assignment": "variable", "costs": rates}), path)
    return path


def _chosen(files: Files, options: argparse.Namespace) -> Iterator[tuple[str, Path]]:
    with tempfile.TemporaryDirectory() as folder:
        for name, source in matching(matching(files, " ".join(PEERS)), options.only or "*").items():
            yield name, with_variable_cranes(source, folder)


def variable(files: Files, options: argparse.Namespace) -> None:
    """30 s of search with variable cranes, in a pool and on a rail."""
    print_row(["instance", "pool", "bound", "gap", "rail", "above the pool"], is_header=True)
    seconds, seeds, everything = options.seconds or 30, range(options.seeds or 5), []
    for name, path in _chosen(files, options):
        pool, rail = (
            [timed_search(one, seconds, seed) for seed in seeds] for one in (path, on_rail(path, path.parent))
        )
        costs = [[run.cost for run in runs] for runs in (pool, rail)]
        above = f"{statistics.mean(costs[1]) / statistics.mean(costs[0]) - 1:.1%}"
        print_row(
            [name, spread(costs[0]), spread([run.bound for run in pool]), gap_cells(pool)[0], spread(costs[1]), above]
        )
        everything += pool
    print_row(["all", "", "", gap_cells(everything)[0], "", ""])


def variable_peers(files: Files, options: argparse.Namespace) -> None:
    """A general solver on a rolling window with variable cranes, against bapga in a twentieth of its time."""
    seconds, seeds = options.seconds or 60, range(options.seeds or 5)
    print_row(
        f"instance, peer, its cost in {seconds:g} s, bapga in {seconds / 20:g} s, took s".split(", "), is_header=True
    )
    for name, path in _chosen(files, options):
        peer, window = PEERS[name]
        theirs = [logged_peer(peer, path, seconds, seed, window).cost or float("inf") for seed in seeds]
        runs = [logged_command(path, SHORT_SHARE * seconds, seed, waits_for_ray=False) for seed in seeds]
        took = f"{max(run.seconds for run in runs):.1f}"
        print_row([name, TITLES[peer], spread(theirs), spread([run.cost for run in runs]), took])


def example_week(files: Files, options: argparse.Namespace) -> None:
    """The example week's avoidable cost after 5 s and after 60 s of search."""
    print_row(["seconds", "avoidable cost", "avoidable gap"], is_header=True)
    for seconds in (5, 60):
        runs = [timed_search(EXAMPLE, seconds, seed) for seed in range(options.seeds or 5)]
        print_row([seconds, spread([run.cost - run.unavoidable for run in runs]), gap_cells(runs)[1]])
