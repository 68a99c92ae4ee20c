"""The paper's selection, crossovers and mutations. Chromosomes are changed in place."""

import numpy as np

from bapga.engines.base.arrays import Floats, Ints
from bapga.engines.base.draws import random_below
from bapga.engines.base.jit import inner
from bapga.engines.beam.chromosomes import Alleles


@inner
def build_wheel(cost: Floats, wheel: Floats) -> None:
    """Fill the roulette wheel with running sums of fitness, which is the highest cost minus the individual's cost."""
    highest, total = cost[0], 0.0
    for value in cost:
        highest = max(highest, value)
    for row in range(len(cost)):
        total += highest - cost[row]
        wheel[row] = total


@inner
def spin(wheel: Floats, rng: np.random.Generator) -> int:
    """Draw an individual in proportion to its fitness, or uniformly if all have the same cost."""
    if wheel[-1] <= 0:
        return random_below(rng, len(wheel))
    point = rng.random() * wheel[-1]
    low, size = 0, len(wheel)
    while size > 1:
        half = size // 2
        low += half * (wheel[low + half - 1] <= point)
        size -= half
    return low


@inner
def swap_genes(first: Ints, second: Ints, begin: int, end: int) -> None:
    """Exchange the genes from `begin` up to `end` between two chromosomes."""
    for vessel in range(begin, end):
        first[vessel], second[vessel] = second[vessel], first[vessel]


@inner
def cross_order(first: Ints, second: Ints, begin: int, end: int, marks: Ints) -> None:
    """Cross two permutations at two points. `marks` is scratch space of their length, zero before and after."""
    swap_genes(first, second, begin, end)
    _replace_duplicates(first, second, begin, end, marks)
    _replace_duplicates(second, first, begin, end, marks)


@inner
def _replace_duplicates(child: Ints, sibling: Ints, begin: int, end: int, in_segment: Ints) -> None:
    """Replace the duplicates outside the segment, from left to right, by the values lost with the old segment."""
    for vessel in range(begin, end):
        in_segment[child[vessel]] = 1
    missing = begin
    for vessel in range(len(child)):
        if in_segment[child[vessel]] and not begin <= vessel < end:
            while in_segment[sibling[missing]]:
                missing += 1
            child[vessel] = sibling[missing]
            missing += 1
    for vessel in range(begin, end):
        in_segment[child[vessel]] = 0


@inner
def draw_berth(alleles: Alleles, vessel: int, rng: np.random.Generator) -> int:
    berth: int = alleles.berths[vessel, random_below(rng, alleles.berth_count[vessel])]
    return berth


@inner
def draw_cranes(alleles: Alleles, vessel: int, rng: np.random.Generator) -> int:
    fewest: int = alleles.fewest_cranes[vessel]
    return fewest + random_below(rng, alleles.most_cranes[vessel] - fewest + 1)


@inner
def swap_two(order: Ints, rng: np.random.Generator) -> None:
    """Swap two different random genes."""
    one = random_below(rng, len(order))
    other = (one + 1 + random_below(rng, len(order) - 1)) % len(order)
    order[one], order[other] = order[other], order[one]
