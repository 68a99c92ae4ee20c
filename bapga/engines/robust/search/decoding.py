"""Turns a trial's order, places and cranes into a valid plan, from the first changed vessel on."""

from bapga.engines.base.arrays import Record
from bapga.engines.base.jit import inner, wide
from bapga.engines.general.layout import Spot, spot_of
from bapga.engines.general.serving import clear_port, enter_stay
from bapga.engines.robust.holding import serve, set_cost
from bapga.engines.robust.search.state import SearchProblem, State

# A change that pushes more vessels than this is given up. On an overloaded quay, it would push all that follow.
LONGEST_PUSH = 300

# The values of `is_changed` before decoding. The last also asks for the start that costs no `start_change`.
CHANGED, TO_USUAL_START = 1, 2


@inner
def put_back(search: SearchProblem, state: State, row: int, times: Record) -> None:
    """Enter a vessel's current stay in the port, with the start and the block of a plan or of an outcome."""
    stay = state.current.stays[row]
    spot = Spot(wide(stay.mode), wide(stay.position), wide(times.start))
    enter_stay(search.hold.problem, state.port, row, spot, times.first_crane)


@inner
def decode(search: SearchProblem, state: State, first: int, end: int) -> tuple[int, int, bool]:
    """Start the trial's vessels in its order, each as early as it can, where positions [first, end) were changed.

    Then sort the order by start again, and set `is_changed` by the stays. Return the range of positions that may differ
    from the current plan's, and whether the trial keeps every limit.
    """
    problem, trial, current = search.hold.problem, state.trial, state.current
    floor = current.stays[current.order[first - 2 * search.neighbours]].start if first >= 2 * search.neighbours else 0
    position, disturbed_until = first, -1
    _take_earlier(search, state, first, floor)
    state.replayed_in[-1] += 1
    for later in range(first, end):
        state.replayed_in[trial.order[later]] = state.replayed_in[-1]
    while position < len(trial.order) and (
        position < end or trial.stays[trial.order[position]].start <= disturbed_until
    ):
        row = trial.order[position]
        vessel, stay, before = problem.vessels[row], trial.stays[row], current.stays[row]
        usual, previous = vessel.usual_start, vessel.previous_call
        start = max(floor, vessel.earliest)
        if state.is_changed[row] == TO_USUAL_START or (before.start == usual and not state.is_changed[row]):
            start = max(start, usual)
        position, state.replayed_in[row] = position + 1, 0
        if previous >= 0:
            if state.replayed_in[previous] == state.replayed_in[-1]:
                return first, max(position, end), False
            start = max(start, trial.stays[previous].leaves)
        served = serve(search.hold, state.port, row, stay, start, floor)
        stay.start, stay.leaves, stay.first_crane = served.start, served.leaves, served.first_crane
        state.is_changed[row] = spot_of(stay) != spot_of(before) or stay.first_crane != before.first_crane
        if state.is_changed[row]:
            set_cost(problem, row, stay)
            disturbed_until = max(disturbed_until, max(stay.leaves, before.leaves) + problem.buffer)
        if served.missed or position > end + LONGEST_PUSH:
            return first, max(position, end), False
    return sort_by_start(state, first, position), position, True


@inner
def _take_earlier(search: SearchProblem, state: State, first: int, floor: int) -> None:
    """Fill the port with the planned stays before this position that last beyond the step `floor`."""
    clear_port(search.hold.problem, state.port)
    for position in range(first - 1, -1, -1):
        row = state.current.order[position]
        stay = state.current.stays[row]
        if stay.start + state.longest[0] <= floor:
            break
        if stay.leaves + search.hold.problem.buffer > floor:
            put_back(search, state, row, stay)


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
