"""Carries an earlier release's search over to the problem as this one builds it."""

import math

import numpy as np

from bapga.engines.base.arrays import Ints
from bapga.engines.base.rail import AT_BERTH
from bapga.engines.discrete.chromosomes import Population, empty_population, encode, join
from bapga.engines.discrete.construction import nearest_plan
from bapga.engines.discrete.problem import Problem, feasible_cost
from bapga.islands.migration import Migrants
from bapga.islands.state import SearchState


def refit(progress: SearchState, problem: Problem, columns: Ints, shift: int, *, keeps_bounds: bool) -> None:
    """Decode every individual anew, in place. `columns` are the stored vessels that the problem still has, and its
    step 0 is their step `shift`.

    Prices and bounds hold only for a problem that has gained rules and is otherwise the same.
    """

    def decoded(population: Population) -> Population:
        stays = zip(
            *(genes[:, columns] for genes in (population.berth, population.cranes, population.start)), strict=True
        )
        anywhere = np.full_like(columns, AT_BERTH)
        plans = [nearest_plan(problem, berth, cranes, start - shift, anywhere) for berth, cranes, start in stays]
        return join([encode(problem, plan) for plan in plans]) if plans else empty_population(0, len(columns))

    for island in progress.islands:
        island.population, island.bound = decoded(island.population), island.bound if keeps_bounds else -math.inf
    progress.arrivals = [[Migrants(source, decoded(members)) for source, members in each] for each in progress.arrivals]
    progress.best = decoded(progress.best)
    progress.standing.cost = feasible_cost(problem, float(progress.best.cost[0]))
    if not keeps_bounds:
        progress.preparation, progress.standing.bound, progress.standing.is_impossible = {}, None, False
