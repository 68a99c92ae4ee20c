"""Reads the columns that tell terminals, services and types of ship apart."""

import contextlib
import functools
import shlex
from pathlib import Path
from typing import Any

from bapga.errors import file_error
from bapga.formats.calls.columns import Columns
from bapga.formats.calls.headers import event_of, has_word
from bapga.formats.calls.row_filter import count_values, listed_counts
from bapga.formats.sheets.cells import is_blank, text_of
from bapga.formats.sheets.sheet import Row
from bapga.formats.sheets.times import Times


@functools.lru_cache(maxsize=1024)
def carries_containers(ship_type: str) -> bool:
    return has_word(ship_type, "container_ships")


def craneless_types(groups: Columns) -> set[str]:
    """Return the list's types of ship that quay cranes do not work.

    Where the types tell container ships from other trades, that is every type that carries no containers.
    """
    types = {
        text_of(cell) for column in groups.of.get("type", ()) for cell in {row.at(column) for row in groups.table.rows}
    }
    others = {text for text in types if not carries_containers(text) and not is_blank(text)}
    known = {text for text in others if has_word(text, "craneless_ships")}
    if known and any(map(carries_containers, types)):
        return {text for text in others if not has_word(text, "mixed_ships")} | known
    return known


def group_values(row: Row, groups: Columns, craneless: set[str], times: Times) -> dict[str, Any]:
    """Return a call's value `is_craneless_type`, and any `service` and `updated`, which is when it was written."""
    values: dict[str, Any] = {"is_craneless_type": groups.text(row, "type") in craneless}
    if not is_blank(service := groups.text(row, "service")):
        values["service"] = service
    for column in groups.read_for(row, "updated"):
        with contextlib.suppress(ValueError):
            values["updated"] = times.read(row.at(column))
    return values


def mixed_terminals(rows: list[Row], groups: Columns, chosen_by: set[int], path: Path) -> str | None:
    """Return a warning if the rows are of several terminals or ports. `chosen_by` are the columns of `--only`.

    Raises InputError for the several ports of ships' rotations.
    """
    for field in ("port", "terminal") if groups.table.sheet.has_rotations else ("terminal", "port"):
        for column in groups.of.get(field, ()):
            counts = count_values((row for row in rows if not is_blank(row.at(column))), column)
            if len(counts) > 1 and chosen_by.isdisjoint([column, *groups.passed_over[field]]):
                flags = only_flags(groups.text(groups.table.header, field), [counts.most_common()[0][0]])
                values = f"column {groups.title(field)} has several values, {listed_counts(counts)}"
                if field == "port" and groups.table.sheet.has_rotations:
                    raise file_error(path, f"{values}; choose one, as with {flags}")
                return f"{values}, but all these calls are planned on one quay; to plan one {field}, add {flags}"
    return None


def arriving_rows(rows: list[Row], planned: Columns) -> tuple[str, list[str]] | None:
    """Return the header of a column that marks departures, as a pilots' list does, and its other values."""
    table = planned.table
    for column in range(len(table.header.cells)) if "due" not in planned.of else ():
        if text_of(table.header.at(column)) and len(count_values(rows[:500], column)) <= 6:
            events = {text: event_of(text) for text in count_values(rows, column)}
            others = [text for text, event in events.items() if "departure" not in event]
            if len(others) < len(events) and any("arrival" in events[text] for text in others):
                return text_of(table.header.at(column)), others
    return None


def mixed_movements(rows: list[Row], planned: Columns) -> str | None:
    if not (found := arriving_rows(rows, planned)):
        return None
    return f"column {found[0]!r} has departures too, which are planned as arrivals; add {only_flags(*found)}"


def only_flags(header: str, values: list[str]) -> str:
    return shlex.join(part for value in values for part in ("--only", f"{header}={value}"))
