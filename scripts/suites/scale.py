"""Large generated fleets, and what more workers buy."""

import argparse
import math
import tempfile
from pathlib import Path

from measure import Files, gap_cells, print_row, spread, whole_command

import bapga
from suites.projection import Curve, projected_curve

# Several workers get one worker's time divided by their divisor.
ONE_WORKER_SECONDS = {10_000: 40, 50_000: 100}
DIVISORS = {2: 1.8, 16: 12, 64: 35}


def scale(files: Files, options: argparse.Namespace) -> None:
    """The whole command with `--backend ray`, on a fleet generated with each seed. The mean, and the range."""
    header = "vessels, limit s, took s, gap, avoidable gap, better than greedy after s, driver MB"
    print_row(header.split(", "), is_header=True)
    for vessels, limit in ((50_000, 60), (100_000, 150)):
        runs = []
        for seed in range(options.seeds or 5):
            with tempfile.TemporaryDirectory() as folder:
                bapga.write_instance(bapga.generate(vessels, seed=seed), path := Path(folder, "fleet.json"))
                runs.append(whole_command(path, limit, seed))
        assert all(run.was_on_ray for run in runs)
        figures = (
            spread([run.seconds for run in runs], ".0f"),
            *gap_cells(runs),
            spread([run.first_gain_seconds for run in runs], ".0f"),
            spread([run.driver_megabytes for run in runs], ".0f"),
        )
        print_row([float(vessels), limit, *figures])


class CurveWatch(bapga.Listener):
    """Notes the cost after each epoch, and stops the solve after so many seconds."""

    def __init__(self, seconds: float) -> None:
        self.curve, self.token, self._seconds = Curve(), bapga.CancelToken(), seconds

    def epoch_ended(self, epoch: bapga.Epoch) -> None:
        assert epoch.best_cost is not None
        self.curve.append((epoch.seconds, epoch.best_cost))
        if epoch.seconds >= self._seconds:
            self.token.cancel()


def measured_curve(instance: bapga.Instance, workers: int, seed: int, seconds: float) -> Curve:
    """Search on Ray actors for about so many seconds. The curve's times leave out Ray's start."""
    watch = CurveWatch(seconds)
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


def ratio_of_times(alone: Curve, together: Curve) -> float:
    """Return how many times sooner `together` reaches the lowest cost that both curves reach."""
    target = max(alone[-1][1], together[-1][1])
    return time_to(alone, target) / time_to(together, target)


def speedup(files: Files, options: argparse.Namespace) -> None:
    """How many times sooner than one worker more reach a cost, on a fleet generated with each seed.

    Two workers are measured on Ray. More are projected from measured CPU times; see suites/projection.py.
    """
    print_row(["vessels", "2 workers", "16, projected", "64, projected"], is_header=True)
    for vessels, seconds in ONE_WORKER_SECONDS.items():
        ratios: dict[int, list[float]] = {workers: [] for workers in DIVISORS}
        for seed in range(options.seeds or 5):
            instance = bapga.generate(vessels, seed=seed)
            alone = measured_curve(instance, 1, seed, seconds)
            for workers, divisor in DIVISORS.items():
                curve = (measured_curve if workers == 2 else projected_curve)(
                    instance, workers, seed, seconds / divisor
                )
                ratios[workers].append(ratio_of_times(alone, curve))
        print_row([float(vessels), *(spread(own, ".1f") for own in ratios.values())])
