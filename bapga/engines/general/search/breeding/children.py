"""The breeding loop. A child replaces the member that it resembles most, so the members stay different."""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import Record, Records
from bapga.engines.base.jit import inner, inner_allocating, plain_kernel
from bapga.engines.base.reference import by_reference
from bapga.engines.general.layout import Layout, random_below, set_stay, spot_in, uniform
from bapga.engines.general.search.breeding.decoding import decode
from bapga.engines.general.search.breeding.genes import GENE, cross, delay_one, mutate, shed_lags
from bapga.engines.general.search.breeding.pool import TIE, Pool, find_attempt, most_similar, offer
from bapga.engines.general.search.breeding.positions import NO_CONFLICT, find_positions
from bapga.engines.rules.quay import open_run_at
from bapga.engines.rules.tables import Problem, Rosters, Schedule

# The share of children that have two parents, the chance of each further mutation, and the share that shed lags.
CROSSOVER_SHARE, MUTATION_CHANCE, SHEDDING_SHARE = 0.8, 0.25, 0.3

# How often a child that finds no positions is tried again, with a vessel delayed where it failed.
REPAIRS = 2

# Work is counted in decodings. Laying out a child takes as long as so many, and one takes as long as so many nodes.
LAYOUT_WORK, NODES_PER_DECODING = 20, 5


class BreedingSettings(NamedTuple):
    """How children are made and tried.

    Attributes:
        crosses: Whether a child may have two parents.
        tries_own_positions: Whether a child is laid out at its parents' positions before others are searched for. That
            pays only where positions have a cost.
        most_nodes: The limit on the search for one berth's positions.
    """

    crosses: bool
    tries_own_positions: bool
    most_nodes: int


@plain_kernel
def breed(problem: Problem, layout: Layout, pool: Pool, settings: BreedingSettings, work: int) -> None:
    """Breed children until so much work is done."""
    problem, layout = by_reference(problem), by_reference(layout)
    size, count = pool.genes.shape
    genes, is_taken, stays = np.empty(count, GENE), np.empty(count, np.bool_), np.empty((4, count), np.int32)
    none = np.empty((0, 0), np.int16)
    child = Schedule(stays[0], stays[1], stays[2], stays[3], 0.0, Rosters(np.empty(0, np.int32), none, none))
    while work > 0:
        parent = donor = random_below(layout, size)
        if settings.crosses and uniform(layout) < CROSSOVER_SHARE:
            donor = (parent + 1 + random_below(layout, size - 1)) % size
        cross(layout, pool.genes[parent], pool.genes[donor], genes, is_taken)
        is_copy = parent == donor
        while is_copy or uniform(layout) < MUTATION_CHANCE:
            mutate(problem, layout, genes)
            is_copy = False
        if uniform(layout) < SHEDDING_SHARE:
            shed_lags(layout, genes)
        work -= _try_child(problem, layout, pool, genes, child, settings)


@inner_allocating
def _try_child(
    problem: Problem, layout: Layout, pool: Pool, genes: Records, child: Schedule, settings: BreedingSettings
) -> int:
    """Decode the genes to `child`, and lay it out if it promises to replace a member. Return the work done."""
    work = 0
    for _ in range(REPAIRS + 1):
        estimate, work = decode(problem, pool.capacities, genes, pool.avoidable.max() + TIE, False), work + 1
        if estimate == np.inf:
            break
        for gene in genes:
            child.mode[gene.vessel], child.position[gene.vessel] = gene.mode, gene.position
            child.start[gene.vessel] = gene.start
        row = most_similar(pool, child.start)
        if estimate > pool.avoidable[row] + TIE:
            break
        entry, is_new = find_attempt(pool, child)
        attempt = pool.attempts[entry]
        if is_new and settings.tries_own_positions:
            work += LAYOUT_WORK
            offer(problem, layout, pool, row, child)
        if estimate > pool.avoidable[row] - TIE:
            break
        if is_new:
            nodes, attempt.conflict = _reposition(problem, layout, child, settings.most_nodes)
            work += nodes // NODES_PER_DECODING
            if attempt.conflict == NO_CONFLICT:
                work += LAYOUT_WORK
                offer(problem, layout, pool, row, child)
        if attempt.conflict == NO_CONFLICT:
            break
        delay_one(problem, layout, genes, attempt.conflict)
    return work


@inner_allocating
def _reposition(problem: Problem, layout: Layout, child: Schedule, most_nodes: int) -> tuple[int, int]:
    """Search each berth for positions that keep the child's starts. The result is as that of `find_positions`."""
    stays, searched = layout.stays[: layout.size[0]].copy(), 0
    berths = np.empty(len(stays), np.int32)
    for slot, stay in enumerate(stays):
        if stay.vessel < layout.movable:
            _set_stay(problem, stay, child)
        berths[slot] = problem.modes[stay.mode].berth
    for berth in range(len(problem.first_cell) - 1):
        own = stays[berths == berth]
        if not len(own):
            continue
        nodes, conflict = find_positions(layout, own, most_nodes)
        searched += nodes
        if conflict != NO_CONFLICT:
            return searched, conflict
        for stay in own:
            if stay.vessel < layout.movable:
                child.position[stay.vessel] = stay.position
    return searched, NO_CONFLICT


@inner
def _set_stay(problem: Problem, stay: Record, child: Schedule) -> None:
    """Give the stay the child's mode, start and position, and the range within which it can slide."""
    index = stay.vessel
    times = set_stay(problem, stay, index, spot_in(child, index))
    stay.low, stay.high = open_run_at(problem, problem.vessels[index], problem.modes[stay.mode], times, stay.position)
