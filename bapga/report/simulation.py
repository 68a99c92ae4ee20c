"""A simulation as a table for the terminal, as JSON and as a page."""

import json
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from rich.table import Table

from bapga.model.simulation import PolicyOutcome, Simulation
from bapga.model.text import amount, plus_minus, printable, rounded
from bapga.report.page.scale import Scale
from bapga.report.page.templates import template

SOURCES_SHOWN, BINS = 5, 40

_MISSED = {
    "missed_deadlines": "missed deadlines",
    "missed_tides": "missed tides",
    "missed_pins": "missed pins",
    "missed_closures": "in endless closures",
}

SIMULATION_NAMES = ("simulation.json", "simulation.html")


def figure_rows(simulation: Simulation) -> Iterator[list[str]]:
    """Yield the table's rows: a title, the planned figure, and each policy's."""
    planned, outcomes = simulation.planned_cost, list(simulation.policies.values())

    def row(title: str, own: str, cell: Callable[[PolicyOutcome], str]) -> list[str]:
        return [title, own, *map(cell, outcomes)]

    yield row("mean cost", amount(planned), lambda one: rounded(one.mean_cost))
    if simulation.scenarios > 1:
        yield row("  95% interval", "", lambda one: plus_minus(one.mean_cost_interval))
    if planned:
        yield row("  against the plan", "", lambda one: f"{one.mean_cost / planned - 1:+.1%}")
    if any(one.saving_interval for one in outcomes):
        yield row("  saving over hold", "", lambda one: _estimate(one.saving_interval))
    yield row("90th percentile", "", lambda one: rounded(one.p90_cost))
    yield row("hours in port", amount(simulation.planned_hours_in_port), lambda one: rounded(one.hours_in_port))
    yield row("vessels held up", "", lambda one: f"{one.held_up_share:.0%}")
    for name, title in _MISSED.items():
        if name in ("missed_deadlines", "missed_tides") or any(getattr(one, name) for one in outcomes):
            yield [title, "", *(f"{getattr(one, name):.3g}" for one in outcomes)]


def _estimate(interval: tuple[float, float] | None) -> str:
    return f"{rounded(sum(interval) / 2)} {plus_minus(interval)}" if interval else ""


def simulation_table(simulation: Simulation) -> Table:
    table = Table(box=None, pad_edge=False)
    table.add_column()
    for title in ("planned", *simulation.policies):
        table.add_column(title, justify="right")
    for place, cells in enumerate(figure_rows(simulation)):
        table.add_row(*cells, style=None if place else "bold")
    return table


def source_lines(simulation: Simulation) -> Iterator[str]:
    """Yield the lines that name the vessels which pass on the most delay."""
    if (held := simulation.policies.get("hold")) and held.passed_on:
        yield "Under hold, these pass on the most delay, in a mean scenario:"
        for one in held.passed_on[:SOURCES_SHOWN]:
            yield printable(f"  {one.vessel}: {one.hours:.1f} h, to {one.vessels:.1f} other vessels")


def simulation_files(simulation: Simulation) -> dict[str, str]:
    """Return the texts of simulation.json and simulation.html by file name."""
    text = json.dumps(simulation.model_dump(mode="json"), ensure_ascii=False, indent=1)
    return {"simulation.json": text + "\n", "simulation.html": simulation_html(simulation)}


def simulation_html(simulation: Simulation) -> str:
    """Render the page, which needs no script."""
    page = template("simulation.html")
    return page.render(simulation=simulation, rows=list(figure_rows(simulation)), chart=_cost_chart(simulation))


def _cost_chart(simulation: Simulation) -> dict[str, Any]:
    """Return a histogram for each policy on one axis. Positions are percentages of its width."""
    costs = {policy: np.array(outcome.costs) for policy, outcome in simulation.policies.items()}
    low = min(simulation.planned_cost, *(own.min() for own in costs.values()))
    # A few extreme scenarios would squeeze all the others. They count in the last bar.
    high = max(simulation.planned_cost, *(np.quantile(own, 0.995, method="higher") for own in costs.values()))
    scale = Scale.around(low, high)
    counts = {policy: np.histogram(np.minimum(own, scale.high), BINS, scale)[0] for policy, own in costs.items()}
    tallest = max(own.max() for own in counts.values())
    return {
        "planned": scale.at(simulation.planned_cost),
        "ticks": scale.ticks(),
        "lanes": [
            {
                "policy": policy,
                "bars": (100 * counts[policy] / tallest).round(1).tolist(),
                "counts": counts[policy].tolist(),
                "mean": scale.at(one.mean_cost),
                "p90": scale.at(one.p90_cost),
            }
            for policy, one in simulation.policies.items()
        ],
    }
