"""A checked plan and its search as a Result."""

from bapga.islands.progress import SearchOutcome
from bapga.model.advice import port_time_advice
from bapga.model.checker.cost import time_in_port
from bapga.model.plan import Plan
from bapga.model.replan import Replan
from bapga.model.result import Result, StopReason
from bapga.pipeline.final_plan import begun_plan
from bapga.pipeline.job import Job
from bapga.report.page import Baseline
from bapga.report.views import Views
from bapga.runtime.clock import Clock
from bapga.runtime.pool import DRIVER


def result_of(
    job: Job, plan: Plan, baseline: Baseline, outcome: SearchOutcome, search_seconds: float, clock: Clock
) -> Result:
    assert plan.cost
    cost, hours, greedy = plan.cost.total, time_in_port(job.instance, plan.assignments), baseline.greedy_cost
    return Result(
        plan=plan,
        cost=cost,
        time_in_port=hours,
        greedy_cost=greedy.total if greedy else None,
        greedy_parts=greedy,
        greedy_time_in_port=baseline.greedy_hours,
        advice=port_time_advice(job.instance, hours, baseline.greedy_hours, greedy.total - cost if greedy else 0),
        stopped_by=outcome.stopped_by,
        generations=outcome.status.generation,
        seconds=clock.elapsed,
        search_seconds=search_seconds,
        actors=max((len({island.host for island in epoch.islands} - {DRIVER}) for epoch in outcome.epochs), default=0),
        actor_seconds=outcome.actor_seconds,
        waiting_seconds=outcome.waiting_seconds,
        config=job.config,
        epochs=outcome.epochs,
        _views=Views(job.instance),
    )


def result_without_search(job: Job, replan: Replan, clock: Clock) -> Result:
    """The result where every vessel has begun, so that nothing is left to choose."""
    has_bound = job.config.algorithm == "memetic"
    plan = begun_plan(job.instance, job.warm_start, replan, has_bound=has_bound)
    baseline = Baseline(plan.cost, time_in_port(job.instance, plan.assignments), plan.unavoidable_cost)
    outcome = SearchOutcome(None, StopReason.OPTIMAL if has_bound else StopReason.GREEDY)
    return result_of(job, plan, baseline, outcome, 0.0, clock)
