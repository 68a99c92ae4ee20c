"""Finds the first step at which a stay fits behind the stays that were taken before it."""

from bapga.engines.base.arrays import NEVER, Record, Records
from bapga.engines.base.jit import inner
from bapga.engines.robust.problem import CLOSED, DEADLINE, PIN, TIDE, Problem

# A start this late means that the stay waits for something that never ends.
_TOO_LATE = NEVER // 2


@inner
def take(
    problem: Problem, taken: Records, count: int, floor: int, row: int, stay: Record, start: int
) -> tuple[int, int]:
    """Add a vessel's stay to the first `count` PLAYED records of `taken`, at `start` or as soon after it as it fits.

    Records that are free by the step `floor`, before which no later stay will start, are dropped. Return the new count,
    and the bits of the limits that the stay misses. A stay that could never start ignores the closures and outages that
    never end.
    """
    kept, late_vessel, asked = 0, -1, start
    for index in range(count):
        other = taken[index]
        if other.free > floor:
            if other.free > start and other.low < stay.high and other.high > stay.low:
                start, late_vessel = other.free, other.late_vessel
            if kept < index:
                taken[kept] = other
            kept += 1
    own, vessel = taken[kept], problem.vessels[row]
    own.low, own.high, own.cranes, own.late_vessel = stay.low, stay.high, stay.cranes, late_vessel
    missed = _fit(problem, taken, kept, vessel, stay, start, NEVER + 1)
    if missed < 0:
        missed = _fit(problem, taken, kept, vessel, stay, start, NEVER) | CLOSED
    own.free = own.leaves + problem.buffer
    if own.start == asked:
        own.late_vessel = -1
    if own.leaves > vessel.deadline:
        missed |= DEADLINE
    if vessel.pinned_start >= 0 and (own.start != vessel.pinned_start or 0 <= vessel.pinned_block != own.block):
        missed |= PIN
    return kept + 1, missed


@inner
def _fit(problem: Problem, taken: Records, count: int, vessel: Record, stay: Record, start: int, endless: int) -> int:
    """Set the times and the block of `taken[count]`. Return -1 if it never fits, TIDE if no tide is left, else 0.

    Closures and outages that end at `endless` or later are ignored.
    """
    own = taken[count]
    while start < _TOO_LATE:
        berths = _next_tide(problem, vessel, start)
        own.start = start = max(start, berths)
        own.work_end, own.block = start + stay.duration, stay.block
        leaves = _next_tide(problem, vessel, own.work_end)
        own.leaves = max(own.work_end, leaves)
        later = _end_of_closures(problem, stay.berth, own, endless)
        if later == start and own.cranes:
            if problem.is_rail:
                later = _wait_on_rail(problem, taken, count, endless)
            else:
                later = _wait_in_pool(problem, taken, count, endless)
        if later == start:
            return TIDE if min(berths, leaves) < 0 else 0
        start = later
    return -1


@inner
def _next_tide(problem: Problem, vessel: Record, step: int) -> int:
    """Return the first step from this one on at which the vessel can berth or leave, or -1 if there is none."""
    low, high = vessel.first_tide, vessel.end_tide
    if low == high:
        return step
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if problem.tides[middle].end < step else (low, middle)
    return int(max(step, problem.tides[low].begin)) if low < vessel.end_tide else -1


@inner
def _end_of_closures(problem: Problem, berth: int, own: Record, endless: int) -> int:
    """Return the last end of the closures that a stay meets, or else its start."""
    later = own.start
    for index in range(problem.first_closure[berth], problem.first_closure[berth + 1]):
        closure = problem.closures[index]
        is_there = closure.low < own.high and closure.high > own.low
        if is_there and closure.begin < own.leaves and later < closure.end < endless:
            later = closure.end
    return int(later)


@inner
def _busy_between(problem: Problem, begin: int, end: int) -> tuple[int, int]:
    """Return a range of the BUSY records that holds all those which meet the steps [begin, end)."""
    low, high = 0, len(problem.busy)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if problem.busy[middle].latest_end <= begin else (low, middle)
    while high < len(problem.busy) and problem.busy[high].begin < end:
        high += 1
    return low, high


@inner
def _wait_in_pool(problem: Problem, taken: Records, count: int, endless: int) -> int:
    """Return the start of `taken[count]` if it has enough cranes throughout, or else the next start that may."""
    own = taken[count]
    first, last = _busy_between(problem, own.start, own.work_end)
    spare = problem.cranes - own.cranes
    for index in range(count):
        spare -= taken[index].cranes * ((taken[index].work_end > own.start) & (taken[index].start < own.work_end))
    if spare >= 0 and first == last:
        return int(own.start)
    # The cranes in use rise only where another stay or an outage begins.
    later = _end_of_shortage(problem, taken, count, own.start, first, last, endless)
    for index in range(count):
        if taken[index].start > own.start:
            later = max(later, _end_of_shortage(problem, taken, count, taken[index].start, first, last, endless))
    for index in range(first, last):
        if problem.busy[index].begin > own.start:
            later = max(later, _end_of_shortage(problem, taken, count, problem.busy[index].begin, first, last, endless))
    return later


@inner
def _end_of_shortage(
    problem: Problem, taken: Records, count: int, step: int, first: int, last: int, endless: int
) -> int:
    """If `taken[count]` lacks cranes at this step, return when the next are freed, and otherwise its start."""
    own = taken[count]
    if step >= own.work_end:
        return int(own.start)
    used, freed, late_vessel = own.cranes, NEVER, own.late_vessel
    for index in range(count):
        other = taken[index]
        if other.cranes and other.start <= step < other.work_end:
            used, freed = used + other.cranes, min(freed, other.work_end)
            late_vessel = other.late_vessel if other.late_vessel >= 0 else late_vessel
    for index in range(first, last):
        busy = problem.busy[index]
        if busy.begin <= step < busy.end < endless:
            used, freed = used + busy.cranes, min(freed, busy.end)
    if used <= problem.cranes:
        return int(own.start)
    own.late_vessel = late_vessel
    return freed


@inner
def _wait_on_rail(problem: Problem, taken: Records, count: int, endless: int) -> int:
    """Give `taken[count]` the free block nearest to its own and return its start, or return the next start to try."""
    own = taken[count]
    first, last = _busy_between(problem, own.start, own.work_end)
    low, high, freed, late_vessel = 0, problem.cranes, NEVER, own.late_vessel
    for index in range(count):
        other = taken[index]
        if other.cranes and other.work_end > own.start and other.start < own.work_end:
            freed = min(freed, other.work_end)
            is_left = other.low < own.low
            low, high = (max(low, other.block + other.cranes), high) if is_left else (low, min(high, other.block))
            is_in_way = other.block + other.cranes > own.block if is_left else other.block < own.block + own.cranes
            late_vessel = other.late_vessel if is_in_way and other.late_vessel >= 0 else late_vessel
    for index in range(first, last):
        busy = problem.busy[index]
        if own.start < busy.end < endless:
            freed = min(freed, busy.end)
            if busy.low >= 0:
                low, high = (
                    (max(low, busy.block + busy.cranes), high) if busy.low < own.low else (low, min(high, busy.block))
                )
    nearest = -1
    for block in range(low, high - own.cranes + 1):
        is_nearer = nearest < 0 or abs(block - own.block) < abs(nearest - own.block)
        if is_nearer and _is_in_service(problem, own, block, first, last, endless):
            nearest = block
    if nearest < 0:
        own.late_vessel = late_vessel
        return freed
    own.block = nearest
    return int(own.start)


@inner
def _is_in_service(problem: Problem, own: Record, block: int, first: int, last: int, endless: int) -> bool:
    for index in range(first, last):
        busy = problem.busy[index]
        if own.start < busy.end < endless and busy.block < block + own.cranes and busy.block + busy.cranes > block:
            return False
    return True
