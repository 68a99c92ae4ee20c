"""Individuals: three chromosomes indexed by vessel, with the starts and the cost that they decode to."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import Floats, Ints
from bapga.engines.base.jit import inner
from bapga.engines.discrete.problem import Problem, Schedule


class Population(NamedTuple):
    """One row per individual. `order[i, vessel]` is the vessel's place in the berthing order, from 0."""

    berth: Ints
    order: Ints
    cranes: Ints
    start: Ints
    cost: Floats


class Alleles(NamedTuple):
    """What each vessel's genes may be: one of berths[vessel, :berth_count[vessel]], and `fewest_cranes` to
    `most_cranes`. `first_mode[vessel, berth]` is its mode there with the fewest cranes."""

    berths: Ints
    berth_count: Ints
    fewest_cranes: Ints
    most_cranes: Ints
    first_mode: Ints


def alleles_of(problem: Problem) -> Alleles:
    first, end = problem.vessels["first_mode"], problem.vessels["end_mode"]
    fewest, most = problem.modes["cranes"][first], problem.modes["cranes"][end - 1]
    vessel = np.repeat(np.arange(len(first)), end - first)
    rows = np.flatnonzero(problem.modes["cranes"] == fewest[vessel])
    first_mode = np.full((len(first), problem.berths), -1, np.int32)
    first_mode[vessel[rows], problem.modes["berth"][rows]] = rows
    berths = np.argsort(first_mode < 0, axis=1, kind="stable").astype(np.int32)
    return Alleles(berths, (first_mode >= 0).sum(axis=1, dtype=np.int32), fewest, most, first_mode)


@inner
def mode_for(alleles: Alleles, vessel: int, berth: int, cranes: int) -> int:
    index: int = alleles.first_mode[vessel, berth] + cranes - alleles.fewest_cranes[vessel]
    return index


def empty_population(size: int, vessels: int) -> Population:
    berth, order, cranes, start = (np.zeros((size, vessels), np.int32) for _ in range(4))
    return Population(berth, order, cranes, start, np.full(size, np.inf))


def take(population: Population, rows: Sequence[int] | NDArray[Any]) -> Population:
    """A copy of these individuals."""
    return Population._make(array[np.asarray(rows, np.intp)] for array in population)


def join(populations: Sequence[Population]) -> Population:
    return Population._make(np.concatenate(arrays) for arrays in zip(*populations, strict=True))


def overwrite(population: Population, row: int, individual: Population) -> None:
    """Put the one individual of the second population into a row of the first."""
    for field in Population._fields:
        getattr(population, field)[row] = getattr(individual, field)[0]


def encode(problem: Problem, schedule: Schedule) -> Population:
    """The schedule as one individual, whose berthing order is the order of the starts."""
    order = np.empty_like(schedule.start)
    order[np.argsort(schedule.start, kind="stable")] = np.arange(len(order))
    chromosomes = problem.modes["berth"][schedule.mode], order, problem.modes["cranes"][schedule.mode]
    return Population._make(np.array([array]) for array in (*chromosomes, schedule.start, schedule.cost))


def schedule_at(alleles: Alleles, population: Population, row: int) -> Schedule:
    berth = population.berth[row]
    mode = alleles.first_mode[np.arange(len(berth)), berth] + population.cranes[row] - alleles.fewest_cranes
    return Schedule(mode, population.start[row].copy(), float(population.cost[row]))


def distances(population: Population, individual: Population) -> Floats:
    """Per individual, the share of vessels whose berth, cranes or start differ from the one given."""
    differs = population.berth != individual.berth
    differs |= population.cranes != individual.cranes
    differs |= population.start != individual.start
    return np.asarray(differs.mean(axis=1))
