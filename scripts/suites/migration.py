"""What migration earns: the CPU time in which eight islands reach a target, with and without it."""

import argparse
import math
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from measure import ISOLATED, Files, matching, on_rail, print_row, search
from numpy.typing import NDArray

import bapga
from suites.cranes import with_variable_cranes
from suites.projection import Curve

ISLANDS, RESAMPLES = 8, 2000


class CpuWatch(bapga.Listener):
    """Notes each better cost, with the CPU time of all threads since the watch was made."""

    def __init__(self) -> None:
        self.curve, self._began = Curve(), time.process_time()

    def improved(self, incumbent: bapga.Incumbent) -> None:
        self.curve.append((time.process_time() - self._began, incumbent.cost))

    def finished(self, result: bapga.Result) -> None:
        self.curve.append((time.process_time() - self._began, result.cost))


def cpu_curve(path: Path, config: dict[str, Any], seed: int, **limits: Any) -> Curve:
    search(path, config, seed=seed, islands=ISLANDS, listeners=[watch := CpuWatch()], **limits)
    return watch.curve


def expected_seconds(curves: list[Curve], target: float) -> tuple[float, int, NDArray[Any]]:
    """Return the CPU time that all runs spent before the target, per run that reached it.

    Then come the number of those runs, and the same time for resamples of the runs. Half a success stands for none.
    """
    spent = np.array([next((at for at, cost in curve if cost <= target), curve[-1][0]) for curve in curves])
    hits = np.array([curve[-1][1] <= target for curve in curves])
    draws = np.random.default_rng(round(spent.sum() * 1e6)).integers(len(curves), size=(RESAMPLES, len(curves)))
    resampled = spent[draws].sum(axis=1) / np.maximum(0.5, hits[draws].sum(axis=1))
    return spent.sum() / max(0.5, hits.sum()), int(hits.sum()), resampled


def _ratio_cell(ratio: float, resampled: NDArray[Any]) -> str:
    low, high = np.quantile(resampled, [0.025, 0.975])
    return f"{ratio:.2f} ({low:.2f} to {high:.2f})"


def _compare(paths: Files, curve_of: Callable[[Path, dict[str, Any], int], Curve], seeds: int) -> None:
    """An instance's target is the median of the final costs of both variants' runs."""
    print_row(
        ["instance", "target", "migrating, CPU s", "reached", "isolated, CPU s", "reached", "ratio"], is_header=True
    )
    ratios, resamples = [], []
    for name, path in paths.items():
        pairs = [(curve_of(path, {}, seed), curve_of(path, ISOLATED, seed)) for seed in range(seeds)]
        target = float(np.median([curve[-1][1] for pair in pairs for curve in pair]))
        migrating, isolated = (expected_seconds(list(curves), target) for curves in zip(*pairs, strict=True))
        ratios.append(migrating[0] / isolated[0])
        resamples.append(migrating[2] / isolated[2])
        cells = (cell for seconds, hits, _ in (migrating, isolated) for cell in (f"{seconds:.1f}", hits))
        print_row([name, target, *cells, _ratio_cell(ratios[-1], resamples[-1])])
    mean = math.prod(ratios) ** (1 / len(ratios))
    print_row(["geometric mean", *[""] * 5, _ratio_cell(mean, np.exp(np.log(resamples).mean(axis=0)))])


def migration(files: Files, options: argparse.Namespace) -> None:
    """`memetic` for 10 s with eight seeds, with variable cranes and on a rail."""
    with tempfile.TemporaryDirectory() as folder:
        variable = matching(files, "week-60 hub-150 genmb-50-02")
        paths = {f"{name}, variable": with_variable_cranes(path, folder) for name, path in variable.items()}
        bapga.write_instance(
            bapga.generate(60, hours=170, seed=104, continuous=True), quay := Path(folder, "quay.json")
        )
        rails = matching(files, "week-60 genmb-60-03") | {"quay-60": quay}
        paths |= {f"{name}, rail": on_rail(path, folder) for name, path in rails.items()}

        def curve_of(path: Path, config: dict[str, Any], seed: int) -> Curve:
            return cpu_curve(path, config, seed, time_limit=options.seconds or 10)

        _compare(matching(paths, options.only or "*"), curve_of, options.seeds or 8)


def paper_migration(files: Files, options: argparse.Namespace) -> None:
    """`paper` for 300 generations with twenty seeds, on the paper's sizes."""

    def curve_of(path: Path, config: dict[str, Any], seed: int) -> Curve:
        return cpu_curve(path, {"algorithm": "paper", **config}, seed, generations=300)

    _compare(matching(files, options.only or "paper-16 paper-18 paper-20"), curve_of, options.seeds or 20)
