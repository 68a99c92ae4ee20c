"""A child's genes, and their crossover and mutation."""

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import Record, Records, record_type
from bapga.engines.base.jit import inner
from bapga.engines.general.layout import Layout, random_below, uniform
from bapga.engines.rules.stay import times_of
from bapga.engines.rules.tables import Problem

# A child has a gene for each vessel, in berthing order.
# - lag: the steps for which the vessel waits although the free cells and cranes would be enough. It may be that they
#   do not lie side by side, or not where it prefers.
# - start: set by decoding.
GENE = record_type(ints="vessel mode position lag start")

# The second cut is drawn from beyond the end too, by this share of the genes, so that many crossovers have one cut.
BEYOND_END = 0.35

# The most places in the order by which a mutation moves a vessel.
MOST_MOVED = 12

# The share of mutations that change a mode, if the vessel has several.
MODE_SHARE = 0.4


@inner
def cross(layout: Layout, parent: Records, donor: Records, child: Records, is_taken: NDArray[np.bool_]) -> None:
    """Two-point order crossover. Between the cuts, the child has the donor's first genes that it still lacks."""
    count, filled = len(child), 0
    first = random_below(layout, count)
    second = min(count, first + 1 + random_below(layout, count * (1 + BEYOND_END) - first))
    for vessel in range(count):
        is_taken[vessel] = False
    for genes, end in ((parent, first), (donor, second), (parent, count)):
        for place in range(count):
            if filled == end:
                break
            if not is_taken[genes[place].vessel]:
                child[filled], is_taken[genes[place].vessel] = genes[place], True
                filled += 1


@inner
def mutate(problem: Problem, layout: Layout, child: Records) -> None:
    """Give one vessel another mode, or move it in the order, or swap it with another. It loses its lag."""
    place = random_below(layout, len(child))
    gene = child[place]
    vessel, gene.lag = problem.vessels[gene.vessel], 0
    if vessel.end_mode - vessel.first_mode > 1 and uniform(layout) < MODE_SHARE:
        gene.mode = vessel.first_mode + random_below(layout, vessel.end_mode - vessel.first_mode)
        mode = problem.modes[gene.mode]
        if not mode.low <= gene.position <= mode.high:
            gene.position = mode.ideal
        return
    other = min(len(child) - 1, max(0, place + random_below(layout, 2 * MOST_MOVED + 1) - MOST_MOVED))
    if uniform(layout) < 0.5:
        _swap(gene, child[other])
        gene.lag = 0
    else:
        side = 1 if other > place else -1
        for passed in range(place, other, side):
            _swap(child[passed], child[passed + side])


@inner
def shed_lags(layout: Layout, child: Records) -> None:
    """Drop each lag with even odds, since the child may no longer have what caused it."""
    for place in range(len(child)):
        if child[place].lag and uniform(layout) < 0.5:
            child[place].lag = 0


@inner
def delay_one(problem: Problem, layout: Layout, child: Records, step: int) -> None:
    """Add a step to the lag of a vessel that is under way at this step. The later it started, the likelier it is."""
    chosen, total = 0, 0.0
    for place in range(len(child)):
        gene = child[place]
        work_end = times_of(problem, problem.vessels[gene.vessel], problem.modes[gene.mode], gene.start).work_end
        if gene.start <= step < work_end:
            weight = 1 - (step - gene.start) / (work_end - gene.start)
            total += weight
            chosen = place if uniform(layout) * total < weight else chosen
    child[chosen].lag += total > 0


@inner
def _swap(one: Record, other: Record) -> None:
    one.vessel, other.vessel = other.vessel, one.vessel
    one.mode, other.mode = other.mode, one.mode
    one.position, other.position = other.position, one.position
    one.lag, other.lag = other.lag, one.lag
