"""Ranks the positions of a stay whose times are given, in the gaps between its neighbours.

Within a gap, the vessel lies at either end or as near as it can to its cheapest position. If the gap is too short, it
may push its neighbours.
"""

from typing import NamedTuple

from bapga.engines.base.arrays import NEVER, Record
from bapga.engines.base.jit import inner, wide
from bapga.engines.general.dispatch import Dispatch
from bapga.engines.general.layout import Layout, Spot, uniform, works_during
from bapga.engines.general.request import Place, Request
from bapga.engines.general.shaping import roster_rank
from bapga.engines.rules.cranes import highest_block, lowest_block, work_at
from bapga.engines.rules.prices import area_price
from bapga.engines.rules.quay import open_run
from bapga.engines.rules.rail import Work
from bapga.engines.rules.stay import Times, place_cost, start_for_work
from bapga.engines.rules.tables import Problem

# The rows of `Layout.scratch`. For each neighbour in time: its slot, and what it and those to its right leave.
_SLOT, _POSITION, _HIGHEST, _CRANE = range(4)


class Candidate(NamedTuple):
    """A mode and times whose positions are to be ranked, among so many `neighbours`.

    `cost` and `rank` are those without the position's and the roster's. `roster` is the latter's rank, at best.
    """

    mode: int
    times: Times
    cost: float
    rank: float
    roster: float
    neighbours: int


@inner
def neighbour_at(layout: Layout, neighbour: int) -> Record:
    return layout.stays[layout.scratch[_SLOT, neighbour]]


@inner
def list_neighbours(problem: Problem, layout: Layout, times: Times) -> tuple[int, int]:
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
def best_in_gaps(problem: Problem, layout: Layout, request: Request, candidate: Candidate, best: Place) -> Place:
    """Rank the places in each gap between the candidate's neighbours, and return the best of those and `best`."""
    vessel, choices, ranking, budget = request.vessel, request.choices, request.ranking, request.budget
    mode, scratch, times, neighbours = (
        problem.modes[candidate.mode],
        layout.scratch,
        candidate.times,
        candidate.neighbours,
    )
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
                for turn, position in enumerate(
                    (first, last, wide(mode.ideal), _any(layout.dispatch, layout, first, last))
                ):
                    cost = place_cost(mode, position)
                    is_covered = (turn == 1 and first == last) or (turn >= 2 and not first < position < last)
                    if is_covered or candidate.cost + cost > budget:
                        continue
                    rank = candidate.rank + cost + surcharge + ranking.noise * uniform(layout)
                    if ranking.weight:
                        price = area_price(problem.prices, position, mode.width, times.start, times.release)
                        rank += ranking.weight * price
                    if rank + candidate.roster < best.rank:
                        place = Place(
                            rank, Spot(candidate.mode, position, times.start), slot, times.work_end - times.work_start
                        )
                        rank += roster_rank(problem, layout.dispatch, layout, request, place, candidate.roster)
                        best = Place(rank, place.spot, slot, place.steps) if rank < best.rank else best
            if gap < neighbours:
                stay, slot = layout.stays[scratch[_SLOT, gap]], scratch[_SLOT, gap] + 1
                left, lowest = max(left, stay.position + stay.width), max(lowest, stay.lowest + stay.width)
                if works_during(stay, times.work_start, times.work_end):
                    crane = max(crane, stay.lowest_crane + stay.cranes)
        low, high = open_run(problem, vessel, mode, times, high + 1)
    return best


@inner
def _any(dispatch: Dispatch | None, layout: Layout, first: int, last: int) -> int:
    """Return one more position to try. Only where the cranes' reach is limited may any be better than the others."""
    if dispatch is None:
        return first
    return first + int(uniform(layout) * (last - first)) if dispatch.rules.has_limits else first


@inner
def _fits_rail(problem: Problem, vessel: Record, work: Work, first: int, limit: int) -> bool:
    """Return whether the work has a block of cranes from `first` up to `limit`. In a pool it always has."""
    if not (problem.rail and work.cranes):
        return True
    return lowest_block(problem, vessel, work, first) <= highest_block(problem, vessel, work, limit)
