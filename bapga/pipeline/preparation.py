"""An instance and its warm start as the problem that is left to search."""

import dataclasses
import math
from typing import NamedTuple

from bapga.engines.discrete.build import build_problem
from bapga.engines.discrete.construction import first_come_first_served, repair_earlier_plan
from bapga.engines.discrete.problem import Problem, Schedule, feasible_cost
from bapga.errors import NoPlanError
from bapga.model.instance import Instance
from bapga.model.replan import Replan, WarmStart
from bapga.pipeline.no_plan import with_cranes_as_shared


class Task(NamedTuple):
    """`instance` is the `whole` without the vessels that have begun. `service` is `problem` without the prices on
    changes. `warm` is the earlier plan, mended."""

    whole: Instance
    instance: Instance
    warm_start: WarmStart
    replan: Replan
    problem: Problem
    service: Problem
    greedy: Schedule
    warm: Schedule | None

    @property
    def first_plan(self) -> Schedule:
        return self.warm if self.warm and self.warm.cost < self.greedy.cost else self.greedy


def best_task(whole: Instance, left: Instance, warm_start: WarmStart, replans: list[Replan]) -> Task:
    """Of the ways in which the vessels at work could finish, the one whose first plan keeps most limits and costs
    least. Raises NoPlanError or TooLargeError."""
    tasks, errors = [], []
    for replan in replans:
        try:
            problem = build_problem(left, replan)
        except NoPlanError as error:
            errors.append(with_cranes_as_shared(error, replan) if replan.reassigned else error)
            continue
        warm = repair_earlier_plan(left.in_hours(), problem, replan) if replan.earlier else None
        tasks.append(Task(whole, left, warm_start, replan, problem, problem, first_come_first_served(problem), warm))
    if not tasks:
        raise min(errors, key=lambda error: error.is_proven)
    task = min(tasks, key=_rank)
    if task.replan.earlier and (task.replan.berth_change or task.replan.start_change):
        unpriced = dataclasses.replace(task.replan, berth_change=0, start_change=0)
        return task._replace(service=build_problem(left, unpriced))
    return task


def _rank(task: Task) -> tuple[float, int, float]:
    cost = task.first_plan.cost
    is_feasible = feasible_cost(task.problem, cost) is not None
    return 0 if is_feasible else math.ceil(cost / task.problem.overrun_rate), len(task.replan.warnings), round(cost, 6)
