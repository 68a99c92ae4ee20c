"""A study as a table for the terminal, as JSON, as CSV and as a page."""

import json
from collections.abc import Iterator
from typing import NamedTuple

from rich.markup import escape
from rich.table import Table

from bapga.formats.csv_writing import csv_line, csv_text
from bapga.model.performance import ON_ARRIVAL_HOURS
from bapga.model.study import Estimate, Study, StudyOutcome
from bapga.model.text import printable
from bapga.report.page.study_plots import difference_plot, trade_off_plot, traffic_plot
from bapga.report.page.templates import template

STUDY_NAMES = ("study.json", "study.csv", "study.html")


class Figure(NamedTuple):
    """How a figure is shown: times `factor`, with so many `decimals`. `better` is the sign of a welcome change."""

    title: str
    unit: str
    decimals: int
    better: int
    factor: int = 1

    def text(self, value: float, sign: str = "") -> str:
        return f"{round(self.factor * value, self.decimals) + 0.0:{sign},.{self.decimals}f}".replace("-", "−")

    def change(self, estimate: Estimate) -> str:
        return "" if estimate.difference is None else self.text(estimate.difference, "+")

    def range(self, estimate: Estimate) -> str:
        return " to ".join(self.text(end, "+") for end in estimate.interval or ()) * (
            len({*(estimate.interval or ())}) > 1
        )


FIGURES = {
    "calls": Figure("Calls", "a week", 1, 0),
    "cost": Figure("Cost", "a week", 0, -1),
    "cost_per_call": Figure("Cost", "a call", 0, -1),
    "waiting_hours": Figure("Waiting", "h a call", 1, -1),
    "berth_on_arrival": Figure("Berth on arrival", f"% within {ON_ARRIVAL_HOURS} h", 1, 1, 100),
    "late_departures": Figure("Late departures", "%", 1, -1, 100),
    "occupancy": Figure("Occupancy", "%", 1, 0, 100),
    "crane_use": Figure("Crane use", "%", 1, 0, 100),
    "gangs": Figure("Gangs", "a week", 1, 0),
    "missed_limits": Figure("Missed limits", "a period", 2, -1),
}

_IN_TERMINAL = ("cost", "waiting_hours")
_PLOTTED = ("cost", "waiting_hours", "berth_on_arrival")


def _has_own_rates(outcome: StudyOutcome) -> bool:
    return any("costs" in key.split(".") for key in outcome.overrides)


def _style_of(outcome: StudyOutcome, name: str) -> str:
    """Return "better", "worse" or just "certain" for a difference that is one, and else "unsure"."""
    if not (sign := {"lower": -1, "higher": 1}.get(outcome.figures[name].finding or "")):
        return "unsure"
    # Other rates or more ships change the cost without making anything better or worse.
    is_unlike = (name.startswith("cost") and _has_own_rates(outcome)) or (name == "cost" and outcome.traffic != 1)
    return ("certain", "better", "worse")[0 if is_unlike else sign * FIGURES[name].better]


def study_table(study: Study) -> Table:
    """Return the base's cost and waiting, and each alternative's difference. The page has the other figures."""
    table = Table(box=None, pad_edge=False)
    table.add_column(overflow="fold")
    for name in _IN_TERMINAL:
        table.add_column(f"{FIGURES[name].title.lower()}, {FIGURES[name].unit}", justify="right")
    for outcome in study.outcomes:
        cells = (_cell(FIGURES[name], outcome.figures.get(name)) for name in _IN_TERMINAL)
        table.add_row(escape(printable(outcome.name)), *cells)
    return table


def _cell(figure: Figure, estimate: Estimate | None) -> str:
    if estimate is None or estimate.difference is None:
        return figure.text(estimate.mean) if estimate else "no plan"
    interval = f" ({figure.range(estimate)})" * bool(figure.range(estimate))
    doubt = f"\n[dim]{estimate.finding}[/dim]" * (estimate.finding not in ("lower", "higher", "same"))
    return f"{figure.change(estimate)}{interval}{doubt}"


def study_files(study: Study) -> dict[str, str]:
    """Return the texts of study.json, study.csv and study.html by file name."""
    header = ("alternative", "figure", "mean", "difference", "low", "high", "finding", "runs", "failed_runs")
    return {
        "study.json": json.dumps(study.model_dump(mode="json"), ensure_ascii=False, indent=1) + "\n",
        "study.csv": csv_text(header, map(csv_line, _csv_rows(study))),
        "study.html": _study_html(study),
    }


def _csv_rows(study: Study) -> Iterator[tuple[object, ...]]:
    for outcome in study.outcomes:
        for name, one in outcome.figures.items():
            numbers = (
                value and round(value, 6) for value in (one.mean, one.difference, *(one.interval or (None, None)))
            )
            yield outcome.name, name, *numbers, one.finding, outcome.runs, len(outcome.failures)


def _study_html(study: Study) -> str:
    shown = {
        name: figure
        for name, figure in FIGURES.items()
        if any(name in one.figures and (name != "missed_limits" or one.figures[name].mean) for one in study.outcomes)
    }
    plots = ((name, difference_plot(study, name, FIGURES[name].factor)) for name in _PLOTTED)
    return template("study.html").render(
        study=study,
        figures=shown,
        style_of=_style_of,
        has_own_rates=any(map(_has_own_rates, study.outcomes)),
        differences={name: plot for name, plot in plots if plot},
        traffic=traffic_plot(study),
        trade_off=trade_off_plot(study),
    )
