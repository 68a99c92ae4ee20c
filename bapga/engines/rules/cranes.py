"""Whether a stay has its cranes: enough of them at each step, and on a rail a block that is in service and in reach."""

from bapga.engines.base.arrays import NEVER, OUTAGE, Ints, Record
from bapga.engines.base.jit import inner, unsigned, wide
from bapga.engines.rules.rail import Work
from bapga.engines.rules.stay import Times, start_for_work
from bapga.engines.rules.tables import Problem


@inner
def work_at(mode: Record, position: int, times: Times) -> Work:
    return Work(wide(mode.cranes), position, times.work_start, times.work_end)


@inner
def free_from(free: Ints, begin: int, end: int, need: int) -> int:
    """Return the step after the last shortage from `begin` up to `end`, or `begin` if there is none."""
    for step in range(end - 1 if need else -1, begin - 1, -1):
        if free[unsigned(step)] < need:
            return step + 1
    return begin


@inner
def start_with_cranes(free: Ints, mode: Record, times: Times) -> int:
    """Return the stay's start if the `free` cranes are enough for it, and otherwise the next start that may do."""
    return start_for_work(times, free_from(free, times.work_start, times.work_end, mode.cranes))


@inner
def take(free: Ints, begin: int, end: int, need: int) -> None:
    """Take so much of a capacity from `begin` up to `end`. A negative `need` gives it back."""
    for step in range(begin, end if need else begin):
        free[unsigned(step)] -= need


@inner
def lowest_block(problem: Problem, vessel: Record, work: Work, first: int) -> int:
    """Return the lowest first crane from `first` on that the problem's blocks leave, or NEVER.

    The block may pass the rail's end.
    """
    first, index = max(first, vessel.first_crane), vessel.first_block
    while index < len(problem.blocks) and problem.blocks[index].begin < work.end:
        block, index = problem.blocks[index], index + 1
        if block.end > work.begin and block.high > first:
            is_in_way = block.low < first + work.cranes if block.place == OUTAGE else block.place <= work.position
            if is_in_way:
                first, index = block.high, vessel.first_block
    return first if vessel.first_crane < 0 or first == vessel.first_crane else NEVER


@inner
def highest_block(problem: Problem, vessel: Record, work: Work, limit: int) -> int:
    """Return the highest first crane of a block that ends by `limit`, as `lowest_block` does. Negative if none does."""
    first = limit - work.cranes if vessel.first_crane < 0 else min(limit - work.cranes, vessel.first_crane)
    index = vessel.first_block
    while index < len(problem.blocks) and problem.blocks[index].begin < work.end:
        block, index = problem.blocks[index], index + 1
        if block.end > work.begin and block.low < first + work.cranes:
            is_in_way = block.high > first if block.place == OUTAGE else block.place > work.position
            if is_in_way:
                first, index = block.low - work.cranes, vessel.first_block
    return first if vessel.first_crane < 0 or first == vessel.first_crane else -1


@inner
def nearest_block(problem: Problem, vessel: Record, work: Work, first: int, limit: int, wanted: int) -> int:
    """Return the first crane of the block from `first` up to `limit` that is nearest to the wanted one, or -1."""
    below = highest_block(problem, vessel, work, min(limit, wanted + work.cranes))
    above = lowest_block(problem, vessel, work, max(first, wanted))
    if above + work.cranes > limit:
        return below if below >= first else -1
    return below if below >= first and wanted - below <= above - wanted else above
