"""Places one vessel at its best among the stays of a layout.

Only few starts need trying, since a later one helps only once something in the way has ended.
"""

import numpy as np

from bapga.engines.base.arrays import Floats
from bapga.engines.base.jit import inner, inner_called, inner_copied, plain_kernel
from bapga.engines.base.reference import by_reference
from bapga.engines.general.dispatch import Dispatch
from bapga.engines.general.gaps import Candidate, best_in_gaps, list_neighbours
from bapga.engines.general.layout import Layout, add_stay, sort_stays
from bapga.engines.general.rail import find_crane_room
from bapga.engines.general.request import Choices, Place, Ranking, Request, all_choices, no_place, request_for
from bapga.engines.general.rostered_places import best_rostered_place
from bapga.engines.general.shaping import shape_roster
from bapga.engines.general.sliding import find_sliding_room, push_aside
from bapga.engines.rules.cranes import start_with_cranes
from bapga.engines.rules.prices import work_price
from bapga.engines.rules.quay import next_clearing
from bapga.engines.rules.stay import change_cost, next_tide, open_end_price, time_cost, times_of
from bapga.engines.rules.tables import UNPLACED, Problem


@inner_copied
def place_vessel(
    problem: Problem, layout: Layout, index: int, choices: Choices, ranking: Ranking, budget: float
) -> bool:
    """Add the vessel at its best place that costs at most `budget`, and return whether there is one."""
    return _place(problem, layout.dispatch, layout, index, (choices, ranking, budget))


@inner_called
def _place(
    problem: Problem, dispatch: Dispatch | None, layout: Layout, index: int, terms: tuple[Choices, Ranking, float]
) -> bool:
    request, ranking = request_for(problem, layout, index, terms[0], terms[1], terms[2]), terms[1]
    if ranking.push_rate >= 0:
        find_sliding_room(layout)
    if problem.rail:
        find_crane_room(problem, layout)
    if dispatch is None:
        place = _best_plain_place(problem, layout, request)
    else:
        place = best_rostered_place(problem, dispatch, layout, request)
        if place.spot.mode != UNPLACED:
            shape_roster(problem, dispatch, layout, request, place)
    if place.spot.mode == UNPLACED:
        return False
    add_stay(problem, layout, index, place.spot, place.slot)
    if ranking.push_rate >= 0 and problem.modes[place.spot.mode].hull > 0:
        push_aside(problem, layout, place.slot)
    sort_stays(layout)
    return True


@plain_kernel
def least_costs(problem: Problem, empty: Layout) -> Floats:
    """Return what each vessel costs with no other in its way, or infinity if it has no stay even then."""
    problem, empty = by_reference(problem), by_reference(empty)
    costs, by_cost = np.empty(len(problem.vessels)), Ranking(0.0, 0.0, 0.0, -1.0)
    for index, vessel in enumerate(problem.vessels):
        request = request_for(problem, empty, index, all_choices(vessel), by_cost, np.inf)
        costs[index] = _best_plain_place(problem, empty, request).rank
    return costs


@inner
def _best_plain_place(problem: Problem, layout: Layout, request: Request) -> Place:
    _, vessel, choices, ranking, budget, earliest, latest, deadline = request
    best = no_place(problem, request)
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
                neighbours, following = list_neighbours(problem, layout, times)
                candidate = Candidate(row, times, cost, cost + surcharge, 0.0, neighbours)
                following = min(following, next_clearing(problem, vessel, mode, times))
                if candidate.rank + mode.least_place_cost < best.rank:
                    best = best_in_gaps(problem, layout, request, candidate, best)
            if start < vessel.usual_start < following:
                following = vessel.usual_start
            start = next_tide(problem, vessel, following)
    return best
