"""Evolutions that run the user's code: an algorithm of their own, or the paper's with an operator replaced."""

import functools
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from bapga.algorithms.island import Budget, Island
from bapga.algorithms.paper.evolution import PaperEvolution
from bapga.algorithms.paper.generations import CROSSED, MUTATED, OPERATORS
from bapga.algorithms.paper.space import Genes, Individual, Space, individuals_of, population_of
from bapga.engines.base.arrays import Floats
from bapga.engines.population import join
from bapga.engines.protocol import Solution
from bapga.errors import InputError
from bapga.model.config import Config
from bapga.model.instance import Vessel
from bapga.runtime.deadline import Deadline


class _InPython(PaperEvolution):
    """It starts, migrates and merges as the paper's algorithm does."""

    def __init__(
        self, engine: Any, config: Config, greedy: Solution, warm_start: Solution | None, vessels: Sequence[Vessel]
    ) -> None:
        super().__init__(engine, config.paper, greedy, warm_start)
        self._custom, self._vessels = config.custom, vessels

    def advance(self, island: Island, budget: Budget) -> Floats:
        decoder = self._repair.decoder_for(self.engine.problem, self._alleles)
        decode = functools.partial(self._repair.decode_all, decoder)
        space = Space(self._vessels, self._alleles, self._first, decode, island.generation)
        members = self._next(individuals_of(island.population), space, island.rng)
        if (best := min(members, key=lambda one: one.cost)).cost < island.population.cost.min():
            island.finds.append((best.cost, best.operator))
        island.population = population_of(members)
        return np.array([best.cost])

    def _next(self, members: list[Individual], space: Space, rng: Generator) -> list[Individual]:
        raise NotImplementedError


class CustomEvolution(_InPython):
    """The first individual is the island's best so far. The user's function does not see it, so it may lose its own."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.size = 1 + self._custom.population

    def initialise(self, island: Island, deadline: Deadline) -> None:
        super().initialise(island, deadline)
        # The first row may hold the warm start, so it is the last that makes room.
        drawn = island.population.take(range(min(len(island.population), self.size - 1)))
        island.population = join([drawn.take([int(drawn.cost.argmin())]), drawn])

    def _next(self, members: list[Individual], space: Space, rng: Generator) -> list[Individual]:
        returned = self._custom.method(members[1:], space, rng, **(self._custom.parameters or {}))
        if not (
            isinstance(returned, list | tuple) and returned and all(isinstance(one, Individual) for one in returned)
        ):
            raise InputError(f"custom.method: must return a list of individuals, not {repr(returned)[:60]}")
        return [min([*members, *returned], key=lambda one: one.cost), *returned]


class VariedPaperEvolution(_InPython):
    """The paper's generation, with those of its operators that the user has not replaced in plain Python too."""

    def _next(self, members: list[Individual], space: Space, rng: Generator) -> list[Individual]:
        config, count = self._config, max(0, len(members) - self._config.elites)
        parents = (
            [config.select(members, rng) for _ in range(count + 1)]
            if config.select
            else _roulette(members, count + 1, rng)
        )
        if not all(isinstance(parent, Individual) for parent in parents):
            raise InputError("paper.select: must return one of the individuals")
        children: list[tuple[Genes, int]] = []
        for first, second in zip(parents[::2], parents[1::2], strict=False):
            is_crossed, pair = rng.random() < config.crossover, (first.genes, second.genes)
            for genes in self._crossed(*pair, rng) if is_crossed else pair:
                mutant = self._mutant(genes, space, rng)
                children.append((mutant or genes, CROSSED * is_crossed + MUTATED * bool(mutant)))
        decoded = (
            space.decode((genes for genes, origin in children[:count] if origin == own), operator)
            for own, operator in enumerate(OPERATORS)
        )
        return [*sorted(members, key=lambda one: one.cost)[: config.elites], *itertools.chain(*decoded)]

    def _crossed(self, first: Genes, second: Genes, rng: Generator) -> Sequence[Genes]:
        pair = (self._config.cross or _cross)(first, second, rng)
        if not (isinstance(pair, list | tuple) and [type(genes) for genes in pair] == [Genes, Genes]):
            raise InputError("paper.cross: must return two sets of genes")
        return pair

    def _mutant(self, genes: Genes, space: Space, rng: Generator) -> Genes | None:
        if self._config.mutate:
            if rng.random() >= self._config.mutation:
                return None
            if not isinstance(mutant := self._config.mutate(genes, space, rng), Genes):
                raise InputError("paper.mutate: must return the genes")
            return mutant
        count, (has_berth, has_cranes, has_swap) = len(genes.order), rng.random(3) < self._config.mutation
        if has_berth:
            vessel = rng.integers(count)
            genes.berths[vessel] = int(rng.choice(space.berths[vessel]))
        if has_cranes:
            vessel = rng.integers(count)
            genes.cranes[vessel] = int(rng.choice(space.cranes[vessel]))
        if has_swap and count > 1:
            one, other = rng.choice(count, 2, replace=False)
            genes.order[one], genes.order[other] = genes.order[other], genes.order[one]
        return genes if has_berth or has_cranes or has_swap else None


def _roulette(members: list[Individual], count: int, rng: Generator) -> list[Individual]:
    costs = np.array([one.cost for one in members])
    fitness = costs.max() - costs
    chances = fitness / fitness.sum() if fitness.any() else None
    return [members[row] for row in rng.choice(len(members), count, p=chances)]


def _cross(first: Genes, second: Genes, rng: Generator) -> tuple[Genes, Genes]:
    """Cross at one point for berths and for cranes, and at two for the order."""
    count = len(first.order)
    (berth, crane), (low, high) = rng.integers(1, max(2, count), size=2), np.sort(rng.integers(count, size=2))

    def child(own: Genes, other: Genes) -> Genes:
        segment = other.order[low : high + 1]
        taken = set(segment)
        lost = (place for place in own.order[low : high + 1] if place not in taken)
        outside = [next(lost) if place in taken else place for place in own.order[:low] + own.order[high + 1 :]]
        order = outside[:low] + segment + outside[low:]
        return Genes(own.berths[:berth] + other.berths[berth:], order, own.cranes[:crane] + other.cranes[crane:])

    return child(first, second), child(second, first)
