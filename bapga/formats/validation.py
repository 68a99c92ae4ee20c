"""Plain data to a model record, with faults named by file, vessel and field."""

from collections.abc import Iterator
from typing import Any, NoReturn, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from bapga.errors import InputError
from bapga.model.record import Record

R = TypeVar("R", bound=Record)

MOST_FAULTS_SHOWN = 20
_ENTRY_NAMES = {"vessels": ("vessel", "id"), "berths": ("berth", "id"), "assignments": ("vessel", "vessel")}
_WORDING = {
    "missing": "is missing",
    "float_parsing": "must be a number",
    "float_type": "must be a number",
    "int_parsing": "must be a whole number",
    "int_type": "must be a whole number",
    "int_from_float": "must be a whole number",
    "string_type": "must be text",
    "string_too_short": "must have at least one character",
    "tuple_type": "must be a list",
    "model_type": "must hold keys and values",
    "dict_type": "must hold keys and values",
}


def validate(kind: type[R], data: dict[str, Any], source: object) -> R:
    """The record, or one InputError that lists what is wrong in `source`."""
    record, faults = faults_in(kind, data)
    return record or refuse(faults, source)


def faults_in(kind: type[R], data: dict[str, Any]) -> tuple[R | None, list[str]]:
    """The record, or what is wrong with it."""
    try:
        return kind.model_validate(data), []
    except ValidationError as error:
        return None, [fault for details in error.errors(include_url=False) for fault in _faults(details, data)]


def refuse(faults: list[str], source: object) -> NoReturn:
    if len(faults) == 1:
        raise InputError(f"{source}: {faults[0]}")
    lines = faults[:MOST_FAULTS_SHOWN]
    if len(faults) > len(lines):
        lines.append(f"and {len(faults) - len(lines)} more")
    raise InputError(f"{source}: {len(faults)} faults:\n  " + "\n  ".join(lines))


def _faults(details: ErrorDetails, data: dict[str, Any]) -> Iterator[str]:
    place = _place(details["loc"], data)
    if details["type"] == "value_error":
        for line in str(details["ctx"]["error"]).splitlines():
            starts_with_field = line.partition(" ")[0].endswith(":")
            yield f"{place}{', ' if starts_with_field else ': '}{line}" if place else line
        return
    value = details["input"]
    message = _WORDING.get(details["type"]) or details["msg"].replace("Input should", "must")
    if str(value if isinstance(value, float | str) else "").lower().lstrip("+-.") in ("nan", "inf", "infinity"):
        message = "must be a finite number"
    if details["type"] != "missing" and not isinstance(value, dict | list | tuple):
        message += ", not empty" if value is None else f", not {repr(value)[:60]}"
    yield f"{place}: {message}"


def _place(location: tuple[int | str, ...], data: dict[str, Any]) -> str:
    """('vessels', 2, 'draft') as 'vessel V3, draft'."""
    owner = ""
    if len(location) > 1 and isinstance(index := location[1], int) and location[0] in _ENTRY_NAMES:
        noun, key = _ENTRY_NAMES[str(location[0])]
        entries = data[str(location[0])]
        entry = entries[index] if isinstance(entries, list | tuple) else None
        name = entry.get(key) if isinstance(entry, dict) else None
        owner = f"{noun} {name}" if isinstance(name, str | int) and str(name).strip() else f"{noun} number {index + 1}"
        location = location[2:]
    field = "".join(f" (entry {part + 1})" if isinstance(part, int) else f".{part}" for part in location)
    return ", ".join(part for part in (owner, field.removeprefix(".")) if part)
