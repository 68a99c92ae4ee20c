"""Validates plain data as a model record, and locates each fault by file, vessel or berth, and field."""

from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from typing import Any, NamedTuple, NoReturn, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from bapga.errors import Fault, InputError
from bapga.model.record import Record
from bapga.model.time_fields import Place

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


class Finding(NamedTuple):
    """A fault and its line in the error message.

    `entry` is the index of the faulty vessel, berth or assignment in its list, where pydantic reports one.
    """

    fault: Fault
    line: str
    entry: int | None = None


def validate(kind: type[R], data: dict[str, Any], path: str | PathLike[str] | None) -> R:
    """Build a record from the data of a file, or of options if `path` is None. One InputError lists all faults."""
    record, findings = try_validate(kind, data)
    return record or refuse(findings, path)


def try_validate(kind: type[R], data: dict[str, Any]) -> tuple[R | None, list[Finding]]:
    """Return the record and no findings, or None and what is wrong with the data."""
    try:
        return kind.model_validate(data), []
    except ValidationError as error:
        return None, [found for details in error.errors(include_url=False) for found in _findings(details, data)]


def refuse(findings: list[Finding], path: str | PathLike[str] | None) -> NoReturn:
    """Raise one InputError that carries all the faults and lists the first of them."""
    file = None if path is None else str(path)
    lines = [finding.line for finding in findings[:MOST_FAULTS_SHOWN]]
    if len(findings) > MOST_FAULTS_SHOWN:
        lines.append(f"and {len(findings) - MOST_FAULTS_SHOWN} more")
    if len(findings) != 1:
        lines.insert(0, f"{len(findings)} faults:")
    faults = (replace(finding.fault, file=file) for finding in findings)
    raise InputError(f"{file or 'options'}: " + "\n  ".join(lines), faults)


def _findings(details: ErrorDetails, data: dict[str, Any]) -> Iterator[Finding]:
    """Translate one pydantic error. A validator's own faults are located relative to the record that it checks."""
    place, label = _locate(details["loc"], data)
    entry = next((part for part in details["loc"][1:2] if isinstance(part, int)), None)
    error = details["ctx"]["error"] if details["type"] == "value_error" else None
    own = error.faults if isinstance(error, InputError) else ()
    for fault in own or [Fault(message=_message(details) if error is None else str(error))]:
        field = ".".join(part for part in (place.field, fault.field) if part) or None
        located = replace(fault, vessel=fault.vessel or place.vessel, berth=fault.berth or place.berth, field=field)
        yield Finding(located, f"{label}{', ' if fault.field else ': '}{fault}" if label else str(fault), entry)


def _message(details: ErrorDetails) -> str:
    """Reword one of pydantic's built-in errors for a planner."""
    value = details["input"]
    message = _WORDING.get(details["type"]) or details["msg"].replace("Input should", "must")
    if str(value if isinstance(value, float | str) else "").lower().lstrip("+-.") in ("nan", "inf", "infinity"):
        message = "must be a finite number"
    if details["type"] != "missing" and not isinstance(value, dict | list | tuple):
        message += ", not empty" if value is None else f", not {repr(value)[:60]}"
    return message


def _locate(location: tuple[int | str, ...], data: dict[str, Any]) -> tuple[Place, str]:
    """Turn a pydantic location such as ('vessels', 2, 'draft') into a place and its label, 'vessel V3, draft'."""
    whole = _field_name(location)
    if len(location) < 2 or not isinstance(index := location[1], int) or location[0] not in _ENTRY_NAMES:
        return Place(whole), whole
    noun, key = _ENTRY_NAMES[str(location[0])]
    entries, field = data[str(location[0])], _field_name(location[2:])
    entry = entries[index] if isinstance(entries, list | tuple) else None
    name = entry.get(key) if isinstance(entry, dict) else None
    if isinstance(name, str | int) and (entry_id := str(name).strip()):
        place = Place(field, berth=entry_id) if noun == "berth" else Place(field, vessel=entry_id)
    else:
        place, name = Place(whole), f"number {index + 1}"
    return place, f"{noun} {name}, {field}" if field else f"{noun} {name}"


def _field_name(location: tuple[int | str, ...]) -> str:
    parts = (f" (entry {part + 1})" if isinstance(part, int) else f".{part}" for part in location)
    return "".join(parts).removeprefix(".")
