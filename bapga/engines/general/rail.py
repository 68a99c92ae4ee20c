"""The blocks of cranes on a rail. They stay open during a search, as positions do in `sliding.py`.

A stay fits the rail exactly if it has a block above the lowest blocks of the vessels at work to its left, and below the
highest of those to its right.
"""

from bapga.engines.base.arrays import NEVER, OUTAGE, Ints, Record
from bapga.engines.base.jit import inner
from bapga.engines.general.layout import Layout
from bapga.engines.general.problem import Problem


@inner
def lowest_block(problem: Problem, fixed: int, cranes: int, position: int, begin: int, end: int, first: int) -> int:
    """Return the lowest first crane from `first` on that the problem's blocks leave, or NEVER.

    `fixed` is the only first crane allowed, or -1. The block may pass the rail's end.
    """
    first, index = max(first, fixed), 0
    while index < len(problem.blocks):
        block, index = problem.blocks[index], index + 1
        if block.begin < end and block.end > begin and block.high > first:
            is_in_way = block.low < first + cranes if block.place == OUTAGE else block.place <= position
            if is_in_way:
                first, index = block.high, 0
    return first if fixed < 0 or first == fixed else NEVER


@inner
def highest_block(problem: Problem, fixed: int, cranes: int, position: int, begin: int, end: int, limit: int) -> int:
    """Return the highest first crane of a block that ends by `limit`, as `lowest_block` does. Negative if none does."""
    first, index = limit - cranes if fixed < 0 else min(limit - cranes, fixed), 0
    while index < len(problem.blocks):
        block, index = problem.blocks[index], index + 1
        if block.begin < end and block.end > begin and block.low < first + cranes:
            is_in_way = block.high > first if block.place == OUTAGE else block.place > position
            if is_in_way:
                first, index = block.low - cranes, 0
    return first if fixed < 0 or first == fixed else -1


@inner
def work_together(one: Record, other: Record) -> bool:
    return bool((one.start < other.work_end) & (other.start < one.work_end))


@inner
def find_crane_room(problem: Problem, layout: Layout) -> None:
    """Set each stay's `lowest_crane` and `highest_crane`."""
    stays, count = layout.stays, layout.size[0]
    for slot in range(count):
        stays[slot].lowest_crane = _lowest_from(problem, layout, slot, 0)
    for slot in range(count - 1, -1, -1):
        stay, limit = stays[slot], problem.rail
        for right in range(slot + 1, count):
            limit = min(limit, stays[right].highest_crane if work_together(stay, stays[right]) else limit)
        fixed = problem.vessels[stay.vessel].first_crane
        stay.highest_crane = highest_block(problem, fixed, stay.cranes, stay.position, stay.start, stay.work_end, limit)


@inner
def fix_blocks(problem: Problem, layout: Layout, first_crane: Ints) -> None:
    """Replace each vessel's wanted first crane by the nearest that fits. One that is -1 wants the cranes in front."""
    find_crane_room(problem, layout)
    for slot in range(layout.size[0]):
        stay = layout.stays[slot]
        wanted = first_crane[stay.vessel]
        if wanted < 0:
            wanted = ((2 * stay.position + stay.width) * problem.rail // problem.first_cell[-1] - stay.cranes) // 2
        stay.lowest_crane = _lowest_from(problem, layout, slot, max(0, min(wanted, stay.highest_crane)))
        first_crane[stay.vessel] = stay.lowest_crane if stay.cranes else -1


@inner
def _lowest_from(problem: Problem, layout: Layout, slot: int, first: int) -> int:
    """Return the stay's lowest block from `first` on that is above the `lowest_crane` blocks to its left."""
    stay = layout.stays[slot]
    for left in range(slot):
        other = layout.stays[left]
        first = max(first, (other.lowest_crane + other.cranes) * work_together(stay, other))
    fixed = problem.vessels[stay.vessel].first_crane
    return lowest_block(problem, fixed, stay.cranes, stay.position, stay.start, stay.work_end, first)
