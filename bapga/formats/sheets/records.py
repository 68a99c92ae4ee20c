"""Reads JSON lists of records as sheets. The keys are the header, in row 0, and the first record is row 1."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bapga.errors import file_error
from bapga.formats.documents import parse_value
from bapga.formats.sheets.dcsa import dcsa_sheet
from bapga.formats.sheets.delimited import HeaderJudge
from bapga.formats.sheets.sheet import Row, Sheet, check_extent, filled_rows
from bapga.model.text import log_notice, some_of

_DEEPEST = 8

# Open-data portals wrap each record in one of these, which says nothing about a column.
_WRAPPER = re.compile(r"^(?:(?:properties|attributes|fields|record)\.)+")


def is_json(text: str) -> bool:
    """Tell JSON by its first characters from CSV, whose title or first header may be in brackets."""
    return bool(re.match(r'\s*(?:\[\s*(?:[{\[]|\]\s*$)|\{\s*["}])', text))


def read_records(text: str, path: Path, judge: HeaderJudge) -> list[Sheet]:
    """Read a list of records, the lists within an object, or one record on each line. Raises InputError."""
    if re.match(r"\s*\{.*\}[ \t]*\n\s*\{", text):
        text = "[" + ",\n".join(line for line in text.split("\n") if line.strip()) + "]"
    data = parse_value(text, path, ".json")
    if isinstance(data, dict) and data.keys() >= {"berths", "vessels"}:
        raise file_error(path, "is a whole instance, and --terminal is for call lists")
    lists = list(_lists_in(data, "", _DEEPEST))
    for records in ([data], *(records for _, records in lists)):
        if calls := dcsa_sheet(records, path):
            return [calls]
    sheets = [_sheet(name or None, records, path, judge) for name, records in lists]
    if not sheets and data:
        raise file_error(path, 'has no list of records, such as [{"vessel": "Alba", "eta": "2027-03-12 22:30"}]')
    return sheets


def _lists_in(value: Any, name: str, depth: int) -> Iterator[tuple[str, list[Any]]]:
    if isinstance(value, list) and any(isinstance(entry, dict | list) for entry in value):
        yield name, value
    elif isinstance(value, dict) and depth:
        for key, inner in value.items():
            yield from _lists_in(inner, f"{name}.{key}".removeprefix("."), depth - 1)


def _sheet(name: str | None, entries: list[Any], path: Path, judge: HeaderJudge) -> Sheet:
    if not any(isinstance(entry, dict) for entry in entries):
        return Sheet(
            name, filled_rows((list(map(_cell, one)) if isinstance(one, list) else [one] for one in entries), path)
        )
    records = [_flat(entry, "", _DEEPEST) if isinstance(entry, dict) else {"": _cell(entry)} for entry in entries]
    nested = (
        (number, key, value)
        for number, one in enumerate(entries, 1)
        if isinstance(one, dict)
        for key, value in one.items()
    )
    lists = [(number, key, value[1]) for number, key, value in nested if isinstance(value, list) and value[1:]]
    if cut := [
        f"{number} ({key})" for number, key, second in lists if isinstance(second, dict) and judge(list(second))
    ]:
        log_notice(f"{path}, row {some_of(cut)}: holds a list of several records, of which only the first was read.")
    keys = list(dict.fromkeys(key for record in records for key in record))
    check_extent(len(records), len(keys), path)
    rows = filled_rows((list(map(record.get, keys)) for record in records), path)
    return Sheet(name, [Row(0, [_WRAPPER.sub("", key) for key in keys]), *rows])


def _flat(record: dict[str, Any], above: str, depth: int) -> dict[str, Any]:
    """Flatten a record, with keys such as "vessel.name". Of a list of records within it, the first counts."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        inner = value[0] if isinstance(value, list) and value and isinstance(value[0], dict) else value
        if isinstance(inner, dict) and depth:
            flat |= _flat(inner, f"{above}{key}.", depth - 1)
        else:
            flat[above + key] = _cell(inner)
    return flat


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return str(value) if isinstance(value, dict) else value
