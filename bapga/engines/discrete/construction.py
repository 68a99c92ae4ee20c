"""Construction heuristics: first come, first served, and the repair of an earlier plan."""

import numpy as np

from bapga.engines.base.arrays import NEVER, Ints
from bapga.engines.base.rail import AT_BERTH
from bapga.engines.base.time_grid import TimeGrid
from bapga.engines.discrete.decode import FLOATING, UNDECIDED, Hints, decode
from bapga.engines.discrete.problem import Problem, Schedule
from bapga.engines.discrete.rail import first_cranes, stays_of
from bapga.model.instance import Instance
from bapga.model.replan import Replan


def first_come_first_served(problem: Problem) -> Schedule:
    """Build the greedy plan, which serves the vessels in order of arrival.

    Each vessel takes the fitting berth that is free first, with its most cranes, as soon as those are free. A vessel
    with a pinned start counts as arriving at that start.
    """
    pinned_start = np.minimum.reduceat(problem.modes["pinned_start"], problem.vessels["first_mode"])
    arrival = np.where(pinned_start < len(problem.cranes), pinned_start - 0.5, problem.vessels["arrival"])
    return decode(problem, np.full(len(arrival), UNDECIDED, np.int32), np.argsort(arrival, kind="stable"))


def repair_earlier_plan(instance: Instance, problem: Problem, replan: Replan) -> Schedule:
    """Build a plan that keeps the earlier plan's berths, cranes and order wherever they are still possible.

    The other vessels follow the greedy rule. If the earlier plan is still feasible, the result costs no more. The
    instance's times must be in hours.
    """
    grid, berth_index = TimeGrid.of(instance), {berth.id: index for index, berth in enumerate(instance.berths)}
    berth, cranes, start, wanted = (np.full(len(instance.vessels), value, np.int32) for value in (-1, 0, 0, AT_BERTH))
    for index, vessel in enumerate(instance.vessels):
        if (stay := replan.earlier.get(vessel.id)) is None:
            continue
        berth[index], cranes[index] = berth_index.get(stay.berth, -1), max(0, min(stay.cranes, NEVER - 1))
        if not vessel.pinned or vessel.pinned.start is None:
            start[index] = np.clip(grid.step_after(stay.start), 0, NEVER)
        if stay.crane_ids:
            wanted[index] = max(0, min(problem.rail, *stay.crane_ids) - 1)
    return nearest_plan(problem, berth, cranes, start, wanted)


def nearest_plan(problem: Problem, berth: Ints, cranes: Ints, start: Ints, wanted: Ints) -> Schedule:
    """Build a plan close to the given berths, crane counts and starts, which need not be feasible.

    Each vessel takes the nearest crane count allowed at its berth, or follows the greedy rule if that berth is not
    allowed. `wanted` is each vessel's preferred first crane on a rail.
    """
    first_mode, modes = problem.vessels["first_mode"], problem.modes
    owner = np.repeat(np.arange(len(first_mode)), problem.vessels["end_mode"] - first_mode)
    rows = np.flatnonzero(modes["berth"] == berth[owner])
    rows = rows[np.lexsort((np.abs(modes["cranes"][rows] - cranes[owner[rows]]), owner[rows]))]
    mode, (placed, nearest) = np.full_like(berth, UNDECIDED), np.unique(owner[rows], return_index=True)
    mode[placed] = rows[nearest]
    earliest = np.minimum.reduceat(modes["earliest"], first_mode)
    start = np.maximum(earliest, np.minimum(start, len(problem.cranes) - 1)).astype(np.int32)
    if problem.rail:
        stays = stays_of(problem, Schedule(mode, start, 0))
        stays.cranes[mode == UNDECIDED] = 0
        wanted = np.where(mode == UNDECIDED, FLOATING, first_cranes(problem, stays, wanted)[0])
    return decode(problem, mode, np.argsort(start, kind="stable"), Hints(start, wanted))
