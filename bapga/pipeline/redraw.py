"""Draws the report for a plan that already exists."""

import contextlib
import math
from os import PathLike
from pathlib import Path

from bapga.errors import InputError, NoPlanError
from bapga.formats.files import write_file
from bapga.formats.plans import read_plan
from bapga.islands.checkpoint_file import read_checkpoint
from bapga.model.arguments import checks_arguments
from bapga.model.checker import Violation, as_planned, check
from bapga.model.checker.cost import cost_of, time_in_port
from bapga.model.config import Config
from bapga.model.instance import Instance
from bapga.model.plan import Plan, now_of
from bapga.model.replan import WarmStart, apply_warm_start
from bapga.model.result import Epoch
from bapga.pipeline.final_plan import baseline_of
from bapga.pipeline.job import Job
from bapga.pipeline.preparation import prepare
from bapga.pipeline.upgrading import upgraded
from bapga.report.page import Baseline, report_html


@checks_arguments
def write_report(instance: Instance, plan: Plan | str | PathLike[str], path: str | PathLike[str]) -> list[Violation]:
    """Draw a plan as an HTML page that needs no network.

    Args:
        instance: The instance that the plan is for.
        plan: A plan, or the path of a plan.json or plan.csv. The search's convergence is drawn too if that file's
            own checkpoint lies beside it.
        path: The file to write.

    Returns:
        The rules that the plan breaks, which the page shows too.

    Raises:
        InputError: If the plan cannot be read, or the page cannot be written.
    """
    folder = None if isinstance(plan, Plan) else Path(plan).parent
    plan = plan if isinstance(plan, Plan) else read_plan(plan, instance)
    page, violations = report_of(instance, plan, folder)
    write_file(Path(path), page)
    return violations


def report_of(instance: Instance, plan: Plan, folder: Path | None = None) -> tuple[str, list[Violation]]:
    """Return the page and the rules that the plan breaks. `folder` may hold the checkpoint of the plan's search."""
    given, instance = instance, as_planned(instance, plan)
    violations = check(instance, plan)
    epochs = _epochs_beside(folder, given, instance, plan) if folder and not violations else []
    return report_html(instance, plan, _baseline(instance, plan), epochs, violations), violations


def _baseline(instance: Instance, plan: Plan) -> Baseline:
    """What the plan is measured against. For a replan, that is greedy from the same past on."""
    now = now_of(plan)
    job = Job(instance, WarmStart() if now is None else WarmStart(plan, now), Config())
    try:
        replan, prepared = prepare(job, *apply_warm_start(instance, job.warm_start, job.config.replan))
    except (NoPlanError, InputError):
        return Baseline()
    if prepared:
        return baseline_of(prepared)
    hourly, stays = instance.in_hours(), replan.begun.values()
    return Baseline(cost_of(hourly, stays), time_in_port(hourly, stays), replan.begun_cost)


def _epochs_beside(folder: Path, given: Instance, instance: Instance, plan: Plan) -> list[Epoch]:
    """The epochs in the folder's checkpoint, if that is of the search which found this plan."""
    cost = cost_of(instance, plan.assignments).total + (plan.changes.cost if plan.changes else 0)
    with contextlib.suppress(InputError):
        found = read_checkpoint(folder)
        if found and upgraded(found, given).fingerprint["instance"] in (given.fingerprint(), instance.fingerprint()):
            reached = found.state.status.cost
            if reached is None or any(key.startswith("robust.") for key in found.fingerprint):
                return []
            # Breaking ties follows the last checkpoint, and may find a cheaper plan.
            breaks_ties = plan.crane_billing == "work" or found.fingerprint["algorithm"] == "memetic"
            if math.isclose(reached, cost) or (breaks_ties and cost < reached):
                return found.state.epochs
    return []
