"""Turns a trial's order, places and cranes into a valid plan, from the first changed vessel on."""

from bapga.engines.base.arrays import Record
from bapga.engines.base.jit import inner
from bapga.engines.robust.placement import take
from bapga.engines.robust.search.choices import complete
from bapga.engines.robust.search.state import SearchProblem, State

# A change that pushes more vessels than this is given up. On an overloaded quay, it would push all that follow.
LONGEST_PUSH = 300

# The values of `is_changed` before decoding. The last also asks for the start that costs no `start_change`.
CHANGED, TO_USUAL_START = 1, 2


@inner
def set_played(record: Record, stay: Record, start: int, leaves: int, block: int, buffer: int) -> None:
    """Fill in a PLAYED record."""
    record.low, record.high, record.cranes = stay.low, stay.high, stay.cranes
    record.block, record.late_vessel = block, -1
    record.start, record.work_end, record.leaves, record.free = start, start + stay.duration, leaves, leaves + buffer


@inner
def decode(search: SearchProblem, state: State, first: int, end: int) -> tuple[int, int, bool]:
    """Start the trial's vessels in its order, each as early as it can, where positions [first, end) were changed.

    Then sort the order by start again, and set `is_changed` by the stays. Return the range of positions that may differ
    from the current plan's, and whether the trial keeps every limit.
    """
    problem, trial, current = search.problem, state.trial, state.current
    floor = current.stays[current.order[first - 2 * search.neighbours]].start if first >= 2 * search.neighbours else 0
    count, position, disturbed_until = _take_earlier(search, state, first, floor), first, -1
    state.replayed_in[-1] += 1
    for later in range(first, end):
        state.replayed_in[trial.order[later]] = state.replayed_in[-1]
    while position < len(trial.order) and (
        position < end or trial.stays[trial.order[position]].start <= disturbed_until
    ):
        row = trial.order[position]
        vessel, stay, before = problem.vessels[row], trial.stays[row], current.stays[row]
        usual = search.choices.calls[row].usual_start
        previous = vessel.previous_call
        start = max(floor, vessel.earliest)
        if state.is_changed[row] == TO_USUAL_START or (before.start == usual and not state.is_changed[row]):
            start = max(start, usual)
        position, state.replayed_in[row] = position + 1, 0
        if previous >= 0:
            if state.replayed_in[previous] == state.replayed_in[-1]:
                return first, max(position, end), False
            start = max(start, trial.stays[previous].leaves)
        count, missed = take(problem, state.taken, count, floor, row, stay, start)
        own = state.taken[count - 1]
        stay.start, stay.leaves, stay.block = own.start, own.leaves, own.block
        is_same_place = stay.place == before.place and stay.mark == before.mark and stay.block == before.block
        state.is_changed[row] = not (is_same_place and stay.start == before.start and stay.cranes == before.cranes)
        if state.is_changed[row]:
            complete(search.choices, row, stay)
            disturbed_until = max(disturbed_until, own.free, before.leaves + problem.buffer)
        if missed or position > end + LONGEST_PUSH:
            return first, max(position, end), False
    return sort_by_start(state, first, position), position, True


@inner
def _take_earlier(search: SearchProblem, state: State, first: int, floor: int) -> int:
    """Enter the planned stays before this position that last beyond the step `floor`, and return their number."""
    current, count, buffer = state.current, 0, search.problem.buffer
    for position in range(first - 1, -1, -1):
        stay = current.stays[current.order[position]]
        if stay.start + state.longest[0] <= floor:
            break
        if stay.leaves + buffer > floor:
            set_played(state.taken[count], stay, stay.start, stay.leaves, stay.block, buffer)
            count += 1
    return count


@inner
def sort_by_start(state: State, first: int, end: int) -> int:
    """Move the trial's vessels at positions [first, end) forward into order. Return the first position that is new."""
    stays, order, lowest = state.trial.stays, state.trial.order, first
    for position in range(first, end):
        row, target = order[position], position
        while target and (stays[order[target - 1]].start, order[target - 1]) > (stays[row].start, row):
            order[target] = order[target - 1]
            target -= 1
        order[target], lowest = row, min(lowest, target)
    return lowest
