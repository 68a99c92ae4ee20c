"""The mode table: every way to serve every vessel, with all its rules folded in."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bapga.search.jit import inner, kernel

Ints = NDArray[np.int32]
Floats = NDArray[np.float64]
Records = NDArray[Any]
Record = Any

# Later than any step, with room to add a duration.
NEVER = 2**30

# Rates are per step. A vessel's modes are modes[first_mode:end_mode].
VESSEL = np.dtype(
    [
        ("arrival", "f8"),
        ("due", "f8"),
        ("waiting_rate", "f8"),
        ("delay_rate", "f8"),
        ("first_mode", "i4"),
        ("end_mode", "i4"),
    ],
    align=True,
)

# A stay may end after its `deadline` at a prohibitive cost, which lets a search work its way to a feasible plan.
# It never ends after `latest_end`.
MODE = np.dtype(
    [
        ("fixed_cost", "f8"),
        ("berth", "i4"),
        ("cranes", "i4"),
        ("duration", "i4"),
        ("earliest", "i4"),
        ("deadline", "i4"),
        ("latest_end", "i4"),
    ],
    align=True,
)

CLOSURE = np.dtype([("begin", "i4"), ("end", "i4")], align=True)


class Problem(NamedTuple):
    """`cranes` is the number available at each step of the horizon. A berth's closures are
    closures[first_closure[berth]:first_closure[berth + 1]], in order and apart. Each step past a deadline costs
    `overrun_rate`, which is more than any plan that keeps them all."""

    vessels: Records
    modes: Records
    cranes: Ints
    closures: Records
    first_closure: Ints
    berths: int
    overrun_rate: float


class Schedule(NamedTuple):
    """A plan in the search's terms: per vessel a row of the mode table and a start."""

    mode: Ints
    start: Ints
    cost: float


def feasible_cost(problem: Problem, cost: float) -> float | None:
    """None for the cost of a plan that misses a deadline."""
    return cost if cost < problem.overrun_rate else None


@inner
def stay_cost(problem: Problem, vessel: Record, mode: Record, start: int) -> float:
    """The cost of a VESSEL's stay in a MODE. It never falls as the start gets later."""
    end = start + mode.duration
    cost: float = mode.fixed_cost + vessel.waiting_rate * (start - vessel.arrival)
    cost += vessel.delay_rate * max(0.0, end - vessel.due)
    if end > mode.deadline:
        cost += problem.overrun_rate * (end - mode.deadline)
    return cost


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
    """The first step from `start` at which a stay in this MODE meets no closure."""
    for index in range(problem.first_closure[mode.berth], problem.first_closure[mode.berth + 1]):
        closure = problem.closures[index]
        if closure.begin >= start + mode.duration:
            break
        start = max(start, closure.end)
    return start


@inner
def next_workable(problem: Problem, cranes_free: Ints, mode: Record, start: int) -> int:
    """The first step from `start` at which the berth is open and the cranes are free throughout, or NEVER."""
    while True:
        start = next_open(problem, mode, start)
        step = start + mode.duration - 1
        if step >= mode.latest_end:
            return NEVER
        if mode.cranes == 0:
            return start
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
