"""Carries an earlier release's search over to the problem as this one builds it."""

import math

from bapga.islands.migration import Party
from bapga.islands.progress import Progress
from bapga.search.decode import decode_genes
from bapga.search.population import Population, empty_population, encode, join
from bapga.search.problem import Ints, Problem, feasible_cost


def refit(progress: Progress, problem: Problem, columns: Ints, *, keeps_bounds: bool) -> None:
    """Decode every individual anew, in place. `columns` are the stored vessels that the problem still has.

    Prices and bounds hold only for a problem that has gained rules and is otherwise the same.
    """

    def decoded(population: Population) -> Population:
        genes = zip(population.berth, population.cranes, population.order, strict=True)
        plans = [
            decode_genes(problem, berth[columns], cranes[columns], order[columns]) for berth, cranes, order in genes
        ]
        return join([encode(problem, plan) for plan in plans]) if plans else empty_population(0, len(columns))

    for island in progress.islands:
        island.population, island.bound = decoded(island.population), island.bound if keeps_bounds else -math.inf
    progress.arrivals = [[Party(source, decoded(members)) for source, members in each] for each in progress.arrivals]
    progress.best = decoded(progress.best)
    progress.standing.cost = feasible_cost(problem, float(progress.best.cost[0]))
    if not keeps_bounds:
        progress.preparation, progress.standing.bound, progress.standing.is_impossible = {}, None, False
