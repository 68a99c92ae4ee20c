"""Finds the best place for one vessel among the stays of a layout.

Only few places need trying. A later start helps only once something in the way has ended. Within a gap, the vessel lies
at either end or as near as it can to its cheapest position. If the gap is too short, it may push its neighbours.
"""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Floats, Record
from bapga.engines.base.jit import inner, kernel, wide
from bapga.engines.general.layout import Layout, add_stay, free_from, new_layout, slot_of, sort_stays, uniform
from bapga.engines.general.prices import area_price, work_price
from bapga.engines.general.problem import (
    UNPLACED,
    Problem,
    departure,
    next_clearing,
    next_tide,
    open_end_price,
    open_run,
    place_cost,
    stay_cost,
    time_cost,
)
from bapga.engines.general.rail import find_crane_room, highest_block, lowest_block
from bapga.engines.general.sliding import find_sliding_room, push_aside

# The rows of `Layout.scratch`. For each neighbour in time: its slot, and what it and those to its right leave.
_SLOT, _POSITION, _HIGHEST, _CRANE = range(4)


class Ranking(NamedTuple):
    """What is added to a place's cost to rank it. The lowest rank wins.

    Attributes:
        weight: The factor on the price of the cells and cranes that it takes.
        noise: The most that is added at random.
        departure_rate: Per step until it leaves.
        push_rate: Per cell by which its neighbours must give way. If it is negative, they may not be pushed.
    """

    weight: float
    noise: float
    departure_rate: float
    push_rate: float


class Choices(NamedTuple):
    """The modes, starts and positions to choose from, within the vessel's own limits."""

    first_mode: int
    end_mode: int
    earliest: int
    latest: int
    low: int
    high: int


class Place(NamedTuple):
    """A stay for a vessel, with its rank and its slot in the layout's order."""

    rank: float
    mode: int
    position: int
    start: int
    slot: int


class _Candidate(NamedTuple):
    """A mode and a start whose positions are to be ranked. `cost` and `rank` are those without the position's."""

    mode: int
    start: int
    leaves: int
    cost: float
    rank: float


@inner
def all_choices(vessel: Record) -> Choices:
    return Choices(wide(vessel.first_mode), wide(vessel.end_mode), 0, NEVER, 0, NEVER)


@inner
def place_vessel(
    problem: Problem, layout: Layout, index: int, choices: Choices, ranking: Ranking, budget: float
) -> bool:
    """Add the vessel at its best place that costs at most `budget`, and return whether there is one."""
    if ranking.push_rate >= 0:
        find_sliding_room(layout)
    if problem.rail:
        find_crane_room(problem, layout)
    place = _best_place(problem, layout, problem.vessels[index], choices, ranking, budget)
    if place.mode == UNPLACED:
        return False
    add_stay(problem, layout, index, place.mode, place.position, place.start, place.slot)
    if ranking.push_rate >= 0:
        push_aside(problem, layout, place.slot)
    sort_stays(layout)
    return True


@kernel
def least_costs(problem: Problem) -> Floats:
    """Return what each vessel costs with no other in its way, or infinity if it has no stay even then."""
    layout = new_layout(problem, 0, 0)
    ranking = Ranking(0.0, 0.0, 0.0, -1.0)
    costs = np.empty(len(problem.vessels))
    for index, vessel in enumerate(problem.vessels):
        place = _best_place(problem, layout, vessel, all_choices(vessel), ranking, np.inf)
        is_placed = place.mode != UNPLACED
        costs[index] = (
            stay_cost(problem, vessel, problem.modes[place.mode], place.position, place.start) if is_placed else np.inf
        )
    return costs


@inner
def _best_place(
    problem: Problem, layout: Layout, vessel: Record, choices: Choices, ranking: Ranking, budget: float
) -> Place:
    may_postpone = problem.open_from < NEVER and vessel.unplaced_cost <= budget
    best = Place(vessel.unplaced_cost if may_postpone else np.inf, UNPLACED, 0, 0, 0)
    latest = min(choices.latest, vessel.latest_start, problem.open_from - 1)
    earliest, deadline = _limits_beside_ship(problem, layout, vessel)
    for row in range(choices.first_mode, choices.end_mode):
        mode, start = problem.modes[row], next_tide(problem, vessel, max(earliest, choices.earliest))
        while start <= latest:
            leaves = departure(problem, vessel, mode, start)
            cost = mode.fixed_cost + time_cost(vessel, start, leaves)
            surcharge = ranking.departure_rate * (leaves - earliest)
            least = cost + mode.least_place_cost
            if leaves > deadline or least > budget or least + surcharge >= best.rank:
                break
            following = free_from(layout.cranes_free, start, start + mode.duration, mode.cranes)
            if following == start:
                cost += vessel.start_change if start != vessel.usual_start else 0.0
                already_paid = open_end_price(problem, mode, start, leaves)
                cost += already_paid
                if ranking.weight:
                    surcharge -= ranking.weight * already_paid
                    surcharge += ranking.weight * work_price(
                        problem.prices, row, mode.cranes, start, start + mode.duration
                    )
                candidate = _Candidate(row, start, leaves, cost, cost + surcharge)
                neighbours, following = _list_neighbours(problem, layout, candidate)
                following = min(following, next_clearing(problem, vessel, mode, start, leaves))
                if candidate.rank + mode.least_place_cost < best.rank:
                    best = _best_in_gaps(problem, layout, vessel, candidate, neighbours, choices, ranking, budget, best)
            if start < vessel.usual_start < following:
                following = vessel.usual_start
            start = next_tide(problem, vessel, following)
    return best


@inner
def _limits_beside_ship(problem: Problem, layout: Layout, vessel: Record) -> tuple[int, int]:
    """Return the vessel's earliest start and deadline, given those calls of its ship that are placed."""
    earliest, deadline = vessel.earliest, vessel.deadline
    call = vessel.previous_call
    while call >= 0:
        slot = slot_of(layout, call)
        if slot >= 0:
            earliest = max(earliest, layout.stays[slot].release - problem.buffer)
        call = problem.vessels[call].previous_call
    call = vessel.next_call
    while call >= 0:
        slot = slot_of(layout, call)
        if slot >= 0 and layout.stays[slot].mode != UNPLACED:
            deadline = min(deadline, layout.stays[slot].start)
        call = problem.vessels[call].next_call
    return earliest, deadline


@inner
def _list_neighbours(problem: Problem, layout: Layout, candidate: _Candidate) -> tuple[int, int]:
    """Fill the scratch rows for the stays that overlap the candidate. Return their number, and their first end."""
    stays, scratch, start, count, following = layout.stays, layout.scratch, candidate.start, 0, NEVER
    release, work_end = candidate.leaves + problem.buffer, start + problem.modes[candidate.mode].duration
    for slot in range(layout.size[0]):
        scratch[_SLOT, count] = slot
        count += (stays[slot].start < release) & (stays[slot].release > start)
    position, highest, crane = NEVER, NEVER, problem.rail
    scratch[_POSITION, count], scratch[_HIGHEST, count], scratch[_CRANE, count] = position, highest, crane
    for neighbour in range(count - 1, -1, -1):
        stay = stays[scratch[_SLOT, neighbour]]
        position = min(position, stay.position)
        highest = min(highest, stay.highest)
        following = min(following, stay.release)
        if problem.rail and stay.work_end > start and stay.start < work_end:
            crane, following = min(crane, stay.highest_crane), min(following, stay.work_end)
        scratch[_POSITION, neighbour] = position
        scratch[_HIGHEST, neighbour] = highest
        scratch[_CRANE, neighbour] = crane
    return count, following


@inner
def _best_in_gaps(
    problem: Problem,
    layout: Layout,
    vessel: Record,
    candidate: _Candidate,
    neighbours: int,
    choices: Choices,
    ranking: Ranking,
    budget: float,
    best: Place,
) -> Place:
    """Rank the places in each gap between the candidate's neighbours, and return the best of those and `best`."""
    mode, scratch, start = problem.modes[candidate.mode], layout.scratch, candidate.start
    work_end, release = start + mode.duration, candidate.leaves + problem.buffer
    low, high = open_run(problem, vessel, mode, start, candidate.leaves, max(mode.low, choices.low))
    while low <= min(high, choices.high):
        high = min(high, choices.high)
        left, lowest, crane, slot = low, low, 0, 0
        for gap in range(neighbours + 1):
            right = min(high, scratch[_POSITION, gap] - mode.width)
            first, last = left, right
            if left > right and ranking.push_rate >= 0:
                first, last = max(right, lowest), min(left, high, scratch[_HIGHEST, gap] - mode.width)
            if first <= last and _fits_rail(problem, vessel, mode, low, start, crane, scratch[_CRANE, gap]):
                surcharge = ranking.push_rate * max(0, left - right)
                for turn, position in enumerate((first, last, wide(mode.ideal))):
                    cost = place_cost(mode, position)
                    is_covered = (turn == 1 and first == last) or (turn == 2 and not first < position < last)
                    if is_covered or candidate.cost + cost > budget:
                        continue
                    rank = candidate.rank + cost + surcharge + ranking.noise * uniform(layout)
                    if ranking.weight:
                        rank += ranking.weight * area_price(problem.prices, position, mode.width, start, release)
                    if rank < best.rank:
                        best = Place(rank, candidate.mode, position, start, slot)
            if gap < neighbours:
                stay, slot = layout.stays[scratch[_SLOT, gap]], scratch[_SLOT, gap] + 1
                left, lowest = max(left, stay.position + stay.width), max(lowest, stay.lowest + stay.width)
                if stay.work_end > start and stay.start < work_end:
                    crane = max(crane, stay.lowest_crane + stay.cranes)
        low, high = open_run(problem, vessel, mode, start, candidate.leaves, high + 1)
    return best


@inner
def _fits_rail(
    problem: Problem, vessel: Record, mode: Record, position: int, start: int, first: int, limit: int
) -> bool:
    """Return whether the stay has a block of cranes from `first` up to `limit`. In a pool it always has."""
    if not (problem.rail and mode.cranes):
        return True
    end, fixed = start + mode.duration, vessel.first_crane
    lowest = lowest_block(problem, fixed, mode.cranes, position, start, end, first)
    return lowest <= highest_block(problem, fixed, mode.cranes, position, start, end, limit)
