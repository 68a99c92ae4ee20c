"""Large generated fleets, and what more workers buy."""

import argparse
import math
import statistics
import tempfile
from collections.abc import Sequence
from pathlib import Path

from measure import Files, print_row, whole_command

import bapga
from suites.projection import Curve, projected_curve

# Each fleet's target is the cost that one worker reaches in so many seconds.
ONE_WORKER_SECONDS = {10_000: 40, 50_000: 100}
PROJECTED_WORKERS = (16, 64)


def spread(values: Sequence[float], form: str) -> str:
    return f"{statistics.mean(values):{form}} ({min(values):{form}} to {max(values):{form}})"


def scale(files: Files, options: argparse.Namespace) -> None:
    """The whole command with `--backend ray`, on a fleet generated with each seed. The mean, and the range."""
    print_row(["vessels", "limit s", "took s", "gap", "better than greedy after s", "driver MB"], is_header=True)
    for vessels, limit in ((50_000, 60), (100_000, 150)):
        runs = []
        for seed in range(options.seeds or 3):
            with tempfile.TemporaryDirectory() as folder:
                bapga.write_instance(bapga.generate(vessels, seed=seed), path := Path(folder, "fleet.json"))
                runs.append(whole_command(path, limit, seed))
        assert all(run.was_on_ray for run in runs)
        figures = (
            spread([run.seconds for run in runs], ".0f"),
            spread([1 - run.bound / run.cost for run in runs], ".2%"),
            spread([run.first_gain_seconds for run in runs], ".0f"),
            spread([run.driver_megabytes for run in runs], ".0f"),
        )
        print_row([float(vessels), limit, *figures])


class CurveWatch(bapga.Listener):
    """Notes the cost after each epoch, and stops the solve at a cost or a time."""

    def __init__(self, target: float, seconds: float) -> None:
        self.curve, self.token, self._target, self._seconds = Curve(), bapga.CancelToken(), target, seconds

    def epoch_ended(self, epoch: bapga.Epoch) -> None:
        assert epoch.best_cost is not None
        self.curve.append((epoch.seconds, epoch.best_cost))
        if epoch.best_cost <= self._target or epoch.seconds >= self._seconds:
            self.token.cancel()


def measured_curve(instance: bapga.Instance, workers: int, seed: int, target: float, seconds: float) -> Curve:
    """Search on Ray actors until the cost is at most `target`, or past `seconds`. Ray's start is not counted."""
    watch = CurveWatch(target, seconds + 10)
    options = {"islands": workers, "seed": seed, "time_limit": 1e6, "listeners": [watch], "cancel": watch.token}
    result = bapga.solve(instance, backend="ray", tracking=False, **options)
    assert result.actors == workers
    return [(time - result.waiting_seconds, cost) for time, cost in watch.curve]


def time_to(curve: Curve, target: float) -> float:
    """Interpolate when the curve reaches the target. Infinite if it never does."""
    for (before, high), (after, low) in zip([curve[0], *curve], curve, strict=False):
        if low <= target:
            return after if high == low else before + (after - before) * (high - target) / (high - low)
    return math.inf


def speedup(files: Files, options: argparse.Namespace) -> None:
    """How many times faster than one worker more reach its cost, on a fleet generated with each seed.

    Two workers are measured on Ray. More are projected from measured CPU times; see suites/projection.py.
    """
    header = ["vessels", "seed", "one worker s", "2 workers", *(f"{count}, projected" for count in PROJECTED_WORKERS)]
    print_row(header, is_header=True)
    for seed in range(options.seeds or 3):
        for vessels, seconds in ONE_WORKER_SECONDS.items():
            instance = bapga.generate(vessels, seed=seed)
            alone = measured_curve(instance, 1, seed, 0, seconds)
            target = min(cost for time, cost in alone if time <= seconds)
            curves = [measured_curve(instance, 2, seed, target, seconds)]
            curves += (
                projected_curve(instance, count, seed, target, 3 * seconds / count + 2) for count in PROJECTED_WORKERS
            )
            base = time_to(alone, target)
            ratios = (
                f"{base / time:.1f}" if (time := time_to(curve, target)) < math.inf else "not reached"
                for curve in curves
            )
            print_row([float(vessels), seed, f"{base:.0f}", *ratios])
