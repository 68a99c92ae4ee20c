"""The continuous problem as arrays, and the cost and feasibility of a single stay.

All berths lie on one axis of cells, and a cell is one quay step long. A stay is a rectangle: it takes `width` cells
from its position, from its start until its release. The width includes the clearance and the release includes the
buffer, so two stays are compatible exactly if their rectangles do not overlap. A discrete berth has one position.

A mode is one way to serve a vessel: a range of positions at one berth, and a crane count. All limits are hard. A vessel
that finds no stay within them is unplaced, which costs more than any feasible plan.

Parameters named `vessel` and `mode` of type Record are VESSEL and MODE records.
"""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import BLOCK, NEVER, SPAN, Floats, Ints, Record, Records
from bapga.engines.base.jit import inner, kernel
from bapga.engines.general.prices import Prices, area_price, work_price

# In place of a mode.
UNPLACED = -1

# Rates are costs per step.
# - least_cost: what the vessel costs with no other vessel in its way.
# - unplaced_cost: what it costs without a stay.
# - earliest, latest_start, deadline: limits on its start and on its departure.
# - usual_start: its start in the earlier plan, or -1. Any other start costs `start_change`.
# - first_tide, end_tide: its windows in `Problem.tides`; both are -1 if the tide does not bind it.
# - previous_call, next_call: the same ship's adjacent calls, or -1.
# - first_obstacle: all obstacles before this one end before it can start.
# - first_crane: on a rail, the first crane of its block if that is fixed, or -1.
VESSEL = np.dtype(
    [
        (name, "f8")
        for name in (
            "arrival",
            "due",
            "waiting_rate",
            "delay_rate",
            "port_rate",
            "start_change",
            "least_cost",
            "unplaced_cost",
        )
    ]
    + [(name, "i4") for name in ("first_mode", "end_mode", "earliest", "latest_start", "deadline", "usual_start")]
    + [
        (name, "i4")
        for name in ("first_tide", "end_tide", "previous_call", "next_call", "first_obstacle", "first_crane")
    ],
    align=True,
)

# - hull: the vessel's length in cells, unrounded and without the clearance.
# - preferred, usual: the positions from which `displacement_rate` and `move_rate` are charged per cell.
# - row: its own row of the table.
# - low, high: the first and the last position. `ideal` is the cheapest, and costs `least_place_cost`.
MODE = np.dtype(
    [(name, "f8") for name in ("fixed_cost", "hull", "preferred", "displacement_rate", "usual", "move_rate")]
    + [("least_place_cost", "f8")]
    + [(name, "i4") for name in ("berth", "cranes", "duration", "width", "low", "high", "ideal", "row")],
    align=True,
)

# A closure, or a vessel that has begun. From step `begin` up to `end`, no hull may reach between `low` and `high`.
OBSTACLE = np.dtype([("low", "f8")] + [(name, "i4") for name in ("high", "begin", "end", "berth")], align=True)

# In cells, so that binary rounding does not cost a vessel a whole cell.
ON_MARK = 1e-7


class Problem(NamedTuple):
    """A berth allocation and crane assignment problem on continuous berths, or a window of one.

    Attributes:
        vessels: The VESSEL records.
        modes: The MODE records, by vessel, then range of positions, then falling crane count. Windows share them.
        cranes: Per step of the horizon, the number of cranes available.
        obstacles: The OBSTACLE records, by their begin.
        tides: The tide windows as SPAN records.
        blocks: BLOCK records for the cranes on a rail that are out of service or serve a vessel that has begun. Their
            `place` is a cell.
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
    """A plan as the search stores it. `first_crane` is each vessel's block on a rail, and otherwise -1."""

    mode: Ints
    position: Ints
    start: Ints
    first_crane: Ints
    cost: float


def schedule_of(problem: Problem, mode: Ints, position: Ints, start: Ints, first_crane: Ints) -> Schedule:
    """Return the schedule of these stays, with its cost."""
    cost = problem.base_cost + float(stay_costs(problem, mode, position, start).sum())
    return Schedule(mode, position, start, first_crane, cost)


def empty_schedule(problem: Problem) -> Schedule:
    """Return the schedule in which every vessel is unplaced."""
    nothing = np.full(len(problem.vessels), UNPLACED, np.int32)
    return schedule_of(problem, nothing, np.zeros_like(nothing), problem.vessels["earliest"].copy(), nothing.copy())


def unplaced_vessels(schedule: Schedule) -> list[int]:
    return np.flatnonzero(schedule.mode == UNPLACED).tolist()


@kernel
def stay_costs(problem: Problem, modes: Ints, positions: Ints, starts: Ints) -> Floats:
    costs = np.empty(len(modes))
    for index, vessel in enumerate(problem.vessels):
        costs[index] = vessel.unplaced_cost
        if modes[index] != UNPLACED:
            costs[index] = stay_cost(problem, vessel, problem.modes[modes[index]], positions[index], starts[index])
    return costs


@kernel
def departures(problem: Problem, modes: Ints, starts: Ints) -> Ints:
    """Return each vessel's departure. An unplaced vessel's is its start."""
    leaves = starts.copy()
    for index, vessel in enumerate(problem.vessels):
        if modes[index] != UNPLACED:
            leaves[index] = departure(problem, vessel, problem.modes[modes[index]], starts[index])
    return leaves


@inner
def stay_cost(problem: Problem, vessel: Record, mode: Record, position: int, start: int) -> float:
    leaves = departure(problem, vessel, mode, start)
    cost: float = mode.fixed_cost + time_cost(vessel, start, leaves) + open_end_price(problem, mode, start, leaves)
    return cost + (vessel.start_change if start != vessel.usual_start else 0.0) + place_cost(mode, position)


@inner
def open_end_price(problem: Problem, mode: Record, start: int, leaves: int) -> float:
    """Return the price of a stay's time after `open_from`. It is taken at the ideal position, so sliding is free."""
    begin, release = max(start, problem.open_from), leaves + problem.buffer
    if release <= begin:
        return 0.0
    work = work_price(problem.prices, mode.row, mode.cranes, begin, max(begin, start + mode.duration))
    return work + area_price(problem.prices, mode.ideal, mode.width, begin, release)


@inner
def time_cost(vessel: Record, start: int, leaves: int) -> float:
    """Return the costs that never fall as the start gets later."""
    waiting: float = vessel.waiting_rate * (start - vessel.arrival) + vessel.port_rate * (leaves - vessel.arrival)
    late: float = vessel.delay_rate * max(0.0, leaves - vessel.due)
    return waiting + late


@inner
def place_cost(mode: Record, position: int) -> float:
    """Return the cost of a position, which is convex in it."""
    cost: float = mode.displacement_rate * abs(position - mode.preferred) + mode.move_rate * abs(position - mode.usual)
    return cost


@inner
def departure(problem: Problem, vessel: Record, mode: Record, start: int) -> int:
    """Return the step at which the vessel leaves: the end of its handling, or the next tide after that."""
    return next_tide(problem, vessel, start + mode.duration)


@inner
def next_tide(problem: Problem, vessel: Record, step: int) -> int:
    """Return the first step from `step` on at which the tide lets the vessel berth or leave, or NEVER."""
    if vessel.first_tide < 0:
        return step
    for index in range(vessel.first_tide, vessel.end_tide):
        if problem.tides[index].end >= step:
            opening: int = max(step, problem.tides[index].begin)
            return opening
    return NEVER


@inner
def open_run(problem: Problem, vessel: Record, mode: Record, start: int, leaves: int, low: int) -> tuple[int, int]:
    """Return the first and last of the next positions from `low` on that no obstacle blocks during this stay.

    If there are none, the first is above the last.
    """
    high, index = mode.high, vessel.first_obstacle
    while index < len(problem.obstacles) and problem.obstacles[index].begin < leaves and low <= mode.high:
        obstacle, index = problem.obstacles[index], index + 1
        if obstacle.end > start and obstacle.berth == mode.berth and obstacle.high > low:
            last = int(np.floor(obstacle.low - mode.hull + ON_MARK))
            if last >= low:
                high = min(high, last)
            else:
                low, high, index = obstacle.high, mode.high, vessel.first_obstacle
    return low, high


@inner
def open_run_at(
    problem: Problem, vessel: Record, mode: Record, start: int, leaves: int, position: int
) -> tuple[int, int]:
    """Return the first open run that reaches this position, or the last if none does."""
    low, high = open_run(problem, vessel, mode, start, leaves, mode.low)
    while high < position:
        next_low, next_high = open_run(problem, vessel, mode, start, leaves, high + 1)
        if next_low > next_high:
            break
        low, high = next_low, next_high
    return low, high


@inner
def next_clearing(problem: Problem, vessel: Record, mode: Record, start: int, leaves: int) -> int:
    """Return the first end of an obstacle or a rail block that is in the way during this stay, or NEVER."""
    first = NEVER
    for index in range(vessel.first_obstacle, len(problem.obstacles)):
        obstacle = problem.obstacles[index]
        if obstacle.begin >= leaves:
            break
        if obstacle.end > start and obstacle.berth == mode.berth:
            first = min(first, obstacle.end)
    for index in range(len(problem.blocks)):
        if problem.blocks[index].end > start and problem.blocks[index].begin < leaves:
            first = min(first, problem.blocks[index].end)
    return first


def cost_scale(problem: Problem) -> float:
    """Return a typical cost at stake for one vessel: that of waiting for as long as its fastest handling takes.

    If waiting is free, the result is the spread of the other costs, or 1 if there is none.
    """
    vessels, modes = problem.vessels, problem.modes[problem.vessels["first_mode"]]
    may_be_late = vessels["due"] < vessels["earliest"] + 4.0 * modes["duration"]
    rate = vessels["waiting_rate"] + vessels["port_rate"] + may_be_late * vessels["delay_rate"] / 2
    place = (modes["displacement_rate"] + modes["move_rate"]) * modes["width"] + vessels["start_change"]
    return float((rate * modes["duration"]).mean() or place.mean() or np.ptp(problem.modes["fixed_cost"]) or 1.0)


def typical_duration(problem: Problem) -> float:
    """Return the mean of the vessels' fastest handling, in steps."""
    return float(problem.modes["duration"][problem.vessels["first_mode"]].mean())


def berth_widths(problem: Problem) -> Ints:
    """Return, per berth, how many of its cells any vessel can reach."""
    modes, widths = problem.modes, np.zeros(len(problem.first_cell) - 1, np.int32)
    np.maximum.at(widths, modes["berth"], modes["high"] + modes["width"] - problem.first_cell[modes["berth"]])
    return widths
