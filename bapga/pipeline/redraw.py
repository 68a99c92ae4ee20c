"""Draws the report for a plan that already exists."""

import contextlib
import math
from os import PathLike
from pathlib import Path

from bapga.errors import InputError, NoPlanError
from bapga.formats.files import write_text
from bapga.formats.plans import read_plan
from bapga.islands.checkpoint_file import read_checkpoint
from bapga.model.checker import Violation, as_planned, check
from bapga.model.cost import cost_of
from bapga.model.former_reading import stored_forms
from bapga.model.instance import Instance
from bapga.model.plan import Plan, now_of
from bapga.model.result import Epoch
from bapga.pipeline.solving import solve
from bapga.report.page import Baseline, report_html


def write_report(instance: Instance, plan: Plan | str | PathLike[str], path: str | PathLike[str]) -> list[Violation]:
    """Write the HTML report, and return the rules that the plan breaks, which the page shows too. The search's course
    is drawn if the plan is a file with its checkpoint beside it. Raises InputError."""
    folder = None if isinstance(plan, Plan) else Path(plan).parent
    plan = plan if isinstance(plan, Plan) else read_plan(plan, instance)
    instance = as_planned(instance, plan)
    violations = check(instance, plan)
    epochs = _epochs_beside(folder, instance, plan) if folder and not violations else []
    write_text(Path(path), report_html(instance, plan, _baseline(instance, plan), epochs, violations))
    return violations


def _baseline(instance: Instance, plan: Plan) -> Baseline:
    """A replan is measured against greedy from the same past on."""
    now = now_of(plan)
    try:
        start_from = None if now is None else plan
        return Baseline.of(solve(instance, algorithm="fcfs", tracking=False, start_from=start_from, now=now))
    except (NoPlanError, InputError):
        return Baseline()


def _epochs_beside(folder: Path, instance: Instance, plan: Plan) -> list[Epoch]:
    """Only those of a search that ended at this plan's cost."""
    cost = cost_of(instance, plan.assignments).total + (plan.changes.cost if plan.changes else 0)
    with contextlib.suppress(InputError):
        if (found := read_checkpoint(folder)) and found.course["instance"] in stored_forms(instance):
            reached = found.progress.standing.cost or -1
            # Under this billing a last step follows the search, and may find a cheaper plan.
            if math.isclose(reached, cost) or (plan.crane_billing == "work" and cost < reached):
                return found.progress.epochs
    return []
