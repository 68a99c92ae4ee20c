"""Large generated fleets, and what more workers buy."""

import argparse
import functools
import math
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from measure import Files, gap_cells, print_row, spread, whole_command

import bapga
from suites.projection import Curve, projected_curve

# One worker's time. Two get this share of it.
MEASURED_SECONDS, SHARE_OF_TWO, PROJECTED_SECONDS = 60, 0.6, 300

KINDS = {"discrete berths": False, "continuous quay": True}


def _long_horizons(limits: dict[int, int], seeds: int, *, continuous: bool = False, **keys: str) -> None:
    """Run the whole command with `--backend ray` on a fleet generated with each seed. `limits` are seconds by size."""
    header = "vessels, limit s, took s, gap, avoidable gap, better than greedy after s, driver MB"
    print_row(header.split(", "), is_header=True)
    for vessels, limit in limits.items():
        runs = []
        for seed in range(seeds):
            with tempfile.TemporaryDirectory() as folder:
                instance = bapga.generate(vessels, seed=seed, continuous=continuous).model_copy(update=keys)
                bapga.write_instance(instance, path := Path(folder, "fleet.json"))
                runs.append(whole_command(path, limit, seed))
        assert all(run.was_on_ray for run in runs)
        figures = (
            spread([run.seconds for run in runs], ".0f"),
            *gap_cells(runs),
            spread([run.first_gain_seconds for run in runs], ".0f"),
            spread([run.driver_megabytes for run in runs], ".0f"),
        )
        print_row([float(vessels), limit, *figures])


def scale(files: Files, options: argparse.Namespace) -> None:
    """Huge fleets on discrete berths."""
    _long_horizons({50_000: 60, 100_000: 150}, options.seeds or 2)


def quay_scale(files: Files, options: argparse.Namespace) -> None:
    """Large fleets on a continuous quay."""
    _long_horizons({2000: 60, 10_000: 60}, options.seeds or 5, continuous=True)


def variable_scale(files: Files, options: argparse.Namespace) -> None:
    """The same fleets with variable cranes on a rail, and the same time for each vessel."""
    limits, seeds = {2000: 60, 10_000: 300}, options.seeds or 2
    _long_horizons(limits, seeds, continuous=True, crane_layout="rail", crane_assignment="variable")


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
    """How many times sooner than one Ray actor two reach a cost, on a fleet of 10,000 generated with each seed."""
    print_row(["terminal", "2 workers"], is_header=True)
    for kind, is_continuous in KINDS.items():
        ratios = []
        for seed in range(options.seeds or 2):
            instance = bapga.generate(10_000, seed=seed, continuous=is_continuous)
            alone = measured_curve(instance, 1, seed, MEASURED_SECONDS)
            ratios.append(ratio_of_times(alone, measured_curve(instance, 2, seed, SHARE_OF_TWO * MEASURED_SECONDS)))
        print_row([kind, spread(ratios, ".2f")])


def _projected_ratios(is_continuous: bool, seed: int) -> list[float]:
    def generated(vessels: int) -> bapga.Instance:
        return bapga.generate(vessels, seed=seed, continuous=is_continuous)

    # This loads the kernels.
    projected_curve(generated(600), 1, seed, 3)
    instance = generated(50_000)
    alone = projected_curve(instance, 1, seed, PROJECTED_SECONDS)
    target = float(np.interp(PROJECTED_SECONDS, *zip(*alone, strict=True)))
    curves = (projected_curve(instance, workers, seed, 3 * PROJECTED_SECONDS / workers, target) for workers in (16, 64))
    return [time_to(alone, target) / time_to(curve, target) for curve in curves]


def projection(files: Files, options: argparse.Namespace) -> None:
    """How many times sooner 16 and 64 simulated workers reach what one does in five minutes, at 50,000 vessels.

    A projection uses one core, so two seeds run side by side. A ratio of 0 says that the cost was not reached.
    """
    print_row(["terminal", "16 workers", "64 workers"], is_header=True)
    with ProcessPoolExecutor(2) as pool:
        for kind, is_continuous in KINDS.items():
            ratios = pool.map(functools.partial(_projected_ratios, is_continuous), range(options.seeds or 2))
            print_row([kind, *(spread(own, ".1f") for own in zip(*ratios, strict=True))])
