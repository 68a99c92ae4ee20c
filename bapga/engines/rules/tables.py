"""An instance as arrays: one table of vessels, one of modes, and the capacity that they compete for.

All berths lie on one axis of cells, and a cell is one quay step long. A stay is a rectangle: it takes `width` cells
from its position, from its start until its release. The width includes the clearance and the release includes the
buffer, so two stays are compatible exactly if their rectangles do not overlap. A discrete berth has one position.

A mode is one way to serve a vessel: a range of positions at one berth, and a crane count. All limits are hard. A vessel
that finds no stay within them is unplaced, which costs more than any feasible plan.

Parameters named `vessel` and `mode` of type Record are VESSEL and MODE records.
"""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import BLOCK, SPAN, Bools, Ints, Records, record_type
from bapga.engines.rules.prices import Prices

# In place of a mode.
UNPLACED = -1

# Rates are costs per step.
# - least_cost: what the vessel costs with no other vessel in its way.
# - unplaced_cost: what it costs without a stay.
# - earliest, latest_start, deadline: limits on its start and on its departure.
# - usual_start: its start in the earlier plan, or -1. Any other start costs `start_change`.
# - first_tide, end_tide: its windows in `Problem.tides`; both are -1 if the tide does not bind it.
# - previous_call, next_call: the same ship's adjacent calls, or -1.
# - first_obstacle, first_block: all obstacles and blocks before these end before it can start.
# - first_crane: on a rail, the first crane of its block if that is fixed, or -1.
VESSEL = record_type(
    "arrival due waiting_rate delay_rate port_rate start_change least_cost unplaced_cost",
    "first_mode end_mode earliest latest_start deadline usual_start first_tide end_tide previous_call next_call "
    "first_obstacle first_block first_crane",
)

# - hull: the vessel's length in cells, unrounded and without the clearance. It is endless at a discrete berth.
# - preferred, usual: the positions from which `displacement_rate` and `move_rate` are charged per cell.
# - duration: the steps of its work. `mooring` are those at the berth before it, and `unmooring` those after it.
# - low, high: the first and the last position. `ideal` is the cheapest, and costs `least_place_cost`.
# - row: its own row of the table.
MODE = record_type(
    "fixed_cost hull preferred displacement_rate usual move_rate least_place_cost",
    "berth cranes mooring unmooring duration width low high ideal row",
)

# A closure, or a vessel that has begun. From step `begin` up to `end`, no hull may reach between `low` and `high`.
OBSTACLE = record_type("low", "high begin end berth")

# In cells, so that binary rounding does not cost a vessel a whole cell.
ON_MARK = 1e-7


class Problem(NamedTuple):
    """A berth allocation and crane assignment problem, or a window of one.

    Attributes:
        modes: By vessel, then range of positions, then falling crane count. Windows share them.
        cranes: Per step of the horizon, the number of cranes available.
        obstacles: In order of their begin.
        tides: The tide windows.
        blocks: The cranes on a rail that are out of service or serve a vessel that has begun, in order of their begin.
            Their `place` is a cell.
        first_cell: Per berth, its first cell; and last the number of cells.
        buffer: The steps for which a vessel's place stays empty after it.
        rail: The number of cranes on the rail, or 0 if the cranes form a pool.
        stride: Only every so many cells have a price. Each berth begins at a multiple of it.
        base_cost: The cost of the vessels that have begun.
        unplaced_cost: The cost of an unplaced vessel, which is over twice that of any feasible plan.
        prices: The running sums of the prices, once they are known.
        open_from: NEVER, except in a window whose end is open. Stays then start before this step, and pay the prices
            for their time after it.
    """

    vessels: Annotated[Records, VESSEL]
    modes: Annotated[Records, MODE]
    cranes: Ints
    obstacles: Annotated[Records, OBSTACLE]
    tides: Annotated[Records, SPAN]
    blocks: Annotated[Records, BLOCK]
    first_cell: Ints
    buffer: int
    rail: int
    stride: int
    base_cost: float
    unplaced_cost: float
    prices: Prices
    open_from: int


class Schedule(NamedTuple):
    """A plan as a search stores it. `first_crane` is each vessel's block on a rail, and otherwise -1."""

    mode: Ints
    position: Ints
    start: Ints
    first_crane: Ints
    cost: float


def unplaced_vessels(schedule: Schedule) -> list[int]:
    return np.flatnonzero(schedule.mode == UNPLACED).tolist()


def has_pinned_start(problem: Problem) -> Bools:
    return np.asarray(problem.vessels["latest_start"] < len(problem.cranes))
