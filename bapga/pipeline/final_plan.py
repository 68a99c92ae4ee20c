"""The plan that the user sees: the searched stays and those that had begun, with all figures, and checked."""

import functools
import math
from collections.abc import Callable

from bapga.engines.protocol import Solution, feasible_cost
from bapga.islands.stopping import checked_bound
from bapga.model.checker import check
from bapga.model.checker.cost import PARTS, time_in_port
from bapga.model.instance import Instance
from bapga.model.plan import Cost, Plan, avoidable_share, stays_in_hours
from bapga.model.replan import Replan, WarmStart, changes_between, past_cost, settled, with_listed_departures
from bapga.model.rounding import round_noise
from bapga.pipeline.preparation import PreparedJob
from bapga.report.page import Baseline


def baseline_of(prepared: PreparedJob) -> Baseline:
    """Return greedy's cost and hours in port, and the unavoidable cost, for the whole instance."""
    service, whole, begun = prepared.service, prepared.job.instance, prepared.replan.begun.values()
    greedy, unavoidable = service.engine.reprice(prepared.greedy), round_noise(service.unavoidable_cost())
    if feasible_cost(service.engine, greedy.cost) is None:
        return Baseline(unavoidable_cost=unavoidable)
    hours = service.hours_in_port(greedy) + (time_in_port(whole.in_hours(), begun) if begun else 0.0)
    return Baseline(
        _with_begun_parts(whole, prepared.replan, service.cost_parts(greedy)), round_noise(hours), unavoidable
    )


def searched_plan(
    prepared: PreparedJob, baseline: Baseline, best: Solution, bound: float | None, service_bound: float | None
) -> Plan:
    """Return the checked plan of a solution.

    `bound` includes the prices on changes, and `service_bound` is without them. The latter is used if there are any.
    """
    service, served = prepared.service, prepared.service.engine.reprice(best)
    own_bound = bound if service is prepared.formulation else service_bound
    plan = checked_plan(prepared, baseline, served.cost, functools.partial(service.plan, served), own_bound, bound)
    charged = plan.changes.cost if plan.changes else 0.0
    if not math.isclose(served.cost + charged, best.cost, rel_tol=1e-8, abs_tol=1e-6):
        raise _bug(f"the changes cost {charged}, and the search charged {best.cost - served.cost}")
    return plan


def checked_plan(
    prepared: PreparedJob,
    baseline: Baseline,
    cost: float,
    plan_with: Callable[[float | None], Plan],
    own_bound: float | None,
    bound: float | None,
) -> Plan:
    """Return the checked plan with all its figures. `plan_with` gives the searched stays with a lower bound.

    `cost` and `own_bound` are without the prices on changes, and `bound` is with them.
    """
    greedy = baseline.greedy_cost.total if baseline.greedy_cost else None
    unavoidable = round_noise(checked_bound(baseline.unavoidable_cost or 0.0, cost))
    plan = plan_with(None if own_bound is None else checked_bound(max(own_bound, unavoidable), cost))
    figures = {
        "unavoidable_cost": unavoidable,
        "avoidable_gap": avoidable_share(round_noise(cost), plan.lower_bound, unavoidable),
        "avoidable_saving": avoidable_share(greedy, round_noise(cost), unavoidable),
    }
    job = prepared.job
    return _completed(job.instance, job.warm_start, prepared.replan, plan.model_copy(update=figures), bound)


def begun_plan(whole: Instance, warm_start: WarmStart, replan: Replan, *, has_bound: bool) -> Plan:
    """Return the plan where every vessel has begun, so that nothing is left to choose."""
    cost = round_noise(replan.begun_cost)
    bounds = {"lower_bound": cost, "gap": 0, "avoidable_gap": 0} if has_bound else {}
    plan = Plan(
        instance=whole.name,
        crane_billing="work" if whole.crane_billing == "work" else None,
        **bounds,
        unavoidable_cost=cost,
        avoidable_saving=0,
        cost=Cost(total=cost),
        assignments=(),
    )
    return _completed(whole, warm_start, replan, plan, plan.lower_bound)


def _with_begun_parts(whole: Instance, replan: Replan, cost: Cost) -> Cost:
    """Add the stays that had begun to the cost's parts. Its total already includes them."""
    if not replan.past_calls:
        return cost
    begun = past_cost(whole, replan)
    return Cost(total=cost.total, **{part: round_noise(getattr(cost, part) + getattr(begun, part)) for part in PARTS})


def _completed(whole: Instance, warm_start: WarmStart, replan: Replan, plan: Plan, bound: float | None) -> Plan:
    """Add the stays that had begun and the changes to the plan. Raises AssertionError unless the checker passes it."""
    if replan.past_calls and plan.cost:
        calendar, cost = whole.calendar, _with_begun_parts(whole, replan, plan.cost)
        replan = settled(
            whole, replan, stays_in_hours((one for one in plan.assignments if one.vessel in replan.at_work), calendar)
        )
        stays = {stay.vessel: stay for stay in plan.assignments}
        stays |= {name: stay.with_times(calendar.time) for name, stay in replan.begun.items()}
        plan = plan.model_copy(update={"cost": cost, "assignments": tuple(stays[call.id] for call in whole.vessels)})
        if plan.works_on_rail and any(one.rule == "rail" for one in check(whole, plan)):
            plan = plan.model_copy(update={"works_on_rail": False})
    plan = plan.model_copy(update={"assignments": with_listed_departures(whole, plan.assignments)})
    if warm_start != WarmStart():
        changes = changes_between(whole, warm_start, replan, plan.assignments)
        plan = plan.model_copy(
            update={"changes": changes.model_copy(update={"lower_bound": bound and round_noise(bound)})}
        )
    if violations := check(whole, plan, now=warm_start.now):
        raise _bug(violations[0])
    return plan


def _bug(fault: object) -> AssertionError:
    return AssertionError(f"bapga made a plan that breaks a rule, which is a bug: {fault}")
