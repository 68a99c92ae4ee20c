"""An instance as arrays: one table of vessels, one of modes, and the capacity that they compete for.

All berths lie on one axis of cells, and a cell is one quay step long. A stay is a rectangle: it takes `width` cells
from its position, from its start until its release. The width includes the clearance and the release includes the
buffer, so two stays are compatible exactly if their rectangles do not overlap. A discrete berth has one position.

A mode is one way to serve a vessel: a range of positions at one berth, and a crane count. All limits are hard. A vessel
that finds no stay within them is unplaced, which costs more than any feasible plan.

Parameters named `vessel` and `mode` of type Record are VESSEL and MODE records.
"""

from collections.abc import Iterable
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import BLOCK, SPAN, Bools, Ints, Records, ShortTable, record_type
from bapga.engines.rules.crane_rules import CraneRules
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
# - job: its row in the whole problem, and so in `CraneRules.jobs`.
VESSEL = record_type(
    "arrival due waiting_rate delay_rate port_rate start_change least_cost unplaced_cost",
    "first_mode end_mode earliest latest_start deadline usual_start first_tide end_tide previous_call next_call "
    "first_obstacle first_block first_crane job",
)

# - hull: the vessel's length in cells, unrounded and without the clearance. It is endless at a discrete berth.
# - preferred, usual: the positions from which `displacement_rate` and `move_rate` are charged per cell.
# - duration: the steps of its work. `mooring` are those at the berth before it, and `unmooring` those after it.
#   Where there are rosters, the work takes at least this long. With variable cranes, `cranes` are its fewest.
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
        modes: By vessel, then range of positions, then falling crane count. With rosters, the count comes before the
            range. Windows share them.
        cranes: Per step of the horizon, the number of cranes available.
        obstacles: In order of their begin.
        tides: The tide windows.
        blocks: The cranes on a rail that are out of service or serve a vessel that has begun, in order of their begin.
            Their `place` is a cell.
        first_cell: Per berth, its first cell; and last the number of cells.
        buffer: The steps for which a vessel's place stays empty after it.
        rail: The number of cranes on a rail whose vessels keep their blocks, and otherwise 0.
        stride: Only every so many cells have a price. Each berth begins at a multiple of it.
        base_cost: The cost of the vessels that have begun.
        unplaced_cost: The cost of an unplaced vessel, which is over twice that of any feasible plan.
        prices: The running sums of the prices, once they are known.
        open_from: NEVER, except in a window whose end is open. Stays then start before this step, and pay the prices
            for their time after it.
        crane_rules: None, unless each stay has a roster.
        movable: Only the first so many vessels may be moved. The others stand in their way.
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
    crane_rules: CraneRules | None
    movable: int


class Rosters(NamedTuple):
    """Per vessel, the `steps` of its work, and in each its number of cranes and on a rail the first of those."""

    steps: Ints
    counts: ShortTable
    blocks: ShortTable


def blank_rosters(vessels: int = 0, steps: int = 0) -> Rosters:
    return Rosters(np.zeros(vessels, np.int32), *np.zeros((2, vessels, steps), np.int16))


class Schedule(NamedTuple):
    """A plan as a search stores it. `first_crane` is each vessel's block on a rail, and otherwise -1.

    `rosters` are empty unless the problem has `crane_rules`.
    """

    mode: Ints
    position: Ints
    start: Ints
    first_crane: Ints
    cost: float
    rosters: Rosters = blank_rosters()

    def arrays(self) -> list[NDArray[Any]]:
        """Return the arrays that have a row for each vessel."""
        return [*self[:4], *(self.rosters if len(self.rosters.steps) else ())]

    @classmethod
    def of(cls, arrays: Iterable[NDArray[Any]]) -> "Schedule":
        """The inverse of `arrays`. The schedule has no cost."""
        mode, position, start, first_crane, *rosters = arrays
        return cls(mode, position, start, first_crane, 0.0, Rosters(*rosters) if rosters else blank_rosters())

    def copy(self) -> "Schedule":
        """Return the same stays in arrays of their own, with no cost."""
        return Schedule.of(array.copy() for array in self.arrays())

    def of_vessels(self, rows: NDArray[Any]) -> "Schedule":
        """Return the stays of these vessels only, with no cost."""
        return Schedule.of(array[rows] for array in self.arrays())

    def with_stays_of(self, other: "Schedule", is_taken: Bools) -> "Schedule":
        """Return the schedule with the other's stays for some vessels, and with no cost."""
        mixed = self.copy()
        for own, its in zip(mixed.arrays(), other.arrays(), strict=True):
            own[is_taken] = its[is_taken]
        return mixed

    def differs_from(self, other: "Schedule") -> Bools:
        pairs = zip(self.arrays(), other.arrays(), strict=True)
        return np.asarray(np.any([(one != two).reshape(len(one), -1).any(axis=1) for one, two in pairs], axis=0))


def has_pinned_start(problem: Problem) -> Bools:
    return np.asarray(problem.vessels["latest_start"] < len(problem.cranes))


def is_movable(problem: Problem) -> Bools:
    return np.arange(len(problem.vessels)) < problem.movable


def has_variable_cranes(problem: Problem) -> bool:
    return bool(problem.crane_rules and problem.crane_rules.is_variable)


def has_priced_gangs(problem: Problem) -> bool:
    """Return whether variable cranes need gangs that have a price."""
    return bool((rules := problem.crane_rules) and rules.is_variable and len(rules.shifts))


def resized(problem: Problem, plan: Schedule) -> Schedule:
    """Return a plan of the same vessels with its rosters' tables as wide as this problem has them."""
    assert problem.crane_rules
    if plan.rosters.counts.shape[1] == (width := problem.crane_rules.jobs["longest"].max()):
        return plan
    rosters, shared = blank_rosters(len(plan.mode), width), min(width, plan.rosters.counts.shape[1])
    rosters.counts[:, :shared], rosters.blocks[:, :shared] = (
        plan.rosters.counts[:, :shared],
        plan.rosters.blocks[:, :shared],
    )
    return plan._replace(rosters=rosters._replace(steps=np.minimum(plan.rosters.steps, width)))
