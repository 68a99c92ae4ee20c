"""Simulated annealing on the vessels of one period."""

import math
from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Floats
from bapga.engines.general.bound.dual import DualSolution
from bapga.engines.general.layout import Layout
from bapga.engines.general.search.ruin_and_recreate import Best, MoveSettings, try_moves
from bapga.engines.general.window import Window, cut, paste
from bapga.engines.rules.stay import departures
from bapga.engines.rules.tables import (
    UNPLACED,
    Problem,
    Rosters,
    Schedule,
    has_priced_gangs,
    has_variable_cranes,
    is_movable,
)
from bapga.runtime.deadline import Deadline

# The temperature falls, and the deadline is looked at, after at most this many moves. In a window of more than
# the usual vessels, a move takes longer by about the square of their number, so a stage has fewer.
MOVES_PER_STAGE, FEWEST_STAGES, USUAL_VESSELS = 2000, 10, 50

# The share of moves that push vessels aside, where positions are free and where they have a cost.
FREE_PUSH_SHARE, PRICED_PUSH_SHARE = 0.7, 0.5

# The `usually_removed` and `order_blur` of moves. The more that rosters decide, the more small moves pay.
WITH_FIXED_CRANES, WITH_VARIABLE_CRANES, WITH_PRICED_GANGS = (14, 1.5), (7, 3.0), (4, 3.0)

# The factor on all temperatures where gangs have a price. A plan must be cool for its stays to fill whole shifts.
GANG_HEAT = 0.25


class Period(NamedTuple):
    """The steps from `begin` up to `end`."""

    begin: int = 0
    end: int = NEVER


def period_of(plan: Schedule, first: int, vessels: int) -> Period:
    """Return the period in which so many vessels start, from this place in the order of starts on."""
    starts, first = np.sort(plan.start), max(0, min(first, len(plan.start) - vessels))
    end = int(starts[first + vessels]) if first + vessels < len(starts) else NEVER
    return Period(int(starts[first]) if first else 0, end)


def period_around(plan: Schedule, weights: Floats, vessels: int, rng: np.random.Generator) -> Period:
    """Return a period in which so many vessels start, around one that is drawn by these weights."""
    centre = plan.start[rng.choice(len(weights), p=weights / weights.sum())]
    return period_of(plan, int((plan.start < centre).sum()) - vessels // 2, vessels)


def overlapping_periods(plan: Schedule, vessels: int) -> list[Period]:
    """Cover the plan with periods of so many vessels, each sharing a third of them with the next."""
    return [
        period_of(plan, first, vessels) for first in range(0, max(1, len(plan.start) - vessels // 3), 2 * vessels // 3)
    ]


class SearchContext(NamedTuple):
    """What every operator needs. The problem has the dual solution's prices."""

    problem: Problem
    dual: DualSolution
    rng: np.random.Generator
    deadline: Deadline


class Cooling(NamedTuple):
    """A geometric fall of the temperature, as a share of the cost scale, over so many moves per vessel."""

    first: float
    last: float
    moves: float

    def times(self, effort: float) -> "Cooling":
        return self._replace(moves=self.moves * effort)


def anneal(context: SearchContext, plan: Schedule, period: Period, cooling: Cooling, *, may_worsen: bool) -> Schedule:
    """Return the best plan found by moving the vessels within the period.

    With `may_worsen`, only the colder half of the search counts, so that the result can leave the plan behind.
    """
    if (window := window_of(context.problem, plan, period)) is None:
        return plan
    return paste(context.problem, plan, window, annealed(context, window, cooling, may_worsen=may_worsen))


def annealed(context: SearchContext, window: Window, cooling: Cooling, *, may_worsen: bool) -> Layout:
    """Return the window's best layout, as `anneal` finds it."""
    layout, settings = window.layout(int(context.rng.integers(2**62))), _move_settings(context, window)
    moves = cooling.moves * window.movable
    stages = max(FEWEST_STAGES, math.ceil(moves / MOVES_PER_STAGE * max(1, len(window.rows) / USUAL_VESSELS) ** 2))
    best, least = (
        Best(layout.stays.copy(), Rosters._make(one.copy() for one in window.schedule.rosters), 0.0),
        window.schedule.cost,
    )
    floor = _least_cost(window, layout) + 1e-9
    heat = context.dual.scale * (GANG_HEAT if has_priced_gangs(window.problem) else 1.0)
    for stage, temperature in enumerate(np.geomspace(cooling.first, cooling.last, stages) * heat):
        if context.deadline.has_passed or least <= floor:
            break
        least = math.inf if may_worsen and stage == stages // 2 else least
        least = try_moves(
            window.problem, layout, settings, temperature, math.ceil(moves / stages), best._replace(cost=least)
        )
    return layout._replace(
        stays=best.stays, dispatch=layout.dispatch and layout.dispatch._replace(rosters=best.rosters)
    )


def window_of(problem: Problem, plan: Schedule, period: Period) -> Window | None:
    """Return the window of the stays that lie wholly within the period, or None if there are none."""
    release, vessels = departures(problem, plan) + problem.buffer, problem.vessels
    could_lie_there = (vessels["earliest"] < period.end) & (vessels["deadline"] > period.begin)
    is_within = np.where(plan.mode == UNPLACED, could_lie_there, (plan.start >= period.begin) & (release <= period.end))
    is_within &= is_movable(problem)
    return cut(problem, plan, np.flatnonzero(is_within), *period) if is_within.any() else None


def mean_cell_rate(window: Window) -> float:
    """Return what it typically costs to move one of the window's vessels by a cell."""
    modes = window.problem.modes[window.problem.vessels["first_mode"]]
    return float((modes["displacement_rate"] + modes["move_rate"]).mean())


def _move_settings(context: SearchContext, window: Window) -> MoveSettings:
    dual, cell_rate = context.dual, mean_cell_rate(window)
    push_share = PRICED_PUSH_SHARE if cell_rate else FREE_PUSH_SHARE
    ruins = WITH_VARIABLE_CRANES if has_variable_cranes(window.problem) else WITH_FIXED_CRANES
    ruins = WITH_PRICED_GANGS if has_priced_gangs(window.problem) else ruins
    return MoveSettings(dual.starts[window.rows], dual.scale, dual.duration, push_share, 2 * cell_rate, *ruins)


def _least_cost(window: Window, layout: Layout) -> float:
    """Return what the window would cost if its movable vessels had no avoidable cost, and no gangs any."""
    stays = layout.stays[: layout.size[0]]
    own = stays[stays["vessel"] < window.movable]
    total = stays["cost"].sum() if layout.dispatch else window.schedule.cost
    return float(total - (own["cost"] - window.problem.vessels["least_cost"][own["vessel"]]).sum())
