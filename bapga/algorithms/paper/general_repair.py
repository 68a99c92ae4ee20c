"""The paper's decoder and repair under all rules, for the terminals that the beam declines.

It works as `beam_repair.py` does, whose functions it mirrors. Vessels with a pinned start are served before the others.
A vessel that finds no stay within its limits gets UNPLACED for a start.
"""

from typing import NamedTuple

import numpy as np

from bapga.algorithms.paper.generations import Nursery, adopt_children, breed_children
from bapga.algorithms.paper.queues import Queues, Vacancy, first_head, form_queues, queues_for, start_with_ship
from bapga.engines.base.arrays import NEVER, Floats, Ints, Record
from bapga.engines.base.jit import inner, kernel, wide
from bapga.engines.beam.chromosomes import Alleles, Chromosomes
from bapga.engines.general.layout import Spot
from bapga.engines.general.serving import Port, clear_port, empty_port, enter_stay, first_fit
from bapga.engines.rules.stay import stay_cost, times_of
from bapga.engines.rules.tables import UNPLACED, Problem, has_pinned_start


class Decoder(NamedTuple):
    """A problem with the space to decode its individuals. The port `alone` stays empty."""

    problem: Problem
    alleles: Alleles
    queues: Queues
    pinned: Ints
    port: Port
    alone: Port


def alleles_of(problem: Problem) -> Alleles:
    """Here `first_mode` is a vessel's mode at a berth with the most cranes."""
    first, end, cranes = problem.vessels["first_mode"], problem.vessels["end_mode"], problem.modes["cranes"]
    vessel = np.repeat(np.arange(len(first)), end - first)
    rows = np.flatnonzero(cranes == cranes[first][vessel])
    first_mode = np.full((len(first), len(problem.first_cell) - 1), -1, np.int32)
    first_mode[vessel[rows], problem.modes["berth"][rows]] = rows
    return Alleles.of(first_mode, cranes[end - 1], cranes[first])


def decoder_for(problem: Problem, alleles: Alleles) -> Decoder:
    queues, pinned = queues_for(problem.vessels, len(problem.first_cell) - 1), np.flatnonzero(has_pinned_start(problem))
    return Decoder(problem, alleles, queues, pinned.astype(np.int32), empty_port(problem), empty_port(problem))


@kernel
def decode_all(decoder: Decoder, population: Chromosomes) -> None:
    for row in range(len(population.cost)):
        _decode(decoder, population, row)


@kernel
def evolve(decoder: Decoder, population: Chromosomes, nursery: Nursery, best: Floats, rng: np.random.Generator) -> None:
    for generation in range(len(best)):
        breed_children(decoder.alleles, population, nursery, rng)
        for row in range(nursery.elites, len(population.cost)):
            _decode(decoder, nursery.children, row)
        best[generation] = adopt_children(population, nursery, generation)


@inner
def _decode(decoder: Decoder, population: Chromosomes, row: int) -> None:
    problem, queues, port = decoder.problem, decoder.queues, decoder.port
    form_queues(queues, problem.vessels, population.berth[row], population.order[row])
    clear_port(problem, port)
    population.cost[row] = problem.base_cost
    for vessel in decoder.pinned:
        spot = _spot(decoder, population, row, vessel, problem.vessels[vessel].earliest)
        is_free = _next_start(decoder, vessel, spot, port.extent[0].stays) == spot.start
        _serve(decoder, population, row, vessel, spot, is_free)
    reserved = port.extent[0].stays
    for head in queues.heads:
        _load_next_vessel(decoder, population, row, head, Vacancy(0, 0, 0))
    turn = 0
    while turn < len(problem.vessels):
        head = first_head(queues)
        vessel, vacancy = head.vessel, Vacancy(wide(head.busy_until), 0, wide(head.busy_until))
        spot = _spot(decoder, population, row, vessel, head.start)
        if problem.vessels[vessel].latest_start == len(problem.cranes):
            later = start_with_ship(queues, problem.vessels[vessel], spot.start)
            later = _next_start(decoder, vessel, spot, reserved) if later == spot.start else later
            if spot.start < later < len(problem.cranes):
                head.start = later
                continue
            _serve(decoder, population, row, vessel, spot, later == spot.start)
            if later == spot.start:
                free = times_of(problem, problem.vessels[vessel], problem.modes[spot.mode], head.decoded).release
                vacancy = Vacancy(free, spot.start - head.decoded, queues.leaves[vessel] + problem.buffer)
        population.order[row, vessel], turn = turn, turn + 1
        head.vessel, head.busy_until = queues.follower[vessel], vacancy.least
        _load_next_vessel(decoder, population, row, head, vacancy)


@inner
def _spot(decoder: Decoder, population: Chromosomes, row: int, vessel: int, start: int) -> Spot:
    """Return the spot that a vessel's genes give it. A crane count that is no faster than a smaller one is that."""
    mode = decoder.alleles.first_mode[vessel, population.berth[row, vessel]]
    while decoder.problem.modes[mode].cranes > population.cranes[row, vessel]:
        mode += 1
    return Spot(wide(mode), wide(decoder.problem.modes[mode].low), start)


@inner
def _next_start(decoder: Decoder, vessel: int, spot: Spot, reserved: int) -> int:
    """Return the spot's start if it fits beside the first so many stays, and otherwise the next start that may."""
    problem = decoder.problem
    start = first_fit(problem, decoder.port, vessel, spot, -1).start
    if start == spot.start:
        release = times_of(problem, problem.vessels[vessel], problem.modes[spot.mode], start).release
        for other in decoder.port.stays[:reserved]:
            if other.position == spot.position and other.start < release and spot.start < other.release:
                start = max(start, other.release)
    return start


@inner
def _serve(decoder: Decoder, population: Chromosomes, row: int, index: int, spot: Spot, fits: bool) -> None:
    problem, vessel = decoder.problem, decoder.problem.vessels[index]
    start, leaves, cost = UNPLACED, 0, vessel.unplaced_cost
    if fits:
        times = enter_stay(problem, decoder.port, index, spot, -1)
        start, leaves = spot.start, times.leaves
        cost = stay_cost(problem, vessel, problem.modes[spot.mode], spot.position, times)
    population.start[row, index], decoder.queues.leaves[index] = start, leaves
    population.cost[row] += cost


@inner
def _load_next_vessel(decoder: Decoder, population: Chromosomes, row: int, head: Record, vacancy: Vacancy) -> None:
    problem, vessel = decoder.problem, head.vessel
    if vessel < 0:
        head.start, head.order = NEVER, 0
        return
    spot = _spot(decoder, population, row, vessel, max(problem.vessels[vessel].earliest, vacancy.free))
    start = first_fit(problem, decoder.alone, vessel, spot, -1).start
    head.order, head.decoded = population.order[row, vessel], spot.start if start == NEVER else start
    head.start = max(vacancy.least, head.decoded + vacancy.moved)
