"""The paper's decoder and repair on the beam's tables, which is the fast way for the paper's own model.

A vessel that would exceed the available cranes is delayed, along with its followers at that berth. The paper delays it
one step at a time. Jumping to the next end of a stay gives the same result, since no crane is released before then. Of
vessels that start together, the later in the berthing order is delayed first.
"""

from typing import NamedTuple

import numpy as np

from bapga.algorithms.paper.generations import Nursery, adopt_children, breed_children
from bapga.algorithms.paper.queues import Queues, Vacancy, first_head, form_queues, queues_for, start_with_ship
from bapga.engines.base.arrays import NEVER, Floats, Record, Records
from bapga.engines.base.jit import inner, kernel
from bapga.engines.beam.chromosomes import Alleles, Chromosomes, mode_for
from bapga.engines.beam.problem import Problem, next_open, release, stay_cost


class Decoder(NamedTuple):
    """A problem with the space to decode its individuals. `cranes_vary` if fewer are available at some steps."""

    problem: Problem
    alleles: Alleles
    queues: Queues
    cranes_vary: bool


def decoder_for(problem: Problem, alleles: Alleles) -> Decoder:
    cranes_vary = bool(problem.cranes.min() < problem.cranes[-1])
    return Decoder(problem, alleles, queues_for(problem.vessels, problem.berths), cranes_vary)


@kernel
def decode_all(decoder: Decoder, population: Chromosomes) -> None:
    """Set the starts and the cost of each individual, and write the order of those starts back."""
    for row in range(len(population.cost)):
        _decode(decoder, population, row)


@kernel
def evolve(decoder: Decoder, population: Chromosomes, nursery: Nursery, best: Floats, rng: np.random.Generator) -> None:
    """Evolve the population in place, for a generation per entry of `best`, which gets its best cost."""
    for generation in range(len(best)):
        breed_children(decoder.alleles, population, nursery, rng)
        for row in range(nursery.elites, len(population.cost)):
            _decode(decoder, nursery.children, row)
        best[generation] = adopt_children(population, nursery, generation)


@inner
def _decode(decoder: Decoder, population: Chromosomes, row: int) -> None:
    problem, queues = decoder.problem, decoder.queues
    form_queues(queues, problem.vessels, population.berth[row], population.order[row])
    for head in queues.heads:
        _load_next_vessel(decoder, population, row, head, Vacancy(0, 0, 0))
    cost, served = 0.0, 0
    while served < len(problem.vessels):
        head = first_head(queues)
        now, cranes_free, next_end = head.start, problem.cranes[-1], NEVER
        for other in queues.heads:
            if other.busy_until > now:
                cranes_free -= other.cranes_held
                next_end = min(next_end, other.busy_until)
        if head.cranes > cranes_free:
            for other in queues.heads:
                if other.start == now and other.cranes > cranes_free:
                    other.start = next_open(problem, problem.modes[other.mode], next_end)
            continue
        vessel, mode = head.vessel, problem.modes[head.mode]
        later = _last_shortage(problem, queues.heads, mode, now) + 1 if decoder.cranes_vary else 0
        if len(queues.later_calls):
            later = max(later, start_with_ship(queues, problem.vessels[vessel], now))
        if later > now:
            head.start = next_open(problem, mode, later)
            continue
        population.start[row, vessel], population.order[row, vessel] = now, served
        cost += stay_cost(problem, problem.vessels[vessel], mode, now)
        served += 1
        head.vessel, head.busy_until, head.cranes_held = queues.follower[vessel], now + mode.duration, mode.cranes
        vacancy = Vacancy(release(problem, mode, head.decoded), now - head.decoded, release(problem, mode, now))
        queues.leaves[vessel] = vacancy.least - problem.buffer
        _load_next_vessel(decoder, population, row, head, vacancy)
    population.cost[row] = cost


@inner
def _last_shortage(problem: Problem, heads: Records, mode: Record, start: int) -> int:
    """Return the last step of the stay at which outages and the vessels at work leave too few cranes, or -1."""
    for step in range(min(start + mode.duration, len(problem.cranes)) - 1, start - 1, -1):
        needed = mode.cranes
        for head in heads:
            needed += head.cranes_held * (head.busy_until > step)
        if needed > problem.cranes[step]:
            return step
    return -1


@inner
def _load_next_vessel(decoder: Decoder, population: Chromosomes, row: int, head: Record, vacancy: Vacancy) -> None:
    """Load the genes of the vessel at the head of a queue, and compute its tentative start."""
    problem, vessel = decoder.problem, head.vessel
    if vessel < 0:
        head.start, head.order = NEVER, 0
        return
    head.order, head.cranes = population.order[row, vessel], population.cranes[row, vessel]
    head.mode = mode_for(decoder.alleles, vessel, population.berth[row, vessel], head.cranes)
    mode = problem.modes[head.mode]
    head.decoded = next_open(problem, mode, max(mode.earliest, vacancy.free))
    head.start = next_open(problem, mode, max(vacancy.least, head.decoded + vacancy.moved))
