"""A population of individuals, which code outside the engine can copy, join and store without interpreting them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import Floats, Ints


@dataclass(frozen=True)
class Population:
    """Individuals, one per row of `cost` and of each array in `genes`. Only their engine knows what the genes mean."""

    genes: dict[str, NDArray[Any]] = field(default_factory=dict)
    cost: Floats = field(default_factory=lambda: np.zeros(0))

    def __len__(self) -> int:
        return len(self.cost)

    def take(self, rows: Sequence[int] | NDArray[Any]) -> "Population":
        """Return a copy of the individuals in these rows."""
        chosen = np.asarray(rows, np.intp)
        return Population({name: array[chosen] for name, array in self.genes.items()}, self.cost[chosen])

    def overwrite(self, row: int, individual: "Population") -> None:
        """Replace this row by the first individual of another population."""
        self.cost[row] = individual.cost[0]
        for name, array in self.genes.items():
            array[row] = individual.genes[name][0]


# Gives the distance from each member of a population to one individual, from 0 (the same plan) to 1.
Distances = Callable[[Population, Population], Floats]


def join(populations: Sequence[Population]) -> Population:
    """Concatenate the populations in order."""
    if not (filled := [one for one in populations if len(one)]):
        return Population()
    genes = {name: np.concatenate([one.genes[name] for one in filled]) for name in filled[0].genes}
    return Population(genes, np.concatenate([one.cost for one in filled]))


def order_of(starts: Ints) -> Ints:
    """Return the order chromosome for these starts: each vessel's place among them, from 0."""
    order = np.empty_like(starts)
    order[np.argsort(starts, kind="stable")] = np.arange(len(order))
    return order
