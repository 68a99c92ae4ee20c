"""Builds the problem that is left to search, and its first solutions."""

from functools import cached_property
from typing import Any

from bapga.engines.protocol import Formulation, Solution, best_first
from bapga.engines.regional import RegionalEngine, Regions
from bapga.engines.selection import formulate, repaired_plan
from bapga.errors import NoPlanError
from bapga.islands.state import SearchState
from bapga.model.instance import Instance
from bapga.model.replan import Replan
from bapga.pipeline.going_on import finish_work, within_reach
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
    job: Job, left: Instance, replan: Replan, earlier: SearchState | None = None
) -> tuple[Replan, PreparedJob | None]:
    """Return the replan that the search takes as given, and the prepared job unless every vessel has begun.

    Where cranes are fixed, the vessels at work are planned first. Raises NoPlanError or TooLargeError.
    """
    if replan.at_work and left.crane_assignment == "fixed":
        left, replan = finish_work(job.instance, left, replan, looks_ahead=True)

    def prepared_with(calls: Instance) -> tuple[PreparedJob, list[int]]:
        prepared = PreparedJob(job, calls, replan, _regions_for(job, earlier))
        return prepared, prepared.formulation.late_vessels(prepared.first_solution) if replan.at_work else []

    try:
        return replan, within_reach(left, replan, prepared_with) if left.vessels else None
    except NoPlanError as error:
        raise under_assumptions(error, replan) from None


def _regions_for(job: Job, earlier: SearchState | None) -> Regions:
    """Return when to search by regions.

    A resumed search goes on as it began. Regions are always merged, so they are avoided if merging is off.
    """
    if earlier:
        return "always" if earlier.is_regional else "never"
    if job.config.has_chromosomes:
        return "never"
    return "if better" if job.config.migration.merge else "if too large"
