"""Crossover that keeps what the parents agree on: each vessel starts within the span of its starts in the parents.

Stays copied from two busy plans seldom fit together, since the parents may use the quay in quite different ways. What
they have learnt is which vessels should wait, and for about how long. So the child is searched for within those spans,
with free positions and cranes. That is a far smaller problem than the one that mutation searches.
"""

import numpy as np

from bapga.engines.continuous.problem import UNPLACED, Schedule
from bapga.engines.continuous.search.annealing import Cooling, SearchContext, anneal
from bapga.engines.continuous.search.periods import Period
from bapga.engines.continuous.search.rolling_horizon import rebuild
from bapga.engines.continuous.search.transplant import repaired, transplant

WITHIN_SPANS = Cooling(0.5, 0.04, 120)

# By how much a span is widened at each end, in typical handling times.
ANNEALING_SLACK, REBUILD_SLACK = 0.3, 0.1

CUTS_TRIED = 6


def annealed_within_spans(context: SearchContext, parents: list[Schedule], period: Period, effort: float) -> Schedule:
    """Return the first parent, with the period annealed from a high temperature."""
    narrowed = _within_spans(context, parents, ANNEALING_SLACK, limits_delay=True)
    return anneal(narrowed, parents[0], period, WITHIN_SPANS.times(effort), may_worsen=True)


def rebuilt_within_spans(context: SearchContext, parents: list[Schedule], period: Period, effort: float) -> Schedule:
    """Return the first parent, with the period rebuilt. A vessel may start late, or it might find no place at all."""
    return rebuild(_within_spans(context, parents, REBUILD_SLACK, limits_delay=False), parents[0], period, effort)


def two_point_crossover(
    context: SearchContext, parent: Schedule, donor: Schedule, period: Period, effort: float
) -> Schedule:
    """Give the parent the donor's stays between two cuts in the period. The best of a few pairs of cuts is repaired."""
    starts = donor.start[(donor.start != parent.start) & (donor.start >= period.begin) & (donor.start < period.end)]
    cuts = np.unique([*period, *starts])
    pairs = (
        sorted(context.rng.choice(cuts, 2, replace=False).tolist()) for _ in range(CUTS_TRIED if len(starts) else 0)
    )
    children = (transplant(context, parent, donor, Period(*pair)) for pair in pairs)
    unlike = [child for child in children if (child.start != parent.start).sum() > len(starts) / 5]
    return repaired(context, min(unlike, key=lambda child: child.cost, default=parent), parent, effort)


def _within_spans(
    context: SearchContext, parents: list[Schedule], slack: float, *, limits_delay: bool
) -> SearchContext:
    """Return the context with narrowed limits on the starts. A vessel that any parent leaves unplaced keeps its own."""
    vessels, starts = context.problem.vessels.copy(), np.array([parent.start for parent in parents])
    is_placed, steps = (
        np.all([parent.mode != UNPLACED for parent in parents], axis=0),
        round(slack * context.dual.duration),
    )
    vessels["earliest"] = np.maximum(vessels["earliest"], is_placed * (starts.min(axis=0) - steps))
    if limits_delay:
        vessels["latest_start"][is_placed] = np.minimum(vessels["latest_start"], starts.max(axis=0) + steps)[is_placed]
    return context._replace(problem=context.problem._replace(vessels=vessels))
