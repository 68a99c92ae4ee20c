"""Builds plans vessel by vessel: first come, first served, and as near as possible to wanted stays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import NEVER
from bapga.engines.general.costing import empty_schedule, late_vessels, priced
from bapga.engines.general.request import Ranking
from bapga.engines.general.wanted import place_as_wanted
from bapga.engines.general.window import cut, paste, write_stays
from bapga.engines.rules.stay import departures
from bapga.engines.rules.tables import UNPLACED, Problem, Schedule, has_pinned_start

# Each placement looks at every stay of its window, so a long plan is built this many vessels at a time.
WINDOW_VESSELS = 64

# A rate that outweighs any cost, yet leaves enough digits to break ties by cost.
_MOST_DEPARTURE_RATE = 1e9


def by_departure(problem: Problem) -> Ranking:
    """Return the ranking by earliest departure, and then by cost. It pushes no vessel aside."""
    return Ranking(0.0, 0.0, min(problem.unplaced_cost, _MOST_DEPARTURE_RATE), -1.0)


def first_come_first_served(problem: Problem) -> Schedule:
    """Build the greedy plan. Each vessel in turn takes the place and cranes with which it can leave first.

    Among those it takes the cheapest, and among equals the lowest position. Vessels with a pinned start go first.
    """
    return with_rest_placed(problem, empty_schedule(problem))


def nearest_plan(problem: Problem, wanted: Schedule) -> Schedule:
    """Give each vessel its wanted stay if that is possible, and place the others by the greedy rule."""
    plan, ranking = empty_schedule(problem)._replace(first_crane=wanted.first_crane), by_departure(problem)
    # A roster may be short of cranes only beside the others, so they are first tried all together.
    if problem.crane_rules and (whole := _as_wanted(problem, plan, wanted, ranking)).cost < problem.unplaced_cost:
        return whole
    plan = _placed(problem, plan, wanted, np.flatnonzero(has_pinned_start(problem)), ranking)
    return with_rest_placed(
        problem, (_near_wanted if problem.crane_rules else _as_wanted)(problem, plan, wanted, ranking)
    )


def _near_wanted(problem: Problem, plan: Schedule, wanted: Schedule, ranking: Ranking) -> Schedule:
    """Add the wanted stays that have rosters, or else the nearest that are free."""
    rows = np.flatnonzero((wanted.mode != UNPLACED) & (plan.mode == UNPLACED))
    if len(rows) <= WINDOW_VESSELS:
        return _placed(problem, plan, wanted, rows, ranking)
    # A stay that deviates must not take the room of a later window's, so all those stand first.
    plan = _as_wanted(problem, plan, wanted, ranking)
    wanted, lacking = wanted.with_stays_of(plan, plan.mode != UNPLACED), late_vessels(problem, plan)
    for chunk in in_chunks(rows[np.argsort(wanted.start[rows], kind="stable")]):
        plan = _placed(problem, plan, wanted, chunk, ranking) if np.isin(chunk, lacking).any() else plan
    return plan


def _as_wanted(problem: Problem, plan: Schedule, wanted: Schedule, ranking: Ranking) -> Schedule:
    """Add those of the wanted stays that are free."""
    rows = np.flatnonzero((wanted.mode != UNPLACED) & (plan.mode == UNPLACED))
    rows, leaves = rows[np.argsort(wanted.start[rows], kind="stable")], departures(problem, wanted)
    for chunk in in_chunks(rows):
        if (rules := problem.crane_rules) and rules.is_rail and rules.is_variable:
            # The stays that are still at work may have to shift their blocks for these.
            is_at_work = (plan.mode != UNPLACED) & (leaves > wanted.start[chunk[0]])
            wanted, chunk = wanted.with_stays_of(plan, is_at_work), np.append(np.flatnonzero(is_at_work), chunk)
        end = min(NEVER, int(leaves[chunk].max()) + problem.buffer)
        window = cut(problem, plan, chunk, int(wanted.start[chunk].min()), end)
        layout = window.layout(is_empty=True)
        place_as_wanted(window.problem, layout, wanted.of_vessels(chunk), ranking, False)
        plan = paste(problem, plan, window, layout)
    return plan


def with_rest_placed(problem: Problem, plan: Schedule) -> Schedule:
    return _placed(problem, plan, empty_schedule(problem), np.flatnonzero(plan.mode == UNPLACED), by_departure(problem))


def _placed(problem: Problem, plan: Schedule, wanted: Schedule, rows: NDArray[Any], ranking: Ranking) -> Schedule:
    """Place these vessels: those with a pinned start by how few choices they have, and then the others by arrival."""
    vessels, modes = problem.vessels, problem.modes
    choices = np.add.reduceat(modes["high"] - modes["low"] + 1.0, vessels["first_mode"])
    rows = rows[np.lexsort((vessels["arrival"][rows], np.where(has_pinned_start(problem), choices, np.inf)[rows]))]
    plan = plan.copy()
    for chunk in in_chunks(rows):
        window = cut(problem, plan, chunk)
        layout = window.layout(is_empty=True)
        place_as_wanted(window.problem, layout, wanted.of_vessels(chunk), ranking, True)
        write_stays(plan, window, layout)
    return priced(problem, plan)


def in_chunks(rows: NDArray[Any]) -> list[NDArray[Any]]:
    return [rows[first : first + WINDOW_VESSELS] for first in range(0, len(rows), WINDOW_VESSELS)]
