"""Decodes genes to starts by counting free cells and cranes alone, wherever those lie.

The result is an estimate: there may be no positions for these starts, and on a rail no blocks of cranes.
"""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Ints, IntTable, Record, Records
from bapga.engines.base.jit import inner, unsigned
from bapga.engines.general.layout import Layout, free_from
from bapga.engines.general.problem import (
    Problem,
    berth_widths,
    departure,
    next_clearing,
    next_tide,
    open_run,
    stay_cost,
)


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
        avoidable += stay_cost(problem, vessel, mode, gene.position, start) - vessel.least_cost
        if avoidable > most_avoidable:
            return np.inf
        leaves = departure(problem, vessel, mode, start)
        gene.start, capacities.leaves[gene.vessel] = start, leaves
        _take(left[mode.berth], start - origin, leaves + problem.buffer - origin, mode.width)
        _take(left[-1], start - origin, start + mode.duration - origin, mode.cranes)
    return avoidable


@inner
def _first_start(problem: Problem, capacities: Capacities, vessel: Record, mode: Record, start: int) -> int:
    """Return the first start from this one on with enough free cells and cranes, or NEVER."""
    left, origin = capacities.left, capacities.origin
    start = next_tide(problem, vessel, start)
    while start <= vessel.latest_start:
        leaves = departure(problem, vessel, mode, start)
        if leaves > vessel.deadline or leaves + problem.buffer - origin > left.shape[1]:
            break
        cells_from = free_from(left[mode.berth], start - origin, leaves + problem.buffer - origin, mode.width)
        following = origin + free_from(left[-1], cells_from, start + mode.duration - origin, mode.cranes)
        if following == start and len(problem.obstacles):
            low, high = open_run(problem, vessel, mode, start, leaves, mode.low)
            following = start if low <= high else next_clearing(problem, vessel, mode, start, leaves)
        if following == start:
            return start
        start = next_tide(problem, vessel, following)
    return NEVER


@inner
def _take(left: Ints, begin: int, end: int, need: int) -> None:
    for step in range(begin, end if need else begin):
        left[unsigned(step)] -= need
