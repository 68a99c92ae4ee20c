"""First come, first served: the paper's baseline."""

import numpy as np

from bapga.search.jit import inner, kernel
from bapga.search.problem import Ints, Problem, Schedule, add_cranes, next_open, next_workable, schedule_of


def first_come_first_served(problem: Problem) -> Schedule:
    """In arrival order, each vessel takes the fitting berth that is free first, with its most cranes, as soon as
    those are free. Of berths free equally early it takes the cheapest, and it shuns one where it would be too late."""
    by_arrival = np.argsort(problem.vessels["arrival"], kind="stable").astype(np.int32)
    return schedule_of(problem, *_serve_in_turn(problem, by_arrival))


@kernel
def _serve_in_turn(problem: Problem, sequence: Ints) -> tuple[Ints, Ints]:
    chosen, start = np.empty_like(sequence), np.empty_like(sequence)
    berth_free, cranes_free = np.zeros(problem.berths, np.int32), problem.cranes.copy()
    for vessel in sequence:
        chosen[vessel] = _mode_free_first(problem, vessel, berth_free)
        mode = problem.modes[chosen[vessel]]
        start[vessel] = next_workable(problem, cranes_free, mode, max(mode.earliest, berth_free[mode.berth]))
        berth_free[mode.berth] = start[vessel] + mode.duration
        add_cranes(cranes_free, mode, start[vessel], -mode.cranes)
    return chosen, start


@inner
def _mode_free_first(problem: Problem, vessel: int, berth_free: Ints) -> int:
    first, end = problem.vessels[vessel].first_mode, problem.vessels[vessel].end_mode
    most_cranes = problem.modes[end - 1].cranes
    best, best_rank = -1, (0, 0, 0.0)
    for index in range(first, end):
        mode = problem.modes[index]
        if mode.cranes == most_cranes:
            free = next_open(problem, mode, max(mode.earliest, berth_free[mode.berth]))
            rank = (max(0, free + mode.duration - mode.deadline), free, mode.fixed_cost)
            if best < 0 or rank < best_rank:
                best, best_rank = index, rank
    return best
