"""Changes a plan at random, and keeps each change as simulated annealing would."""

import math
from typing import Annotated

import numpy as np

from bapga.engines.base.arrays import Bools, Record, Records
from bapga.engines.base.draws import random_below
from bapga.engines.base.jit import inner, kernel
from bapga.engines.robust.problem import STAY
from bapga.engines.robust.search.choices import complete
from bapga.engines.robust.search.decoding import CHANGED, TO_USUAL_START, sort_by_start
from bapga.engines.robust.search.evaluation import try_change
from bapga.engines.robust.search.state import SearchProblem, State

# The chance that a change goes on with one more move nearby.
ONE_MORE = 0.4


@kernel
def try_moves(
    search: SearchProblem, state: State, low: int, high: int, moves: int, temperature: float, rng: np.random.Generator
) -> float:
    """Try so many changes around the positions [low, high) of the order, and return the change in the mean cost."""
    delta = 0.0
    for _ in range(moves):
        position = low + random_below(rng, high - low)
        first, end = _move(search, state, position, rng)
        while rng.random() < ONE_MORE:
            other_first, other_end = _move(search, state, _near(search, state, position, rng), rng)
            first, end = min(first, other_first), max(end, other_end)
        delta += try_change(search, state, first, end, -temperature * math.log(1 - rng.random()), rng)
    return delta


@inner
def _near(search: SearchProblem, state: State, position: int, rng: np.random.Generator) -> int:
    step = 1 + int(search.neighbours * rng.random() * rng.random() * 2)
    return min(max(position + (step if rng.random() < 0.5 else -step), 0), len(state.trial.order) - 1)


@inner
def _move(search: SearchProblem, state: State, position: int, rng: np.random.Generator) -> tuple[int, int]:
    """Change the trial around a position, and return the range of the positions that were touched."""
    row, other, kind = state.trial.order[position], _near(search, state, position, rng), rng.random()
    stay, neighbour = state.trial.stays[row], state.trial.stays[state.trial.order[other]]
    state.is_changed[row] = TO_USUAL_START if rng.random() < 0.5 else CHANGED
    if kind < 0.25:
        _change_cranes(search, row, stay, rng)
        other = position if rng.random() < 0.7 else other
    elif kind < 0.55:
        _change_place(search, row, stay, neighbour, rng)
        other = position if rng.random() < 0.5 else other
    elif kind < 0.75:
        _swap_places(search, state, position, other)
        if rng.random() < 0.5:
            state.trial.order[position], state.trial.order[other] = state.trial.order[other], row
        return min(position, other), max(position, other) + 1
    elif kind < 0.85:
        return _swap_queues(search, state, min(position, other), max(position, other), rng)
    _reinsert(state, position, other)
    return min(position, other), max(position, other) + 1


@inner
def _reinsert(state: State, position: int, target: int) -> None:
    order, row, step = state.trial.order, state.trial.order[position], 1 if target > position else -1
    for between in range(position, target, step):
        order[between] = order[between + step]
    order[target] = row


@inner
def _change_cranes(search: SearchProblem, row: int, stay: Record, rng: np.random.Generator) -> None:
    call = search.choices.calls[row]
    if search.problem.is_rail and rng.random() < 0.4:
        stay.block += 2 * random_below(rng, 2) - 1 if rng.random() < 0.5 else random_below(rng, 9) - 4
    elif call.most > call.fewest:
        cranes = call.fewest + random_below(rng, call.most - call.fewest)
        stay.cranes = cranes + (cranes >= stay.cranes)
        complete(search.choices, row, stay)


@inner
def _change_place(search: SearchProblem, row: int, stay: Record, neighbour: Record, rng: np.random.Generator) -> None:
    """Move a stay to its neighbour's place or beside it, to its preferred mark, a little way, or anywhere."""
    choices, call, kind = search.choices, search.choices.calls[row], rng.random()
    if kind < 0.5:
        width, mark = (stay.high - stay.low) / choices.mark_spacing, float(neighbour.mark)
        mark += (neighbour.high - neighbour.low) / choices.mark_spacing if kind < 0.25 else 0.0
        mark = np.floor(mark - width + 1e-9) if rng.random() < 0.5 else np.ceil(mark - 1e-9)
        _moor(search, row, stay, neighbour.berth, mark)
        stay.block = neighbour.block
        return
    index = call.first_place + random_below(rng, call.end_place - call.first_place)
    rival = call.first_place + random_below(rng, call.end_place - call.first_place)
    place = choices.places[rival if choices.places[rival].cost < choices.places[index].cost else index]
    mark = place.first_mark + float(random_below(rng, 1 + place.last_mark - place.first_mark))
    if kind < 0.65:
        mark = place.usual if place.usual_rate and kind < 0.57 else place.preferred
    elif kind < 0.8:
        mark = stay.mark + random_below(rng, 11) - 5.0
    _moor(search, row, stay, place.berth, mark)


@inner
def _moor(search: SearchProblem, row: int, stay: Record, berth: int, mark: float) -> None:
    """Put a stay at a berth, as near to a mark as it fits. It stays where it is if it may not use that berth."""
    choices, call, least = search.choices, search.choices.calls[row], math.inf
    for index in range(call.first_place, call.end_place):
        place = choices.places[index]
        nearest = min(max(mark, place.first_mark), place.last_mark)
        if place.berth == berth and abs(nearest - mark) < least:
            least, stay.place, stay.mark = abs(nearest - mark), index, round(nearest)
    complete(choices, row, stay)


@inner
def _swap_places(search: SearchProblem, state: State, position: int, other: int) -> None:
    row, other_row = state.trial.order[position], state.trial.order[other]
    stay, neighbour = state.trial.stays[row], state.trial.stays[other_row]
    berth, mark, state.is_changed[other_row] = stay.berth, float(stay.mark), TO_USUAL_START
    _moor(search, row, stay, neighbour.berth, float(neighbour.mark))
    _moor(search, other_row, neighbour, berth, mark)
    stay.block, neighbour.block = neighbour.block, stay.block


@inner
def _swap_queues(
    search: SearchProblem, state: State, first: int, second: int, rng: np.random.Generator
) -> tuple[int, int]:
    """Swap two vessels' places, and likewise those of the vessels that follow them there for a while."""
    stays, order = state.trial.stays, state.trial.order
    one, other = stays[order[first]], stays[order[second]]
    places = (one.low, one.high, one.berth, one.mark), (other.low, other.high, other.berth, other.mark)
    end = min(len(order), second + 1 + random_below(rng, 4 * search.neighbours))
    for position in range(first, end):
        row = order[position]
        stay = stays[row]
        for side in range(2):
            (low, high, _, mark), (_, _, berth, new_mark) = places[side], places[1 - side]
            if low <= (stay.low + stay.high) // 2 < high:
                _moor(search, row, stay, berth, float(new_mark + stay.mark - mark))
                state.is_changed[row] = TO_USUAL_START
                break
    return first, end


@kernel
def try_donor_stays(
    search: SearchProblem, state: State, donor: Annotated[Records, STAY], is_donated: Bools, rng: np.random.Generator
) -> None:
    """Keep the donor's stays for some vessels if that costs less."""
    trial, first, end, latest = state.trial, len(donor), 0, 0
    for position in range(len(donor)):
        row = trial.order[position]
        if is_donated[row]:
            trial.stays[row], state.is_changed[row] = donor[row], CHANGED
            if donor[row].start == search.choices.calls[row].usual_start:
                state.is_changed[row] = TO_USUAL_START
            first, end, latest = min(first, position), position + 1, max(latest, donor[row].start)
    while 0 < end < len(donor) and trial.stays[trial.order[end]].start <= latest:
        end += 1
    if end:
        try_change(search, state, sort_by_start(state, first, end), end, -1e-9, rng)


@kernel
def add_cranes(search: SearchProblem, state: State, rng: np.random.Generator) -> None:
    """Give each vessel as many cranes as shorten its stay without raising the mean cost."""
    for position in range(len(state.trial.order)):
        row = state.trial.order[position]
        for cranes in range(search.choices.calls[row].most, 0, -1):
            stay, duration = state.trial.stays[row], state.trial.stays[row].duration
            if cranes <= stay.cranes or state.trial.order[position] != row:
                break
            stay.cranes = cranes
            complete(search.choices, row, stay)
            if stay.duration < duration:
                state.is_changed[row] = TO_USUAL_START
                try_change(search, state, position, position + 1, 1e-9, rng)
            else:
                state.trial.stays[row] = state.current.stays[row]
