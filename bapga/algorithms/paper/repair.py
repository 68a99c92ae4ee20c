"""The paper's decoder, and its repair of crane conflicts by delaying vessels.

Each berth serves a queue of vessels in berthing order. The queues are processed together in order of start, so a
vessel's start is final once it is served.
"""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Ints, Record, Records
from bapga.engines.base.jit import inner, inner_allocating, kernel
from bapga.engines.beam.chromosomes import Alleles, Chromosomes, mode_for
from bapga.engines.beam.problem import Problem, next_open, release, stay_cost

# One berth's queue while an individual is decoded.
# - vessel: the next vessel to serve, or -1. `mode`, `order` and `cranes` are its genes.
# - decoded: that vessel's start if cranes were unlimited.
# - start: its start after the repairs so far.
# - busy_until, cranes_held: the end of handling and the cranes of the vessel served last.
_QUEUE = np.dtype(
    [(name, "i4") for name in ("vessel", "mode", "order", "cranes", "decoded", "start", "busy_until", "cranes_held")],
    align=True,
)


class Workspace(NamedTuple):
    """Scratch space for decoding, reused between individuals.

    Attributes:
        later_calls: The vessels whose ship has a previous call.
        leaves: Per vessel, its departure once served. NEVER for a previous call that is not served yet.
        queues: Per berth, its _QUEUE record.
        by_order: The vessels in berthing order.
        follower: Per vessel, the next vessel at its berth, or -1.
        cranes_vary: Whether fewer cranes are available at some steps.
    """

    later_calls: Ints
    leaves: Ints
    queues: Records
    by_order: Ints
    follower: Ints
    cranes_vary: bool


@inner_allocating
def workspace_for(problem: Problem) -> Workspace:
    vessels = len(problem.vessels)
    queues, cranes_vary = np.empty(problem.berths, _QUEUE), problem.cranes.min() < problem.cranes[-1]
    leaves, by_order, follower = np.empty(vessels, np.int32), np.empty(vessels, np.int32), np.empty(vessels, np.int32)
    later_calls = np.flatnonzero(problem.vessels["previous_call"] >= 0).astype(np.int32)
    return Workspace(later_calls, leaves, queues, by_order, follower, cranes_vary)


@kernel
def decode_all(problem: Problem, alleles: Alleles, population: Chromosomes) -> None:
    """Decode and repair every individual in place."""
    work = workspace_for(problem)
    for row in range(len(population.cost)):
        decode_and_repair(problem, alleles, population, row, work)


@inner
def decode_and_repair(problem: Problem, alleles: Alleles, population: Chromosomes, row: int, work: Workspace) -> None:
    """Set the individual's starts and cost, and write the order of those starts back into its order chromosome.

    A vessel that would exceed the available cranes is delayed, along with its followers at that berth. The paper delays
    it one step at a time. Jumping to the next end of a stay gives the same result, since no crane is released before
    then. Of vessels that start together, the later in the berthing order is delayed first.
    """
    _order_calls(problem, population.order[row], work)
    _form_queues(population, row, work)
    for queue in work.queues:
        _load_next_vessel(problem, alleles, population, row, queue, 0, 0, 0)
    cost, served = 0.0, 0
    while served < len(problem.vessels):
        queue = _first_queue(work.queues)
        now, cranes_free, next_end = queue.start, problem.cranes[-1], NEVER
        for other in work.queues:
            if other.busy_until > now:
                cranes_free -= other.cranes_held
                next_end = min(next_end, other.busy_until)
        if queue.cranes > cranes_free:
            for other in work.queues:
                if other.start == now and other.cranes > cranes_free:
                    other.start = next_open(problem, problem.modes[other.mode], next_end)
            continue
        vessel, mode = queue.vessel, problem.modes[queue.mode]
        short = _last_shortage(problem, work.queues, mode, now) if work.cranes_vary else -1
        previous = problem.vessels[vessel].previous_call if len(work.later_calls) else -1
        if previous >= 0 and work.leaves[previous] > now:
            short = max(short, now if work.leaves[previous] == NEVER else work.leaves[previous] - 1)
        if short >= 0:
            queue.start = next_open(problem, mode, short + 1)
            continue
        population.start[row, vessel], population.order[row, vessel] = now, served
        cost += stay_cost(problem, problem.vessels[vessel], mode, now)
        served += 1
        queue.vessel, queue.busy_until, queue.cranes_held = work.follower[vessel], now + mode.duration, mode.cranes
        free, really_free = release(problem, mode, queue.decoded), release(problem, mode, now)
        work.leaves[vessel] = really_free - problem.buffer
        _load_next_vessel(problem, alleles, population, row, queue, free, now - queue.decoded, really_free)
    population.cost[row] = cost


@inner
def _last_shortage(problem: Problem, queues: Records, mode: Record, start: int) -> int:
    """Return the last step of the stay at which outages and the vessels at work leave too few cranes, or -1."""
    for step in range(min(start + mode.duration, len(problem.cranes)) - 1, start - 1, -1):
        needed = mode.cranes
        for queue in queues:
            needed += queue.cranes_held * (queue.busy_until > step)
        if needed > problem.cranes[step]:
            return step
    return -1


@inner
def _order_calls(problem: Problem, order: Ints, work: Workspace) -> None:
    """Swap order genes until each ship's calls are in sequence, and mark the earlier calls as not yet served."""
    has_swapped = True
    while has_swapped:
        has_swapped = False
        for later in work.later_calls:
            earlier = problem.vessels[later].previous_call
            work.leaves[earlier] = NEVER
            if order[earlier] > order[later]:
                order[earlier], order[later], has_swapped = order[later], order[earlier], True


@inner
def _form_queues(population: Chromosomes, row: int, work: Workspace) -> None:
    """Link each berth's vessels into a queue in berthing order."""
    for queue in work.queues:
        queue.vessel, queue.busy_until, queue.cranes_held = -1, 0, 0
    for vessel in range(len(work.by_order)):
        work.by_order[population.order[row, vessel]] = vessel
    for place in range(len(work.by_order) - 1, -1, -1):
        vessel = work.by_order[place]
        queue = work.queues[population.berth[row, vessel]]
        work.follower[vessel], queue.vessel = queue.vessel, vessel


@inner
def _load_next_vessel(
    problem: Problem,
    alleles: Alleles,
    population: Chromosomes,
    row: int,
    queue: Record,
    free: int,
    moved: int,
    least: int,
) -> None:
    """Load the genes of the vessel at the head of the queue, and compute its tentative start.

    Args:
        free: The step at which the berth would be free without any repair.
        moved: The steps by which the repair delayed the predecessor. This vessel is delayed by as many.
        least: The step at which the berth is really free, which a tide can make later than `free + moved`.
    """
    vessel = queue.vessel
    if vessel < 0:
        queue.start, queue.order = NEVER, 0
        return
    queue.order, queue.cranes = population.order[row, vessel], population.cranes[row, vessel]
    queue.mode = mode_for(alleles, vessel, population.berth[row, vessel], queue.cranes)
    mode = problem.modes[queue.mode]
    queue.decoded = next_open(problem, mode, max(mode.earliest, free))
    queue.start = next_open(problem, mode, max(least, queue.decoded + moved))


@inner
def _first_queue(queues: Records) -> Record:
    """Return the queue whose next vessel starts first. Ties go to the earlier in the berthing order."""
    first, first_key = 0, NEVER * NEVER * 2
    for berth in range(len(queues)):
        key = queues[berth].start * NEVER + queues[berth].order
        if key < first_key:
            first, first_key = berth, key
    return queues[first]
