"""The paper's three chromosomes and its decoder, for code in plain Python."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bapga.engines.beam.chromosomes import Alleles, Chromosomes, chromosomes_of
from bapga.engines.population import Population, join
from bapga.errors import InputError
from bapga.model.instance import Vessel


class Genes(NamedTuple):
    """The three chromosomes. Each is a list with a gene for each of `Space.vessels`.

    Attributes:
        berths: Its berth, as a place among the instance's berths from 0.
        order: Its place in the order of berthing. These are the numbers from 0 on, each once.
        cranes: Its number of cranes.
    """

    berths: list[int]
    order: list[int]
    cranes: list[int]


@dataclass(frozen=True, eq=False)
class Individual:
    """Genes that have been decoded to a plan. Only a `Space` makes them.

    Attributes:
        cost: The plan's cost. It is very high if a vessel misses a limit.
        operator: What it was said to be made by, or "" if it is of an earlier generation.
    """

    cost: float
    operator: str
    _stored: Population = field(repr=False)

    @property
    def genes(self) -> Genes:
        """A copy of its genes, which you may change. The decoder has set the order to that of the starts."""
        return Genes._make(self._stored.genes[name][0].tolist() for name in Chromosomes._fields[:3])


class Space:
    """What the genes may be, and the decoder that turns them into a plan with a cost.

    Args:
        vessels: The calls that are to be planned.
        alleles: The values that their genes may take.
        blank: An individual whose other genes every new one gets.
        decode: Sets the starts and the costs of a table of chromosomes.
        generation: How many generations the island has run.

    Attributes:
        vessels: The calls that are to be planned, with their times in hours.
        berths: For each, the berths that it may use.
        cranes: For each, the range of its numbers of cranes.
        generation: How many generations the island has run.
    """

    def __init__(
        self,
        vessels: Sequence[Vessel],
        alleles: Alleles,
        blank: Population,
        decode: Callable[[Chromosomes], None],
        generation: int,
    ) -> None:
        self._alleles, self._blank, self._decode = alleles, blank, decode
        self.vessels: Sequence[Vessel] = vessels
        self.berths: list[list[int]] = [
            own[:count].tolist() for own, count in zip(alleles.berths, alleles.berth_count, strict=True)
        ]
        self.cranes: list[range] = list(map(range, alleles.fewest_cranes.tolist(), (alleles.most_cranes + 1).tolist()))
        self.generation: int = generation

    def decode(self, genes: Iterable[Genes], operator: str = "custom") -> list[Individual]:
        """Decode several sets of genes, which is much quicker than one at a time.

        Args:
            genes: The chromosomes of each new individual.
            operator: What made them, for the record of improvements.

        Returns:
            An individual for each.

        Raises:
            InputError: If a gene is not allowed.
        """
        if not (genes := list(genes)):
            return []
        population = self._blank.take([0] * len(genes))
        chromosomes = chromosomes_of(population)
        chromosomes.berth[:], chromosomes.order[:], chromosomes.cranes[:] = self._checked(genes)
        self._decode(chromosomes)
        return individuals_of(population, operator)

    def _checked(self, genes: list[Genes]) -> np.ndarray:
        """The decoder is compiled without bounds checks."""
        alleles, count = self._alleles, len(self.vessels)
        try:
            table = np.array(genes)
        except ValueError:
            table = np.zeros(0)
        if table.shape != (len(genes), 3, count) or table.dtype.kind not in "iu":
            raise InputError(f"decode: takes a list of Genes, each with three lists of {count} whole numbers")
        berths, order, cranes = table = table.transpose(1, 0, 2)
        if (np.sort(order) != np.arange(count)).any():
            raise InputError(f"decode: an order must have each number from 0 to {count - 1} once")
        known = berths.clip(0, alleles.first_mode.shape[1] - 1)
        is_barred = (berths != known) | (alleles.first_mode[np.arange(count), known] < 0)
        is_beyond = (cranes < alleles.fewest_cranes) | (cranes > alleles.most_cranes)
        for noun, values, is_wrong in (("berth", berths, is_barred), ("crane count", cranes, is_beyond)):
            for row, vessel in np.argwhere(is_wrong)[:1]:
                raise InputError(
                    f"decode: vessel {self.vessels[vessel].id} cannot have the {noun} {values[row, vessel]}"
                )
        return table


def individuals_of(population: Population, operator: str = "") -> list[Individual]:
    return [Individual(cost, operator, population.take([row])) for row, cost in enumerate(population.cost.tolist())]


def population_of(individuals: Iterable[Individual]) -> Population:
    return join([one._stored for one in individuals])
