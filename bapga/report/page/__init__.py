"""report.html: one file that needs no network. The tables are filled in here, and charts.js draws the charts."""

import base64
import functools
import hashlib
from collections.abc import Sequence
from importlib import resources

import jinja2

from bapga.model.checker import Violation
from bapga.model.cost import PARTS, cost_of, time_in_port
from bapga.model.instance import Instance
from bapga.model.plan import Cost, Plan, gap_between
from bapga.model.result import Epoch
from bapga.report.changes import change_lines
from bapga.report.page.chart_data import chart_data, stay_rows
from bapga.text import amount, counted, printable
from bapga.version import __version__

_SCRIPTS = ("drawing.js", "timeline.js", "convergence.js")


@functools.cache
def _asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"amount": amount, "counted": counted, "printable": printable}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    script = "".join(map(_asset, _SCRIPTS))
    # The page's policy lets only this script run, whatever the names in it.
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    shared = {"script": script, "script_digest": digest, "style": _asset("style.css"), "version": __version__}
    return environment.from_string(_asset("page.html"), shared)


def report_html(
    instance: Instance,
    plan: Plan,
    greedy: Cost | None = None,
    epochs: Sequence[Epoch] = (),
    violations: Sequence[Violation] = (),
) -> str:
    """`greedy` is the greedy plan's cost, if it has a plan. The costs shown are worked out from the stays."""
    vessels, berths = ({record.id for record in records} for records in (instance.vessels, instance.berths))
    known = [stay for stay in plan.assignments if stay.vessel in vessels and stay.berth in berths]
    cost, rows = cost_of(instance, known), stay_rows(instance, known, violations)
    parts = [(name, getattr(cost, name), getattr(greedy, name, None)) for name in (*PARTS, "total")]
    bound = None if violations else plan.lower_bound
    return _template().render(
        instance=instance,
        plan=plan,
        cost=cost,
        greedy=greedy,
        bound=bound,
        gap=None if bound is None else gap_between(cost.total, bound),
        hours_in_port=time_in_port(instance, known),
        parts=[part for part in parts if part[1] or part[2] or part[0] == "total"],
        longest_bar=max(abs(cost.total), greedy.total if greedy else 0) or 1,
        changes=list(change_lines(plan.changes, cost.total, instance.calendar)) if plan.changes else [],
        violations=violations,
        rows=rows,
        data=chart_data(instance, plan, rows, epochs),
    )
