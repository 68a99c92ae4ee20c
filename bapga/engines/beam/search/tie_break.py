"""Breaks ties in cost in favour of less time in port: by local search, and by moving one vessel at a time.

When cranes are billed by the work, a vessel with slack costs the same with any number of cranes, so the search has no
reason to serve it quickly.
"""

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import NEVER, Ints, Record
from bapga.engines.base.cost_lattice import CostLattice
from bapga.engines.base.jit import inner, inner_allocating, kernel, wide
from bapga.engines.beam.context import SearchContext
from bapga.engines.beam.decode import left_shift
from bapga.engines.beam.problem import (
    Problem,
    Schedule,
    add_cranes,
    departure,
    least_cost_from,
    next_workable,
    release,
    schedule_of,
    ship_free_from,
    stay_cost,
)
from bapga.engines.beam.rail import stays_fit_rail
from bapga.engines.beam.search.group_proof import MOST_VESSELS
from bapga.engines.beam.search.local_search import REPRICING, local_search, reoptimise
from bapga.engines.beam.search.proof import FIRST_WIDTH
from bapga.engines.beam.search.stretch import Stretch, stretch_size
from bapga.engines.beam.search.window import cut, paste

# Windows are small because each trial move on a rail lays out the blocks of the whole window.
WINDOW_VESSELS = 120

# The surcharge per step in port, as a share of the cost lattice's unit. It is small so that it only breaks ties.
SURCHARGE = 1e-3


def overlapping_stretches(plan: Schedule, vessels: int) -> list[Stretch]:
    """Cover the plan with stretches of about this many vessels, each sharing half of them with the next."""
    marks = [0, *np.unique(np.sort(plan.start)[vessels // 2 :: vessels // 2]).tolist(), NEVER]
    return [Stretch(begin, end) for begin, end in zip(marks, marks[2:] or [NEVER], strict=False)]


def shorten_stays(problem: Problem, plan: Schedule) -> Schedule:
    """Return a plan that costs no more, in which no single vessel can leave or start sooner at no extra cost."""
    unsettled = np.ones(len(plan.mode), bool)
    while unsettled.any():
        before = plan
        for stretch in overlapping_stretches(plan, WINDOW_VESSELS):
            if unsettled[vessels := stretch.vessels(plan)].any():
                window, part = cut(problem, plan, vessels)
                mode, start = _shortened(window.problem, part.mode, part.start)
                plan = paste(problem, plan, window, schedule_of(window.problem, mode, start))
        plan = left_shift(problem, plan)
        unsettled = (plan.mode != before.mode) | (plan.start != before.start)
    return plan


@kernel
def _shortened(problem: Problem, modes: Ints, starts: Ints) -> tuple[Ints, Ints]:
    """Move one vessel at a time to its earliest stay that costs no more, until no vessel moves."""
    modes, starts, cranes_free = modes.copy(), starts.copy(), problem.cranes.copy()
    is_taken = np.zeros((problem.berths, len(cranes_free) + problem.buffer), np.bool_)
    for index in range(len(modes)):
        _occupy(problem, cranes_free, is_taken, problem.modes[modes[index]], starts[index], True)
    has_moved = True
    while has_moved:
        has_moved = False
        for index in range(len(modes)):
            _occupy(problem, cranes_free, is_taken, problem.modes[modes[index]], starts[index], False)
            has_moved |= _move_sooner(problem, cranes_free, is_taken, modes, starts, index)
            _occupy(problem, cranes_free, is_taken, problem.modes[modes[index]], starts[index], True)
    return modes, starts


@inner_allocating
def _move_sooner(
    problem: Problem, cranes_free: Ints, is_taken: NDArray[np.bool_], modes: Ints, starts: Ints, index: int
) -> bool:
    """Give one vessel its earliest stay that costs no more, in place, and return whether it moved.

    The vessel's own stay must have been removed from `cranes_free` and `is_taken`.
    """
    vessel, row, start = problem.vessels[index], modes[index], starts[index]
    best, best_rank = (row, start), _rank(problem, problem.modes[row], start)
    ceiling = stay_cost(problem, vessel, problem.modes[row], start) * (1 + 1e-12) + 1e-9
    for other in range(vessel.first_mode, vessel.end_mode):
        mode = problem.modes[other]
        step = next_workable(
            problem, cranes_free, mode, max(mode.earliest, ship_free_from(problem, vessel, modes, starts))
        )
        while step != NEVER and _rank(problem, mode, step) < best_rank:
            if least_cost_from(problem, vessel, mode, step) > ceiling:
                break
            if stay_cost(problem, vessel, mode, step) <= ceiling and _is_free(problem, is_taken, mode, step):
                modes[index], starts[index] = other, step
                if not problem.rail or stays_fit_rail(problem, modes, starts):
                    best, best_rank = (np.int32(other), np.int32(step)), _rank(problem, mode, step)
            step = next_workable(problem, cranes_free, mode, step + 1)
    modes[index], starts[index] = best
    return bool(best != (row, start))


@inner
def _rank(problem: Problem, mode: Record, start: int) -> tuple[int, int, int, int]:
    """Return a stay's sort key: departure, end of handling, start, and then cranes, so that none is used in vain."""
    return departure(problem, mode, start), start + mode.duration, start, wide(mode.cranes)


@inner
def _is_free(problem: Problem, is_taken: NDArray[np.bool_], mode: Record, start: int) -> bool:
    """Return whether the berth is free for the whole stay, including its buffer."""
    step, end = start, release(problem, mode, start)
    while step < end and not is_taken[mode.berth, step]:
        step += 1
    return step == end


@inner
def _occupy(
    problem: Problem, cranes_free: Ints, is_taken: NDArray[np.bool_], mode: Record, start: int, takes: bool
) -> None:
    """Reserve a stay's berth and cranes if `takes` is set, and release them otherwise."""
    add_cranes(cranes_free, mode, start, -mode.cranes if takes else mode.cranes)
    for step in range(start, release(problem, mode, start)):
        is_taken[mode.berth, step] = takes


def with_less_port_time(context: SearchContext, plan: Schedule) -> Schedule:
    """Run local search with a small surcharge on time in port, and return a plan whose true cost is no higher."""
    problem, dual = context.problem, context.dual
    surcharged = _surcharged(problem, SURCHARGE * (dual.lattice.unit or SURCHARGE * dual.scale))
    context = context._replace(problem=surcharged, dual=dual._replace(lattice=CostLattice(0.0, 0.0)))

    def if_no_dearer(trial: Schedule) -> Schedule:
        trial = schedule_of(problem, trial.mode, trial.start)
        return trial if trial.cost <= plan.cost * (1 + 1e-12) else plan

    if len(plan.mode) <= MOST_VESSELS and not context.deadline.has_passed:
        plan = if_no_dearer(
            reoptimise(context, schedule_of(surcharged, *plan[:2]), dual.sharp.copy(), REPRICING, FIRST_WIDTH)
        )
    for stretch in overlapping_stretches(plan, stretch_size(problem)):
        plan = if_no_dearer(local_search(context, schedule_of(surcharged, *plan[:2]), stretch, patience=1))
    return plan


def _surcharged(problem: Problem, rate: float) -> Problem:
    """Return a copy of the problem that adds `rate` for each step from a vessel's arrival to its departure."""
    vessels, modes = np.copy(problem.vessels), np.copy(problem.modes)
    vessels["waiting_rate"] += rate
    vessels["port_rate"] += rate
    modes["fixed_cost"] += rate * modes["duration"]
    return problem._replace(vessels=vessels, modes=modes)
