"""What the page is sent. Times are hours of the instance's calendar, and view.d.ts has the types."""

import math
import operator
from dataclasses import replace
from typing import Any

from bapga.board.crane_edits import CRANE_CLASHES, cranes_ahead
from bapga.board.edits import key_of
from bapga.board.moves import moves_between
from bapga.board.state import BoardState
from bapga.model.checker import Violation
from bapga.model.checker.cost import PARTS, time_in_port
from bapga.model.instance import Actual, Vessel
from bapga.model.stay import has_rosters
from bapga.model.text import printable, sentence
from bapga.model.vessel import NO_PIN
from bapga.pipeline.on_arrival import bill_for
from bapga.report.gangs import shift_orders
from bapga.report.page.chart_data import chart_data, stay_rows

MOST_FINDINGS = 300

_OVERLAPS = ("berth_overlap", "buffer", "clearance", "berth_closed")

_FACTS = (
    "length",
    "draft",
    "crane_hours",
    "mooring_hours",
    "unmooring_hours",
    "min_cranes",
    "max_cranes",
    "preferred_berth",
    "preferred_metre",
    "allowed_berths",
)


def plan_view(state: BoardState) -> dict[str, Any]:
    instance, plan, calendar = state.shown.present, state.plan, state.instance.calendar
    stays = sorted(plan.assignments, key=lambda stay: calendar.hours(stay.start))
    findings = _findings(state)
    rows, calls = stay_rows(instance, stays, findings), {call.id: call for call in state.instance.vessels}
    assert plan.cost
    return {
        "chart": chart_data(instance, plan, rows, shift_orders(instance, stays)),
        "calls": [
            _call_view(state, calls[stay.vessel], str(row.cells[-2]), str(row.cells[-1]))
            for stay, row in zip(stays, rows, strict=True)
        ],
        "berths": [berth.id for berth in instance.berths],
        "sections": [name for berth in instance.berths for name in berth.sections or ()],
        "closure_keys": [list(map(key_of, berth.closed)) for berth in instance.berths],
        "outage_keys": list(map(key_of, instance.crane_outages)),
        "findings": [_finding_view(state, one) for one in findings[:MOST_FINDINGS]],
        "warnings": [_finding_view(state, one) for one in state.warnings],
        "finding_count": len(findings),
        "cost": plan.cost.total,
        "parts": [(part.replace("_", " "), value) for part in PARTS if (value := getattr(plan.cost, part))],
        "hours_in_port": time_in_port(instance, stays),
        "step_hours": instance.time_step_minutes / 60,
        "step_metres": instance.quay_step_metres,
    }


def _findings(state: BoardState) -> list[Violation]:
    """Return the violations, with each unbroken shortage of cranes as one.

    A shortage involves every vessel at work, so it marks only those that were moved by hand, if there are any.
    """
    calendar, findings = state.instance.calendar, list[Violation]()
    shortages, ends = list[list[Violation]](), list[float]()
    for one in _without_consequences(state):
        if one.rule != "crane_capacity":
            findings.append(one)
            continue
        assert one.start is not None and one.end is not None
        if not ends or calendar.hours(one.start) > ends[-1] + 1e-6:
            shortages.append([])
            ends.append(-math.inf)
        shortages[-1].append(one)
        ends[-1] = max(ends[-1], calendar.hours(one.end))
    for run, end in zip(shortages, ends, strict=True):
        names = tuple(dict.fromkeys(name for one in run for name in one.vessels))
        message = f"{run[0].message}. Cranes are short until {calendar.show(end)}"
        moved = tuple(name for name in names if name in state.moved)
        findings.append(replace(run[0], vessels=moved or names, message=message, end=calendar.time(end)))
    return findings


def _without_consequences(state: BoardState) -> list[Violation]:
    """A stay that overlaps another can be given no roster. What its cranes then break would only bury that."""
    overlapping = {name for one in state.violations if one.rule in _OVERLAPS for name in one.vessels}
    unnamed = [state.stays[name] for name in overlapping if state.stays[name].crane_ids is None]

    def follows(one: Violation) -> bool:
        return one.rule in CRANE_CLASHES and any(one.start < stay.end and stay.start < one.end for stay in unnamed)

    return [one for one in state.violations if not (has_rosters(state.instance) and follows(one))]


def _call_view(state: BoardState, call: Vessel, crane_numbers: str, notes: str) -> dict[str, Any]:
    pin, actual, hours = call.pinned or NO_PIN, call.actual or Actual(), state.instance.calendar.hours
    times = {"arrival": call.arrival, "due": call.due, "latest_departure": call.latest_departure}
    times |= {"arrived": actual.arrival, "berthed": actual.start, "left": actual.end, "as_of": actual.as_of}
    facts = {key: getattr(call, key) for key in _FACTS} | {
        "status": actual.status,
        "crane_hours_left": actual.crane_hours_left,
    }
    facts["stay_hours"] = (call.handling_hours or {}).get(state.stays[call.id].berth)
    return {
        "id": call.id,
        "length": call.length,
        "needs_cranes": not call.handling_hours,
        "cranes": cranes_ahead(state, call.id),
        "moves_per_crane_hour": call.moves_per_crane_hour,
        "times": {key: hours(time) for key, time in times.items() if time is not None},
        "facts": {key: value for key, value in facts.items() if value is not None},
        "crane_numbers": crane_numbers,
        "notes": notes,
        "has_begun": call.id in state.begun,
        "is_fixed": pin.start is not None and (pin.berth is not None or pin.metre is not None),
    }


def _finding_view(state: BoardState, violation: Violation) -> dict[str, Any]:
    hours = state.instance.calendar.hours
    return {
        "rule": violation.rule,
        "message": sentence(printable(violation.message)),
        "vessels": violation.vessels,
        "span": None
        if violation.start is None or violation.end is None
        else (hours(violation.start), hours(violation.end)),
    }


def causes_view(state: BoardState, name: str) -> dict[str, Any]:
    """Return why a vessel's stay is no better. One that breaks a rule has its findings to speak for it."""
    if name not in state.stays or any(name in one.vessels for one in state.violations):
        return {"text": "", "can_be_sooner": False}
    explanation = state.explainer.explanation(name)
    kinds = {cause.kind for cause in explanation.causes if cause.effect == "waits"}
    return {"text": printable(str(explanation)), "can_be_sooner": bool(kinds - {"time_step", "past", "pin", "tide"})}


def bill_view(before: BoardState, after: BoardState, name: str | None) -> str:
    return printable(str(bill_for(before.instance, before.plan, after.plan, name))) if name else ""


def moves_view(before: BoardState, after: BoardState) -> list[dict[str, Any]]:
    """A vessel that only gets other cranes is not `is_moved`."""
    place = operator.attrgetter("berth", "metre", "start")
    return [
        {"id": name, "text": printable(text), "is_moved": place(before.stays[name]) != place(after.stays[name])}
        for name, text in moves_between(before, after)
    ]
