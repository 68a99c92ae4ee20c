"""Changes a plan at random, and keeps each change as simulated annealing would."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import Bools, Record, Records
from bapga.engines.base.draws import random_below
from bapga.engines.base.jit import inner, kernel, wide
from bapga.engines.robust.holding import PLANNED
from bapga.engines.robust.search.decoding import CHANGED, TO_USUAL_START, sort_by_start
from bapga.engines.robust.search.evaluation import try_change
from bapga.engines.robust.search.state import SearchProblem, State
from bapga.engines.rules.modes import nearest_mode
from bapga.engines.rules.tables import UNPLACED, Problem

# The chance that a change goes on with one more move nearby.
ONE_MORE = 0.4


class Stretch(NamedTuple):
    """The positions [low, high) in order of start, and how they are annealed."""

    low: int
    high: int
    moves: int
    temperature: float


@kernel
def try_moves(search: SearchProblem, state: State, stretch: Stretch, rng: np.random.Generator) -> float:
    """Try the stretch's number of changes around its positions, and return the change in the mean cost."""
    (low, high, moves, temperature), delta = stretch, 0.0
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
def _crane_range(problem: Problem, row: int) -> tuple[int, int]:
    """Return a vessel's fewest and most cranes. Each of its places has a mode for every count, most first."""
    vessel = problem.vessels[row]
    return problem.modes[vessel.end_mode - 1].cranes, problem.modes[vessel.first_mode].cranes


@inner
def _set_cranes(problem: Problem, stay: Record, cranes: int) -> None:
    stay.mode += problem.modes[stay.mode].cranes - cranes


@inner
def _change_cranes(search: SearchProblem, row: int, stay: Record, rng: np.random.Generator) -> None:
    problem = search.hold.problem
    fewest, most = _crane_range(problem, row)
    if problem.rail and rng.random() < 0.4:
        stay.first_crane += 2 * random_below(rng, 2) - 1 if rng.random() < 0.5 else random_below(rng, 9) - 4
    elif most > fewest:
        cranes = fewest + random_below(rng, most - fewest)
        _set_cranes(problem, stay, cranes + (cranes >= problem.modes[stay.mode].cranes))


class _Place(NamedTuple):
    """Where a stay lies: its berth, its mark there, and its length with the clearance, in cells and unrounded."""

    berth: int
    mark: float
    length: float


@inner
def _place_of(search: SearchProblem, stay: Record) -> _Place:
    mode = search.hold.problem.modes[stay.mode]
    mark = float(stay.position - search.hold.problem.first_cell[mode.berth])
    return _Place(wide(mode.berth), mark, mode.hull + search.clearance)


@inner
def _change_place(search: SearchProblem, row: int, stay: Record, neighbour: Record, rng: np.random.Generator) -> None:
    """Move a stay to its neighbour's place or beside it, to its preferred mark, a little way, or anywhere."""
    problem, own, kind = search.hold.problem, _place_of(search, stay), rng.random()
    if kind < 0.5:
        other = _place_of(search, neighbour)
        mark = other.mark + (other.length if kind < 0.25 else 0.0)
        mark = np.floor(mark - own.length + 1e-9) if rng.random() < 0.5 else np.ceil(mark - 1e-9)
        _move_to(problem, row, stay, other.berth, mark)
        stay.first_crane = neighbour.first_crane
        return
    (fewest, most), vessel = _crane_range(problem, row), problem.vessels[row]
    counts = most - fewest + 1
    places = (vessel.end_mode - vessel.first_mode) // counts
    mode = problem.modes[vessel.first_mode + counts * random_below(rng, places)]
    rival = problem.modes[vessel.first_mode + counts * random_below(rng, places)]
    mode = rival if rival.fixed_cost < mode.fixed_cost else mode
    position = mode.low + float(random_below(rng, 1 + mode.high - mode.low))
    if kind < 0.65:
        position = mode.usual if mode.move_rate and kind < 0.57 else mode.preferred
    mark = own.mark + random_below(rng, 11) - 5 if 0.65 <= kind < 0.8 else position - problem.first_cell[mode.berth]
    _move_to(problem, row, stay, mode.berth, mark)


@inner
def _move_to(problem: Problem, row: int, stay: Record, berth: int, mark: float) -> None:
    """Put a stay at a berth, as near to a mark as it fits. It stays where it is if it may not use that berth."""
    position = problem.first_cell[berth] + round(mark)
    nearest = nearest_mode(problem, problem.vessels[row], berth, position, problem.modes[stay.mode].cranes)
    if nearest != UNPLACED:
        stay.mode, stay.position = nearest, min(max(position, problem.modes[nearest].low), problem.modes[nearest].high)


@inner
def _swap_places(search: SearchProblem, state: State, position: int, other: int) -> None:
    row, other_row = state.trial.order[position], state.trial.order[other]
    stay, neighbour = state.trial.stays[row], state.trial.stays[other_row]
    own, its, state.is_changed[other_row] = _place_of(search, stay), _place_of(search, neighbour), TO_USUAL_START
    _move_to(search.hold.problem, row, stay, its.berth, its.mark)
    _move_to(search.hold.problem, other_row, neighbour, own.berth, own.mark)
    stay.first_crane, neighbour.first_crane = neighbour.first_crane, stay.first_crane


@inner
def _swap_queues(
    search: SearchProblem, state: State, first: int, second: int, rng: np.random.Generator
) -> tuple[int, int]:
    """Swap two vessels' places, and likewise those of the vessels that follow them there for a while."""
    stays, order = state.trial.stays, state.trial.order
    places = _place_of(search, stays[order[first]]), _place_of(search, stays[order[second]])
    end = min(len(order), second + 1 + random_below(rng, 4 * search.neighbours))
    for position in range(first, end):
        row = order[position]
        own = _place_of(search, stays[row])
        for side in range(2):
            old, new = places[side], places[1 - side]
            if own.berth == old.berth and old.mark <= own.mark + own.length / 2 < old.mark + old.length:
                _move_to(search.hold.problem, row, stays[row], new.berth, new.mark + own.mark - old.mark)
                state.is_changed[row] = TO_USUAL_START
                break
    return first, end


@kernel
def try_donor_stays(
    search: SearchProblem, state: State, donor: Annotated[Records, PLANNED], is_donated: Bools, rng: np.random.Generator
) -> None:
    """Keep the donor's stays for some vessels if that costs less."""
    trial, first, end, latest = state.trial, len(donor), 0, 0
    for position in range(len(donor)):
        row = trial.order[position]
        if is_donated[row]:
            trial.stays[row], state.is_changed[row] = donor[row], CHANGED
            if donor[row].start == search.hold.problem.vessels[row].usual_start:
                state.is_changed[row] = TO_USUAL_START
            first, end, latest = min(first, position), position + 1, max(latest, donor[row].start)
    while 0 < end < len(donor) and trial.stays[trial.order[end]].start <= latest:
        end += 1
    if end:
        try_change(search, state, sort_by_start(state, first, end), end, -1e-9, rng)


@kernel
def add_cranes(search: SearchProblem, state: State, rng: np.random.Generator) -> None:
    """Give each vessel as many cranes as shorten its stay without raising the mean cost."""
    problem = search.hold.problem
    for position in range(len(state.trial.order)):
        row = state.trial.order[position]
        for cranes in range(_crane_range(problem, row)[1], 0, -1):
            stay = state.trial.stays[row]
            mode = problem.modes[stay.mode]
            if cranes <= mode.cranes or state.trial.order[position] != row:
                break
            _set_cranes(problem, stay, cranes)
            if problem.modes[stay.mode].duration < mode.duration:
                state.is_changed[row] = TO_USUAL_START
                try_change(search, state, position, position + 1, 1e-9, rng)
            else:
                state.trial.stays[row] = state.current.stays[row]
