"""Reads a table's rows as calls. Each cell is parsed as its column's field, and no default is filled in yet."""

import re
import shlex
from collections import defaultdict
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from bapga.formats.calls.columns import Columns
from bapga.formats.calls.fields import QUANTITIES, TIME_FIELDS
from bapga.formats.calls.headers import words
from bapga.formats.calls.list_times import ListTimes
from bapga.formats.calls.operations import operation_column, operation_in
from bapga.formats.sheets.cells import (
    COUNT,
    HOURS,
    decimal_mark,
    figures_in,
    folded,
    hours_in,
    key_of,
    number_in,
    text_of,
)
from bapga.formats.sheets.faults import CellError, TableFaults, refuse_formulas
from bapga.formats.sheets.sheet import Row
from bapga.model.text import log_notice, some_of


class Call(NamedTuple):
    """One row of a call list, parsed.

    `values` are by field, and leave out what is blank or faulty. The value `cranes` is a (least, most) pair.
    Where the moves are a sum, `move_parts` has its terms by column or by `operation`.
    `zeros` are the fields whose figure is 0.
    """

    row: int
    values: dict[str, Any]

    def hour(self, name: str) -> float:
        """Return a time field in hours, for comparing it with the list's other times."""
        time = self.values[name]
        return time.replace(tzinfo=time.tzinfo or UTC).timestamp() / 3600 if isinstance(time, datetime) else float(time)

    @property
    def listed_wait(self) -> float:
        """The hours from the arrival to the listed berthing, if that lies before the departure, and else 0."""
        if not self.values.keys() >= {"berthing", "due"} or self.hour("berthing") >= self.hour("due"):
            return 0.0
        return max(0.0, self.hour("berthing") - self.hour("arrival"))


def in_arrival_order(calls: list[Call]) -> list[Call]:
    """Sort calls by arrival and name, so that the order of the rows has no bearing on the plan."""
    return sorted(calls, key=lambda call: (call.hour("arrival"), call.values["vessel"]))


def _mark_operations(calls: list[Call], rows: list[Row]) -> None:
    """Where a column says whether a row is for the discharge or the load, make its moves a part of that name."""
    if (column := operation_column(rows)) is not None:
        operations = {row.number: operation_in(text_of(row.at(column))) for row in rows}
        for call in (call for call in calls if "moves" in call.values and operations[call.row]):
            call.values.setdefault("move_parts", {operations[call.row]: call.values["moves"]})
            call.values["operation"] = operations[call.row]


class CallReader:
    """Parses rows of a table of calls, and records bad cells in `faults`.

    `berth_of` turns a cell's text into a berth's id, or raises ValueError.
    """

    def __init__(
        self, columns: Columns, times: ListTimes, berth_of: Callable[[str], str], faults: TableFaults, path: Path
    ) -> None:
        self._columns, self._times, self._berth_of, self._faults, self._path = columns, times, berth_of, faults, path
        self._unknown_berths: dict[int, tuple[ValueError, str | None]] = {}
        self._read_from_spare: dict[str, list[int]] = defaultdict(list)
        self._mark: str | None = None
        self._summed: dict[int, None] = {}

    def calls(self, rows: list[Row]) -> list[Call]:
        columns = self._columns
        figures = [
            column for name in QUANTITIES for column in (*columns.of.get(name, ()), *columns.spare.get(name, ()))
        ]
        self._mark = decimal_mark({row.at(column) for row in rows for column in figures})
        calls = [call for row in rows if (call := self._call(row))]
        _mark_operations(calls, rows)
        for name, numbers in self._read_from_spare.items():
            spare = columns.title(name, columns.spare[name])
            log_notice(f"{self._path}, row {some_of(numbers)}: {columns.title(name)} is blank, so {spare} was read.")
        self._suggest_feet(calls)
        if self._summed:
            log_notice(
                f"{self._path}, row {some_of(list(self._summed))}: the figures in one cell of moves were added up."
            )
        return calls

    def _suggest_feet(self, calls: list[Call]) -> None:
        for name, most in (("length", 460), ("draft", 25)):
            figures = [call.values[name] for call in calls if name in call.values]
            if (column := self._columns.column_name(name)) and sum(one > most for one in figures) > len(figures) / 2:
                flag = f"--column {shlex.quote(f'{name}={column.header} (ft)')}"
                log_notice(f"{self._path}: column {column.title} is too large for metres. If it is feet, add {flag}.")

    def _call(self, row: Row) -> Call | None:
        columns, table = self._columns, self._columns.table
        values, vessel = dict[str, Any](), columns.text(row, "vessel") or None
        if table.sheet.is_delimited and any(map(text_of, row.cells[len(table.header.cells) :])):
            message = "has more cells than the header; put a name or a number with a separator in quotation marks"
            self._faults.add(row.number, message, vessel=vessel)
            return None
        for name, own in columns.of.items():
            read = columns.read_for(row, name)
            if is_spare := bool(read) and read[0] not in own:
                self._read_from_spare[name].append(row.number)
            try:
                refuse_formulas(row, read)
                values |= self._values(row, name, read, vessel)
            except ValueError as error:
                column = columns.column_name(name, read if is_spare else None)
                self._faults.add(row.number, error, column, name, vessel=vessel)
        if zeros := {name for name, value in values.items() if name in QUANTITIES and value in (0, (0, 0))}:
            values = {name: value for name, value in values.items() if name not in zeros} | {"zeros": zeros}
        if "moves" in values and len(columns.spare.get("moves") or columns.of["moves"]) > 1:
            values |= self._move_parts(row)
        return Call(row.number, values)

    def _values(self, row: Row, name: str, read: list[int], vessel: str | None) -> dict[str, Any]:
        if name == "vessel" and not vessel:
            raise CellError("is empty", "give the call a name")
        if name == "arrival" and not read:
            raise CellError("the vessel has no arrival", "give it one", is_about_vessel=True)
        if name == "vessel":
            return {name: vessel}
        if not read:
            return {}
        try:
            return {} if (value := self._value(row, name, read)) == "" else {name: value}
        except ValueError as error:
            if name != "preferred_berth":
                raise
            self._unknown_berths[row.number] = error, vessel
            return {}

    def settle_unknown_berths(self, departed_rows: set[int]) -> None:
        """Record each unknown berth as a fault, unless its ship has left."""
        column = self._columns.column_name("preferred_berth")
        for row, (error, vessel) in self._unknown_berths.items():
            if row not in departed_rows:
                self._faults.add(row, error, column, "preferred_berth", vessel=vessel)
        if left := sorted(departed_rows.intersection(self._unknown_berths)):
            error = self._unknown_berths[left[0]][0]
            log_notice(f"{self._path}, row {some_of(left)}: the ship has left, so this was passed over: {error}.")

    def _move_parts(self, row: Row) -> dict[str, Any]:
        """Return the value `move_parts`, or nothing if the row gives its moves as a total."""
        columns = self._columns
        if (read := columns.read_for(row, "moves"))[0] not in (columns.spare.get("moves") or columns.of["moves"]):
            return {}
        return {"move_parts": {column: moves for column in read if (moves := self._value(row, "moves", [column]))}}

    def _value(self, row: Row, name: str, read: list[int]) -> Any:
        if name in TIME_FIELDS:
            return self._times.read(row, name)
        text = text_of(row.at(read[0]))
        if name == "cranes":
            ends = [self._number(part, name, "") for part in re.split(r"(?<=\d) ?[-–~/] ?", text)]
            return min(ends), max(ends)
        if name in QUANTITIES:
            numbers = [self._figure(row, column, name) for column in read]
            return round(max(numbers) if name == "draft" else sum(numbers), 9)
        if name == "allowed_berths":
            return [self._berth_of(part) for part in re.split(r"[,;+|/、]", text) if part.strip()]
        return text if name == "voyage" else self._berth_of(text)

    def _figure(self, row: Row, column: int, name: str) -> float:
        """Read a cell. Of several figures in it, moves add up, and the greatest is the draft or the length."""
        cell, unit = row.at(column), self._columns.unit([column])
        if name not in ("moves", "draft", "length") or (len(parts := figures_in(cell)) == 1 and parts[0] is cell):
            return self._number(cell, name, unit)
        try:
            numbers = [self._number(part, name, unit) for part in parts]
        except CellError:
            return self._number(cell, name, unit)
        # "Discharge/Load/Total" and "Done/Total" have the sum already, and so has 300/200/500 under a plain header.
        labels = folded(self._columns.table.header.at(column)).split("/")
        has_total = any(
            key_of(re.split(r"[ (]", label.strip())[-1]) in words("totals") for label in labels[1:] and labels
        )
        ends_in_sum = len(numbers) > max(2, len(labels)) and 2 * numbers[-1] == sum(numbers)
        if name != "moves" or has_total or ends_in_sum:
            return max(numbers)
        if len(numbers) > 1:
            self._summed[row.number] = None
        return sum(numbers)

    def _number(self, cell: Any, name: str, unit: str) -> float:
        quantity = QUANTITIES[name]
        try:
            number = (
                hours_in(cell, self._mark, unit) if quantity is HOURS else number_in(cell, quantity, self._mark, unit)
            )
        except ValueError as error:
            raise CellError(str(error), f"mend the cell, or leave the column unread with --column {name}=") from None
        if not 0 <= number < 1e9:
            raise ValueError(f"{text_of(cell)} is negative, or far too large")
        if quantity is COUNT and number % 1:
            raise ValueError(f"{text_of(cell)} is not a whole number")
        return number
