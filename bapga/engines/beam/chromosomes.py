"""The genetic encoding: berth, order and crane chromosomes indexed by vessel, with their decoded starts and cost."""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import Floats, Ints, IntTable
from bapga.engines.base.jit import inner
from bapga.engines.beam.problem import Problem, Schedule
from bapga.engines.population import Population, order_of


class Chromosomes(NamedTuple):
    """One row per individual. `order[i, vessel]` is the vessel's place in the berthing order, from 0."""

    berth: IntTable
    order: IntTable
    cranes: IntTable
    start: IntTable
    cost: Floats


class Alleles(NamedTuple):
    """The values that each vessel's genes may take.

    Attributes:
        berths: A vessel's allowed berths are `berths[vessel, :berth_count[vessel]]`.
        fewest_cranes: Per vessel, its least crane count.
        most_cranes: Per vessel, its greatest crane count.
        first_mode: Per vessel and berth, its mode there with the fewest cranes, or -1.
    """

    berths: IntTable
    berth_count: Ints
    fewest_cranes: Ints
    most_cranes: Ints
    first_mode: IntTable

    @classmethod
    def of(cls, first_mode: IntTable, fewest_cranes: Ints, most_cranes: Ints) -> "Alleles":
        berths = np.argsort(first_mode < 0, axis=1, kind="stable").astype(np.int32)
        return cls(berths, (first_mode >= 0).sum(axis=1, dtype=np.int32), fewest_cranes, most_cranes, first_mode)


def alleles_of(problem: Problem) -> Alleles:
    first, end = problem.vessels["first_mode"], problem.vessels["end_mode"]
    fewest, most = problem.modes["cranes"][first], problem.modes["cranes"][end - 1]
    vessel = np.repeat(np.arange(len(first)), end - first)
    rows = np.flatnonzero(problem.modes["cranes"] == fewest[vessel])
    first_mode = np.full((len(first), problem.berths), -1, np.int32)
    first_mode[vessel[rows], problem.modes["berth"][rows]] = rows
    return Alleles.of(first_mode, fewest, most)


@inner
def mode_for(alleles: Alleles, vessel: int, berth: int, cranes: int) -> int:
    """Return the row in the mode table for these genes."""
    index: int = alleles.first_mode[vessel, berth] + cranes - alleles.fewest_cranes[vessel]
    return index


def empty_chromosomes(size: int, vessels: int) -> Chromosomes:
    berth, order, cranes, start = (np.zeros((size, vessels), np.int32) for _ in range(4))
    return Chromosomes(berth, order, cranes, start, np.full(size, np.inf))


def as_population(chromosomes: Chromosomes) -> Population:
    """Return a Population that shares the chromosomes' arrays."""
    genes = chromosomes._asdict()
    return Population(genes, genes.pop("cost"))


def chromosomes_of(population: Population) -> Chromosomes:
    """Return Chromosomes that share the population's arrays."""
    return Chromosomes._make([*(population.genes[name] for name in Chromosomes._fields[:-1]), population.cost])


def encode(problem: Problem, schedule: Schedule) -> Population:
    """Encode the schedule as one individual, whose berthing order is the order of the starts."""
    chromosomes = (
        problem.modes["berth"][schedule.mode],
        order_of(schedule.start),
        problem.modes["cranes"][schedule.mode],
    )
    return as_population(
        Chromosomes._make(np.array([array]) for array in (*chromosomes, schedule.start, schedule.cost))
    )


def schedule_at(alleles: Alleles, population: Population, row: int) -> Schedule:
    """Return the schedule stored in one row of the population."""
    berth, cranes, start = (population.genes[name][row] for name in ("berth", "cranes", "start"))
    return Schedule(modes_for(alleles, berth, cranes), start.copy(), float(population.cost[row]))


def modes_for(alleles: Alleles, berth: Ints, cranes: Ints) -> Ints:
    """Return each vessel's row in the mode table for these genes."""
    modes: Ints = alleles.first_mode[np.arange(len(berth)), berth] + cranes - alleles.fewest_cranes
    return modes


def distances(population: Population, individual: Population) -> Floats:
    """Return, per member of the population, the share of vessels whose stay differs from that in `individual`."""
    own, other = population.genes, individual.genes
    differs = own["berth"] != other["berth"]
    differs |= own["cranes"] != other["cranes"]
    differs |= own["start"] != other["start"]
    return np.asarray(differs.mean(axis=1))
