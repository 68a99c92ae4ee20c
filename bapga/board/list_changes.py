"""Says how the calls of a fresh list differ from the board's."""

from collections.abc import Iterator
from typing import Any

from bapga.model.calendar import Calendar
from bapga.model.instance import Actual, Instance, Vessel
from bapga.model.text import amount, counted, some_of

_TITLES = {
    "arrival": "ETA",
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
}
# A list with columns for actual times implies the other statuses.
_STATUSES = {"waiting": "waiting", "berthed": "at berth", "departed": "has left"}


def change_lines(
    old: Instance, new: Instance, pairs: list[tuple[Vessel, Vessel]], moves_an_hour: float | None
) -> Iterator[str]:
    """`pairs` are the calls that are in both, as they were and as they are. With a rate, work is given in moves."""
    calendar = new.calendar
    sides = (("New", new, {call.id for _, call in pairs}), ("Gone", old, {before.id for before, _ in pairs}))
    for label, instance, kept in sides:
        calls = (call for call in instance.vessels if call.id not in kept)
        if names := [f"{call.id} (ETA {calendar.show(calendar.hours(call.arrival))})" for call in calls]:
            yield f"{label}, {counted(len(names), 'call')}: {some_of(names, 30)}"
    if any(value != getattr(new, key) for key, value in old if key not in ("vessels", "name")):
        yield "The terminal has changed."
    for pair in pairs:
        rates = [one.moves_per_crane_hour or moves_an_hour for one in pair]
        unit = "moves" if all(rates) else "crane-hours"
        before, call = (
            _in_moves(one, rate if rate and all(rates) else 1) for one, rate in zip(pair, rates, strict=True)
        )
        changed = ((key, value) for key, value in call if key not in ("id", "ship", "actual"))
        parts = [_change(calendar, key, was, now, unit) for key, now in changed if (was := getattr(before, key)) != now]
        if parts := [*parts, *_reported(calendar, before.actual or Actual(), call.actual or Actual(), unit)]:
            yield f"{call.id}: {', '.join(parts)}"


def _in_moves(call: Vessel, rate: float) -> Vessel:
    actual = call.actual
    if actual and actual.crane_hours_left:
        actual = actual.model_copy(update={"crane_hours_left": round(actual.crane_hours_left * rate, 6)})
    return call.model_copy(
        update={"actual": actual, "crane_hours": call.crane_hours and round(call.crane_hours * rate, 6)}
    )


def _change(calendar: Calendar, key: str, before: Any, after: Any, unit: str) -> str:
    title = unit if key == "crane_hours" else _TITLES.get(key, key.replace("_", " "))
    if key in _TIMES and after is not None:
        shift = "" if before is None else f" ({round(calendar.hours(after) - calendar.hours(before), 2):+g} h)"
        return f"{title} {calendar.show(calendar.hours(after))}{shift}"
    if all(isinstance(one, int | float | str | None) for one in (before, after)):
        texts = (amount(one) if isinstance(one, int | float) else one or "none" for one in (before, after))
        return f"{title} {' → '.join(texts)}"
    return title


def _reported(calendar: Calendar, before: Actual, after: Actual, unit: str) -> Iterator[str]:
    for key, value in ((key, value) for key, value in after if value not in (None, getattr(before, key))):
        if key == "status" and value in _STATUSES:
            yield _STATUSES[value]
        elif key == "crane_hours_left":
            yield f"{amount(value)} {unit} left"
        elif key in _ACTUAL_TITLES:
            shown = value if key in ("berth", "metre") else calendar.show(calendar.hours(value))
            yield f"{_ACTUAL_TITLES[key]} {shown}"
