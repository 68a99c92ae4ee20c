"""Chooses the periods of a plan that an operator works on."""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Floats
from bapga.engines.rules.tables import Schedule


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
