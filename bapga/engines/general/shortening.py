"""Lets each vessel leave or start sooner: where that costs nothing, or in the greedy plan at any cost."""

import numpy as np

from bapga.engines.base.jit import inner, kernel
from bapga.engines.base.reference import by_reference
from bapga.engines.general.construction import by_departure, first_come_first_served, in_chunks
from bapga.engines.general.dispatch import Dispatch, settle_rosters
from bapga.engines.general.layout import Layout, add_stay, remove_stay, slot_of, sort_stays, spot_of, total_cost
from bapga.engines.general.naming import AS_THEY_ARE, IN_FRONT, review
from bapga.engines.general.placement import place_vessel
from bapga.engines.general.request import Ranking, all_choices
from bapga.engines.general.window import cut, paste
from bapga.engines.rules.stay import departures
from bapga.engines.rules.tables import UNPLACED, Problem, Schedule, is_movable

# A budget limits a stay without its roster, so with rosters the soonest stay would mostly be too dear.
_CHEAPEST_THEN_SOONEST = Ranking(0.0, 0.0, 1e-4, -1.0)

# A vessel moves ahead by at most so many chunks at a time, or else a long queue would take quadratic time.
_CHUNKS_BACK = 3


def greedy_plan(problem: Problem) -> Schedule:
    """Serve the vessels as they come. Where cranes are short, none takes more than its fewest until all have theirs."""
    if not (problem.crane_rules and problem.crane_rules.may_be_short):
        return first_come_first_served(problem)
    plan = first_come_first_served(problem._replace(crane_rules=problem.crane_rules._replace(is_sparing=True)))
    if plan.cost >= problem.unplaced_cost:
        return first_come_first_served(problem)
    return _shortened(problem, plan, by_departure(problem), problem.unplaced_cost / 2)


def shorten_stays(problem: Problem, plan: Schedule) -> Schedule:
    """Return a plan that costs no more, in which no single vessel can leave or start sooner at no extra cost."""
    return _shortened(problem, plan, _CHEAPEST_THEN_SOONEST if problem.crane_rules else by_departure(problem), 0.0)


def _shortened(problem: Problem, plan: Schedule, ranking: Ranking, allowance: float) -> Schedule:
    """A stay that ends sooner may cost the `allowance` more."""
    has_moved = True
    while has_moved:
        placed, has_moved = np.flatnonzero((plan.mode != UNPLACED) & is_movable(problem)), False
        placed = placed[np.argsort(plan.start[placed], kind="stable")]
        leaves, chunks = departures(problem, plan), in_chunks(placed)
        begins = [0] * _CHUNKS_BACK + [int(plan.start[rows[0]]) for rows in chunks]
        for begin, rows in zip(begins, chunks, strict=False):
            window = cut(problem, plan, rows, begin, int(leaves[rows].max()) + problem.buffer)
            is_shorter = _shorten(window.problem, layout := window.layout(), ranking, allowance)
            # A window does not see what it costs to name the cranes of a pool.
            most = plan.cost * (1 + 1e-9) + allowance
            if (is_shorter or layout.dispatch) and (found := paste(problem, plan, window, layout)).cost <= most:
                plan, has_moved = found, has_moved or is_shorter
    return plan


@kernel
def _shorten(problem: Problem, layout: Layout, ranking: Ranking, allowance: float) -> bool:
    """Move each movable vessel to its earliest stay that costs no more, and return whether any has moved.

    With rosters, a stay at the same times may also become steadier, and its cranes come to stand in front of it.
    """
    problem, layout = by_reference(problem), by_reference(layout)
    has_moved, before = False, layout.stays[:1].copy()
    _review(problem, layout.dispatch, layout)
    for index in range(layout.movable):
        before[0], total = layout.stays[slot_of(layout, index)], total_cost(layout)
        old = before[0]
        remove_stay(problem, layout, slot_of(layout, index))
        budget = old.cost * (1 + 1e-12) + allowance
        if place_vessel(problem, layout, index, all_choices(problem.vessels[index]), ranking, budget):
            new = layout.stays[slot_of(layout, index)]
            is_sooner = (new.release, new.work_end, new.start) < (old.release, old.work_end, old.start)
            is_same = spot_of(new) == spot_of(old) and new.release == old.release
            if _is_kept(problem, layout.dispatch, layout, total + allowance * is_sooner, is_sooner, is_same):
                has_moved |= is_sooner
                continue
            remove_stay(problem, layout, slot_of(layout, index))
        settle_rosters(layout.dispatch, False)
        add_stay(problem, layout, index, spot_of(old), 0)
        sort_stays(layout)
        _review(problem, layout.dispatch, layout)
    _bring_cranes_in_front(problem, layout.dispatch, layout)
    return has_moved


@inner
def _review(problem: Problem, dispatch: Dispatch | None, layout: Layout) -> None:
    if dispatch is not None:
        review(problem, dispatch, layout, 1, AS_THEY_ARE)


@inner
def _is_kept(
    problem: Problem, dispatch: Dispatch | None, layout: Layout, total: float, is_sooner: bool, is_same: bool
) -> bool:
    """Return whether a vessel's new stay is kept. `total` is the most that the layout may then cost."""
    if dispatch is None:
        return is_sooner
    review(problem, dispatch, layout, 1, IN_FRONT)
    is_kept = (is_sooner or is_same) and total_cost(layout) <= total * (1 + 1e-12)
    if is_kept:
        settle_rosters(dispatch, True)
    return is_kept


@inner
def _bring_cranes_in_front(problem: Problem, dispatch: Dispatch | None, layout: Layout) -> None:
    """Rename all blocks together from either end, and then each stay's alone, wherever that costs no more."""
    if dispatch is None:
        return
    least = total_cost(layout)
    for turn in range(-2, 2 * layout.movable if dispatch.rules.is_rail else -2):
        for index in range(layout.movable):
            dispatch.is_touched[index] = turn < 0 or index == turn % layout.movable
        review(problem, dispatch, layout, 1 if turn % 2 else -1, IN_FRONT)
        cost = total_cost(layout)
        settle_rosters(dispatch, cost <= least * (1 + 1e-12))
        least = min(least, cost)
