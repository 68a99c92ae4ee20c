"""Cranes on a rail: which are left to a vessel, and whether a whole plan fits.

Cranes count from 0. A vessel's block lies above those of the vessels at work to its left, and below those to its right.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import NEVER, OUTAGE, Ints, Records
from bapga.engines.base.jit import inner, kernel

# In place of a first crane: that of the block in front of the berth.
AT_BERTH = -1


class RailSpace(NamedTuple):
    """Per berth and step, the cranes from `low` up to `high` can reach it. `outages` are BLOCKs."""

    low: NDArray[np.int16]
    high: NDArray[np.int16]
    outages: Records
    cranes: int


class Stays(NamedTuple):
    """Per vessel. `end` is that of its handling. `fixed` is its first crane if that is pinned, and else -1."""

    berth: Ints
    start: Ints
    end: Ints
    cranes: Ints
    fixed: Ints


@kernel
def new_rail_space(blocks: Records, cranes: int, berths: int, steps: int) -> RailSpace:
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
            take_block(
                space, block.place, block.place, max(0, block.begin), min(steps, block.end), block.low, block.high
            )
    return space


@inner
def take_block(space: RailSpace, left_end: int, right_begin: int, begin: int, end: int, low: int, high: int) -> None:
    """The block stands to the right of the berths before `left_end`, and to the left of those from `right_begin` on."""
    for berth in range(left_end):
        for step in range(begin, end):
            space.high[berth, step] = min(space.high[berth, step], low)
    for berth in range(right_begin, len(space.low)):
        for step in range(begin, end):
            space.low[berth, step] = max(space.low[berth, step], high)


@inner
def reachable_cranes(space: RailSpace, berth: int, begin: int, end: int) -> tuple[int, int]:
    low, high = 0, space.cranes
    for step in range(begin, end):
        low, high = max(low, space.low[berth, step]), min(high, space.high[berth, step])
    return low, high


@inner
def next_outage(space: RailSpace, crane: int, begin: int, end: int) -> int:
    """The first crane from this one on that is out of service at some time from `begin` to `end`, or NEVER."""
    first = NEVER
    for outage in space.outages:
        if outage.low >= crane and outage.begin < end and outage.end > begin:
            first = min(first, outage.low)
    return first


@inner
def block_from(space: RailSpace, crane: int, cranes: int, begin: int, end: int) -> int:
    """The first crane of the lowest working block from `crane` on. It may reach past the rail's end."""
    while True:
        dead = next_outage(space, crane, begin, end)
        if dead >= crane + cranes:
            return crane
        crane = dead + 1


@inner
def nearest_block(space: RailSpace, berth: int, cranes: int, begin: int, end: int, wanted: int, highest: int) -> int:
    """The first crane, up to `highest`, of the free block nearest to `wanted`; -1 if there is none."""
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
def lay_out(blocks: Records, cranes: int, berths: int, stays: Stays, wanted: Ints) -> tuple[Ints, bool]:
    """From the right, each stay takes its highest block, which succeeds if anything does. Then from the left, each
    moves down from there towards the block it wants."""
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
                count, begin, end, fixed = stays.cranes[index], stays.start[index], stays.end[index], stays.fixed[index]
                aim = fixed if fixed >= 0 else cranes if is_from_right else wanted[index]
                crane = nearest_block(space, berth, count, begin, end, aim, first[index])
                fits &= crane >= 0 and (fixed < 0 or crane == fixed)
                first[index] = max(0, crane)
                left_end, right_begin = (berth, berths) if is_from_right else (0, berth + 1)
                take_block(space, left_end, right_begin, begin, end, first[index], first[index] + count)
                index = next_there[index]
    return first, fits
