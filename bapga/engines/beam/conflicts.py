"""Proves infeasibility by finding a small group of vessels whose limits cannot all be kept."""

import functools

import numpy as np

from bapga.engines.base.conflict_groups import impossible_group
from bapga.engines.beam.bound.dual import DualSolution
from bapga.engines.beam.build import build_problem
from bapga.engines.beam.construction import first_come_first_served
from bapga.engines.beam.context import SearchContext
from bapga.engines.beam.problem import Problem, Schedule, feasible_cost
from bapga.engines.beam.search.stretch import late_vessels
from bapga.engines.beam.sweep.search import BeamParameters, beam_search
from bapga.errors import NoPlanError
from bapga.model.instance import Instance
from bapga.model.replan import Replan
from bapga.runtime.deadline import Deadline

WIDTH = 8000


def competing_vessels(
    instance: Instance, problem: Problem, replan: Replan, plan: Schedule, deadline: Deadline
) -> list[int]:
    """Return a group of vessels that has no feasible plan even alone, or an empty list if none is found in time."""
    first_mode, modes = problem.vessels["first_mode"], problem.modes
    opens = np.minimum.reduceat(modes["earliest"], first_mode)
    last_ends = np.minimum(modes["deadline"], modes["pinned_start"] + modes["duration"].astype(np.int64))
    closes = np.maximum.reduceat(last_ends, first_mode)
    limits, test = np.array([opens, closes]), functools.partial(_is_impossible, instance, replan)
    return impossible_group(late_vessels(problem, plan), limits, len(problem.cranes), test, deadline)


def _is_impossible(instance: Instance, replan: Replan, group: tuple[int, ...], deadline: Deadline) -> bool:
    """Return whether presolve or an exhaustive beam search proves the group infeasible. False may mean unknown."""
    if not group or deadline.has_passed:
        return False
    try:
        problem = build_problem(instance.part(instance.vessels[row] for row in group), replan)
    except NoPlanError:
        return True
    if feasible_cost(problem, (greedy := first_come_first_served(problem)).cost) is not None:
        return False
    free, ceiling = np.zeros((problem.berths + 1, 1)), 0.75 * problem.overrun_rate
    context = SearchContext(problem, DualSolution.none(), np.random.default_rng(0), deadline)
    # A narrow beam is enough to find most plans that exist.
    for width in (WIDTH // 50, WIDTH):
        found = beam_search(context, greedy, free, BeamParameters(width, margin=ceiling, ceiling=ceiling, proves=True))
        if found.is_complete or found.bound > problem.overrun_rate / 2:
            return not found.is_complete
    return False
