"""Reads a call list's status and its actual times of arrival, berthing and departure, and its moves left.

These only matter to a replan, so a cell that cannot be read gets a notice and is not an error.
"""

import contextlib
import re
from collections import defaultdict
from datetime import datetime
from pathlib import Path
from typing import Any

from bapga.errors import InputError
from bapga.formats.calls.columns import Columns
from bapga.formats.calls.fields import ACTUAL_TIMES
from bapga.formats.calls.headers import event_of, words
from bapga.formats.calls.rows import Call
from bapga.formats.calls.statuses import status_in
from bapga.formats.calls.terminal import Terminal
from bapga.formats.sheets.cells import MOVES, folded, number_in, text_of
from bapga.formats.sheets.dates import zone_in
from bapga.formats.sheets.sheet import Row
from bapga.formats.sheets.times import Times
from bapga.model.calendar import Calendar
from bapga.model.text import log_notice, some_of

# An actual time further than this from the call's arrival is a placeholder or a typing error.
FARTHEST_HOURS = 366 * 24

_BERTHING_HEADER = re.compile(r"[ae]tb|berth|accost|靠泊|접안")


def has_left(call: Call) -> bool:
    report = call.values.get("actual", {})
    return "end" in report or report.get("status") == "departed"


def _with_report(call: Call, report: dict[str, Any]) -> Call:
    values = {key: value for key, value in call.values.items() if key != "actual"}
    return call._replace(values=values | {"actual": report} if report else values)


class ActualsReader:
    """Reads the status and actual times of each call from `columns`.

    `planned` are the list's other columns, and `times` is the parser of their times.
    """

    def __init__(self, columns: Columns, planned: Columns, times: Times, terminal: Terminal, path: Path) -> None:
        self._columns, self._planned_times, self._path = columns, times, path
        self._zone, self._moves_an_hour = terminal.time_zone, terminal.rules.moves_per_crane_hour
        self._unread: dict[str, list[int]] = defaultdict(list)
        self._unknown_statuses: dict[int, str] = {}
        header = {name: folded(planned.table.header.at(own[0])) for name, own in planned.of.items()}
        self._arrival_is_berthing = bool(_BERTHING_HEADER.search(header["arrival"])) or "berthing" in event_of(
            header["arrival"]
        )
        self._berth_is_actual = not any(word in header.get("preferred_berth", "") for word in words("preferences"))

    def with_reports(self, calls: list[Call]) -> list[Call]:
        """Add the value `actual` to the calls, with what their own rows state."""
        if not self._columns.of or not calls:
            return calls
        rows = {row.number: row for row in self._columns.table.rows}
        times = self._times_of([rows[call.row] for call in calls], calls[len(calls) // 2].values["arrival"])
        calls = [_with_report(call, self._report(rows[call.row], call, times)) for call in calls]
        if statuses := list(dict.fromkeys(self._unknown_statuses.values())):
            self._unread[f"the status {some_of(statuses)} is not known"] += self._unknown_statuses
        for what, numbers in self._unread.items():
            log_notice(f"{self._path}, row {some_of(sorted(numbers))}: {what}, and was passed over.")
        return calls

    def with_inferences(self, calls: list[Call]) -> list[Call]:
        """Complete each call's `actual`. It is dropped if the list reports no call to be more than merely expected."""
        reports = [dict(call.values.get("actual", {})) for call in calls]
        # A column that nobody keeps up to date says nothing, whatever stands in it.
        in_use = {key for report in reports for key, value in report.items() if value != "expected"}
        for call, report in zip(calls, reports, strict=True):
            self._complete(report, call, in_use)
        return list(map(_with_report, calls, reports))

    def _complete(self, report: dict[str, Any], call: Call, in_use: set[str]) -> None:
        """Infer a report's status and place. In a column that is in use, a blank means the event is yet to come."""
        if "status" not in in_use or (report.get("status") == "expected" and report.keys() & {"start", "end"}):
            report.pop("status", None)
        if "status" not in report and "end" not in report:
            if "start" in in_use and "start" not in report:
                report["status"] = "waiting" if "arrival" in report else "expected"
            elif "arrival" in in_use and report.keys().isdisjoint({"arrival", "start"}):
                report["status"] = "expected"
            elif "end" in in_use:
                report["status"] = "open"
        has_berthed = report.get("status") in ("berthed", "departed") or report.keys() & {"start", "end"}
        if has_berthed and "listed_metre" in call.values:
            report["metre"] = call.values["listed_metre"]
        if has_berthed and (self._berth_is_actual or "metre" in report) and "preferred_berth" in call.values:
            report["berth"] = ("metre" not in report and call.values.get("section")) or call.values["preferred_berth"]

    def _times_of(self, rows: list[Row], near: float | datetime) -> Times | None:
        """Choose the parser of the actual times. None if their order of day and month cannot be settled."""
        if self._planned_times.are_hours or self._planned_times.known_order:
            return self._planned_times
        with contextlib.suppress(InputError):
            local = near.replace(tzinfo=None) if isinstance(near, datetime) else None
            return Times(self._columns.time_cells(rows, ACTUAL_TIMES), self._path, None, local, may_be_hours=False)
        return None

    def _report(self, row: Row, call: Call, times: Times | None) -> dict[str, Any]:
        report: dict[str, Any] = {}
        for column in self._columns.read_for(row, "status")[:1]:
            if status := status_in(text := text_of(row.at(column))):
                report["status"] = "berthed" if status == "open" and self._arrival_is_berthing else status
            else:
                self._unknown_statuses[row.number] = repr(text[:40])
        for column in self._columns.read_for(row, "moves_left")[:1]:
            try:
                report["crane_hours_left"] = self._crane_hours(row.at(column), call)
            except ValueError as error:
                self._unread[f"{self._columns.title('moves_left')} {error}"].append(row.number)
        hours = {}
        for name in (name for name in ACTUAL_TIMES if self._columns.read_for(row, name)):
            key = name.removeprefix("actual_")
            try:
                report[key], hours[key] = self._time(row, name, call.values["arrival"], times)
            except (ValueError, OverflowError):
                self._unread[f"{self._columns.title(name)} is no time near the arrival"].append(row.number)
        if "start" in hours and hours.get("end", hours["start"]) < hours["start"]:
            del report["start"]
            self._unread[f"{self._columns.title('actual_start')} is after the departure"].append(row.number)
        return report

    def _crane_hours(self, cell: Any, call: Call) -> float:
        """Convert a number of moves. Raises ValueError."""
        if (rate := call.values.get("ruled", {}).get("moves_per_crane_hour", self._moves_an_hour)) is None:
            raise ValueError("needs moves_per_crane_hour in the terminal file")
        with contextlib.suppress(ValueError):
            if 0 <= (moves := number_in(cell, MOVES)) < 1e9:
                return float(moves / rate)
        raise ValueError("is no number of moves")

    def _time(self, row: Row, name: str, arrival: float | datetime, times: Times | None) -> tuple[Any, float]:
        """Read an actual time, and its hour on a calendar around the arrival. Raises ValueError."""
        if times is None:
            raise ValueError
        time = times.read(self._columns.time_cell(row, name))
        if isinstance(time, datetime) and isinstance(arrival, datetime) and not time.tzinfo:
            zone = zone_in(self._columns.unit(self._columns.read_for(row, name)))
            time = time.replace(tzinfo=zone or (None if self._zone else arrival.tzinfo))
        calendar = Calendar.around(arrival, 60, self._zone)
        if abs((hour := calendar.hours(time)) - calendar.hours(arrival)) > FARTHEST_HOURS:
            raise ValueError
        return time, hour
