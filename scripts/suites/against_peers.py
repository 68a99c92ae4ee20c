"""bapga against general solvers, as whole commands on the same cores."""

import argparse
import math
import statistics
import tempfile
from pathlib import Path
from typing import NamedTuple

from measure import CommandRun, Files, matching, on_rail, print_row, spread
from peer_command import PeerRun
from peers_plot import Row, draw
from run_log import LOG, logged_command, logged_peer

import bapga

# The limit that lets the whole command end within a twentieth of the peers' time.
SHORT_SHARE = 0.045

TITLES = {
    "highs": "HiGHS, whole",
    "highs-window": "HiGHS, window",
    "cp-sat": "CP-SAT, whole",
    "cp-sat-window": "CP-SAT, window",
}


class Case(NamedTuple):
    """An instance, and window sizes from short trials on it or on one like it. HiGHS has no model for some."""

    name: str
    cp_sat_window: int
    highs_window: int | None = None

    @property
    def windows(self) -> dict[str, int]:
        highs = {"highs": 0, "highs-window": self.highs_window} if self.highs_window else {}
        return highs | {"cp-sat": 0, "cp-sat-window": self.cp_sat_window}


CASES = (
    Case("week-60", 9, 18),
    Case("hub-150", 8, 36),
    Case("month-600", 6, 16),
    Case("fleet-2000", 6, 20),
    Case("f200x15-01", 8, 56),
    Case("f250x20-01", 8, 64),
    Case("week-60-rail", 9),
    Case("hub-150-rail", 7),
    Case("bcn-36A-10", 10),
    Case("genmb-60-02", 8),
    Case("quay-60", 8),
)


def _paths(files: Files, folder: str) -> Files:
    """The given files, with those on a rail and a busy quay that no search was tuned on."""
    made = [on_rail(path, folder) for path in matching(files, "week-60 hub-150").values()]
    bapga.write_instance(bapga.generate(60, hours=170, seed=104, continuous=True), quay := Path(folder, "quay-60.json"))
    return files | {path.stem: path for path in (*made, quay)}


def peer_status(files: Files, options: argparse.Namespace) -> None:
    """Each peer once on each instance, with its status, cost and bound. Needs the `peers` extra."""
    print_row(["instance", "peer", "status", "cost", "bound", "took s"], is_header=True)
    with tempfile.TemporaryDirectory() as folder:
        paths = matching(_paths(files, folder), options.only or "*")
        for case in (case for case in CASES if case.name in paths):
            for peer, run in _first_runs(case, paths[case.name], options).items():
                print_row([case.name, TITLES[peer], run.status, run.cost or "", run.bound or "", run.seconds])


def peers(files: Files, options: argparse.Namespace) -> None:
    """The best peer of `peer_status` on more seeds, against bapga in a twentieth of its time and in all of it."""
    seconds, seeds, rows = options.seconds or 60, range(options.seeds or 5), []
    header = f"instance, best peer, its cost, bapga in {seconds / 20:g} s, took s, bapga in {seconds:g} s, saving"
    print_row(header.split(", "), is_header=True)
    with tempfile.TemporaryDirectory() as folder:
        paths = matching(_paths(files, folder), options.only or "*")
        for case in (case for case in CASES if case.name in paths):
            path, first = paths[case.name], _first_runs(case, paths[case.name], options)
            best = min(first, key=lambda peer: first[peer].cost or math.inf)
            theirs = [logged_peer(best, path, seconds, seed, case.windows[best]).cost or math.inf for seed in seeds]
            short = [logged_command(path, SHORT_SHARE * seconds, seed, waits_for_ray=False) for seed in seeds]
            full = [logged_command(path, seconds, seed) for seed in seeds]
            rows.append(Row(case.name, full[0].unavoidable, theirs, _costs(short), _costs(full)))
            saving = (statistics.mean(theirs) - statistics.mean(_costs(short))) / (
                statistics.mean(theirs) - full[0].unavoidable
            )
            took = f"{max(run.seconds for run in short):.1f}"
            print_row(
                [
                    case.name,
                    TITLES[best],
                    spread(theirs),
                    spread(_costs(short)),
                    took,
                    spread(_costs(full)),
                    f"{saving:.1%}",
                ]
            )
    draw(rows, seconds, LOG.with_name("peers.png"))


def _first_runs(case: Case, path: Path, options: argparse.Namespace) -> dict[str, PeerRun]:
    return {peer: logged_peer(peer, path, options.seconds or 60, 0, window) for peer, window in case.windows.items()}


def _costs(runs: list[CommandRun]) -> list[float]:
    return [run.cost for run in runs]
