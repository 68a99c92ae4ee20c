"""Construction heuristics: first come, first served, and the repair of an earlier plan."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import Ints
from bapga.engines.beam.decode import FLOATING, UNDECIDED, Hints, decode
from bapga.engines.beam.problem import Problem, Schedule
from bapga.engines.beam.rail import first_cranes, stays_of


def first_come_first_served(problem: Problem) -> Schedule:
    """Build the greedy plan, which serves the vessels in order of arrival.

    Each vessel takes the fitting berth that is free first, with its most cranes, as soon as those are free. A vessel
    with a pinned start counts as arriving at that start.
    """
    pinned_start = np.minimum.reduceat(problem.modes["pinned_start"], problem.vessels["first_mode"])
    return decode(problem, np.full(len(pinned_start), UNDECIDED, np.int32), arrival_order(problem, pinned_start))


def arrival_order(problem: Problem, pinned_start: Ints) -> NDArray[np.intp]:
    """Return the order in which the greedy plan serves the vessels."""
    arrival = np.where(pinned_start < len(problem.cranes), pinned_start - 0.5, problem.vessels["arrival"])
    return np.argsort(arrival, kind="stable")


class WantedStays(NamedTuple):
    """Each vessel's berth (-1 for none), crane count, start, and first crane on a rail, feasible or not."""

    berth: Ints
    cranes: Ints
    start: Ints
    first_crane: Ints


def nearest_plan(problem: Problem, wanted: WantedStays) -> Schedule:
    """Build a plan close to the wanted stays. If they are feasible, it costs no more.

    Each vessel takes the nearest crane count allowed at its berth, or follows the greedy rule if that berth is not
    allowed.
    """
    berth, cranes = wanted.berth, wanted.cranes
    first_mode, modes = problem.vessels["first_mode"], problem.modes
    owner = np.repeat(np.arange(len(first_mode)), problem.vessels["end_mode"] - first_mode)
    rows = np.flatnonzero(modes["berth"] == berth[owner])
    rows = rows[np.lexsort((np.abs(modes["cranes"][rows] - cranes[owner[rows]]), owner[rows]))]
    mode, (placed, nearest) = np.full_like(berth, UNDECIDED), np.unique(owner[rows], return_index=True)
    mode[placed] = rows[nearest]
    hints = hints_for(problem, mode, wanted, np.minimum.reduceat(modes["earliest"], first_mode))
    return decode(problem, mode, np.argsort(hints.start, kind="stable"), hints)


def hints_for(problem: Problem, mode: Ints, wanted: WantedStays, earliest: Ints) -> Hints:
    """Return the wanted starts, moved into the horizon, and on a rail the nearest blocks that do not cross."""
    start = np.maximum(earliest, np.minimum(wanted.start, len(problem.cranes) - 1)).astype(np.int32)
    if not problem.rail:
        return Hints(start, wanted.first_crane)
    stays = stays_of(problem, Schedule(mode, start, 0))
    stays.cranes[mode == UNDECIDED] = 0
    return Hints(start, np.where(mode == UNDECIDED, FLOATING, first_cranes(problem, stays, wanted.first_crane)[0]))
