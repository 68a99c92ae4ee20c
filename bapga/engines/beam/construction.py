"""Construction heuristics: first come, first served, and the repair of an earlier plan."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import NEVER, Ints
from bapga.engines.beam.decode import FLOATING, UNDECIDED, Hints, decode
from bapga.engines.beam.problem import Problem, Schedule
from bapga.engines.beam.rail import first_cranes, stays_of
from bapga.engines.rules.rail import AT_BERTH
from bapga.engines.rules.time_grid import TimeGrid
from bapga.model.instance import Instance
from bapga.model.replan import Replan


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


def earlier_stays(instance: Instance, replan: Replan, rail: int) -> WantedStays:
    """Return the stays of the earlier plan. The instance's times must be in hours."""
    grid, berth_index = TimeGrid.of(instance), {berth.id: index for index, berth in enumerate(instance.berths)}
    berth, cranes, start, wanted = (np.full(len(instance.vessels), value, np.int32) for value in (-1, 0, 0, AT_BERTH))
    for index, vessel in enumerate(instance.vessels):
        if (stay := replan.earlier.get(vessel.id)) is None:
            continue
        berth[index], cranes[index] = berth_index.get(stay.berth, -1), max(0, min(stay.cranes, NEVER - 1))
        if not vessel.pinned or vessel.pinned.start is None:
            start[index] = np.clip(grid.step_after(stay.start), 0, NEVER)
        if stay.crane_ids:
            wanted[index] = max(0, min(rail, *stay.crane_ids) - 1)
    return WantedStays(berth, cranes, start, wanted)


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
