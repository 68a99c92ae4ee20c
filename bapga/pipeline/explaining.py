"""Answers the questions that a planner has about a plan."""

from os import PathLike
from pathlib import Path
from typing import Any

from bapga.formats.outputs import refuse_inputs, write_outputs
from bapga.formats.plans import read_plan
from bapga.model.arguments import checks_arguments
from bapga.model.causes.explainer import Explainer
from bapga.model.checker import as_planned, refuse_invalid
from bapga.model.explanation import Explanation, OnArrival
from bapga.model.instance import Instance
from bapga.model.plan import Plan, now_of
from bapga.model.replan import DEFAULT_CHANGE_METRES, usual_change_price
from bapga.model.text import log_notice
from bapga.pipeline.on_arrival import bill_for, confined, with_soonest_start
from bapga.pipeline.redraw import report_of
from bapga.pipeline.solving import solve
from bapga.report.outputs import OUTPUT_NAMES, files_of_plan
from bapga.runtime.ray_job import persistent_path

ON_ARRIVAL_SECONDS = 10


@checks_arguments
def explain(instance: Instance, plan: Plan | str | PathLike[str]) -> dict[str, Explanation]:
    """Name the causes for every vessel that waits, leaves late or lies off its preferred place.

    Args:
        instance: The instance that the plan is for.
        plan: A valid plan, or the path of its plan.json or plan.csv.

    Returns:
        The explanations of those vessels, by id and in order of start.

    Raises:
        InputError: If the plan cannot be read, or breaks a rule.
    """
    plan = _valid(instance, plan)
    return Explainer(as_planned(instance, plan), plan).explanations()


@checks_arguments
def serve_on_arrival(
    instance: Instance,
    plan: Plan | str | PathLike[str],
    vessel: str,
    *,
    out: str | PathLike[str] | None = None,
    **options: Any,
) -> OnArrival:
    """Plan again with one vessel berthing as soon as it can, and find what that costs and who pays.

    The other vessels move only if they must, or if that saves more than the usual price of a change.

    Args:
        instance: The instance that the plan is for.
        plan: A valid plan, or the path of its plan.json or plan.csv.
        vessel: The vessel's id.
        out: A folder for the new plan and its report. By default, no file is written.
        **options: The keywords of `solve`. By default, it searches for 10 s in this process, without tracking.

    Returns:
        The new plan, with what it changes for each vessel.

    Raises:
        InputError: If the plan breaks a rule, or the vessel is unknown, has begun, is pinned or does not wait.
        NoPlanError: If no plan was found in which it berths sooner.
    """
    if out is not None:
        refuse_inputs(Path(out), OUTPUT_NAMES, [plan])
    plan, price = _valid(instance, plan), usual_change_price(instance)
    if plan.works_on_rail is not None:
        instance = instance.with_pooled_cranes()
    instance = instance.with_billing(as_planned(instance, plan).crane_billing)
    defaults: dict[str, Any] = {"backend": None if "address" in options else "local", "tracking": False}
    defaults |= {"berth_change": price, "start_change": price, "metre_change": price / DEFAULT_CHANGE_METRES}
    defaults |= {} if "generations" in options else {"time_limit": ON_ARRIVAL_SECONDS}
    options = {"start_from": plan, "now": now_of(plan), **defaults, **options}
    found = with_soonest_start(instance, plan, vessel, lambda pinned: solve(pinned, **options).plan)
    found = _valid(instance, confined(instance, plan, found, vessel))
    if out is not None:
        files = files_of_plan(as_planned(instance, found), found, report_of(instance, found)[0])
        write_outputs(persistent_path(Path(out)), files, log_notice)
    return bill_for(instance, plan, found, vessel)


def _valid(instance: Instance, plan: Plan | str | PathLike[str]) -> Plan:
    plan = plan if isinstance(plan, Plan) else read_plan(plan, instance)
    refuse_invalid(instance, plan, "explained")
    return plan
