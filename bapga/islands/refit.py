"""Converts a search state that the first release stored to the problem that this version builds."""

import math
from typing import Any

from bapga.engines.protocol import Formulation, feasible_cost
from bapga.islands.migration import Migrants
from bapga.islands.state import SearchState
from bapga.model.instance import Instance


def refit(state: SearchState, formulation: Formulation[Any], whole: Instance, *, keeps_bounds: bool) -> None:
    """Convert every individual in the state, in place.

    Set `keeps_bounds` only if the new problem is the old one with more rules. Otherwise the stored prices and bounds
    are not valid, and are dropped.
    """
    for island in state.islands:
        island.population = formulation.refit(island.population, whole)
        island.bound = island.bound if keeps_bounds else -math.inf
    state.arrivals = [
        [Migrants(source, formulation.refit(members, whole)) for source, members in arrivals]
        for arrivals in state.arrivals
    ]
    state.best = formulation.refit(state.best, whole)
    state.status.cost = feasible_cost(formulation.engine, float(state.best.cost[0]))
    if not keeps_bounds:
        state.preparation, state.status.bound, state.status.is_impossible = {}, None, False
