"""Joins two plans in time: the child has the donor's stays in a period, and the parent's outside it."""

import numpy as np

from bapga.engines.base.arrays import NEVER
from bapga.engines.general.request import Ranking
from bapga.engines.general.search.annealing import Cooling, Period, SearchContext, anneal, mean_cell_rate
from bapga.engines.general.wanted import place_as_wanted
from bapga.engines.general.window import cut, paste
from bapga.engines.rules.stay import departures
from bapga.engines.rules.tables import UNPLACED, Schedule, is_movable

# Vessels this many typical handling times around the period may have to give way.
MARGIN = 4

REPAIR = Cooling(0.05, 0.01, 50)


def transplant(context: SearchContext, parent: Schedule, donor: Schedule, period: Period) -> Schedule:
    """Return the parent with the stays that the donor starts in the period.

    Those are placed first. A vessel that is then in the way slides along the quay if it can, and else gets a new stay.
    """
    problem, margin = context.problem, round(MARGIN * context.dual.duration)
    is_donated = (donor.start >= period.begin) & (donor.start < period.end) & (donor.mode != UNPLACED)
    is_donated &= is_movable(problem)
    if not is_donated.any():
        return parent
    leaves, donors_leave = (departures(problem, plan) for plan in (parent, donor))
    is_near = (leaves > period.begin - margin) & (parent.start < int(donors_leave[is_donated].max()) + margin)
    rows = np.flatnonzero(is_donated | (is_near & is_movable(problem)))
    wanted = parent.with_stays_of(donor, is_donated)
    outside = np.maximum(period.begin - wanted.start[rows], wanted.start[rows] - period.end)
    rows = rows[np.lexsort((-outside, ~is_donated[rows]))]

    end = min(NEVER, int(np.maximum(leaves, donors_leave)[rows].max()) + problem.buffer + 2 * margin)
    window = cut(problem, parent, rows, int(np.minimum(parent.start, wanted.start)[rows].min()) - margin, end)
    layout = window.layout(int(context.rng.integers(2**62)), is_empty=True)
    ranking = Ranking(context.rng.random(), 0.0, 0.0, mean_cell_rate(window) + 1e-6)
    place_as_wanted(window.problem, layout, wanted.of_vessels(rows), ranking, True)
    return paste(problem, parent, window, layout)


def repaired(context: SearchContext, child: Schedule, parent: Schedule, effort: float) -> Schedule:
    """Anneal the child at a low temperature, in and around the time in which it differs from its parent."""
    differs = (child.start != parent.start) | (child.mode != parent.mode)
    if context.problem.crane_rules:
        differs |= child.rosters.steps != parent.rosters.steps
    if not differs.any():
        return child
    starts, margin = np.concatenate([child.start[differs], parent.start[differs]]), round(context.dual.duration)
    period = Period(int(starts.min()) - margin, int(starts.max()) + 3 * margin)
    return anneal(context, child, period, REPAIR.times(effort), may_worsen=False)
