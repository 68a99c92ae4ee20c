"""What a move of the local search does besides where the stays have rosters. Without them, these do nothing."""

from bapga.engines.base.arrays import NEVER, Records
from bapga.engines.base.jit import inner
from bapga.engines.general.dispatch import TIE_BREAK, Dispatch, copy_roster
from bapga.engines.general.layout import (
    Layout,
    add_stay,
    random_below,
    remove_stay,
    slot_of,
    sort_stays,
    spot_of,
    uniform,
)
from bapga.engines.general.naming import AS_THEY_ARE, OUTERMOST, review, touch_stays
from bapga.engines.general.request import Choices, all_choices
from bapga.engines.rules.crane_rules import crane_range
from bapga.engines.rules.tables import UNPLACED, Problem, Rosters

# The most noise on a roster's shape and on its length, as shares of what a step of waiting costs.
MOST_TILT, MOST_BEND, MOST_HASTE = 0.02, 0.02, 0.6

# The share of moves in which some of the removed vessels hold their places, with their fewest cranes, until their turn.
HOLDING_SHARE = 0.6

# On a rail, the shares of moves in which a vessel takes only the cranes between its neighbours' blocks, of those that
# then rename the neighbours' blocks too, and of those that pack blocks towards one end.
GAP_SHARE, RENAMING_SHARE, PACKING_SHARE = 0.6, 0.6, 0.4

# The share of moves that work with the gangs that were ordered before, or with one more or fewer in some shift. Any
# further gang then counts this many times its price.
ORDER_SHARE, FIRMNESS = 0.5, 1.5

# As in the dispatch's STATE. Where the shifts' rates spread further than usual, a later stay can save more.
THRIFT, USUAL_SPREAD = 0.75, 1.5


@inner
def vary_rosters(dispatch: Dispatch | None, layout: Layout, rate: float, weight: float) -> None:
    """Draw the noise by which one move's rosters are chosen. `weight` is that of the prices, the gangs' included."""
    if dispatch is not None:
        state = dispatch.state[0]
        state.tilt = MOST_TILT * rate * (2 * uniform(layout) - 1) ** 3
        state.haste = MOST_HASTE * rate * (2 * uniform(layout) - 1) ** 3
        state.bend = TIE_BREAK + MOST_BEND * rate * uniform(layout) ** 3
        state.gang_weight = 1 - min(1.0, weight) * uniform(layout)
        state.thrift = THRIFT * (USUAL_SPREAD / max(USUAL_SPREAD, dispatch.rules.rate_spread))
        state.keeps_blocks = dispatch.rules.is_rail and uniform(layout) < GAP_SHARE
        state.keeps_orders = state.first_order < state.end_order and uniform(layout) < ORDER_SHARE
        if state.keeps_orders:
            state.gang_weight = FIRMNESS
            for change in (-1, 1):
                shift = state.first_order + random_below(layout, state.end_order - state.first_order)
                dispatch.orders[shift] += change * (uniform(layout) < 0.5 - change / 4)


@inner
def forget_orders(dispatch: Dispatch | None) -> None:
    """Have the next removals note the gangs that they found ordered."""
    if dispatch is not None:
        state = dispatch.state[0]
        for shift in range(state.first_order, state.end_order):
            dispatch.orders[shift] = 0
        state.first_order, state.end_order, state.keeps_orders = NEVER, 0, False


@inner
def hold_places(problem: Problem, dispatch: Dispatch | None, layout: Layout, removed: Records) -> None:
    """Put some removed stays back for now, at no cost and with their fewest cranes, which the others must leave."""
    if dispatch is None:
        return
    rules = dispatch.rules
    share = (uniform(layout) < HOLDING_SHARE) * uniform(layout) * rules.is_variable
    for turn in range(len(removed)):
        stay, vessel = removed[turn], problem.vessels[removed[turn].vessel]
        dispatch.is_touched[stay.vessel] = True
        if stay.mode != UNPLACED and (uniform(layout) < share or vessel.latest_start < len(problem.cranes)):
            counts = dispatch.rosters.counts[stay.vessel]
            for step in range(stay.work_start, stay.work_end):
                fewest = crane_range(rules, rules.jobs[vessel.job], problem.modes[stay.mode], step)[0]
                counts[step - stay.work_start] = min(counts[step - stay.work_start], fewest)
            add_stay(problem, layout, stay.vessel, spot_of(stay), layout.size[0])
            layout.stays[layout.size[0] - 1].cost = 0.0
            sort_stays(layout)


@inner
def release_place(problem: Problem, dispatch: Dispatch | None, layout: Layout, index: int) -> Choices:
    """Take out the stay by which a vessel has held its place, if it has. Return what it may now choose from."""
    choices = all_choices(problem.vessels[index])
    if dispatch is not None:
        slot = slot_of(layout, index)
        if slot >= 0:
            remove_stay(problem, layout, slot)
    return choices


@inner
def review_move(problem: Problem, dispatch: Dispatch | None, layout: Layout, begin: int, end: int) -> None:
    """Name the blocks of the vessels that have moved between two steps, and judge the rosters together."""
    if dispatch is None:
        return
    if dispatch.rules.is_rail or dispatch.rules.may_be_short:
        is_renamed = uniform(layout) < RENAMING_SHARE or not dispatch.rules.is_variable
        if dispatch.rules.is_rail and begin < end and is_renamed:
            touch_stays(dispatch, layout, begin, end)
        aim = OUTERMOST if uniform(layout) < PACKING_SHARE else AS_THEY_ARE
        review(problem, dispatch, layout, 1 if uniform(layout) < 0.5 else -1, aim)


@inner
def copy_rosters(dispatch: Dispatch | None, target: Rosters) -> None:
    if dispatch is not None:
        for vessel in range(len(target.steps)):
            copy_roster(dispatch.rosters, target, vessel)
