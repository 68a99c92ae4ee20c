"""Mutation: anneal a period from a high temperature, or rebuild it under perturbed rates."""

import numpy as np

from bapga.engines.general.search.annealing import Cooling, SearchContext, anneal
from bapga.engines.general.search.periods import Period
from bapga.engines.general.search.rolling_horizon import rebuild
from bapga.engines.rules.stay import schedule_of
from bapga.engines.rules.tables import Schedule

REHEATING = Cooling(0.3, 0.04, 150)

# The most by which the logarithm of a vessel's rates varies, as a standard deviation.
RATE_NOISE = 0.2


def reheated(context: SearchContext, plan: Schedule, period: Period, effort: float) -> Schedule:
    return anneal(context, plan, period, REHEATING.times(effort), may_worsen=True)


def rebuilt(context: SearchContext, plan: Schedule, period: Period, effort: float) -> Schedule:
    """Rebuild the period with noise on the rates, without which the prices would always lead to the same few plans."""
    problem, rng, vessels = context.problem, context.rng, context.problem.vessels.copy()
    factor = np.exp(RATE_NOISE * rng.random() * rng.standard_normal(len(vessels)))
    for name in ("waiting_rate", "delay_rate", "port_rate"):
        vessels[name] *= factor
    vessels["least_cost"] *= np.minimum(1, factor)
    found = rebuild(context._replace(problem=problem._replace(vessels=vessels)), plan, period, effort)
    return schedule_of(problem, *found[:4])
