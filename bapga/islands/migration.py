"""Chooses the routes between islands, the individuals that leave, and those that arriving migrants replace."""

from typing import NamedTuple

import numpy as np

from bapga.engines.population import Distances, Population, join
from bapga.model.config import Replacement, Topology


def routes(topology: Topology, islands: int, rng: np.random.Generator) -> list[tuple[int, int]]:
    """Return the (source, target) pairs for one exchange. `random` is a ring in a new order each time."""
    if topology == "none" or islands < 2:
        return []
    if topology == "full":
        return [(source, target) for source in range(islands) for target in range(islands) if source != target]
    ring = rng.permutation(islands).tolist() if topology == "random" else list(range(islands))
    return list(zip(ring, ring[1:] + ring[:1], strict=True))


class Migrants(NamedTuple):
    """The individuals that one island sends after an epoch."""

    source: int
    members: Population


def emigrants(population: Population, count: int, distances: Distances) -> Population:
    """Return copies of the `count` best individuals that differ from each other."""
    chosen: list[int] = []
    unlike = np.ones(len(population), bool)
    while len(chosen) < count and unlike.any():
        chosen.append(int(np.flatnonzero(unlike)[population.cost[unlike].argmin()]))
        unlike &= distances(population, population.take(chosen[-1:])) > 0
    return population.take(chosen)


def admit(
    population: Population,
    migrant: Population,
    size: int,
    replacement: Replacement,
    rng: np.random.Generator,
    distances: Distances,
) -> Population | None:
    """Return the population with the migrant in it, or None if the migrant is rejected. May change it in place.

    A duplicate of a member is rejected. A population smaller than `size` grows, and no member is replaced. The best
    member is only ever replaced by a better one.
    """
    apart = distances(population, migrant)
    if (apart == 0).any():
        return None
    if len(apart) < size:
        return join([population, migrant])
    rows = np.arange(len(apart))
    if replacement == "similar":
        rows = rows[population.cost > migrant.cost[0]]
    elif len(rows) > 1 or population.cost[0] <= migrant.cost[0]:
        rows = np.delete(rows, population.cost.argmin())
    if len(rows) == 0:
        return None
    if replacement == "worst":
        row = rows[population.cost[rows].argmax()]
    elif replacement == "similar":
        row = rows[apart[rows].argmin()]
    else:
        row = rng.choice(rows)
    population.overwrite(row, migrant)
    return population
