"""Judges a trial by replaying, in each scenario, only the vessels that its change can reach."""

import math

import numpy as np

from bapga.engines.base.draws import random_below
from bapga.engines.base.jit import inner, inner_allocating, kernel
from bapga.engines.general.serving import clear_port
from bapga.engines.robust.holding import KINDS_OF_LIMIT, delayed_cost, serve
from bapga.engines.robust.search.decoding import decode, put_back
from bapga.engines.robust.search.state import SearchProblem, State

# After so many scenarios, and then after each doubling, a trial is given up if its mean so far is above the threshold
# by more than so many standard errors. Most trials are plainly bad, and end at the first look.
FIRST_LOOK, STANDARD_ERRORS = 8, 1.0


@kernel
def play_first(search: SearchProblem, state: State) -> None:
    """Play a blank state's plan in all scenarios."""
    vessels, scenarios = search.delays.shape
    for scenario in range(scenarios):
        _replay(search, state, scenario, 0, vessels, 0)
    _accept(search, state, 0, vessels)


@kernel
def mean_cost(search: SearchProblem, state: State) -> float:
    vessels, scenarios = search.delays.shape
    total = 0.0
    for row in range(vessels):
        vessel, times = search.hold.problem.vessels[row], 0.0
        for scenario in range(scenarios):
            outcome = state.current.outcomes[row, scenario]
            times += delayed_cost(vessel, search.delays[row, scenario], outcome.start, outcome.leaves)
        total += state.current.stays[row].cost + times / scenarios
    return total


@inner_allocating
def try_change(
    search: SearchProblem, state: State, first: int, end: int, threshold: float, rng: np.random.Generator
) -> float:
    """Decode the trial, whose positions [first, end) were changed, and keep it if it adds at most `threshold`.

    A trial that misses a limit too often is not kept. Return the change in the mean cost, which is 0 if the
    trial was given up.
    """
    trial, current = state.trial, state.current
    first, end, is_valid = decode(search, state, first, end)
    low, high, delta = end, first, math.inf
    for position in range(first, end if is_valid else first):
        if state.is_changed[trial.order[position]] or trial.order[position] != current.order[position]:
            low, high = min(low, position), position + 1
    if low < high:
        state.has_missed[0] = 0
        delta = _mean_delta(search, state, low, high, threshold, rng)
        if delta <= threshold and state.has_missed[0] and _misses_too_often(search, state, low):
            delta = math.inf
    if delta <= threshold:
        _accept(search, state, low, high)
    for position in range(first, end):
        row = trial.order[position] = current.order[position]
        trial.stays[row], state.is_changed[row] = current.stays[row], 0
    return delta if delta <= threshold else 0.0


@inner
def _mean_delta(
    search: SearchProblem, state: State, first: int, end: int, threshold: float, rng: np.random.Generator
) -> float:
    """Return what the trial adds to the mean cost, or infinity as soon as that seems to be above the threshold."""
    trial, current, scenarios = state.trial, state.current, search.delays.shape[1]
    fixed, context = 0.0, _gather_context(state, first)
    for position in range(first, end):
        fixed += trial.stays[trial.order[position]].cost - current.stays[trial.order[position]].cost
    total, squares, look, scenario = 0.0, 0.0, FIRST_LOOK, random_below(rng, scenarios)
    for done in range(1, scenarios + 1):
        delta = _replay(search, state, scenario, first, end, context)
        total, squares, scenario = total + delta, squares + delta * delta, (scenario + 1) * (scenario + 1 < scenarios)
        if done == look:
            mean, look = total / done, 2 * look
            error = math.sqrt(max(0.0, squares / done - mean * mean) / (done - 1) * (1 - done / scenarios))
            if fixed + mean - STANDARD_ERRORS * error > threshold + 1e-9:
                return math.inf
    return float(fixed + total / scenarios)


@inner
def _misses_too_often(search: SearchProblem, state: State, first: int) -> bool:
    """Return whether the trial, which was replayed in every scenario, has a vessel miss a limit more than it may."""
    last = first
    for reached in state.replayed_to:
        last = max(last, reached)
    for position in range(first, last):
        row = state.trial.order[position]
        for kind in range(KINDS_OF_LIMIT):
            count = 0
            for scenario in range(len(state.replayed_to)):
                outcomes = state.trial.outcomes if position < state.replayed_to[scenario] else state.current.outcomes
                count += outcomes[row, scenario].missed >> kind & 1
            if count > search.most_missed[row, kind]:
                return True
    return False


@inner
def _gather_context(state: State, first: int) -> int:
    """List the vessels before this position that in some scenario are still there, and return their number."""
    current, count = state.current, 0
    floor = state.trial.stays[state.trial.order[first]].start
    for position in range(first - 1, -1, -1):
        row = current.order[position]
        if current.stays[row].start + state.longest[0] <= floor:
            break
        state.context[count] = row
        count += state.free_by[row] > floor
    return count


@inner
def _replay(search: SearchProblem, state: State, scenario: int, first: int, end: int, context: int) -> float:
    """Replay a scenario from a position on until it runs as before, and return the change in the stays' time costs."""
    problem, trial, current, buffer = search.hold.problem, state.trial, state.current, search.hold.problem.buffer
    floor, disturbed_until, delta = trial.stays[trial.order[first]].start, -1, 0.0
    clear_port(search.hold.problem, state.port)
    for index in range(context):
        row = state.context[index]
        before = current.outcomes[row, scenario]
        if before.leaves + buffer > floor:
            put_back(search, state, row, before)
    state.replayed_in[-1] += 1
    position = first
    while position < len(trial.order):
        row = trial.order[position]
        vessel, stay, delay = problem.vessels[row], trial.stays[row], search.delays[row, scenario]
        if position >= end and stay.start >= disturbed_until:
            break
        start, previous = max(stay.start, search.hold.limits[row].arrival + delay), vessel.previous_call
        if previous >= 0:
            outcomes = trial.outcomes if state.replayed_in[previous] == state.replayed_in[-1] else current.outcomes
            start = max(start, outcomes[previous, scenario].leaves)
        own, before, after = (
            serve(search.hold, state.port, row, stay, start, stay.start),
            current.outcomes[row, scenario],
            trial.outcomes[row, scenario],
        )
        after.start, after.leaves, after.first_crane, after.missed = own.start, own.leaves, own.first_crane, own.missed
        state.has_missed[0] |= own.missed
        if state.is_changed[row] or own.start != before.start or own.first_crane != before.first_crane:
            disturbed_until = max(disturbed_until, max(own.leaves, before.leaves) + buffer)
            old_cost = delayed_cost(vessel, delay, before.start, before.leaves)
            delta += delayed_cost(vessel, delay, own.start, own.leaves) - old_cost
        state.replayed_in[row] = state.replayed_in[-1]
        position += 1
    state.replayed_to[scenario] = position
    return delta


@inner
def _accept(search: SearchProblem, state: State, first: int, end: int) -> None:
    """Make the trial, which was replayed in every scenario, the current plan."""
    trial, current, buffer, last = state.trial, state.current, search.hold.problem.buffer, end
    for reached in state.replayed_to:
        last = max(last, reached)
    for position in range(first, last):
        row = current.order[position] = trial.order[position]
        current.stays[row], leaves = trial.stays[row], trial.stays[row].leaves
        for scenario in range(len(state.replayed_to)):
            if position < state.replayed_to[scenario]:
                current.outcomes[row, scenario] = trial.outcomes[row, scenario]
            leaves = max(leaves, current.outcomes[row, scenario].leaves)
        state.free_by[row] = leaves + buffer
        state.longest[0] = max(state.longest[0], leaves + buffer - current.stays[row].start)
