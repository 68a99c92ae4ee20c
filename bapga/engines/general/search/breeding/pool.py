"""The plans of a window that are bred from."""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, TWO_AXES, Floats, Ints, IntTable, Records
from bapga.engines.base.jit import inner, plain_kernel
from bapga.engines.base.reference import by_reference
from bapga.engines.general.layout import STAY, Layout, remove_stay, uniform
from bapga.engines.general.request import Ranking
from bapga.engines.general.search.breeding.decoding import Capacities, decode
from bapga.engines.general.search.breeding.genes import GENE
from bapga.engines.general.search.breeding.positions import NO_CONFLICT
from bapga.engines.general.sliding import settle
from bapga.engines.general.wanted import place_plain
from bapga.engines.rules.tables import UNPLACED, Problem, Schedule

# Costs that differ by less are equal.
TIE = 1e-9

# How many children a pool remembers having tried, at most.
REMEMBERED = 2**14

# A child's hash, and the step at which it found no positions or NO_CONFLICT.
ATTEMPT = np.dtype([("digest", "u8"), ("conflict", "i4")], align=True)


class Pool(NamedTuple):
    """The members, a row each, and what is needed to lay out a child.

    Attributes:
        avoidable: The avoidable cost of the movable vessels. It is infinite in a row that has no member yet.
        starts: By vessel.
        stays: As in a layout.
        attempts: A hash table of ATTEMPT records for the children that have been tried.
        push_rate: As in `Ranking`.
    """

    avoidable: Floats
    genes: Annotated[Records, GENE, TWO_AXES]
    starts: IntTable
    stays: Annotated[Records, STAY, TWO_AXES]
    attempts: Annotated[Records, ATTEMPT]
    capacities: Capacities
    push_rate: float


def pool_of(problem: Problem, layout: Layout, capacities: Capacities, plans: list[Schedule], push_rate: float) -> Pool:
    """Return the pool of these plans of the movable vessels, without duplicates and those that do not fit."""
    genes, stays = np.zeros((len(plans), layout.movable), GENE), np.zeros((len(plans), len(layout.stays)), STAY)
    members = np.full(len(plans), np.inf), genes, np.zeros(genes.shape, np.int32), stays
    pool = Pool(*members, np.zeros(REMEMBERED, ATTEMPT), capacities, push_rate)
    for row, plan in enumerate(plans):
        offer(problem, layout, pool, row, plan)
    _, rows = np.unique(np.column_stack([pool.avoidable, pool.starts]), axis=0, return_index=True)
    rows = rows[np.isfinite(pool.avoidable[rows])]
    return pool._replace(avoidable=pool.avoidable[rows], genes=genes[rows], starts=pool.starts[rows], stays=stays[rows])


@plain_kernel
def offer(problem: Problem, layout: Layout, pool: Pool, row: int, wanted: Schedule) -> None:
    """Lay out the wanted stays as nearly as possible. They replace the member in this row unless they cost more."""
    problem, layout = by_reference(problem), by_reference(layout)
    for slot in range(layout.size[0] - 1, -1, -1):
        if layout.stays[slot].vessel < layout.movable:
            remove_stay(problem, layout, slot)
    place_plain(problem, layout, wanted, Ranking(0.0, 0.0, 0.0, pool.push_rate), True)
    settle(problem, layout, 0, NEVER)
    avoidable, end = 0.0, pool.capacities.origin + pool.capacities.free.shape[1]
    turns = np.full(layout.size[0], np.inf)
    for slot in range(layout.size[0]):
        stay = layout.stays[slot]
        if stay.vessel < layout.movable:
            turns[slot], is_within = stay.start + uniform(layout), stay.mode != UNPLACED and stay.release <= end
            avoidable += stay.cost - problem.vessels[stay.vessel].least_cost if is_within else np.inf
    if avoidable < pool.avoidable[row] + TIE:
        pool.avoidable[row] = avoidable
        for slot in range(layout.size[0]):
            pool.stays[row, slot] = layout.stays[slot]
        for place, slot in enumerate(np.argsort(turns)[: layout.movable]):
            gene, stay = pool.genes[row, place], layout.stays[slot]
            gene.vessel, gene.mode, gene.position, gene.start = stay.vessel, stay.mode, stay.position, stay.start
            pool.starts[row, stay.vessel] = stay.start
        decode(problem, pool.capacities, pool.genes[row], np.inf, True)


@inner
def most_similar(pool: Pool, starts: Ints) -> int:
    """Return the row of the member whose starts are nearest to these."""
    least, found = np.inf, 0
    for row in range(len(pool.starts)):
        apart = 0
        for index in range(len(starts)):
            apart += abs(pool.starts[row, index] - starts[index])
        if apart < least:
            least, found = apart, row
    return found


@inner
def find_attempt(pool: Pool, child: Schedule) -> tuple[int, bool]:
    """Return the row of `attempts` for these modes and starts, and whether they are new. If so, the row is reset."""
    digest = np.uint64(0)
    for index in range(len(child.start)):
        digest = (digest + np.uint64(child.start[index] + 65_537 * child.mode[index])) * np.uint64(0x9E3779B97F4A7C15)
        digest ^= digest >> np.uint64(29)
    row = np.int64(digest % np.uint64(REMEMBERED))
    attempt = pool.attempts[row]
    is_new = attempt.digest != digest
    if is_new:
        attempt.digest, attempt.conflict = digest, NO_CONFLICT
    return int(row), bool(is_new)
