"""Builds the problem that is left to search, and its first solutions."""

import math
from functools import cached_property
from typing import Any

from bapga.engines.protocol import Formulation, Solution, best_first, feasible_cost
from bapga.engines.regional import RegionalEngine, Regions
from bapga.engines.selection import formulate, repaired_plan
from bapga.errors import NoPlanError
from bapga.islands.state import SearchState
from bapga.model.instance import Instance
from bapga.model.replan import Replan
from bapga.pipeline.job import Job
from bapga.pipeline.no_plan import under_assumptions


class PreparedJob:
    """A job with its problem built. Raises NoPlanError or TooLargeError.

    Attributes:
        left: The job's instance without the vessels that have begun.
        formulation: The problem that is searched, whose costs include the prices on changes.
        greedy: First come, first served.
        repaired: The earlier plan as far as it is still possible, if there is one.
    """

    def __init__(self, job: Job, left: Instance, replan: Replan, regions: Regions) -> None:
        self.job, self.left, self.replan = job, left, replan
        self.formulation = formulate(left, replan, regions, job.instance)
        self.greedy: Solution = self.formulation.engine.greedy()
        self.repaired: Solution | None = repaired_plan(self.formulation, left, replan)

    @property
    def first_solution(self) -> Solution:
        return best_first([self.greedy, self.repaired])[0]

    @property
    def is_regional(self) -> bool:
        return isinstance(self.formulation.engine, RegionalEngine)

    @cached_property
    def service(self) -> Formulation[Any]:
        """The problem without the prices on changes, by which a plan's own cost and bound are stated."""
        return self.formulation.without_change_prices()


def prepare(
    job: Job, left: Instance, replans: list[Replan], earlier: SearchState | None = None
) -> tuple[Replan, PreparedJob | None]:
    """Choose how the vessels at work finish: the way whose first solution keeps most limits and costs least.

    There is no prepared job if every vessel has begun. Raises NoPlanError or TooLargeError.
    """
    if not left.vessels:
        return min(replans, key=lambda replan: (len(replan.warnings), round(replan.begun_cost, 6))), None
    candidates, errors = [], []
    for replan in replans:
        try:
            candidates.append(PreparedJob(job, left, replan, _regions_for(job, earlier)))
        except NoPlanError as error:
            errors.append(under_assumptions(error, replan))
    if not candidates:
        raise min(errors, key=lambda error: error.is_proven)
    best = min(candidates, key=_rank)
    return best.replan, best


def _regions_for(job: Job, earlier: SearchState | None) -> Regions:
    """Return when to search by regions.

    A resumed search goes on as it began. Regions are always merged, so they are avoided if merging is off.
    """
    if earlier:
        return "always" if earlier.is_regional else "never"
    if job.config.algorithm == "paper":
        return "never"
    return "if better" if job.config.migration.merge else "if too large"


def _rank(prepared: PreparedJob) -> tuple[float, int, float]:
    engine, cost = prepared.formulation.engine, prepared.first_solution.cost
    overrun = 0 if feasible_cost(engine, cost) is not None else math.ceil(cost / engine.infeasible_cost)
    return overrun, len(prepared.replan.warnings), round(cost, 6)
