"""Which individuals leave an island, and whose place they take on another."""

from typing import NamedTuple

import numpy as np

from bapga.engines.discrete.chromosomes import Population, distances, join, overwrite, take
from bapga.model.config import Replacement


class Migrants(NamedTuple):
    """The migrants from one island."""

    source: int
    members: Population


def emigrants(population: Population, count: int) -> Population:
    """Copies of the best `count` different plans."""
    chosen: list[int] = []
    unlike = np.ones(len(population.cost), bool)
    while len(chosen) < count and unlike.any():
        chosen.append(int(np.flatnonzero(unlike)[population.cost[unlike].argmin()]))
        unlike &= distances(population, take(population, chosen[-1:])) > 0
    return take(population, chosen)


def admit(
    population: Population, migrant: Population, size: int, replacement: Replacement, rng: np.random.Generator
) -> Population | None:
    """The population with the migrant in it, or None if it is turned away. Changes `population` in place.

    A plan that already lives here is turned away. While there are fewer than `size`, nobody is replaced. The island's
    best is only ever replaced by a better one.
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
    overwrite(population, row, migrant)
    return population
