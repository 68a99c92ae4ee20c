"""What a plan costs. With rosters, that is more than its stays cost one by one."""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import Floats, Ints, Longs
from bapga.engines.base.jit import rostered_kernel
from bapga.engines.base.reference import by_reference
from bapga.engines.general.layout import Layout, add_stay, new_layout, spot_in
from bapga.engines.general.naming import AS_THEY_ARE, review
from bapga.engines.rules.crane_rules import CraneRules
from bapga.engines.rules.pool_names import pool_names
from bapga.engines.rules.roster import roster_bill
from bapga.engines.rules.stay import all_times, stay_costs
from bapga.engines.rules.tables import UNPLACED, Problem, Rosters, Schedule, blank_rosters
from bapga.engines.rules.tariff import Tariff
from bapga.model.instance import Instance
from bapga.model.plan import Cost
from bapga.model.rounding import round_noise
from bapga.model.stay import least_rate


class Costs(NamedTuple):
    """A plan's cost for each vessel, and for the gangs of each shift that has a price."""

    vessels: Floats
    shifts: Floats


def costs_of(problem: Problem, plan: Schedule) -> Costs:
    if (rules := problem.crane_rules) is None:
        return Costs(stay_costs(problem, *plan[:3]), np.zeros(0))
    layout, costs = new_layout(problem, rosters=plan.rosters), np.empty(len(plan.mode))
    middle = 2 * plan.position + problem.modes["width"][plan.mode] * (plan.mode != UNPLACED)
    _load_and_review(problem, layout, plan, np.argsort(middle, kind="stable"))
    costs[layout.stays["vessel"][:-1]] = layout.stays["cost"][:-1]
    costs += naming_cost(problem, plan, problem.unplaced_cost)
    assert layout.dispatch
    is_paid = rules.shifts["begin"] < problem.open_from
    return Costs(costs, rules.shifts["rate"] * (layout.dispatch.peaks - rules.shifts["paid"]) * is_paid)


def naming_cost(problem: Problem, plan: Schedule, fault: float = 0.0) -> Floats:
    """Return, per vessel, the price of a pool's cranes that join it only as stand-ins, and `fault` if it lacks any."""
    if (rules := problem.crane_rules) is None or not rules.has_claims:
        return np.zeros(len(plan.mode))
    names = pool_names(problem, rules, plan)
    return np.asarray(rules.jobs["change_rate"][problem.vessels["job"]] * names.stand_ins + fault * names.lacks)


@rostered_kernel
def _load_and_review(problem: Problem, layout: Layout, plan: Schedule, along_quay: Longs) -> None:
    problem, layout = by_reference(problem), by_reference(layout)
    for index in along_quay:
        add_stay(problem, layout, index, spot_in(plan, index), layout.size[0])
    assert layout.dispatch is not None
    review(problem, layout.dispatch, layout, 1, AS_THEY_ARE)


def priced(problem: Problem, plan: Schedule) -> Schedule:
    """Return the plan with its cost."""
    costs = costs_of(problem, plan)
    return plan._replace(cost=problem.base_cost + float(costs.vessels.sum()) + float(costs.shifts.sum()))


def with_roster_parts(instance: Instance, problem: Problem, plan: Schedule, cost: Cost) -> Cost:
    """Return a plan's cost with the parts that its rosters decide, if it has any."""
    if (rules := problem.crane_rules) is None:
        return cost
    costs, bills = costs_of(problem, plan), _bills(rules, all_times(problem, plan)["work_start"].copy(), plan.rosters)
    free = rules.jobs.copy()
    free["change_rate"] = 0
    without_changes = costs_of(problem._replace(crane_rules=rules._replace(jobs=free)), plan)
    changes, gangs = float((costs.vessels - without_changes.vessels).sum()), float(costs.shifts.sum())
    work = rules.jobs["work"] * instance.time_step_minutes / 60
    least = float(Tariff.of(instance.in_hours()).rates["crane"] @ work) * least_rate(instance)
    crane = least + bills if rules.is_variable or rules.has_shifts else cost.crane
    return cost.model_copy(
        update={"crane": round_noise(crane), "crane_change": round_noise(changes), "gang": round_noise(gangs)}
    )


@rostered_kernel
def _bills(rules: CraneRules, work_starts: Ints, rosters: Rosters) -> float:
    total = 0.0
    for index in range(len(work_starts)):
        total += roster_bill(
            rules, rules.jobs[index], work_starts[index], rosters.counts[index, : rosters.steps[index]]
        )
    return total


def late_vessels(problem: Problem, plan: Schedule) -> list[int]:
    """Return the vessels that are unplaced, or whose rosters are at fault."""
    return np.flatnonzero(costs_of(problem, plan).vessels >= problem.unplaced_cost).tolist()


def empty_schedule(problem: Problem) -> Schedule:
    """Return the schedule in which every vessel is unplaced."""
    nothing, rules = np.full(len(problem.vessels), UNPLACED, np.int32), problem.crane_rules
    rosters = blank_rosters(len(nothing), rules.jobs["longest"].max()) if rules else blank_rosters()
    cost = problem.base_cost + float(problem.vessels["unplaced_cost"].sum())
    return Schedule(nothing, np.zeros_like(nothing), problem.vessels["earliest"].copy(), nothing.copy(), cost, rosters)
