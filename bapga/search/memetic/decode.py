"""Chromosomes to starts: each vessel in berthing order, as early as its berth and the cranes allow."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bapga.search.jit import kernel
from bapga.search.problem import Ints, Problem, Schedule, add_cranes, next_workable, schedule_of


def left_shift(problem: Problem, plan: Schedule) -> Schedule:
    """The plan decoded from its own chromosomes. No vessel starts later, so it costs no more."""
    return decode(problem, plan.mode, np.argsort(plan.start, kind="stable"))


def decode(problem: Problem, mode: Ints, sequence: NDArray[Any]) -> Schedule:
    return schedule_of(problem, mode, _earliest_starts(problem, mode, sequence))


@kernel
def _earliest_starts(problem: Problem, chosen: Ints, sequence: NDArray[Any]) -> Ints:
    start = np.empty_like(chosen)
    berth_free, cranes_free = np.zeros(problem.berths, np.int32), problem.cranes.copy()
    for vessel in sequence:
        mode = problem.modes[chosen[vessel]]
        start[vessel] = next_workable(problem, cranes_free, mode, max(mode.earliest, berth_free[mode.berth]))
        berth_free[mode.berth] = start[vessel] + mode.duration
        add_cranes(cranes_free, mode, start[vessel], -mode.cranes)
    return start
