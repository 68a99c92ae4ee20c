"""Decodes genes to starts by counting free cells and cranes alone, wherever those lie.

The result is an estimate: there may be no positions for these starts, and on a rail no blocks of cranes.
"""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Ints, IntTable, Record, Records
from bapga.engines.base.jit import inner
from bapga.engines.general.layout import Layout
from bapga.engines.rules.cranes import free_from, take
from bapga.engines.rules.quay import berth_widths, next_clearing, open_run
from bapga.engines.rules.stay import next_tide, start_for_work, stay_cost, times_of
from bapga.engines.rules.tables import Problem


class Capacities(NamedTuple):
    """What a window's fixed stays leave free.

    Attributes:
        free: A row of cells for each berth, and last a row of cranes. The columns are the steps from `origin` on.
        left: Working space like `free`.
        leaves: Working space with an entry for each movable vessel.
    """

    free: IntTable
    origin: int
    left: IntTable
    leaves: Ints


def capacities_of(problem: Problem, layout: Layout, origin: int, end: int) -> Capacities:
    """Return the capacities between two steps, for a layout that has only the fixed stays."""
    free = np.append(berth_widths(problem), 0).astype(np.int32)[:, None].repeat(end - origin, axis=1)
    cranes = layout.cranes_free[origin:end]
    free[-1, : len(cranes)] = cranes
    for mode, start, release, width in layout.stays[: layout.size[0]][["mode", "start", "release", "width"]].tolist():
        free[problem.modes["berth"][mode], max(0, start - origin) : max(0, release - origin)] -= width
    return Capacities(free, origin, free.copy(), np.empty(layout.movable, np.int32))


@inner
def decode(problem: Problem, capacities: Capacities, genes: Records, most_avoidable: float, sets_lags: bool) -> float:
    """Give each vessel in turn its first start after its lag, and return their avoidable cost.

    The cost is infinite if it is above `most_avoidable`, or if a vessel has no start. With `sets_lags`, the starts are
    given, and each lag is set so that decoding repeats them.
    """
    left, origin, avoidable = capacities.left, capacities.origin, 0.0
    for row in range(len(left)):
        for step in range(left.shape[1]):
            left[row, step] = capacities.free[row, step]
    for index in range(len(genes)):
        capacities.leaves[index] = NEVER
    for place in range(len(genes)):
        gene = genes[place]
        vessel, mode = problem.vessels[gene.vessel], problem.modes[gene.mode]
        start = max(vessel.earliest, capacities.leaves[vessel.previous_call] if vessel.previous_call >= 0 else 0)
        start = _first_start(problem, capacities, vessel, mode, start)
        if sets_lags:
            gene.lag, start = max(0, gene.start - start), gene.start
        elif gene.lag:
            start = _first_start(problem, capacities, vessel, mode, start + gene.lag)
        if start == NEVER:
            return np.inf
        times = times_of(problem, vessel, mode, start)
        avoidable += stay_cost(problem, vessel, mode, gene.position, times) - vessel.least_cost
        if avoidable > most_avoidable:
            return np.inf
        gene.start, capacities.leaves[gene.vessel] = start, times.leaves
        take(left[mode.berth], start - origin, times.release - origin, mode.width)
        take(left[-1], times.work_start - origin, times.work_end - origin, mode.cranes)
    return avoidable


@inner
def _first_start(problem: Problem, capacities: Capacities, vessel: Record, mode: Record, start: int) -> int:
    """Return the first start from this one on with enough free cells and cranes, or NEVER."""
    left, origin = capacities.left, capacities.origin
    start = next_tide(problem, vessel, start)
    while start <= vessel.latest_start:
        times = times_of(problem, vessel, mode, start)
        if times.leaves > vessel.deadline or times.release - origin > left.shape[1]:
            break
        following = origin + free_from(left[mode.berth], start - origin, times.release - origin, mode.width)
        work_start = times.work_start + following - start
        work_start = origin + free_from(left[-1], work_start - origin, times.work_end - origin, mode.cranes)
        following = start_for_work(times, work_start)
        if following == start and len(problem.obstacles):
            low, high = open_run(problem, vessel, mode, times, mode.low)
            following = start if low <= high else next_clearing(problem, vessel, mode, times)
        if following == start:
            return start
        start = next_tide(problem, vessel, following)
    return NEVER
