"""Applies the rail layout of `rules/rail.py` to a Problem and its schedules."""

import numpy as np
from numpy.typing import ArrayLike

from bapga.engines.base.arrays import Ints
from bapga.engines.base.jit import kernel
from bapga.engines.beam.problem import Problem, Schedule
from bapga.engines.rules.rail import AT_BERTH, RailSpace, Stays, lay_out, new_rail_space


def stays_of(problem: Problem, plan: Schedule) -> Stays:
    """Return the schedule's stays in the form that the rail layout takes, with no block fixed."""
    modes = problem.modes[plan.mode]
    berth, cranes = modes["berth"].copy(), modes["cranes"].copy()
    return Stays(berth, plan.start, plan.start + modes["duration"], cranes, np.full_like(berth, -1))


def first_cranes(problem: Problem, stays: Stays, wanted: ArrayLike = AT_BERTH) -> tuple[Ints, bool]:
    """Return each stay's first crane, as near to `wanted` as the others allow, and whether all stays fit the rail."""
    return lay_out(problem.blocks, problem.rail, problem.berths, stays, np.full(len(stays.berth), wanted, np.int32))


def fits_rail(problem: Problem, plan: Schedule) -> bool:
    """Return whether the plan's stays can be given non-crossing blocks of cranes."""
    return stays_fit_rail(problem, plan.mode, plan.start)


def cranes_in_reach(problem: Problem) -> Ints:
    """Return, per step, how many cranes the fixed blocks let reach any of the problem's berths."""
    space = rail_space_of(problem)
    # Both ends of a berth's range rise with the berth, so each adds the cranes above the range of the one before.
    space.low[1:] = np.maximum(space.low[1:], space.high[:-1])
    count: Ints = np.maximum(0, space.high - space.low).sum(axis=0, dtype=np.int32)
    return count


@kernel
def stays_fit_rail(problem: Problem, modes: Ints, starts: Ints) -> bool:
    """Return `fits_rail` for arrays of modes and starts. Kernels can call this form."""
    berth, end, cranes = np.empty_like(modes), np.empty_like(modes), np.empty_like(modes)
    for index in range(len(modes)):
        mode = problem.modes[modes[index]]
        berth[index], end[index], cranes[index] = mode.berth, starts[index] + mode.duration, mode.cranes
    stays = Stays(berth, starts, end, cranes, np.full_like(modes, -1))
    return lay_out(problem.blocks, problem.rail, problem.berths, stays, np.full_like(modes, AT_BERTH))[1]


@kernel
def rail_space_of(problem: Problem) -> RailSpace:
    """Return the RailSpace before any of the problem's vessels is placed. For a pool it has no steps."""
    return new_rail_space(problem.blocks, problem.rail, problem.berths, len(problem.cranes) if problem.rail else 0)
