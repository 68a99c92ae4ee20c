"""Survivor selection that keeps the population diverse."""

import numpy as np

from bapga.engines.population import Distances, Population, join

# Individuals count as near-duplicates up to this share of the mean distance between two members.
TOO_NEAR = 0.4


def admit_child(population: Population, child: Population, size: int, distances: Distances) -> Population:
    """Add the child to the population, and return at most `size` survivors, best first.

    Near-duplicates of a better individual are removed first, even if the population is not full, and then the worst.
    The child wins ties in cost, so that the search can cross plateaus.
    """
    candidates = join([child, population])
    candidates = candidates.take(np.argsort(candidates.cost, kind="stable"))
    while len(candidates.cost) > 1:
        apart = np.array([distances(candidates, candidates.take([row])) for row in range(len(candidates.cost))])
        to_better = np.array([apart[row, :row].min() for row in range(1, len(apart))])
        if to_better.min() <= TOO_NEAR * apart.sum() / (apart.size - len(apart)):
            leaver = 1 + int(to_better.argmin())
        elif len(apart) > size:
            leaver = len(apart) - 1
        else:
            break
        candidates = candidates.take(np.delete(np.arange(len(apart)), leaver))
    return candidates
