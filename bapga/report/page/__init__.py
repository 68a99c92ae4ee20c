"""Renders report.html, one file that needs no network. The tables are filled in here; scripts draw the charts."""

import functools
import io
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import jinja2

from bapga.formats.overrides import overrides_text
from bapga.model.advice import port_time_advice
from bapga.model.causes.explainer import Explainer
from bapga.model.checker import Violation, warnings_of
from bapga.model.checker.cost import PARTS, cost_of, time_in_port
from bapga.model.checker.gangs import GangOrder
from bapga.model.instance import Instance
from bapga.model.performance import ON_ARRIVAL_HOURS, Performance, moves_of, performance_of
from bapga.model.plan import Assignment, Cost, Plan, avoidable_share, gap_between, stays_in_hours
from bapga.model.result import Epoch, Result, Robustness
from bapga.model.text import printable
from bapga.report.changes import change_lines
from bapga.report.gangs import gang_rows, shift_orders
from bapga.report.page.chart_data import StayRow, chart_data, column_titles, stay_rows
from bapga.report.page.templates import asset, chart_script, inline_script, template

# Finding the causes takes about half a millisecond for each vessel, out of a solve's time limit.
MOST_EXPLAINED = 1000

_SCRIPTS = "convergence.js", "sheet.js", "report.js"


@functools.cache
def _template() -> jinja2.Template:
    return template("page.html", **inline_script(chart_script() + "".join(map(asset, _SCRIPTS))))


class Baseline(NamedTuple):
    """The figures that a plan is compared with. Greedy's are None if it finds no plan."""

    greedy_cost: Cost | None = None
    greedy_hours: float | None = None
    unavoidable_cost: float | None = None

    @classmethod
    def of(cls, result: Result) -> "Baseline":
        return cls(result.greedy_parts, result.greedy_time_in_port, result.unavoidable_cost)


def report_html(
    instance: Instance,
    plan: Plan,
    baseline: Baseline,
    epochs: Sequence[Epoch] = (),
    violations: Sequence[Violation] = (),
    robustness: Robustness | None = None,
) -> str:
    """Render the report of a plan. The costs shown are recomputed from its stays."""
    vessels, berths = ({record.id for record in records} for records in (instance.vessels, instance.berths))
    known = [stay for stay in plan.assignments if stay.vessel in vessels and stay.berth in berths]
    cost, rows = cost_of(instance, known), stay_rows(instance, known, violations)
    greedy, hours = baseline.greedy_cost, time_in_port(instance, known)
    unavoidable = None if violations else baseline.unavoidable_cost or plan.unavoidable_cost
    parts = [(name, getattr(cost, name), getattr(greedy, name, None)) for name in (*PARTS, "total")]
    bound = None if violations else plan.lower_bound
    orders, is_explained = shift_orders(instance, known), not violations and len(known) <= MOST_EXPLAINED
    pieces = _template().generate(
        instance=instance,
        plan=plan,
        cost=cost,
        greedy=greedy,
        bound=bound,
        gap=None if bound is None else gap_between(cost.total, bound),
        unavoidable=unavoidable,
        avoidable_gap=avoidable_share(cost.total, bound, unavoidable),
        avoidable_saving=avoidable_share(greedy.total if greedy else None, cost.total, unavoidable),
        hours_in_port=hours,
        greedy_hours=baseline.greedy_hours,
        advice=port_time_advice(instance, hours, baseline.greedy_hours, greedy.total - cost.total if greedy else 0),
        parts=[part for part in parts if part[1] or part[2] or part[0] == "total"],
        longest_bar=max(abs(cost.total), greedy.total if greedy else 0) or 1,
        changes=[*(plan.changes.notes if plan.changes else ()), *change_lines(plan, cost.total, instance)],
        violations=violations,
        warnings=warnings_of(instance, plan),
        robustness=robustness,
        rows=rows,
        overrides=overrides_text(instance.provenance.overrides),
        titles=column_titles(instance),
        issued=f"{datetime.now().astimezone(instance.calendar.zone):%a %d %b %Y, %H:%M %Z}",
        performance=_performance(instance, known, orders) if known else None,
        on_arrival_hours=ON_ARRIVAL_HOURS,
        moves=_all_moves(instance),
        causes=_causes(instance, plan, rows) if is_explained else None,
        gangs=gang_rows(instance, orders),
        data=chart_data(instance, plan, rows, orders, epochs),
    )
    # Rendering in one call would first hold every cell of the table as a string of its own.
    page = io.StringIO()
    page.writelines(pieces)
    return page.getvalue()


def _performance(instance: Instance, stays: list[Assignment], orders: list[GangOrder]) -> Performance:
    stays = stays_in_hours(stays, instance.calendar)
    span = min(stay.start for stay in stays), max(stay.end for stay in stays)
    return performance_of(instance.in_hours(), stays, stays, orders, span)


def _all_moves(instance: Instance) -> int | None:
    """Return None unless the moves of every call with cranes are known."""
    moves = [moves_of(instance, call) for call in instance.vessels if call.handling_hours is None]
    return None if None in moves else sum(filter(None, moves))


def _causes(instance: Instance, plan: Plan, rows: list[StayRow]) -> list[tuple[int, str, str]]:
    """Return the row, the name and the explanation of each vessel that has more to it than the time step."""
    place = {row.name: number for number, row in enumerate(rows)}
    return [
        (place[printable(name)], printable(name), printable(str(one)))
        for name, one in Explainer(instance, plan).explanations().items()
        if any(cause.kind != "time_step" for cause in one.causes)
    ]
