"""Proves infeasibility by finding a small group of vessels whose limits cannot all be kept."""

import numpy as np

from bapga.engines.discrete.build import build_problem
from bapga.engines.discrete.construction import first_come_first_served
from bapga.engines.discrete.problem import Problem, Schedule, feasible_cost
from bapga.engines.discrete.search.stretch import late_vessels
from bapga.errors import NoPlanError
from bapga.model.instance import Instance
from bapga.model.replan import Replan
from bapga.runtime.deadline import Deadline

GROUP_SIZES = (4, 8, 16, 32)
MOST_LATE_VESSELS, WIDTH = 6, 8000


def competing_vessels(
    instance: Instance, problem: Problem, replan: Replan, plan: Schedule, deadline: Deadline
) -> list[int]:
    """Return a group of vessels that has no feasible plan even alone, or an empty list if none is found in time.

    Only vessels with a deadline or a pinned start are considered, since the others can wait. Groups of growing size are
    formed around the vessels that are late in `plan`.
    """
    first_mode, modes = problem.vessels["first_mode"], problem.modes
    opens = np.minimum.reduceat(modes["earliest"], first_mode)
    last_ends = np.minimum(modes["deadline"], modes["pinned_start"] + modes["duration"].astype(np.int64))
    closes = np.maximum.reduceat(last_ends, first_mode)
    limited, tried = np.flatnonzero(closes < len(problem.cranes)), set()
    for size in GROUP_SIZES:
        for late in late_vessels(problem, plan)[:MOST_LATE_VESSELS]:
            distance = np.abs(opens[limited] - opens[late]) + np.abs(closes[limited] - closes[late])
            group = tuple(sorted(limited[np.argsort(distance, kind="stable")[:size]].tolist()))
            if group not in tried and _is_impossible(instance, replan, group, deadline):
                return _deletion_filter(instance, replan, group, deadline)
            tried.add(group)
    return []


def _deletion_filter(instance: Instance, replan: Replan, group: tuple[int, ...], deadline: Deadline) -> list[int]:
    """Shrink an infeasible group: drop each vessel in turn if the rest is still provably infeasible."""
    for vessel in group[::-1]:
        if _is_impossible(
            instance,
            replan,
            rest := tuple(other for other in group if other != vessel),
            deadline.at(deadline.moment + 0.5),
        ):
            group = rest
    return list(group)


def _is_impossible(instance: Instance, replan: Replan, group: tuple[int, ...], deadline: Deadline) -> bool:
    """Return whether presolve or an exhaustive beam search proves the group infeasible. False may mean unknown."""
    from bapga.engines.discrete.beam.search import BeamParameters, beam_search
    from bapga.engines.discrete.bound.dual import DualSolution
    from bapga.engines.discrete.context import SearchContext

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
