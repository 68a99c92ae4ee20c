"""Who stays in a population: the best, and good individuals that are not too like a better one."""

import numpy as np

from bapga.engines.discrete.chromosomes import Population, distances, join, take

# As a share of the mean distance between two members.
TOO_NEAR = 0.4


def admit_child(population: Population, child: Population, size: int) -> Population:
    """The survivors, best first. Of two equally good, the child ranks higher, so that the search keeps moving."""
    crowd = join([child, population])
    crowd = take(crowd, np.argsort(crowd.cost, kind="stable"))
    while len(crowd.cost) > 1:
        apart = np.array([distances(crowd, take(crowd, [row])) for row in range(len(crowd.cost))])
        to_better = np.array([apart[row, :row].min() for row in range(1, len(apart))])
        if to_better.min() <= TOO_NEAR * apart.sum() / (apart.size - len(apart)):
            leaver = 1 + int(to_better.argmin())
        elif len(apart) > size:
            leaver = len(apart) - 1
        else:
            break
        crowd = take(crowd, np.delete(np.arange(len(apart)), leaver))
    return crowd
