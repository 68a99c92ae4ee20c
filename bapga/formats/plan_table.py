"""Writes plan.csv so that a spreadsheet shows it correctly, and reads it again after a planner has edited it."""

import contextlib
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from bapga.errors import file_error
from bapga.formats.csv_writing import csv_line, csv_text
from bapga.formats.sheets.cells import COUNT, HOURS, LENGTH, is_blank, key_of, number_in, text_of
from bapga.formats.sheets.faults import ColumnName, TableFaults, refuse_formulas
from bapga.formats.sheets.reading import read_sheets
from bapga.formats.sheets.sheet import Row
from bapga.formats.sheets.times import Times
from bapga.formats.validation import Finding, refuse, try_validate
from bapga.model.calendar import Calendar, time_text
from bapga.model.checker import as_planned
from bapga.model.instance import Instance
from bapga.model.performance import moves_of
from bapga.model.plan import Assignment, Changes, Plan
from bapga.model.stay import timed

_REQUIRED = ("vessel", "berth", "start", "end")
_USUAL = (*_REQUIRED, "cranes", "crane_ids")
_RARE = ("work_start", "work_end", "crane_changes", "actual_until", "crane_hours_left", "listed_departure")
# These follow from the instance, so they are not read back.
_FACTS = ("arrival", "waiting_hours", "moves", "service", "end_metre")
_OF_REPLAN = ("begun", "now")
_TIMES = ("start", "end", "work_start", "work_end", "actual_until", "listed_departure", "now")
_YES, _NO = "yes", "no"
_NO_CRANES = "none"
_FIELDS = {key_of(name): name for name in (*_USUAL, *_RARE, *_OF_REPLAN, "metre")} | {"meter": "metre"}


def plan_csv(plan: Plan, instance: Instance | None = None) -> str:
    """Format a plan with one row per stay, in order of start.

    With the instance, it has the facts of each call, and times lose their offset from UTC, which Excel cannot read.
    """
    (names, rows), calendar = plan_rows(plan, instance), instance.calendar if instance else None
    return csv_text(names, (csv_line(_time_cell(cell, calendar) for cell in row) for row in rows))


def plan_rows(plan: Plan, instance: Instance | None) -> tuple[list[str], Iterator[Iterable[Any]]]:
    """Return the table's titles and rows, with times as they are."""
    stays = sorted(plan.assignments, key=lambda stay: stay.start)
    facts = _facts(as_planned(instance, plan), stays) if instance else {}
    known = [name for name in _FACTS if any(own[name] is not None for own in facts.values())]
    rare = [name for name in _RARE if any(getattr(stay, name) is not None for stay in stays)]
    metre = ["metre"] * any(stay.metre is not None for stay in stays)
    changes = plan.changes if plan.changes and plan.changes.is_as_of_now else Changes()
    names = [*_USUAL[:2], *metre, *_USUAL[2:], *known, *rare, *_OF_REPLAN * (changes.now is not None)]
    kept, now = set(changes.kept), changes.now
    rows = (
        _cells(stay) | facts.get(stay.vessel, {}) | {"begun": _YES if stay.vessel in kept else _NO, "now": now}
        for stay in stays
    )
    return names, (map(row.get, names) for row in rows)


def _facts(instance: Instance, stays: list[Assignment]) -> dict[str, dict[str, Any]]:
    calendar, calls, facts = instance.calendar, {call.id: call for call in instance.vessels}, {}
    for stay in stays:
        if call := calls.get(stay.vessel):
            arrival = calendar.hours(call.arrival)
            facts[call.id] = {
                "arrival": calendar.time(arrival),
                "waiting_hours": round(max(0.0, calendar.hours(stay.start) - arrival), 2),
                "moves": moves_of(instance, call),
                "service": call.service,
                "end_metre": None if stay.metre is None else round(stay.metre + (call.length or 0), 6),
            }
    return facts


def _cells(stay: Assignment) -> dict[str, Any]:
    # Spreadsheets turn "1 2 3", "1-2" and "1,2" into dates or numbers, but leave plus signs alone.
    def joined(crane_ids: Sequence[int] | None) -> str:
        return "+".join(map(str, crane_ids or ()))

    changes = (
        f"from {time_text(change.at)} use {joined(change.crane_ids) or _NO_CRANES}"
        for change in stay.crane_changes or ()
    )
    names = {"vessel": stay.vessel, "berth": stay.berth, "cranes": stay.cranes, "crane_ids": joined(stay.crane_ids)}
    return (
        names
        | {name: getattr(stay, name) for name in _TIMES if name != "now"}
        | {"crane_changes": " / ".join(changes), "metre": stay.metre, "crane_hours_left": stay.crane_hours_left}
    )


def _time_cell(time: Any, calendar: Calendar | None) -> Any:
    if not isinstance(time, datetime):
        return time
    with contextlib.suppress(ValueError):
        # The offset stays only where the time would be unclear without it, as in the hour that comes twice.
        if calendar and calendar.hours(time.replace(tzinfo=None)) == calendar.hours(time):
            time = time.replace(tzinfo=None)
    return time.isoformat(" ", "auto" if time.second or time.microsecond else "minutes")


def read_plan_table(path: Path, instance: Instance | None) -> Plan:
    """Read a plan from CSV or xlsx. Raises InputError.

    The instance tells day from month, and restores names such as 007 that a spreadsheet has turned into numbers.
    """

    def fields_in(cells: Sequence[Any]) -> dict[str, int]:
        return {
            _FIELDS[key]: column for column, cell in reversed([*enumerate(cells)]) if (key := key_of(cell)) in _FIELDS
        }

    for sheet in read_sheets(path, lambda cells: len(fields_in(cells))):
        for place, header in enumerate(sheet.rows[:50]):
            if (columns := fields_in(header.cells)).keys() >= set(_REQUIRED):
                rows = [
                    row
                    for row in sheet.rows[place + 1 :]
                    if any(not is_blank(row.at(columns[n])) for n in _REQUIRED[1:])
                ]
                return _PlanReader(path, sheet.name, header, columns, instance).plan(rows)
    raise file_error(path, f"is not a plan: it needs columns headed {', '.join(_REQUIRED)}")


class _PlanReader:
    """Reads the rows below a plan table's header. `columns` holds each field's column index."""

    def __init__(
        self, path: Path, sheet: str | None, header: Row, columns: dict[str, int], instance: Instance | None
    ) -> None:
        self._path, self._sheet, self._columns, self._instance = path, sheet, columns, instance
        self._header = header
        ids = (
            {"vessel": [call.id for call in instance.vessels], "berth": [berth.id for berth in instance.berths]}
            if instance
            else {}
        )
        self._exact = {name: set(own) for name, own in ids.items()}
        self._loose = {name: {_match_key(one): one for one in own} for name, own in ids.items()}

    def plan(self, rows: list[Row]) -> Plan:
        cells = [(row.number, row.at(self._columns[name])) for row in rows for name in _TIMES if name in self._columns]
        arrivals = [call.arrival for call in self._instance.vessels] if self._instance else []
        dates = sorted(time.replace(tzinfo=None) for time in arrivals if isinstance(time, datetime))
        near = dates[len(dates) // 2] if dates else None
        self._times = Times(
            [pair for pair in cells if not is_blank(pair[1])], self._path, None, near, sheet=self._sheet
        )
        faults, stays = TableFaults(self._path, self._sheet), []
        for row in rows:
            stays.append(stay := dict[str, Any]())
            vessel = self._value("vessel", row.at(self._columns["vessel"])) or None
            for name, column in self._columns.items():
                header = ColumnName(text_of(self._header.at(column)), repr(name))
                with faults.catching(row.number, header, name, vessel=vessel):
                    refuse_formulas(row, [column] * (name != "vessel"))
                    if text_of(cell := row.at(column)) and (name in _REQUIRED or not is_blank(cell)):
                        stay[name] = self._value(name, cell)
                    elif name in _REQUIRED and not (name == "end" and self._instance):
                        raise ValueError("is empty")
        faults.raise_if_any()
        kept = [stay["vessel"] for stay in stays if stay.pop("begun", False)]
        if len(nows := {stay.pop("now") for stay in stays if "now" in stay}) > 1:
            raise file_error(self._path, "the column now has several times; a plan has one", sheet=self._sheet)
        for stay in stays:
            stay.setdefault("cranes", len(stay.get("crane_ids", ())))
            if "end" not in stay:
                # The times of the work are then as outdated as the end was, unless they are a record.
                for name in () if "actual_until" in stay else ("work_start", "work_end"):
                    stay.pop(name, None)
                stay["end"] = self._computed_end(stay)
        data: dict[str, Any] = {"instance": self._instance.name if self._instance else "", "assignments": stays}
        if nows:
            data["changes"] = {"now": nows.pop(), "kept": kept, "is_as_of_now": True}
        plan, findings = try_validate(Plan, data)
        return plan or refuse([self._in_row(finding, rows) for finding in findings], self._path)

    def _in_row(self, finding: Finding, rows: list[Row]) -> Finding:
        """Add the sheet and row to a fault that the model found in a stay."""
        row = None if finding.entry is None else rows[finding.entry].number
        return finding._replace(fault=replace(finding.fault, sheet=self._sheet, row=row))

    def _computed_end(self, cells: dict[str, Any]) -> Any:
        """Work out an end that the planner cleared. If that fails, return the start, and the checker will say why."""
        assert self._instance
        calendar, start = self._instance.calendar, cells["start"]
        vessel = next((call for call in self._instance.in_hours().vessels if call.id == cells["vessel"]), None)
        with contextlib.suppress(ValueError):
            if vessel:
                stay = Assignment(**cells, end=start).with_times(calendar.hours)
                return calendar.time(timed(self._instance, vessel, stay).end)
        return start

    def _value(self, name: str, cell: Any) -> Any:
        text = text_of(cell)
        if name in _TIMES:
            time, calendar = self._times.read(cell), self._instance.calendar if self._instance else None
            return calendar.time(calendar.hours(time)) if calendar else time
        if name == "cranes":
            return number_in(cell, COUNT)
        if name == "crane_hours_left":
            return number_in(cell, HOURS)
        if name == "begun":
            if key_of(text) not in (_YES, _NO):
                raise ValueError(f"{text[:60]!r} is neither {_YES} nor {_NO}")
            return key_of(text) == _YES
        if name == "metre":
            return number_in(cell, LENGTH)
        if name == "crane_ids":
            return _crane_ids(text)
        if name == "crane_changes":
            changes = (part.removeprefix("from ").partition(" use ") for part in text.split(" / "))
            return [
                {"at": at, "crane_ids": [] if names == _NO_CRANES else _crane_ids(names)} for at, _, names in changes
            ]
        return text if text in self._exact.get(name, ()) else self._loose.get(name, {}).get(_match_key(text), text)


def _match_key(name: str) -> str:
    """Normalise a name for matching, without regard to case or leading zeros."""
    return text_of(name).casefold().lstrip("0")


def _crane_ids(text: str) -> list[int]:
    if not re.fullmatch(r"\d{1,4}( ?[+,; ] ?\d{1,4})*", text):
        raise ValueError(f"{text[:60]!r} is not a list of cranes such as 1+2+3")
    return list(map(int, re.findall(r"\d+", text)))
