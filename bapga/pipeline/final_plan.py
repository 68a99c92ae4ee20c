"""The plan that the user sees: the searched stays and those that had begun, with all figures, and checked."""

import math

from bapga.engines.discrete.bound.unavoidable import unavoidable_cost
from bapga.engines.discrete.plans import cost_parts, hours_in_port, plan_of, round_noise
from bapga.engines.discrete.problem import Schedule, feasible_cost, schedule_of
from bapga.islands.stopping import checked_bound
from bapga.model.checker import check
from bapga.model.cost import PARTS, cost_of, time_in_port
from bapga.model.instance import Instance
from bapga.model.plan import Cost, Plan, avoidable_share
from bapga.model.replan import Replan, WarmStart, changes_between
from bapga.pipeline.preparation import Task


def greedy_figures(task: Task) -> tuple[Cost | None, float | None]:
    """Its cost and its hours in port, or None where it breaks a limit."""
    greedy = schedule_of(task.service, task.greedy.mode, task.greedy.start)
    if feasible_cost(task.service, greedy.cost) is None:
        return None, None
    cost = _with_begun_parts(task.whole, task.replan, cost_parts(task.instance, task.service, greedy))
    begun = task.replan.begun.values()
    hours = time_in_port(task.whole.in_hours(), begun) if begun else 0.0
    return cost, round_noise(hours + hours_in_port(task.instance, task.service, greedy))


def searched_plan(
    task: Task, best: Schedule, bound: float | None, service_bound: float | None, greedy: Cost | None
) -> Plan:
    """`bound` includes the prices on changes, and the plan's own cost and bound do not."""
    served = schedule_of(task.service, best.mode, best.start)
    own_bound = bound if task.service is task.problem else service_bound
    unavoidable = round_noise(checked_bound(unavoidable_cost(task.instance, task.replan, task.service), served.cost))
    own_bound = None if own_bound is None else checked_bound(max(own_bound, unavoidable), served.cost)
    plan = plan_of(task.instance, task.service, served, own_bound, task.replan)
    figures = {
        "unavoidable_cost": unavoidable,
        "avoidable_gap": avoidable_share(round_noise(served.cost), plan.lower_bound, unavoidable),
        "avoidable_saving": avoidable_share(greedy.total if greedy else None, round_noise(served.cost), unavoidable),
    }
    plan = _completed(task.whole, task.warm_start, task.replan, plan.model_copy(update=figures), bound)
    charged = plan.changes.cost if plan.changes else 0.0
    if not math.isclose(served.cost + charged, best.cost, rel_tol=1e-8, abs_tol=1e-6):
        raise _bug(f"the changes cost {charged}, and the search charged {best.cost - served.cost}")
    return plan


def begun_plan(whole: Instance, warm_start: WarmStart, replan: Replan, *, has_bound: bool) -> Plan:
    """The plan where every vessel has begun, so that nothing is left to choose."""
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
    """The search's total has them already."""
    if not replan.begun:
        return cost
    begun = cost_of(whole.in_hours(), replan.begun.values())
    return Cost(total=cost.total, **{part: round_noise(getattr(cost, part) + getattr(begun, part)) for part in PARTS})


def _completed(whole: Instance, warm_start: WarmStart, replan: Replan, plan: Plan, bound: float | None) -> Plan:
    """With the stays that had begun and the changes, after the checker has passed it."""
    if replan.begun and plan.cost:
        calendar = whole.calendar
        stays = {stay.vessel: stay for stay in plan.assignments}
        stays |= {name: stay.with_times(calendar.time) for name, stay in replan.begun.items()}
        cost = _with_begun_parts(whole, replan, plan.cost)
        plan = plan.model_copy(update={"cost": cost, "assignments": tuple(stays[call.id] for call in whole.vessels)})
        if plan.works_on_rail and any(one.rule == "rail" for one in check(whole, plan)):
            plan = plan.model_copy(update={"works_on_rail": False})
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
