"""The mode table: every way to serve every vessel, with all its rules folded in."""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Floats, Ints, Record, Records
from bapga.engines.base.jit import inner, kernel

# Rates are per step. A vessel's modes are modes[first_mode:end_mode]. Any start but `usual_start` costs `start_change`.
# If it is pinned to a berth and a start, the time that its `reserved_mode` takes there is closed to all others.
# It starts only after its ship's `previous_call` has left. That and `next_call` are vessels, or -1.
VESSEL = np.dtype(
    [
        ("arrival", "f8"),
        ("due", "f8"),
        ("waiting_rate", "f8"),
        ("delay_rate", "f8"),
        ("port_rate", "f8"),
        ("start_change", "f8"),
        ("first_mode", "i4"),
        ("end_mode", "i4"),
        ("usual_start", "i4"),
        ("reserved_mode", "i4"),
        ("previous_call", "i4"),
        ("next_call", "i4"),
    ],
    align=True,
)

# A vessel may leave after its `deadline`, or start after its `pinned_start`, at a prohibitive cost, which lets a search
# work its way to a feasible plan. It never leaves after `latest_end`. Its tide windows begin at tides[first_tide], if
# that is not -1.
MODE = np.dtype(
    [
        ("fixed_cost", "f8"),
        ("berth", "i4"),
        ("cranes", "i4"),
        ("duration", "i4"),
        ("earliest", "i4"),
        ("deadline", "i4"),
        ("latest_end", "i4"),
        ("pinned_start", "i4"),
        ("first_tide", "i4"),
    ],
    align=True,
)


class Problem(NamedTuple):
    """`cranes` is the number available at each step of the horizon. A berth's closures are
    closures[first_closure[berth]:first_closure[berth + 1]], in order and apart. Each step past a deadline costs
    `overrun_rate`, which is more than any plan that keeps them all. A berth stays empty for `buffer` steps after each
    vessel. `tides` are shared with the windows cut from a problem, whose step 0 is their `origin`. `rail` is the number
    of cranes on the rail, and 0 for a pool."""

    vessels: Records
    modes: Records
    cranes: Ints
    closures: Records
    first_closure: Ints
    berths: int
    overrun_rate: float
    buffer: int
    tides: Records
    origin: int
    rail: int
    blocks: Records


class Schedule(NamedTuple):
    """A plan in the search's terms: per vessel a row of the mode table and a start."""

    mode: Ints
    start: Ints
    cost: float


class Terms(NamedTuple):
    """What a stay's cost depends on besides its start. They stay the same over a run of starts, so that loops over one
    need not look at the tides or a pin. `steps` are those until it leaves."""

    fixed_cost: float
    steps: int
    last_start: int


def feasible_cost(problem: Problem, cost: float) -> float | None:
    """None for the cost of a plan that misses a deadline."""
    return cost if cost < problem.overrun_rate else None


@inner
def next_tide(problem: Problem, mode: Record, step: int) -> int:
    """The first step from `step` on at which a vessel in this MODE may berth or leave."""
    if mode.first_tide < 0:
        return step
    index = mode.first_tide
    while problem.tides[index].end < step + problem.origin:
        index += 1
    opening: int = problem.tides[index].begin - problem.origin
    return max(step, opening)


@inner
def departure(problem: Problem, mode: Record, start: int) -> int:
    return next_tide(problem, mode, start + mode.duration)


@inner
def release(problem: Problem, mode: Record, start: int) -> int:
    """When the berth can take the next vessel."""
    return departure(problem, mode, start) + problem.buffer


@inner
def stay_terms(problem: Problem, vessel: Record, mode: Record, start: int) -> Terms:
    steps = departure(problem, mode, start) - start
    fixed_cost = mode.fixed_cost + vessel.port_rate * (steps - mode.duration)
    fixed_cost += vessel.start_change if start > vessel.usual_start else 0.0
    return Terms(fixed_cost, steps, min(mode.deadline - steps, mode.pinned_start))


@inner
def cost_on_terms(problem: Problem, vessel: Record, terms: Terms, start: int) -> float:
    cost: float = terms.fixed_cost + vessel.waiting_rate * (start - vessel.arrival)
    cost += vessel.delay_rate * max(0.0, start + terms.steps - vessel.due)
    if start > terms.last_start:
        cost += problem.overrun_rate * (start - terms.last_start)
    return cost


@inner
def least_cost_from(problem: Problem, vessel: Record, mode: Record, start: int) -> float:
    """No stay of this VESSEL in this MODE from `start` on costs less."""
    return cost_on_terms(problem, vessel, stay_terms(problem, vessel, mode, start), start)


@inner
def earliness_cost(vessel: Record, start: int) -> float:
    """What a stay costs above `least_cost_from` its start."""
    return float(vessel.start_change) if start < vessel.usual_start else 0.0


@inner
def stay_cost(problem: Problem, vessel: Record, mode: Record, start: int) -> float:
    return least_cost_from(problem, vessel, mode, start) + earliness_cost(vessel, start)


@inner
def ship_free_from(problem: Problem, vessel: Record, modes: Ints, starts: Ints) -> int:
    """When this VESSEL's ship has left its previous call, in a plan that has placed that one."""
    previous = vessel.previous_call
    return 0 if previous < 0 else departure(problem, problem.modes[modes[previous]], starts[previous])


@kernel
def departures(problem: Problem, mode: Ints, start: Ints) -> Ints:
    ends = np.empty(len(mode), np.int32)
    for index in range(len(mode)):
        ends[index] = departure(problem, problem.modes[mode[index]], start[index])
    return ends


def has_idle_stays(problem: Problem) -> bool:
    """Whether a berth can stay taken after the cranes have left it."""
    return bool(problem.buffer or len(problem.tides))


@kernel
def stay_costs(problem: Problem, mode: Ints, start: Ints) -> Floats:
    costs = np.empty(len(mode))
    for vessel in range(len(mode)):
        costs[vessel] = stay_cost(problem, problem.vessels[vessel], problem.modes[mode[vessel]], start[vessel])
    return costs


def schedule_of(problem: Problem, mode: Ints, start: Ints) -> Schedule:
    return Schedule(mode, start, float(stay_costs(problem, mode, start).sum()))


@inner
def next_open(problem: Problem, mode: Record, start: int) -> int:
    """The first step from `start` at which a stay in this MODE has the tide and meets no closure. A pinned start has
    been checked beforehand, and may lie in the vessel's own reservation."""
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
    """The first step from `start` at which the berth is open and the cranes are free throughout, or NEVER."""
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
    """Change the free cranes by `cranes` throughout a stay in this MODE."""
    if cranes != 0:
        for step in range(start, start + mode.duration):
            cranes_free[step] += cranes


@inner
def random_below(rng: np.random.Generator, limit: int) -> int:
    """Numba's `Generator.integers` allocates an array on each call; this is many times faster."""
    return int(rng.random() * limit)
