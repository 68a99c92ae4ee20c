"""One move of the local search: remove a few vessels that are near each other, and place them again one by one.

A place is ranked by its cost plus a random multiple of its price. Prices stand for the vessels that are yet to be
placed, so a vessel may wait or take fewer cranes although it need not.
"""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Floats, IntTable, Record, Records
from bapga.engines.base.jit import inner, inner_copied, kernel
from bapga.engines.base.reference import by_reference
from bapga.engines.general.dispatch import settle_rosters
from bapga.engines.general.layout import (
    STAY,
    Layout,
    add_unplaced,
    change_cranes,
    random_below,
    remove_stay,
    slot_of,
    total_cost,
    uniform,
)
from bapga.engines.general.placement import place_vessel
from bapga.engines.general.request import Ranking
from bapga.engines.general.search.roster_moves import (
    copy_rosters,
    forget_orders,
    hold_places,
    release_place,
    review_move,
    vary_rosters,
)
from bapga.engines.general.sliding import settle
from bapga.engines.rules.tables import UNPLACED, Problem, Rosters

# While a vessel is unplaced, costs matter less than finding room for it.
INFEASIBLE_HEAT = 10.0


# A share of the moves are large, and remove between so many vessels.
LARGE_SHARE, LARGE_REMOVED, MOST_REMOVED = 0.1, 14, 34

# The most that a place's price counts in its rank, and the most noise as a share of the cost scale.
MOST_WEIGHT, MOST_NOISE = 1.2, 0.05

# The shares of moves that place the vessels by their old starts, by starts in the relaxation, and by size. The rest
# place them in random order.
BY_START, BY_RELAXATION, BY_SIZE = 0.3, 0.4, 0.05

# The most noise on the distance by which vessels are chosen, in typical handling times.
BLUR = 1.5


class MoveSettings(NamedTuple):
    """What moves need to know of the problem.

    Attributes:
        starts: Per vessel, quantiles of its start in the relaxation.
        scale: A typical cost at stake for one vessel.
        duration: A typical handling time in steps.
        push_share: The share of moves that may push vessels aside, at up to `push_rate` per cell.
        usually_removed: A move that is not large removes from 2 to so many vessels.
        order_blur: The most noise on a time by which they take their turns, in typical handling times.
    """

    starts: IntTable
    scale: float
    duration: float
    push_share: float
    push_rate: float
    usually_removed: int
    order_blur: float


class Best(NamedTuple):
    """The cheapest stays so far, their rosters if they have any, and their cost."""

    stays: Annotated[Records, STAY]
    rosters: Rosters
    cost: float


class _Ruin(NamedTuple):
    """The removed stays, and the keys by which they were chosen and then take their turns."""

    stays: Records
    keys: Floats


@kernel
def try_moves(
    problem: Problem, layout: Layout, settings: MoveSettings, temperature: float, moves: int, best: Best
) -> float:
    """Try so many moves, and keep each by the Metropolis rule.

    Stays that cost less than the best are copied to it. Returns the least cost so far.
    """
    problem, layout = by_reference(problem), by_reference(layout)
    review_move(problem, layout.dispatch, layout, NEVER, 0)
    stays, cost, count = layout.stays, total_cost(layout), layout.size[0]
    kept, ruin, least = stays.copy(), _Ruin(stays.copy(), np.empty(len(stays))), best.cost
    for _ in range(moves):
        heat = temperature * (INFEASIBLE_HEAT if cost >= problem.unplaced_cost else 1.0)
        threshold = cost - heat * np.log(uniform(layout))
        forget_orders(layout.dispatch)
        size = _ruin(problem, layout, settings, ruin)
        _order(problem, layout, settings, ruin, size)
        if _recreate(problem, layout, settings, ruin, size, threshold):
            cost = total_cost(layout)
            _copy(stays, kept, count)
            settle_rosters(layout.dispatch, True)
            if cost < least:
                least = cost
                _copy(stays, best.stays, count)
                copy_rosters(layout.dispatch, best.rosters)
        else:
            _undo_cranes(problem, layout, ruin.stays, size)
            _copy(kept, stays, count)
            layout.size[0] = count
    return least


@inner
def _copy(source: Records, target: Records, count: int) -> None:
    for slot in range(count):
        target[slot] = source[slot]


@inner
def _undo_cranes(problem: Problem, layout: Layout, removed: Records, size: int) -> None:
    for turn in range(size):
        if removed[turn].work_end >= 0 or removed[turn].mode == UNPLACED:
            slot = slot_of(layout, removed[turn].vessel)
            if slot >= 0:
                change_cranes(problem, layout.dispatch, layout, layout.stays[slot], 1)
    settle_rosters(layout.dispatch, False)
    for turn in range(size):
        change_cranes(problem, layout.dispatch, layout, removed[turn], -1)


@inner
def _choose_centre(problem: Problem, layout: Layout) -> int:
    """Return the slot of a movable stay: often an unplaced one, and seldom one that already costs its least."""
    count, slot = layout.size[0], 0
    if total_cost(layout) >= problem.unplaced_cost and uniform(layout) < 0.5:
        first = random_below(layout, count)
        for slot in range(count):
            stay = layout.stays[(first + slot) % count]
            if stay.cost >= problem.unplaced_cost and stay.vessel < layout.movable:
                return int((first + slot) % count)
    for _ in range(3):
        slot = slot_of(layout, random_below(layout, layout.movable))
        if layout.stays[slot].cost > problem.vessels[layout.stays[slot].vessel].least_cost + 1e-9:
            break
    return slot


@inner
def _ruin(problem: Problem, layout: Layout, settings: MoveSettings, ruin: _Ruin) -> int:
    """Remove one stay and those nearest to a point at which it could lie. Return how many that is."""
    (removed, keys), stays, centre = ruin, layout.stays, _choose_centre(problem, layout)
    own, vessel, cells = stays[centre], problem.vessels[stays[centre].vessel], problem.first_cell[-1]
    last = _last_step(problem, own, settings)
    step = vessel.earliest + uniform(layout) * (last - vessel.earliest)
    cell = own.position + own.width / 2 if uniform(layout) < 0.5 and own.mode != UNPLACED else uniform(layout) * cells
    cell_weight, step_weight = 4 * uniform(layout) ** 2 / cells, 1 / settings.duration
    for slot in range(layout.size[0]):
        stay = stays[slot]
        steps = max(0.0, stay.start - step, step - _last_step(problem, stay, settings))
        distance = (
            step_weight * steps + cell_weight * abs(stay.position + stay.width / 2 - cell) + BLUR * uniform(layout)
        )
        keys[slot] = distance if stay.vessel < layout.movable else np.inf
    keys[centre] = -1.0
    size = 2 + random_below(layout, settings.usually_removed - 1)
    if uniform(layout) < LARGE_SHARE:
        size = LARGE_REMOVED + random_below(layout, MOST_REMOVED - LARGE_REMOVED)
    size = min(size, layout.movable)
    for _ in range(size):
        keys[_least(keys, layout.size[0])] = np.nan
    turn = 0
    for slot in range(layout.size[0] - 1, -1, -1):
        if np.isnan(keys[slot]):
            removed[turn] = stays[slot]
            remove_stay(problem, layout, slot)
            turn += 1
    return size


@inner
def _last_step(problem: Problem, stay: Record, settings: MoveSettings) -> int:
    """Return a stay's release, or for an unplaced vessel a step by which it might well have had one."""
    if stay.mode != UNPLACED:
        return int(stay.release)
    return int(min(problem.vessels[stay.vessel].deadline, problem.open_from, stay.start + int(4 * settings.duration)))


@inner
def _least(keys: Floats, count: int) -> int:
    """Return the index of the least key that is not NaN."""
    least, found = np.inf, 0
    for index in range(count):
        if keys[index] < least:
            least, found = keys[index], index
    return found


@inner
def _order(problem: Problem, layout: Layout, settings: MoveSettings, ruin: _Ruin, size: int) -> None:
    """Set the keys by which the removed vessels take their turns: by time, by size or at random."""
    (removed, keys), kind, blur = ruin, uniform(layout), settings.order_blur * uniform(layout) * settings.duration
    for turn in range(size):
        stay, chance = removed[turn], uniform(layout)
        if kind < BY_START:
            keys[turn] = (stay.start if stay.mode != UNPLACED else _last_step(problem, stay, settings)) + blur * chance
        elif kind < BY_START + BY_RELAXATION:
            keys[turn] = settings.starts[stay.vessel, random_below(layout, settings.starts.shape[1])] + blur * chance
        elif kind < BY_START + BY_RELAXATION + BY_SIZE:
            keys[turn] = -stay.width * float(stay.release - stay.start) * (1 + chance)
        else:
            keys[turn] = chance
        keys[turn] -= NEVER * (stay.cost >= problem.unplaced_cost)


@inner_copied
def _recreate(
    problem: Problem, layout: Layout, settings: MoveSettings, ruin: _Ruin, size: int, threshold: float
) -> bool:
    """Place the removed vessels, and return whether the plan then costs at most the threshold. Gives up early."""
    push_rate = settings.push_rate * uniform(layout) if uniform(layout) < settings.push_share else -1.0
    noise = MOST_NOISE * settings.scale * uniform(layout) ** 3
    ranking = Ranking(MOST_WEIGHT * uniform(layout), noise, 0.0, push_rate)
    (removed, keys), still_to_pay, begin, end = ruin, 0.0, NEVER, 0
    for turn in range(size):
        still_to_pay += problem.vessels[removed[turn].vessel].least_cost
        begin, end = min(begin, removed[turn].start), max(end, removed[turn].release)
    vary_rosters(layout.dispatch, layout, settings.scale / settings.duration, ranking.weight)
    hold_places(problem, layout.dispatch, layout, removed[:size])
    for _ in range(size):
        turn = _least(keys, size)
        keys[turn], index = np.nan, removed[turn].vessel
        vessel = problem.vessels[index]
        still_to_pay -= vessel.least_cost
        choices = release_place(problem, layout.dispatch, layout, index)
        budget = threshold - total_cost(layout) - still_to_pay
        if not place_vessel(problem, layout, index, choices, ranking, budget):
            if budget < vessel.unplaced_cost:
                return False
            add_unplaced(problem, layout, index)
    settle(problem, layout, begin, end)
    if total_cost(layout) <= threshold:
        review_move(problem, layout.dispatch, layout, begin, end)
    return total_cost(layout) <= threshold
