"""The steps of one of the paper's generations, apart from the decoding."""

from typing import NamedTuple

import numpy as np

from bapga.algorithms.paper.operators import (
    build_wheel,
    cross_order,
    draw_berth,
    draw_cranes,
    spin,
    swap_genes,
    swap_two,
)
from bapga.engines.base.arrays import Floats, Ints
from bapga.engines.base.draws import random_below
from bapga.engines.base.jit import inner, inner_allocating, kernel
from bapga.engines.beam.chromosomes import Alleles, Chromosomes, empty_chromosomes
from bapga.model.config import PaperConfig

# A child that is only a copy may still differ, since it is decoded anew.
OPERATORS = "decoding", "crossover", "mutation", "crossover and mutation"
CROSSED, MUTATED = 1, 2


class Nursery(NamedTuple):
    """The number of elites that pass unchanged, the chances of crossover and mutation, and space for a generation.

    `children` has one row more than the population, because they are made in pairs. `origins` says how each was
    made, and `best_origins` how each generation's best was. Both are places in `OPERATORS`.
    """

    elites: int
    crossover: float
    mutation: float
    children: Chromosomes
    wheel: Floats
    marks: Ints
    origins: Ints
    best_origins: Ints


def new_nursery(population: Chromosomes, config: PaperConfig, generations: int) -> Nursery:
    size, vessels = population.order.shape
    space = empty_chromosomes(size + 1, vessels), np.empty(size), np.zeros(vessels, np.int32)
    origins = np.zeros(size + 1, np.int32), np.zeros(generations, np.int32)
    return Nursery(min(config.elites, size), float(config.crossover), float(config.mutation), *space, *origins)


@kernel
def randomise(alleles: Alleles, population: Chromosomes, rng: np.random.Generator) -> None:
    """Draw every gene uniformly from its allowed values. The individuals still need decoding."""
    for row in range(len(population.cost)):
        order = population.order[row]
        for vessel in range(len(order)):
            population.berth[row, vessel] = draw_berth(alleles, vessel, rng)
            population.cranes[row, vessel] = draw_cranes(alleles, vessel, rng)
            other = random_below(rng, vessel + 1)
            order[vessel] = order[other]
            order[other] = vessel


@inner_allocating
def breed_children(alleles: Alleles, population: Chromosomes, nursery: Nursery, rng: np.random.Generator) -> None:
    """Fill the nursery with the elites, and after them with children that still need decoding."""
    size, children, ranking = len(population.cost), nursery.children, np.argsort(population.cost, kind="mergesort")
    for place in range(nursery.elites):
        _copy(population, ranking[place], children, place)
    build_wheel(population.cost, nursery.wheel)
    for row in range(nursery.elites, size, 2):
        _copy(population, spin(nursery.wheel, rng), children, row)
        _copy(population, spin(nursery.wheel, rng), children, row + 1)
        is_crossed = rng.random() < nursery.crossover
        nursery.origins[row] = nursery.origins[row + 1] = CROSSED * is_crossed
        if is_crossed:
            _cross(children, row, row + 1, nursery.marks, rng)
    for row in range(nursery.elites, size):
        nursery.origins[row] += MUTATED * _mutate(alleles, children, row, nursery.mutation, rng)


@inner
def adopt_children(population: Chromosomes, nursery: Nursery, generation: int) -> float:
    """Replace the population by the nursery's, and return its best cost."""
    best = np.inf
    for row in range(len(population.cost)):
        _copy(nursery.children, row, population, row)
        if population.cost[row] < best:
            best, nursery.best_origins[generation] = population.cost[row], nursery.origins[row]
    return best


@inner
def _copy(source: Chromosomes, source_row: int, target: Chromosomes, target_row: int) -> None:
    _copy_genes(source.berth[source_row], target.berth[target_row])
    _copy_genes(source.order[source_row], target.order[target_row])
    _copy_genes(source.cranes[source_row], target.cranes[target_row])
    _copy_genes(source.start[source_row], target.start[target_row])
    target.cost[target_row] = source.cost[source_row]


@inner
def _copy_genes(source: Ints, target: Ints) -> None:
    for vessel in range(len(source)):
        target[vessel] = source[vessel]


@inner
def _cross(pool: Chromosomes, first: int, second: int, marks: Ints, rng: np.random.Generator) -> None:
    """Cross two individuals in place: one-point for berths and cranes, two-point for the order, with separate cuts."""
    vessels = len(marks)
    swap_genes(pool.berth[first], pool.berth[second], 1 + random_below(rng, vessels - 1), vessels)
    swap_genes(pool.cranes[first], pool.cranes[second], 1 + random_below(rng, vessels - 1), vessels)
    one, other = random_below(rng, vessels), random_below(rng, vessels)
    cross_order(pool.order[first], pool.order[second], min(one, other), max(one, other) + 1, marks)


@inner
def _mutate(alleles: Alleles, pool: Chromosomes, row: int, chance: float, rng: np.random.Generator) -> bool:
    """Mutate each chromosome with probability `chance`, and return whether any was.

    That redraws one berth or crane gene, or swaps two order genes.
    """
    vessels, is_mutated = len(alleles.berth_count), False
    if rng.random() < chance:
        vessel, is_mutated = random_below(rng, vessels), True
        pool.berth[row, vessel] = draw_berth(alleles, vessel, rng)
    if rng.random() < chance:
        vessel, is_mutated = random_below(rng, vessels), True
        pool.cranes[row, vessel] = draw_cranes(alleles, vessel, rng)
    if rng.random() < chance:
        swap_two(pool.order[row], rng)
        is_mutated = True
    return is_mutated
