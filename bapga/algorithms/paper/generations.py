"""The paper's generation loop."""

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
from bapga.algorithms.paper.repair import decode_and_repair, workspace_for
from bapga.engines.base.arrays import Floats, Ints
from bapga.engines.base.draws import random_below
from bapga.engines.base.jit import inner, inner_allocating, kernel
from bapga.engines.beam.chromosomes import Alleles, Chromosomes
from bapga.engines.beam.problem import Problem


class Breeding(NamedTuple):
    """The number of elites that pass unchanged, and the probabilities of crossover and mutation."""

    elites: int
    crossover: float
    mutation: float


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


@kernel
def run_generations(
    problem: Problem,
    alleles: Alleles,
    population: Chromosomes,
    pool: Chromosomes,
    breeding: Breeding,
    generations: int,
    rng: np.random.Generator,
) -> Floats:
    """Evolve `population` in place, and return its best cost after each generation.

    `pool` is scratch space for the offspring. It has one extra row, because children are made in pairs.
    """
    size = len(population.cost)
    work, marks = workspace_for(problem), np.zeros(len(problem.vessels), np.int32)
    wheel, best = np.empty(size), np.empty(generations)
    for generation in range(generations):
        _pass_elites(population, pool, breeding.elites)
        build_wheel(population.cost, wheel)
        for row in range(breeding.elites, size, 2):
            _copy(population, spin(wheel, rng), pool, row)
            _copy(population, spin(wheel, rng), pool, row + 1)
            if rng.random() < breeding.crossover:
                _cross(pool, row, row + 1, marks, rng)
        for row in range(breeding.elites, size):
            _mutate(alleles, pool, row, breeding.mutation, rng)
            decode_and_repair(problem, alleles, pool, row, work)
        best[generation] = np.inf
        for row in range(size):
            _copy(pool, row, population, row)
            best[generation] = min(best[generation], population.cost[row])
    return best


@inner_allocating
def _pass_elites(population: Chromosomes, pool: Chromosomes, elites: int) -> None:
    """Copy the best individuals to the first rows of the pool."""
    ranking = np.argsort(population.cost, kind="mergesort")
    for place in range(elites):
        _copy(population, ranking[place], pool, place)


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
def _mutate(alleles: Alleles, pool: Chromosomes, row: int, chance: float, rng: np.random.Generator) -> None:
    """Mutate each chromosome with probability `chance`: redraw one berth or crane gene, or swap two order genes."""
    vessels = len(alleles.berth_count)
    if rng.random() < chance:
        vessel = random_below(rng, vessels)
        pool.berth[row, vessel] = draw_berth(alleles, vessel, rng)
    if rng.random() < chance:
        vessel = random_below(rng, vessels)
        pool.cranes[row, vessel] = draw_cranes(alleles, vessel, rng)
    if rng.random() < chance:
        swap_two(pool.order[row], rng)
