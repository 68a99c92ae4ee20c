"""Finds the best place for one vessel among the stays of a layout.

Only few places need trying. A later start helps only once something in the way has ended. Within a gap, the vessel lies
at either end or as near as it can to its cheapest position. If the gap is too short, it may push its neighbours.
"""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Floats, Record
from bapga.engines.base.jit import inner, kernel, wide
from bapga.engines.general.layout import Layout, Spot, add_stay, slot_of, sort_stays, uniform, works_during
from bapga.engines.general.rail import find_crane_room
from bapga.engines.general.sliding import find_sliding_room, push_aside
from bapga.engines.rules.cranes import highest_block, lowest_block, start_with_cranes, work_at
from bapga.engines.rules.prices import area_price, work_price
from bapga.engines.rules.quay import next_clearing, open_run
from bapga.engines.rules.rail import Work
from bapga.engines.rules.stay import (
    Times,
    change_cost,
    next_tide,
    open_end_price,
    place_cost,
    start_for_work,
    time_cost,
    times_of,
)
from bapga.engines.rules.tables import UNPLACED, Problem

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


class _Request(NamedTuple):
    """A vessel to be placed, among its choices and at a cost of at most `budget`."""

    vessel: Record
    choices: Choices
    ranking: Ranking
    budget: float


class _Place(NamedTuple):
    """A spot for a vessel, with its rank and its slot in the layout's order."""

    rank: float
    spot: Spot
    slot: int


class _Candidate(NamedTuple):
    """A mode and a start whose positions are to be ranked. `cost` and `rank` are those without the position's."""

    mode: int
    times: Times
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
    place = _best_place(problem, layout, _Request(problem.vessels[index], choices, ranking, budget))
    if place.spot.mode == UNPLACED:
        return False
    add_stay(problem, layout, index, place.spot, place.slot)
    if ranking.push_rate >= 0:
        push_aside(problem, layout, place.slot)
    sort_stays(layout)
    return True


@kernel
def least_costs(problem: Problem, empty: Layout) -> Floats:
    """Return what each vessel costs with no other in its way, or infinity if it has no stay even then."""
    costs, by_cost = np.empty(len(problem.vessels)), Ranking(0.0, 0.0, 0.0, -1.0)
    for index, vessel in enumerate(problem.vessels):
        costs[index] = _best_place(problem, empty, _Request(vessel, all_choices(vessel), by_cost, np.inf)).rank
    return costs


@inner
def _best_place(problem: Problem, layout: Layout, request: _Request) -> _Place:
    vessel, choices, ranking, budget = request
    may_postpone = problem.open_from < NEVER and vessel.unplaced_cost <= budget
    best = _Place(vessel.unplaced_cost if may_postpone else np.inf, Spot(UNPLACED, 0, 0), 0)
    latest = min(choices.latest, vessel.latest_start, problem.open_from - 1)
    earliest, deadline = _limits_beside_ship(problem, layout, vessel)
    for row in range(choices.first_mode, choices.end_mode):
        mode, start = problem.modes[row], next_tide(problem, vessel, max(earliest, choices.earliest))
        while start <= latest:
            times = times_of(problem, vessel, mode, start)
            cost = mode.fixed_cost + time_cost(vessel, start, times.leaves)
            surcharge = ranking.departure_rate * (times.leaves - earliest)
            least = cost + mode.least_place_cost
            if times.leaves > deadline or least > budget or least + surcharge >= best.rank:
                break
            following = start_with_cranes(layout.cranes_free, mode, times)
            if following == start:
                already_paid = open_end_price(problem, mode, times)
                cost = cost + change_cost(vessel, start) + already_paid
                if ranking.weight:
                    surcharge -= ranking.weight * already_paid
                    surcharge += ranking.weight * work_price(problem.prices, mode, times.work_start, times.work_end)
                candidate = _Candidate(row, times, cost, cost + surcharge)
                neighbours, following = _list_neighbours(problem, layout, times)
                following = min(following, next_clearing(problem, vessel, mode, times))
                if candidate.rank + mode.least_place_cost < best.rank:
                    best = _best_in_gaps(problem, layout, request, candidate, neighbours, best)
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
def _list_neighbours(problem: Problem, layout: Layout, times: Times) -> tuple[int, int]:
    """Fill the scratch rows for the stays that overlap these times.

    Returns their number, and the first later start at which one of them is no longer in the way.
    """
    stays, scratch, count, following = layout.stays, layout.scratch, 0, NEVER
    for slot in range(layout.size[0]):
        scratch[_SLOT, count] = slot
        count += (stays[slot].start < times.release) & (stays[slot].release > times.start)
    position, highest, crane = NEVER, NEVER, problem.rail
    scratch[_POSITION, count], scratch[_HIGHEST, count], scratch[_CRANE, count] = position, highest, crane
    for neighbour in range(count - 1, -1, -1):
        stay = stays[scratch[_SLOT, neighbour]]
        position = min(position, stay.position)
        highest = min(highest, stay.highest)
        following = min(following, stay.release)
        if problem.rail and works_during(stay, times.work_start, times.work_end):
            crane, following = min(crane, stay.highest_crane), min(following, start_for_work(times, stay.work_end))
        scratch[_POSITION, neighbour] = position
        scratch[_HIGHEST, neighbour] = highest
        scratch[_CRANE, neighbour] = crane
    return count, following


@inner
def _best_in_gaps(
    problem: Problem, layout: Layout, request: _Request, candidate: _Candidate, neighbours: int, best: _Place
) -> _Place:
    """Rank the places in each gap between the candidate's neighbours, and return the best of those and `best`."""
    vessel, choices, ranking, budget = request
    mode, scratch, times = problem.modes[candidate.mode], layout.scratch, candidate.times
    low, high = open_run(problem, vessel, mode, times, max(mode.low, choices.low))
    while low <= min(high, choices.high):
        high = min(high, choices.high)
        left, lowest, crane, slot = low, low, 0, 0
        for gap in range(neighbours + 1):
            right = min(high, scratch[_POSITION, gap] - mode.width)
            first, last = left, right
            if left > right and ranking.push_rate >= 0:
                first, last = max(right, lowest), min(left, high, scratch[_HIGHEST, gap] - mode.width)
            if first <= last and _fits_rail(problem, vessel, work_at(mode, low, times), crane, scratch[_CRANE, gap]):
                surcharge = ranking.push_rate * max(0, left - right)
                for turn, position in enumerate((first, last, wide(mode.ideal))):
                    cost = place_cost(mode, position)
                    is_covered = (turn == 1 and first == last) or (turn == 2 and not first < position < last)
                    if is_covered or candidate.cost + cost > budget:
                        continue
                    rank = candidate.rank + cost + surcharge + ranking.noise * uniform(layout)
                    if ranking.weight:
                        price = area_price(problem.prices, position, mode.width, times.start, times.release)
                        rank += ranking.weight * price
                    if rank < best.rank:
                        best = _Place(rank, Spot(candidate.mode, position, times.start), slot)
            if gap < neighbours:
                stay, slot = layout.stays[scratch[_SLOT, gap]], scratch[_SLOT, gap] + 1
                left, lowest = max(left, stay.position + stay.width), max(lowest, stay.lowest + stay.width)
                if works_during(stay, times.work_start, times.work_end):
                    crane = max(crane, stay.lowest_crane + stay.cranes)
        low, high = open_run(problem, vessel, mode, times, high + 1)
    return best


@inner
def _fits_rail(problem: Problem, vessel: Record, work: Work, first: int, limit: int) -> bool:
    """Return whether the work has a block of cranes from `first` up to `limit`. In a pool it always has."""
    if not (problem.rail and work.cranes):
        return True
    return lowest_block(problem, vessel, work, first) <= highest_block(problem, vessel, work, limit)
