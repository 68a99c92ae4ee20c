"""The discrete problem as arrays, and the cost and feasibility of a single stay.

A mode is one way to serve a vessel: a berth and a crane count, with the handling time and fixed cost that follow. A
stay is a mode and a start. All times are in steps. Parameters named `vessel` and `mode` of type Record are VESSEL and
MODE records.
"""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import BLOCK, NEVER, SPAN, Floats, Ints, Record, Records, record_type
from bapga.engines.base.jit import inner, kernel

# Rates are costs per step, and `waiting_rate` includes `port_rate`.
# - first_mode, end_mode: the vessel's modes are modes[first_mode:end_mode].
# - usual_start: its start in the earlier plan, or negative if there is none. Any other start costs `start_change`.
# - reserved_mode: if it is pinned to a berth and a start, the mode whose time there is closed to others; else -1.
# - previous_call, next_call: the same ship's adjacent calls, or -1. A call starts only after the previous has left.
VESSEL = record_type(
    "arrival due waiting_rate delay_rate port_rate start_change",
    "first_mode end_mode usual_start reserved_mode previous_call next_call",
)

# - deadline, pinned_start: soft limits on the departure and the start. Exceeding one has a prohibitive cost, so that a
#   search can move from infeasible plans to feasible ones.
# - latest_end: a hard limit on the departure.
# - first_tide: the index of the vessel's first tide window in `Problem.tides`, or -1 if it has none.
MODE = record_type("fixed_cost", "berth cranes duration earliest deadline latest_end pinned_start first_tide")


class Problem(NamedTuple):
    """A berth allocation and crane assignment problem, or a window of one, in the form that the kernels use.

    Attributes:
        vessels: The VESSEL records.
        modes: The MODE records, by vessel, then berth, then rising crane count.
        cranes: Per step of the horizon, the number of cranes available.
        closures: SPAN records. A berth's are `closures[first_closure[berth]:first_closure[berth + 1]]`, sorted and
            disjoint.
        berths: The number of berths.
        overrun_rate: The cost per step past a deadline or a pinned start. It exceeds the cost of any feasible plan.
        buffer: The steps for which a berth stays empty after each vessel.
        tides: The tide windows as SPAN records. Windows cut from a problem share this array unchanged.
        origin: This problem's step 0 on the time axis of `tides`.
        rail: The number of cranes on the rail, or 0 if the cranes form a pool.
        blocks: BLOCK records for the cranes on the rail that are out of service or serve a fixed vessel.
    """

    vessels: Annotated[Records, VESSEL]
    modes: Annotated[Records, MODE]
    cranes: Ints
    closures: Annotated[Records, SPAN]
    first_closure: Ints
    berths: int
    overrun_rate: float
    buffer: int
    tides: Annotated[Records, SPAN]
    origin: int
    rail: int
    blocks: Annotated[Records, BLOCK]


class Schedule(NamedTuple):
    """A plan as the search stores it: each vessel's row in the mode table and its start step, and the total cost."""

    mode: Ints
    start: Ints
    cost: float


class Terms(NamedTuple):
    """The inputs to a stay's cost that are constant over a run of starts, so that a loop can compute them once.

    Attributes:
        fixed_cost: The mode's fixed cost, plus the cost of waiting for the tide and of starting after the usual start.
        steps: The steps from the start to the departure.
        last_start: The last start that keeps both the deadline and the pinned start.
    """

    fixed_cost: float
    steps: int
    last_start: int


def feasible_cost(problem: Problem, cost: float) -> float | None:
    """Return the cost, or None if it is that of a plan that misses a deadline or a pinned start."""
    return cost if cost < problem.overrun_rate else None


def renumber_calls(vessels: Records, rows: Ints) -> None:
    """Link the calls of each ship again, in place, among the vessels that were taken from these rising rows."""
    for link in ("previous_call", "next_call"):
        place = np.minimum(np.searchsorted(rows, vessels[link]), len(rows) - 1)
        vessels[link] = np.where(rows[place] == vessels[link], place, -1)


@inner
def next_tide(problem: Problem, mode: Record, step: int) -> int:
    """Return the first step from `step` on at which the tide lets the vessel berth or leave."""
    if mode.first_tide < 0:
        return step
    index = mode.first_tide
    while problem.tides[index].end < step + problem.origin:
        index += 1
    opening: int = problem.tides[index].begin - problem.origin
    return max(step, opening)


@inner
def departure(problem: Problem, mode: Record, start: int) -> int:
    """Return the step at which the vessel leaves: the end of its handling, or the next tide after that."""
    return next_tide(problem, mode, start + mode.duration)


@inner
def release(problem: Problem, mode: Record, start: int) -> int:
    """Return the step from which the berth can take the next vessel."""
    return departure(problem, mode, start) + problem.buffer


@inner
def stay_terms(problem: Problem, vessel: Record, mode: Record, start: int) -> Terms:
    """Return the Terms of the stay with this mode and start."""
    steps = departure(problem, mode, start) - start
    fixed_cost = mode.fixed_cost + vessel.port_rate * (steps - mode.duration)
    fixed_cost += vessel.start_change if start > vessel.usual_start else 0.0
    return Terms(fixed_cost, steps, min(mode.deadline - steps, mode.pinned_start))


@inner
def cost_on_terms(problem: Problem, vessel: Record, terms: Terms, start: int) -> float:
    """Return the cost of a stay with these Terms and this start, without its earliness cost."""
    cost: float = terms.fixed_cost + vessel.waiting_rate * (start - vessel.arrival)
    cost += vessel.delay_rate * max(0.0, start + terms.steps - vessel.due)
    if start > terms.last_start:
        cost += problem.overrun_rate * (start - terms.last_start)
    return cost


@inner
def least_cost_from(problem: Problem, vessel: Record, mode: Record, start: int) -> float:
    """Return a lower bound on the cost of the mode's stays from `start` on. It never falls as `start` rises."""
    return cost_on_terms(problem, vessel, stay_terms(problem, vessel, mode, start), start)


@inner
def earliness_cost(vessel: Record, start: int) -> float:
    """Return the cost of starting before the usual start, which is the only cost that a later start can avoid."""
    return float(vessel.start_change) if start < vessel.usual_start else 0.0


@inner
def stay_cost(problem: Problem, vessel: Record, mode: Record, start: int) -> float:
    """Return the cost of a stay, without Lagrangian prices."""
    return least_cost_from(problem, vessel, mode, start) + earliness_cost(vessel, start)


@inner
def ship_free_from(problem: Problem, vessel: Record, modes: Ints, starts: Ints) -> int:
    """Return the departure of the ship's previous call, which must already be placed, or 0 if there is none."""
    previous = vessel.previous_call
    return 0 if previous < 0 else departure(problem, problem.modes[modes[previous]], starts[previous])


@kernel
def departures(problem: Problem, mode: Ints, start: Ints) -> Ints:
    """Return the departure step of each of these stays."""
    ends = np.empty(len(mode), np.int32)
    for index in range(len(mode)):
        ends[index] = departure(problem, problem.modes[mode[index]], start[index])
    return ends


def has_idle_stays(problem: Problem) -> bool:
    """Return whether a buffer or a tide can keep a berth occupied after its cranes are released."""
    return bool(problem.buffer or len(problem.tides))


@kernel
def stay_costs(problem: Problem, mode: Ints, start: Ints) -> Floats:
    """Return the cost of each vessel's stay."""
    costs = np.empty(len(mode))
    for vessel in range(len(mode)):
        costs[vessel] = stay_cost(problem, problem.vessels[vessel], problem.modes[mode[vessel]], start[vessel])
    return costs


def schedule_of(problem: Problem, mode: Ints, start: Ints) -> Schedule:
    """Return the schedule with these modes and starts, and compute its cost."""
    return Schedule(mode, start, float(stay_costs(problem, mode, start).sum()))


@inner
def next_open(problem: Problem, mode: Record, start: int) -> int:
    """Return the first start from `start` on that the tide allows and whose stay overlaps no closure.

    A pinned start is always accepted. It was checked when the problem was built, and may lie within the closure that
    reserves the berth for this very vessel.
    """
    while start != mode.pinned_start:
        start = tried = next_tide(problem, mode, start)
        for index in range(problem.first_closure[mode.berth], problem.first_closure[mode.berth + 1]):
            closure = problem.closures[index]
            if closure.end > start:
                if closure.begin >= departure(problem, mode, start):
                    break
                start = closure.end
        if mode.first_tide < 0 or start == tried:
            break
    return start


@inner
def next_workable(problem: Problem, cranes_free: Ints, mode: Record, start: int) -> int:
    """Return the first start from `start` on with the berth open and enough cranes free throughout, or NEVER."""
    while True:
        start = next_open(problem, mode, start)
        if departure(problem, mode, start) > mode.latest_end:
            return NEVER
        if mode.cranes == 0:
            return start
        step = start + mode.duration - 1
        while step >= start and cranes_free[step] >= mode.cranes:
            step -= 1
        if step < start:
            return start
        start = step + 1


@inner
def add_cranes(cranes_free: Ints, mode: Record, start: int, cranes: int) -> None:
    """Add `cranes`, which may be negative, to the free cranes at each step of the stay's handling."""
    if cranes != 0:
        for step in range(start, start + mode.duration):
            cranes_free[step] += cranes
