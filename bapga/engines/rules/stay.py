"""When a stay is at its berth and at work, and what it costs."""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import BERTHING, NEVER, Floats, Ints, Record, Records, record_type
from bapga.engines.base.jit import inner, kernel, plain_kernel, wide
from bapga.engines.rules.axis import Axis
from bapga.engines.rules.prices import area_price, work_price
from bapga.engines.rules.tables import UNPLACED, Problem, Schedule


class Times(NamedTuple):
    """A stay's steps. It has its cranes from `work_start` up to `work_end`, and its place up to `release`."""

    start: int
    work_start: int
    work_end: int
    leaves: int
    release: int


TIMES = record_type(ints=" ".join(Times._fields))


@inner
def times_of(problem: Problem, vessel: Record, mode: Record, start: int) -> Times:
    """Return the times of the stay with this start. It moors, is worked, unmoors, and leaves with the next tide."""
    return times_for(problem, vessel, mode, start, mode.duration)


@inner
def times_for(problem: Problem, vessel: Record, mode: Record, start: int, steps: int) -> Times:
    """Return the times of a stay whose work takes so many steps."""
    work_start = start + mode.mooring
    leaves = next_tide(problem, vessel, work_start + steps + mode.unmooring)
    return Times(start, work_start, work_start + steps, leaves, leaves + problem.buffer)


@inner
def times_in(problem: Problem, plan: Schedule, index: int) -> Times:
    """Return the times of a vessel that the plan has placed."""
    mode = problem.modes[plan.mode[index]]
    steps = plan.rosters.steps[index] if len(plan.rosters.steps) else mode.duration
    return times_for(problem, problem.vessels[index], mode, plan.start[index], steps)


def berth_steps(modes: Records) -> Ints:
    """Return how long a stay in each mode lasts, if it need not wait for the tide."""
    return np.asarray(modes["mooring"] + modes["duration"] + modes["unmooring"])


@inner
def start_for_work(times: Times, step: int) -> int:
    """Return the start with which this stay's work would begin at a step."""
    return step - (times.work_start - times.start)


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


@kernel
def all_times(problem: Problem, plan: Schedule) -> Annotated[Records, TIMES]:
    """Return each vessel's times. An unplaced vessel leaves at its start."""
    table = np.empty(len(plan.mode), TIMES)
    for index in range(len(table)):
        start = wide(plan.start[index])
        times, own = Times(start, start, start, start, start + problem.buffer), table[index]
        if plan.mode[index] != UNPLACED:
            times = times_in(problem, plan, index)
        own.start, own.work_start, own.work_end, own.leaves, own.release = times
    return table


def departures(problem: Problem, plan: Schedule) -> Ints:
    return all_times(problem, plan)["leaves"]


@inner
def stay_cost(problem: Problem, vessel: Record, mode: Record, position: int, times: Times) -> float:
    cost: float = mode.fixed_cost + time_cost(vessel, times.start, times.leaves) + open_end_price(problem, mode, times)
    return cost + change_cost(vessel, times.start) + place_cost(mode, position)


@inner
def time_cost(vessel: Record, start: int, leaves: int) -> float:
    """Return the costs that never fall as the start gets later."""
    waiting: float = vessel.waiting_rate * (start - vessel.arrival) + vessel.port_rate * (leaves - vessel.arrival)
    late: float = vessel.delay_rate * max(0.0, leaves - vessel.due)
    return waiting + late


@inner
def change_cost(vessel: Record, start: int) -> float:
    """Return the price of another start than the earlier plan's."""
    return float(vessel.start_change) if start != vessel.usual_start else 0.0


@inner
def place_cost(mode: Record, position: int) -> float:
    """Return the cost of a position, which is convex in it."""
    cost: float = mode.displacement_rate * abs(position - mode.preferred) + mode.move_rate * abs(position - mode.usual)
    return cost


@inner
def open_end_price(problem: Problem, mode: Record, times: Times) -> float:
    """Return the price of a stay's time after `open_from`. It is taken at the ideal position, so sliding is free."""
    begin = max(times.start, problem.open_from)
    if times.release <= begin:
        return 0.0
    work = work_price(problem.prices, mode, max(begin, times.work_start), max(begin, times.work_end))
    return work + area_price(problem.prices, mode.ideal, mode.width, begin, times.release)


@plain_kernel
def stay_costs(problem: Problem, modes: Ints, positions: Ints, starts: Ints) -> Floats:
    costs = np.empty(len(modes))
    for index, vessel in enumerate(problem.vessels):
        costs[index] = vessel.unplaced_cost
        if modes[index] != UNPLACED:
            mode = problem.modes[modes[index]]
            times = times_of(problem, vessel, mode, starts[index])
            costs[index] = stay_cost(problem, vessel, mode, positions[index], times)
    return costs


def berthings_of(axis: Axis, problem: Problem, schedule: Schedule) -> Records:
    """Return the BERTHING records of a schedule in which every vessel is placed."""
    modes, times = problem.modes[schedule.mode], all_times(problem, schedule)
    berthings = np.empty(len(modes), BERTHING)
    for name in ("start", "work_start", "work_end", "leaves"):
        berthings[name] = times[name]
    berthings["berth"], berthings["cranes"] = modes["berth"], modes["cranes"]
    berthings["metre"], berthings["first_crane"] = axis.metres(modes["berth"], schedule.position), schedule.first_crane
    return berthings
