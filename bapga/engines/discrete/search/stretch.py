"""Stretches: the periods of the horizon that generations work on."""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Ints
from bapga.engines.discrete.problem import Problem, Schedule, feasible_cost, stay_costs

LEAST_VESSELS, VESSELS_PER_BERTH = 350, 25


class Stretch(NamedTuple):
    """The steps from `begin` up to, but not including, `end`."""

    begin: int = 0
    end: int = NEVER

    def vessels(self, plan: Schedule) -> Ints:
        """Return the vessels that start within the stretch."""
        return np.flatnonzero((plan.start >= self.begin) & (plan.start < self.end)).astype(np.int32)


def late_vessels(problem: Problem, plan: Schedule) -> list[int]:
    """Return the vessels that miss a deadline or a pinned start."""
    if feasible_cost(problem, plan.cost) is not None:
        return []
    return [int(row) for row in np.flatnonzero(stay_costs(problem, plan.mode, plan.start) >= problem.overrun_rate)]


def stretch_size(problem: Problem) -> int:
    """Return the nominal number of vessels in a stretch."""
    return max(LEAST_VESSELS, VESSELS_PER_BERTH * problem.berths)


def low_traffic_stretch(problem: Problem, plan: Schedule, place: int, rng: np.random.Generator) -> Stretch:
    """Choose a stretch that begins shortly before position `place` in the berthing order.

    Both ends are put where few vessels are in port, since a cut through a queue delays every vessel behind it.
    """
    size, modes = stretch_size(problem), problem.modes[plan.mode]
    starts = np.sort(plan.start)
    arrived = np.searchsorted(np.sort(modes["earliest"]), starts, "right")
    left = np.searchsorted(np.sort(plan.start + modes["duration"]), starts, "right")
    in_port = arrived - left + 3 * rng.random(len(starts))

    def least_busy(low: int, high: int) -> int:
        return low + int(in_port[low:high].argmin())

    first = least_busy(place - size // 2, place) if place > size // 2 else 0
    begin = int(starts[first]) if first else 0
    if first + 3 * size // 2 >= len(starts):
        return Stretch(begin)
    return Stretch(begin, max(begin + 1, int(starts[least_busy(first + 3 * size // 4, first + 3 * size // 2)])))
