"""Says how the calls of a fresh list differ from the board's."""

from collections.abc import Iterator
from typing import Any

from bapga.model.calendar import Calendar
from bapga.model.instance import Actual, Instance, Vessel
from bapga.model.text import amount, counted, some_of

_TITLES = {
    "arrival": "ETA",
    "crane_hours": "crane-hours",
    "pinned": "pin changed",
    "latest_departure": "deadline",
    "min_cranes": "fewest cranes",
    "max_cranes": "most cranes",
    "handling_hours": "hours at berth changed",
}
_TIMES = ("arrival", "due", "latest_departure")
_ACTUAL_TITLES = {
    "arrival": "arrived",
    "start": "berthed",
    "end": "left",
    "berth": "at",
    "metre": "at metre",
    "crane_hours_left": "crane-hours left",
}


def change_lines(old: Instance, new: Instance, pairs: list[tuple[Vessel, Vessel]]) -> Iterator[str]:
    """`pairs` are the calls that are in both, as they were and as they are."""
    calendar = new.calendar
    sides = (("New", new, {call.id for _, call in pairs}), ("Gone", old, {before.id for before, _ in pairs}))
    for label, instance, kept in sides:
        calls = (call for call in instance.vessels if call.id not in kept)
        if names := [f"{call.id} (ETA {calendar.show(calendar.hours(call.arrival))})" for call in calls]:
            yield f"{label}, {counted(len(names), 'call')}: {some_of(names, 30)}"
    if any(value != getattr(new, key) for key, value in old if key not in ("vessels", "name")):
        yield "The terminal has changed."
    for before, call in pairs:
        changed = ((key, value) for key, value in call if key not in ("id", "ship", "actual"))
        parts = [_change(calendar, key, was, now) for key, now in changed if (was := getattr(before, key)) != now]
        if parts := [*parts, *_reported(calendar, before.actual or Actual(), call.actual or Actual())]:
            yield f"{call.id}: {', '.join(parts)}"


def _change(calendar: Calendar, key: str, before: Any, after: Any) -> str:
    title = _TITLES.get(key, key.replace("_", " "))
    if key in _TIMES and after is not None:
        shift = "" if before is None else f" ({round(calendar.hours(after) - calendar.hours(before), 2):+g} h)"
        return f"{title} {calendar.show(calendar.hours(after))}{shift}"
    if isinstance(before, int | float | str) and isinstance(after, int | float | str):
        return f"{title} {' → '.join(one if isinstance(one, str) else amount(one) for one in (before, after))}"
    return title


def _reported(calendar: Calendar, before: Actual, after: Actual) -> Iterator[str]:
    for key, value in after:
        # A list with columns for actual times implies these two statuses.
        if value not in (None, getattr(before, key)) and not (key == "status" and value in ("expected", "open")):
            shown = calendar.show(calendar.hours(value)) if key in ("arrival", "start", "end", "counted_at") else value
            yield f"{_ACTUAL_TITLES.get(key, key.replace('_', ' '))} {shown}"
