"""Cuts on two vessels: a set of stays of each, such that none of the one is compatible with any of the other.

Prices on single steps let a vessel dodge its neighbour to the left in one step and to the right in the next. These cuts
see whole stays. The two vessels' shares of their sets add up to at most 1, and a stay in a set pays the cut's price.

Each side of a cut has a step and a staircase, as `staircases.py` draws one. A stay is in its side's set if it begins by
that side's step and ends after the other's, and if its upper right corner is beyond that side's staircase while its
lower left one is not beyond the other's. So it comes neither before nor after a stay of the other set, and lies neither
to its left nor to its right.

A cut is found by matching the two vessels' samples in compatible pairs. If that fails, Hall's theorem gives the sets.
"""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Bools, BoolTable, Floats, Ints, Record, Records, ShortTable, record_type
from bapga.engines.base.jit import inner, inner_allocating, kernel
from bapga.engines.general.bound.boxes import SAMPLES, Extent, are_compatible

CUTS_PER_VESSEL = 10

# Fewer unmatched samples than this are put down to the sampling.
LEAST_UNMATCHED = 4

SIDE = record_type(ints="vessel step")


class Pairs(NamedTuple):
    """Each cut has two consecutive `sides`, and each side a row of `edges`. An unused side's vessel is -1."""

    sides: Annotated[Records, SIDE]
    edges: ShortTable


def no_pairs(vessels: int, levels: int) -> Pairs:
    sides = np.full(2 * CUTS_PER_VESSEL * vessels, -1, SIDE)
    return Pairs(sides, np.zeros((len(sides), levels), np.int16))


@inner
def list_sides(pairs: Pairs, vessel: int, own: Ints) -> int:
    """Write the vessel's sides to `own`, and return their number."""
    count = 0
    for side in range(len(pairs.sides)):
        if pairs.sides[side].vessel == vessel:
            own[count], count = side, count + 1
    return count


@inner
def cells_in(pairs: Pairs, side: int, run: Record, extent: Extent) -> tuple[int, int]:
    """Return the range of the run's cells, counted from its first, whose stays are in the side's set."""
    if extent.begin > pairs.sides[side].step or extent.end <= pairs.sides[side ^ 1].step:
        return 0, 0
    low, high = pairs.edges[side, extent.top] - extent.width, pairs.edges[side ^ 1, extent.block]
    return max(run.low, low) - run.low, min(run.high + 1, high) - run.low


@inner_allocating
def renew_pairs(pairs: Pairs, prices: Floats, excess: Floats, boxes: Records, cells: int) -> None:
    """Replace the cuts that are free and not overused by those that these samples break."""
    cut, fits = 0, np.empty((SAMPLES, SAMPLES), np.bool_)
    begins, ends = np.full(len(boxes), NEVER), np.zeros(len(boxes), np.int64)
    for vessel in range(len(boxes)):
        for box in boxes[vessel]:
            if box.begin < NEVER:
                begins[vessel], ends[vessel] = min(begins[vessel], box.begin), max(ends[vessel], box.end)
        for other in range(vessel):
            while cut < len(prices) and (prices[cut] > 0 or excess[cut] > 0):
                cut += 1
            if cut == len(prices) or begins[vessel] >= ends[other] or begins[other] >= ends[vessel]:
                continue
            own, its = boxes[vessel], boxes[other]
            for row in range(SAMPLES):
                for column in range(SAMPLES):
                    fits[row, column] = are_compatible(own[row], its[column])
            is_own, is_its = incompatible_sets(fits)
            if is_own.sum() + is_its.sum() >= SAMPLES + LEAST_UNMATCHED:
                pairs.sides[2 * cut].vessel, pairs.sides[2 * cut + 1].vessel = vessel, other
                _draw_side(pairs, 2 * cut, own[is_own], its[is_its], cells)
                _draw_side(pairs, 2 * cut + 1, its[is_its], own[is_own], cells)
                excess[cut], cut = 0.0, cut + 1


@kernel
def incompatible_sets(fits: BoolTable) -> tuple[Bools, Bools]:
    """Return the most rows and columns of which no two fit, by seeking an augmenting path from each row."""
    column_of, row_of, came_from = np.full(SAMPLES, -1), np.full(SAMPLES, -1), np.full(SAMPLES, -1)
    is_stuck, queue = np.zeros(SAMPLES, np.bool_), np.empty(SAMPLES, np.int64)
    for first in range(SAMPLES):
        queue[0], head, tail, free = first, 0, 1, -1
        while head < tail and free < 0:
            row, head = queue[head], head + 1
            for column in range(SAMPLES):
                if row_of[column] < 0 and fits[row, column]:
                    came_from[column], free = row, column
                    break
            for column in range(SAMPLES if free < 0 else 0):
                if came_from[column] < 0 and fits[row, column]:
                    came_from[column], queue[tail], tail = row, row_of[column], tail + 1
        # The columns of a search that fails stay marked, since no later path can lead through them.
        for index in range(tail):
            is_stuck[queue[index]] = free < 0
        passed = column_of[queue[1:tail]] if free >= 0 else queue[:0]
        column = free
        while column >= 0:
            row = came_from[column]
            came_from[column], row_of[column] = -1, row
            column_of[row], column = column, column_of[row]
        came_from[passed] = -1
    return is_stuck, came_from < 0


@inner
def _draw_side(pairs: Pairs, side: int, own: Records, others: Records, cells: int) -> None:
    """Put the side's step and staircase midway between the two sets of samples, so that each set holds more stays."""
    begin, end = 0, NEVER
    for index in range(len(own)):
        begin = max(begin, own[index].begin)
    for index in range(len(others)):
        end = min(end, others[index].end)
    pairs.sides[side].step = (begin + end - 1) // 2
    for level in range(pairs.edges.shape[1]):
        low, high = 0, cells
        for index in range(len(own)):
            high = min(high, own[index].high if own[index].top <= level else cells)
        for index in range(len(others)):
            low = max(low, others[index].low + 1 if others[index].block >= level else 0)
        pairs.edges[side, level] = (low + high) // 2
