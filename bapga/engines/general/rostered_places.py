"""Finds the best place for a vessel whose stay has a roster. Its work may take longer than its mode says."""

import numpy as np

from bapga.engines.base.arrays import NEVER, Record
from bapga.engines.base.jit import inner, inner_copied, wide
from bapga.engines.general.dispatch import Dispatch
from bapga.engines.general.gaps import Candidate, best_in_gaps, list_neighbours, neighbour_at
from bapga.engines.general.layout import Layout, Spot, slot_at_work
from bapga.engines.general.request import Place, Request, no_place
from bapga.engines.general.shaping import Appraisal, Lengths, appraise, roster_rank
from bapga.engines.rules.prices import work_price
from bapga.engines.rules.quay import next_clearing
from bapga.engines.rules.stay import (
    Times,
    change_cost,
    next_tide,
    open_end_price,
    place_cost,
    time_cost,
    times_for,
    times_of,
)
from bapga.engines.rules.tables import UNPLACED, Problem

# Where waiting costs next to nothing, no start is tried that is this many steps later than the best.
FARTHEST_WAIT = 200


@inner_copied
def best_rostered_place(problem: Problem, dispatch: Dispatch, layout: Layout, request: Request) -> Place:
    """Modes that differ only in their place share their rosters, so they are tried together."""
    best, first, modes = no_place(problem, request), request.choices.first_mode, problem.modes
    while first < request.choices.end_mode:
        end, least = first, np.inf
        while end < request.choices.end_mode and (modes[end].cranes, modes[end].duration) == (
            modes[first].cranes,
            modes[first].duration,
        ):
            end, least = end + 1, min(least, modes[end].fixed_cost + modes[end].least_place_cost)
        best, first = _best_start(problem, dispatch, layout, request, (first, end, least), best), end
    return best


@inner_copied
def _best_start(
    problem: Problem, dispatch: Dispatch, layout: Layout, request: Request, group: tuple[int, int, float], best: Place
) -> Place:
    """`group` is the first of some modes, the one after the last, and the least that any of their places costs."""
    vessel, choices, state, (row, _, least_place) = request.vessel, request.choices, dispatch.state[0], group
    job, mode, state.filled = dispatch.rules.jobs[vessel.job], problem.modes[row], 0
    start, unspared = next_tide(problem, vessel, max(request.earliest, choices.earliest)), 0.0
    while start <= request.latest and (best.spot.mode == UNPLACED or start < best.spot.start + FARTHEST_WAIT):
        times = times_of(problem, vessel, mode, start)
        least = least_place + time_cost(vessel, start, times.leaves)
        surcharge = request.ranking.departure_rate * (times.leaves - request.earliest)
        if times.leaves > request.deadline or least > request.budget or least + surcharge + unspared >= best.rank:
            break
        found, following, before = Appraisal(wide(mode.duration), 0.0, wide(mode.duration), 0, NEVER), NEVER, best.rank
        steps, most, is_growing = choices.steps, choices.steps or job.longest, False
        while True:
            if job.work:
                lengths = Lengths(
                    row, start, steps, most if is_growing else steps or most, best.rank - least_place - unspared
                )
                found = appraise(problem, dispatch, layout, request, lengths)
                following = min(following, start + _steps_to_change(dispatch, layout, times.work_start, found.seen))
            if not found.steps:
                break
            own, state.lack = times_for(problem, vessel, mode, start, found.steps), NEVER
            neighbours, freed = list_neighbours(problem, layout, own)
            following = min(following, freed)
            for other in range(row, group[1]):
                following = min(following, next_clearing(problem, vessel, problem.modes[other], own))
                candidate = _candidate(problem, request, other, own, found.rank, neighbours)
                if candidate.rank + found.rank + problem.modes[other].least_place_cost >= best.rank:
                    continue
                if job.has_begun:
                    best = _where_it_lies(problem, dispatch, layout, request, candidate, best)
                else:
                    best = best_in_gaps(problem, layout, request, candidate, best)
            is_growing |= state.lack < NEVER
            steps = (
                found.steps + state.lack if is_growing else _shorter(problem, layout, own, neighbours, found.fastest)
            )
            if choices.steps or steps > most or steps == found.steps:
                break
        if best.rank < before and not vessel.start_change:
            own = times_for(problem, vessel, mode, start, best.steps)
            paid = (
                place_cost(problem.modes[best.spot.mode], best.spot.position) + problem.modes[best.spot.mode].fixed_cost
            )
            unspared = state.thrift * max(0.0, best.rank - paid - time_cost(vessel, start, own.leaves))
        if start < vessel.usual_start < following:
            following = vessel.usual_start
        start = next_tide(problem, vessel, following)
    return best


@inner
def _candidate(problem: Problem, request: Request, row: int, times: Times, roster: float, neighbours: int) -> Candidate:
    vessel, mode, ranking = request.vessel, problem.modes[row], request.ranking
    cost = mode.fixed_cost + time_cost(vessel, times.start, times.leaves) + change_cost(vessel, times.start)
    already_paid, rank = (
        open_end_price(problem, mode, times),
        cost + ranking.departure_rate * (times.leaves - request.earliest),
    )
    if ranking.weight:
        rank += ranking.weight * (work_price(problem.prices, mode, times.work_start, times.work_end) - already_paid)
    return Candidate(row, times, cost, rank + already_paid, roster, neighbours)


@inner
def _steps_to_change(dispatch: Dispatch, layout: Layout, begin: int, seen: int) -> int:
    """Return by how much the work must begin later to meet other cranes or shifts, within the steps that were seen."""
    rules, slots = dispatch.rules, dispatch.chooser.slots
    for step in range(begin + 1, begin + seen):
        is_other = (
            layout.cranes_free[step] != layout.cranes_free[step - 1]
            or rules.steps[step].stand != rules.steps[step - 1].stand
        )
        if rules.has_shifts or slots[step].room > slots[step - 1].room or (is_other and rules.has_limits):
            return step - begin
    return max(1, seen)


@inner
def _shorter(problem: Problem, layout: Layout, times: Times, neighbours: int, fastest: int) -> int:
    """Return the most steps of work with which a later neighbour would no longer be in the way, or the present ones."""
    steps = times.work_end - times.work_start
    shorter = fastest if len(problem.obstacles) else 0
    for neighbour in range(neighbours):
        shorter = max(shorter, steps - times.release + neighbour_at(layout, neighbour).start)
    return shorter if shorter >= fastest else steps


@inner
def _where_it_lies(
    problem: Problem, dispatch: Dispatch, layout: Layout, request: Request, candidate: Candidate, best: Place
) -> Place:
    """A vessel at work keeps its place. If it is too near to another that is at work, that is a fact."""
    mode, times = problem.modes[candidate.mode], candidate.times
    for neighbour in range(candidate.neighbours):
        other: Record = neighbour_at(layout, neighbour)
        is_in_way = other.position < mode.low + mode.width and mode.low < other.position + other.width
        if is_in_way and not dispatch.rules.jobs[problem.vessels[other.vessel].job].has_begun:
            return best
    slot = slot_at_work(problem, dispatch.rules, layout, request.vessel.job, 2 * mode.low + mode.width)
    place = Place(0.0, Spot(candidate.mode, wide(mode.low), times.start), slot, times.work_end - times.work_start)
    rank = candidate.rank + roster_rank(problem, dispatch, layout, request, place, candidate.roster)
    return Place(rank, place.spot, slot, place.steps) if rank < best.rank and candidate.cost <= request.budget else best
