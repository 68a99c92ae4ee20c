"""Floating blocks: cranes on a rail whose position is left open while a plan is being built.

Fixing a block when its vessel is placed could obstruct a later vessel needlessly. A floating block instead counts at
its lowest possible position for the vessels to its right, and at its highest for those to its left.
"""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import Ints, IntTable
from bapga.engines.base.jit import inner, inner_allocating, wide
from bapga.engines.rules.rail import RailSpace, Work, block_near, take_block


class Floating(NamedTuple):
    """The floating blocks placed so far.

    Attributes:
        occupant: Per berth and step, the vessel with a floating block there, or -1.
        begin: Per vessel, the step at which its handling begins.
        end: Per vessel, the step at which its handling ends.
        cranes: Per vessel, the size of its block.
        first: Per vessel, its lowest (row 0) and highest (row 1) possible first crane, or -1 if it is not placed.
    """

    occupant: IntTable
    begin: Ints
    end: Ints
    cranes: Ints
    first: IntTable


@inner_allocating
def no_blocks_yet(space: RailSpace, vessels: int) -> Floating:
    """Return an empty Floating for this many vessels. With 0 vessels, its arrays are empty."""
    occupant = np.full((len(space.low) if vessels else 0, space.low.shape[1]), -1, np.int32)
    begin, end, cranes = np.empty(vessels, np.int32), np.empty(vessels, np.int32), np.empty(vessels, np.int32)
    return Floating(occupant, begin, end, cranes, np.full((2, vessels), -1, np.int32))


@inner
def float_block(space: RailSpace, blocks: Floating, vessel: int, work: Work) -> None:
    """Add a block that is known to fit, and propagate its effect to the floating blocks on either side."""
    cranes, berth, begin, end = work
    blocks.begin[vessel], blocks.end[vessel], blocks.cranes[vessel] = begin, end, cranes
    for step in range(begin, end):
        blocks.occupant[berth, step] = vessel
    berths = len(space.low)
    for side in range(2):
        low, high = begin, end
        for place in range(berth, -1 if side else berths, -1 if side else 1):
            step = low
            while step < high:
                other, step = blocks.occupant[place, step], step + 1
                if other >= 0:
                    step = blocks.end[other]
                    if _update_position(space, blocks, other, place, side):
                        low, high = min(low, blocks.begin[other]), max(high, step)


@inner
def _update_position(space: RailSpace, blocks: Floating, vessel: int, berth: int, side: int) -> bool:
    """Update the block's lowest (side 0) or highest (side 1) position, and return whether it changed."""
    work = Work(wide(blocks.cranes[vessel]), berth, wide(blocks.begin[vessel]), wide(blocks.end[vessel]))
    first = block_near(space, work, side * space.cranes, space.cranes)
    if first == blocks.first[side, vessel]:
        return False
    blocks.first[side, vessel] = first
    take_block(space, work, first, berth if side else 0, len(space.low) if side else berth + 1)
    return True
