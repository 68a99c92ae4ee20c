"""Cranes on a rail, which cannot pass each other: the cranes left to a vessel, and whether a whole plan fits.

Cranes are numbered from 0 at the left. A vessel works with a block of adjacent cranes, which is identified by its first
crane. The block lies above those of the vessels at work to its left, and below those to its right. Ranges of cranes and
of steps are half-open.
"""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import BLOCK, NEVER, OUTAGE, Ints, Records, ShortTable
from bapga.engines.base.jit import inner, inner_allocating, kernel, wide

# In place of a wanted first crane: prefer the block in front of the vessel's berth.
AT_BERTH = -1


class RailSpace(NamedTuple):
    """The cranes that the blocks placed so far leave to each berth.

    Attributes:
        low: Per berth and step, the first crane that can reach the berth.
        high: Per berth and step, one past the last crane that can reach it.
        outages: BLOCK records of the cranes that are out of service.
        cranes: The number of cranes on the rail.
    """

    low: ShortTable
    high: ShortTable
    outages: Annotated[Records, BLOCK]
    cranes: int


class Work(NamedTuple):
    """So many cranes at a position or a berth, from step `begin` up to `end`."""

    cranes: int
    position: int
    begin: int
    end: int


class Stays(NamedTuple):
    """One stay per vessel. `end` is the end of its handling, and `fixed` is its pinned first crane or -1."""

    berth: Ints
    start: Ints
    end: Ints
    cranes: Ints
    fixed: Ints


@inner_allocating
def new_rail_space(blocks: Records, cranes: int, berths: int, steps: int) -> RailSpace:
    """Return the RailSpace that these fixed blocks and outages leave."""
    outages, count = np.empty_like(blocks), 0
    for block in blocks:
        if block.place == OUTAGE:
            outages[count] = block
            count += 1
    low, high = np.empty((berths, steps), np.int16), np.empty((berths, steps), np.int16)
    for berth in range(berths):
        for step in range(steps):
            low[berth, step], high[berth, step] = 0, cranes
    space = RailSpace(low, high, outages[:count], cranes)
    for block in blocks:
        if block.place != OUTAGE:
            begin, end = max(0, block.begin), min(steps, block.end)
            work = Work(block.high - block.low, wide(block.place), begin, end)
            take_block(space, work, block.low, block.place, block.place)
    return space


@inner
def take_block(space: RailSpace, work: Work, low: int, left_end: int, right_begin: int) -> None:
    """Restrict the space by the block of this work's cranes from `low` on.

    Berths before `left_end` keep only the cranes below the block, and berths from `right_begin` on only those above.
    """
    begin, end, high = work.begin, work.end, low + work.cranes
    for berth in range(left_end):
        for step in range(begin, end):
            space.high[berth, step] = min(space.high[berth, step], low)
    for berth in range(right_begin, len(space.low)):
        for step in range(begin, end):
            space.low[berth, step] = max(space.low[berth, step], high)


@inner
def reachable_cranes(space: RailSpace, berth: int, begin: int, end: int) -> tuple[int, int]:
    """Return the range of cranes that can reach the berth at every step from `begin` to `end`."""
    low, high = 0, space.cranes
    for step in range(begin, end):
        low, high = max(low, space.low[berth, step]), min(high, space.high[berth, step])
    return low, high


@inner
def next_outage(space: RailSpace, crane: int, begin: int, end: int) -> int:
    """Return the first crane from `crane` on that is out of service at any step from `begin` to `end`, or NEVER."""
    first = NEVER
    for outage in space.outages:
        if outage.low >= crane and outage.begin < end and outage.end > begin:
            first = min(first, outage.low)
    return first


@inner
def block_from(space: RailSpace, crane: int, cranes: int, begin: int, end: int) -> int:
    """Return the first crane of the lowest block from `crane` on with no outage. It may pass the rail's end."""
    while True:
        dead = next_outage(space, crane, begin, end)
        if dead >= crane + cranes:
            return crane
        crane = dead + 1


@inner
def block_near(space: RailSpace, work: Work, wanted: int, highest: int) -> int:
    """Return the first crane, at most `highest`, of the free block nearest to `wanted`, or -1 if there is none."""
    cranes, berth, begin, end = work
    if wanted == AT_BERTH:
        wanted = ((2 * berth + 1) * space.cranes // len(space.low) - cranes) // 2
    low, high = reachable_cranes(space, berth, begin, end)
    best, low, high = -1, block_from(space, low, cranes, begin, end), min(high, highest + cranes)
    while low + cranes <= high:
        stop = min(high, next_outage(space, low, begin, end))
        crane = max(low, min(wanted, stop - cranes))
        if best < 0 or abs(crane - wanted) < abs(best - wanted):
            best = crane
        low = block_from(space, stop, cranes, begin, end)
    return best


@kernel
def lay_out(
    blocks: Annotated[Records, BLOCK], cranes: int, berths: int, stays: Stays, wanted: Ints
) -> tuple[Ints, bool]:
    """Give each stay a block near its `wanted` first crane. Return the first cranes, and whether all stays fit.

    The first pass goes from right to left and gives each stay its highest possible block, which finds a layout if any
    exists. The second goes from left to right and moves each block down from there towards the wanted one.
    """
    first, fits, steps = np.full(len(wanted), cranes, np.int32), True, 0
    at_berth, next_there = np.full(berths, -1, np.int32), np.empty(len(wanted), np.int32)
    for index in range(len(wanted)):
        steps = max(steps, stays.end[index])
        if stays.cranes[index]:
            next_there[index], at_berth[stays.berth[index]] = at_berth[stays.berth[index]], index
    for is_from_right in (True, False):
        space = new_rail_space(blocks, cranes, berths, steps)
        for turn in range(berths):
            berth = berths - 1 - turn if is_from_right else turn
            index = at_berth[berth]
            while index >= 0:
                work = Work(wide(stays.cranes[index]), berth, wide(stays.start[index]), wide(stays.end[index]))
                fixed = stays.fixed[index]
                aim = fixed if fixed >= 0 else cranes if is_from_right else wanted[index]
                crane = block_near(space, work, aim, first[index])
                fits &= crane >= 0 and (fixed < 0 or crane == fixed)
                first[index] = max(0, crane)
                left_end, right_begin = (berth, berths) if is_from_right else (0, berth + 1)
                take_block(space, work, first[index], left_end, right_begin)
                index = next_there[index]
    return first, fits
