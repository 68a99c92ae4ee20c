"""The data of the report's table and charts. Times are hours of the instance's calendar."""

import functools
import math
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from bapga.model.calendar import Calendar
from bapga.model.checker import Violation
from bapga.model.checker.gangs import GangOrder
from bapga.model.instance import Berth, Instance
from bapga.model.performance import hours_late, moves_of
from bapga.model.plan import Assignment, Plan, now_of, stays_in_hours
from bapga.model.positions import depth_profile
from bapga.model.result import Epoch
from bapga.model.stay import Spell, crews_of, departure, idle_hours, most_cranes, spells_of, with_work_times, work_span
from bapga.model.text import printable
from bapga.report.changes import spell_text

MOST_EPOCHS, MOST_ISLANDS, MOST_DAYS = 150, 32, 4000

_PIN_NAMES = {"crane_ids": "crane numbers", "cranes_from": "cranes"}


class StayRow(NamedTuple):
    """A stay's values for the chart, and last its cells for the table."""

    name: str
    berth: int
    hull: tuple[float, float] | None
    arrival: float
    start: float
    work_end: float
    end: float
    due: float | None
    cranes: int
    spells: tuple[tuple[float, list[tuple[int, int]], int], ...]
    is_pinned: bool
    is_faulty: bool
    service: int | None
    cells: tuple[object, ...]


def _services(instance: Instance) -> list[str]:
    return sorted({call.service for call in instance.vessels if call.service})


def _optional_titles(instance: Instance) -> list[str]:
    has_moves = any(moves_of(instance, call) for call in instance.vessels)
    return ["Service"] * bool(_services(instance)) + ["Moves"] * has_moves


def column_titles(instance: Instance) -> list[str]:
    """Return the titles of a `StayRow`'s cells."""
    times = "Arrival", "Start", "End", "Due", "Waits h", "Late h"
    return ["Vessel", *_optional_titles(instance), "Berth", *times, "Cranes", "Crane numbers", "Notes"]


def stay_rows(instance: Instance, stays: Sequence[Assignment], violations: Sequence[Violation]) -> list[StayRow]:
    """Build one row for each stay, in order of start, with its chart values and its table cells."""
    calendar, hourly = instance.calendar, instance.in_hours()
    vessels, place = {vessel.id: vessel for vessel in hourly.vessels}, {b.id: n for n, b in enumerate(hourly.berths)}
    faulty, rows = {name for violation in violations for name in violation.vessels}, []
    show, optional = functools.cache(calendar.show), _optional_titles(instance)
    services = {name: number for number, name in enumerate(_services(instance))}
    for stay in sorted(stays_in_hours(stays, calendar), key=lambda stay: stay.start):
        vessel = vessels[stay.vessel]
        stay = with_work_times(hourly, vessel, stay)
        done, late, moves = work_span(stay)[1], hours_late(vessel, stay), moves_of(instance, vessel)
        facts = {"Service": printable(vessel.service or ""), "Moves": f"{moves:,}" if moves else ""}
        spells = spells_of(stay)
        fixed = [_PIN_NAMES.get(name, name) for name, value in vessel.pinned or () if value is not None]
        notes = [f"pinned: {', '.join(dict.fromkeys(fixed))}"] * bool(fixed)
        mooring, unmooring = spells[0].begin - stay.start, min(stay.end - done, idle_hours(hourly, vessel)[1])
        notes += (
            f"{verb} for {hours:.3g} h" for verb, hours in (("moors", mooring), ("unmoors", unmooring)) if hours > 1e-6
        )
        if (idle := stay.end - done - unmooring) > 1e-6:
            is_tidal = abs(departure(hourly, vessel, done) - stay.end) <= 1e-6
            notes.append(f"waits {idle:.3g} h for the tide" if is_tidal else f"stays {idle:.3g} h after its work")
        first, *later = crews = crews_of(hourly, stay)
        notes += (spell_text(spell, calendar) for spell in later)
        if stay.actual_until is not None:
            notes.append("has left" if stay.end <= stay.actual_until + 1e-6 else "had berthed before now")
        runs = tuple((spell.begin, _runs(spell.crane_ids or ()), spell.cranes) for spell in spells)
        name, is_faulty = printable(vessel.id), vessel.id in faulty
        is_moored = stay.metre is not None and hourly.berths[place[stay.berth]].continuous
        hull = (stay.metre or 0, (stay.metre or 0) + (vessel.length or 0)) if is_moored else None
        cells = (
            *(name, *map(facts.get, optional)),
            printable(stay.berth) + (f", {hull[0]:g}–{hull[1]:g} m" if hull else ""),
            *("" if time is None else show(time) for time in (vessel.arrival, stay.start, stay.end, vessel.due)),
            *(f"{round(hours, 2):g}" if hours > 1e-6 else "" for hours in (stay.start - vessel.arrival, late)),
            *(_range_text(crews), _runs_text(_runs(first.crane_ids or ())), "; ".join(notes)),
        )
        times = vessel.arrival, stay.start, done, stay.end, vessel.due
        marks = bool(fixed), is_faulty, services.get(vessel.service or "")
        rows.append(StayRow(name, place[stay.berth], hull, *times, most_cranes(stay), runs, *marks, cells))
    return rows


def _range_text(crews: list[Spell]) -> object:
    counts = sorted({crew.cranes for crew in crews} - {0})
    return f"{counts[0]}–{counts[-1]}" if len(counts) > 1 else counts[0] if counts else ""


def _runs(crane_ids: Sequence[int]) -> list[tuple[int, int]]:
    """Group crane numbers into (first, last) runs of neighbours."""
    runs: list[tuple[int, int]] = []
    for crane in sorted(set(crane_ids)):
        runs.append((runs.pop()[0] if runs and runs[-1][1] == crane - 1 else crane, crane))
    return runs


def _runs_text(runs: list[tuple[int, int]]) -> str:
    return ", ".join(str(first) if first == last else f"{first}–{last}" for first, last in runs)


def chart_data(
    instance: Instance, plan: Plan, rows: list[StayRow], orders: list[GangOrder], epochs: Sequence[Epoch] = ()
) -> dict[str, Any]:
    """Build the data that the page's scripts draw."""
    calendar, hourly = instance.calendar, instance.in_hours()
    times = [time for row in rows for time in (row.arrival, row.start, row.end)] or [0]
    now = now_of(plan)
    return {
        "span": [min(times), max(times)],
        "clock": _clock_offsets(calendar, min(times), max(times)),
        "now": None if now is None else calendar.hours(now),
        "cranes": instance.cranes or 0,
        "is_variable": instance.crane_assignment == "variable",
        "shifts": [(*order.shift[:3], order.gangs, order.shift.work) for order in orders],
        "services": list(map(printable, _services(instance))),
        "berths": [_berth_data(berth) for berth in hourly.berths],
        "outages": [(outage.crane, outage.begin, outage.end) for outage in hourly.crane_outages],
        "columns": StayRow._fields[:-1],
        "stays": [row[:-1] for row in rows],
        "search": _convergence(epochs),
    }


def _berth_data(berth: Berth) -> dict[str, Any]:
    """Only a continuous berth has `metres`, and `depths` where those vary along it."""
    metres, depths = berth.length if berth.continuous else None, depth_profile(berth) if berth.depths else ()
    known = [stretch for stretch in depths if math.isfinite(stretch[2])]
    sections = [(printable(name), *stretch) for name, stretch in (berth.sections or {}).items()]
    return {
        "name": printable(berth.id),
        "closed": berth.closed,
        "metres": metres,
        "depths": known,
        "sections": sections,
    }


def _clock_offsets(calendar: Calendar, first: float, last: float) -> list[tuple[float, float]] | None:
    """List the local clock's offsets as (from hour, offset) pairs, or return None for an instance in hours.

    An hour plus its offset is the hours that the local clock has run since 1970.
    """

    def shift(hour: float) -> float:
        time = calendar.time(hour)
        assert isinstance(time, datetime)
        return round(time.replace(tzinfo=UTC).timestamp() / 3600 - hour, 6)

    if calendar.origin is None:
        return None
    shifts = [(first, shift(first))]
    for day in range(math.floor(first), min(math.ceil(last), math.floor(first) + 24 * MOST_DAYS), 24):
        if shift(day + 24) != shifts[-1][1]:
            shifts.append(
                (next(hour for hour in range(day, day + 25) if shift(hour) != shifts[-1][1]), shift(day + 24))
            )
    return shifts


def _convergence(epochs: Sequence[Epoch]) -> dict[str, Any] | None:
    """Build the convergence chart's data. A long search is thinned to epochs evenly spread on a logarithmic axis."""
    if not (epochs := [epoch for epoch in epochs if epoch.best_cost is not None]):
        return None
    if len(epochs) > MOST_EPOCHS:
        kept = {round(len(epochs) ** (step / MOST_EPOCHS)) - 1 for step in range(MOST_EPOCHS + 1)}
        shown = [epoch for index, epoch in enumerate(epochs) if index in kept]
    else:
        shown = epochs
    islands: dict[int, dict[str, list[Any]]] = {}
    for epoch in shown:
        for record in (
            record for record in epoch.islands if record.island < MOST_ISLANDS and record.best_cost is not None
        ):
            island = islands.setdefault(record.island, {"costs": [], "arrivals": []})
            island["costs"] += [
                *((round(seconds, 3), cost) for _, seconds, cost in record.improvements),
                (round(epoch.seconds, 3), record.best_cost),
            ]
            if sources := sorted(
                {move.source for move in epoch.migrations if move.target == record.island and move.admitted}
            ):
                island["arrivals"].append((round(epoch.seconds, 3), record.best_cost, sources))
    return {
        "best": [(round(epoch.seconds, 3), epoch.best_cost) for epoch in shown],
        "bound": [(round(epoch.seconds, 3), epoch.lower_bound) for epoch in shown if epoch.lower_bound is not None],
        "islands": [{"number": number, **islands[number]} for number in sorted(islands)],
        "migrants": [
            sum(not admitted or move.admitted for epoch in epochs for move in epoch.migrations)
            for admitted in (False, True)
        ],
    }
