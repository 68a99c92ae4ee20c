"""The blocks of cranes on a rail. They stay open during a search, as positions do in `sliding.py`.

A stay fits the rail exactly if it has a block above the lowest blocks of the vessels at work to its left, and below the
highest of those to its right.
"""

from bapga.engines.base.arrays import Ints, Record
from bapga.engines.base.jit import inner
from bapga.engines.general.layout import Layout, work_of, works_during
from bapga.engines.rules.cranes import highest_block, lowest_block
from bapga.engines.rules.tables import Problem


@inner
def work_together(one: Record, other: Record) -> bool:
    return works_during(one, other.work_start, other.work_end)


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
        stay.highest_crane = highest_block(problem, problem.vessels[stay.vessel], work_of(stay), limit)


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
    return lowest_block(problem, problem.vessels[stay.vessel], work_of(stay), first)
