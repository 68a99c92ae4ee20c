"""Stretches: the periods of the horizon that generations work on."""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Floats, Ints
from bapga.engines.beam.problem import Problem, Schedule, feasible_cost, stay_costs

LEAST_VESSELS, VESSELS_PER_BERTH = 350, 25

# On a rail, a lull must last for this many stays at each berth.
RAIL_LULL_STAYS = 3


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


def is_long(problem: Problem) -> bool:
    """Return whether a generation works on one stretch of the horizon, and not on all of it."""
    return len(problem.vessels) > 1.5 * stretch_size(problem)


def is_long_rail(problem: Problem) -> bool:
    """Return whether the cranes are on a rail and the horizon is long."""
    return bool(problem.rail) and is_long(problem)


def traffic(problem: Problem, plan: Schedule) -> Floats:
    """Return the number of vessels in port at each start, in berthing order.

    On a rail, it is the mean over the next few stays at each berth, since a changed plan takes that long to settle.
    """
    modes, starts = problem.modes[plan.mode], np.sort(plan.start)
    arrived = np.searchsorted(np.sort(modes["earliest"]), starts, "right")
    left = np.searchsorted(np.sort(plan.start + modes["duration"]), starts, "right")
    totals, places = np.append(0.0, np.cumsum(arrived - left)), np.arange(len(starts))
    ahead = np.minimum(places + (RAIL_LULL_STAYS * problem.berths if problem.rail else 1), len(starts))
    in_port: Floats = (totals[ahead] - totals[places]) / (ahead - places)
    return in_port


def low_traffic_stretch(problem: Problem, plan: Schedule, place: int, rng: np.random.Generator) -> Stretch:
    """Choose a stretch that begins shortly before position `place` in the berthing order.

    Both ends are put where few vessels are in port, since a cut through a queue delays every vessel behind it. On a
    rail, where lulls are rarer, the stretch may be longer.
    """
    size, starts = stretch_size(problem), np.sort(plan.start)
    in_port = traffic(problem, plan) + (1 if problem.rail else 3) * rng.random(len(starts))
    longest = 2 * size if problem.rail else 3 * size // 2

    def least_busy(low: int, high: int) -> int:
        return low + int(in_port[low:high].argmin())

    first = least_busy(place - size // 2, place) if place > size // 2 else 0
    begin = int(starts[first]) if first else 0
    if first + longest >= len(starts):
        return Stretch(begin)
    return Stretch(begin, max(begin + 1, int(starts[least_busy(first + 3 * size // 4, first + longest)])))


def stretch_around(plan: Schedule, place: int, size: int) -> Stretch:
    """Return the stretch of `size` vessels around position `place` in the berthing order, or fewer at either end."""
    starts, first, end = np.sort(plan.start), place - size // 2, place + size // 2
    return Stretch(int(starts[first]) if first > 0 else 0, int(starts[end]) if end < len(starts) else NEVER)
