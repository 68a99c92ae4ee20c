"""bapga against general solvers, as whole commands on the same cores."""

import argparse
import math
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from measure import Files, MeanAndRange, matching, on_rail, print_row, spread
from peer_command import PeerRun
from peers import Status
from peers_plot import Row, draw
from run_log import LOG, logged_command, logged_peer

import bapga

# The limit that lets the whole command end within a twentieth of the peers' time.
SHORT_SHARE = 0.042

TITLES = {
    "highs": "HiGHS, whole",
    "highs-window": "HiGHS, window",
    "cp-sat": "CP-SAT, whole",
    "cp-sat-window": "CP-SAT, window",
}


class Case(NamedTuple):
    """An instance, the peers that do best on it, and window sizes from short trials on it or on one like it.

    HiGHS has no model for some instances.
    """

    name: str
    best_peers: tuple[str, ...]
    cp_sat_window: int
    highs_window: int | None = None

    @property
    def windows(self) -> dict[str, int]:
        highs = {"highs": 0, "highs-window": self.highs_window} if self.highs_window else {}
        return highs | {"cp-sat": 0, "cp-sat-window": self.cp_sat_window}


HIGHS, CP_SAT = ("highs-window",), ("cp-sat-window",)
CASES = (
    Case("week-60", HIGHS, 9, 18),
    Case("hub-150", HIGHS, 8, 36),
    Case("month-600", HIGHS, 6, 16),
    Case("fleet-2000", HIGHS + CP_SAT, 5, 20),
    Case("f200x15-01", HIGHS, 20, 56),
    Case("f250x20-01", HIGHS, 20, 64),
    Case("week-60-rail", CP_SAT, 9),
    Case("hub-150-rail", CP_SAT, 7),
    Case("bcn-36A-10", CP_SAT, 10),
    Case("genmb-60-02", CP_SAT, 8),
    Case("quay-60", CP_SAT, 11),
    Case("new-150", HIGHS, 8, 36),
    Case("new-150-rail", CP_SAT, 7),
    Case("new-600", HIGHS, 6, 16),
)

# Instances that the search was not developed on, as arguments of `generate`.
NEW: dict[str, dict[str, Any]] = {
    "quay-60": {"vessels": 60, "hours": 170, "seed": 104, "continuous": True},
    "new-150": {"vessels": 150, "berths": 12, "cranes": 36, "seed": 105},
    "new-600": {"vessels": 600, "berths": 12, "cranes": 36, "seed": 106},
}


def peer_status(files: Files, options: argparse.Namespace) -> None:
    """Each peer once on each instance, with its status, cost and bound. Needs the `peers` extra."""
    print_row(["instance", *TITLES.values()], is_header=True)
    for case, path in _cases(files, options):
        runs = {peer: logged_peer(peer, path, options.seconds or 60, 0, size) for peer, size in case.windows.items()}
        print_row([case.name, *(_status_cell(runs[peer]) if peer in runs else "" for peer in TITLES)])


def _status_cell(run: PeerRun) -> str:
    """The status unless it is the usual one, then the cost, and after a slash the bound."""
    cost = "" if run.cost is None else f"{run.cost:,.0f}"
    outcome = ", ".join(filter(None, ("" if run.status == Status.FEASIBLE else run.status, cost)))
    return f"{outcome} / {run.bound:,.0f}" if run.bound else outcome


def peers(files: Files, options: argparse.Namespace) -> None:
    """The best peer of `peer_status` on more seeds, against bapga in a twentieth of its time."""
    seconds, seeds, rows = options.seconds or 60, range(options.seeds or 5), []
    header = f"instance, best peer, its cost in {seconds:g} s, bapga in {seconds / 20:g} s, took s, saving"
    print_row(header.split(", "), is_header=True)
    for case, path in _cases(files, options):
        costs = {
            peer: [logged_peer(peer, path, seconds, seed, case.windows[peer]).cost or math.inf for seed in seeds]
            for peer in case.best_peers
        }
        best, theirs = min(costs.items(), key=lambda entry: statistics.mean(entry[1]))
        runs = [logged_command(path, SHORT_SHARE * seconds, seed, waits_for_ray=False) for seed in seeds]
        ours = [run.cost for run in runs]
        rows.append(row := Row(case.name, runs[0].unavoidable, MeanAndRange.of(theirs), MeanAndRange.of(ours)))
        saving = (row.peer.mean - row.ours.mean) / (row.peer.mean - row.unavoidable)
        took = f"{max(run.seconds for run in runs):.1f}"
        print_row([case.name, TITLES[best], spread(theirs), spread(ours), took, f"{saving:.1%}"])
    draw(rows, seconds, LOG.with_name("peers.png"))


def _cases(files: Files, options: argparse.Namespace) -> Iterator[tuple[Case, Path]]:
    """The chosen cases and their files. The new instances and those on a rail are made here."""
    with tempfile.TemporaryDirectory() as folder:
        paths = files | {name: Path(folder, f"{name}.json") for name in NEW}
        for name, arguments in NEW.items():
            bapga.write_instance(bapga.generate(**arguments), paths[name])
        paths |= {f"{name}-rail": on_rail(paths[name], folder) for name in ("week-60", "hub-150", "new-150")}
        paths = matching(paths, options.only or "*")
        yield from ((case, paths[case.name]) for case in CASES if case.name in paths)
