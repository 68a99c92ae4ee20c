"""Reads where along a continuous berth each call of a list lies."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bapga.formats.calls.columns import Columns
from bapga.formats.calls.headers import words
from bapga.formats.calls.rows import Call
from bapga.formats.sheets.cells import LENGTH, decimal_mark, folded, number_in, text_of
from bapga.formats.sheets.faults import TableFaults
from bapga.formats.sheets.reading import Row
from bapga.model.instance import Berth
from bapga.model.mooring import berth_of_metre
from bapga.model.text import log_notice, some_of

_RANGE = re.compile(r"(?<=[\dm]) ?(?:[-–~/]|to) ?(?=\d)")


class MetreReader:
    """Adds the values `preferred_metre` and `pinned_metre` to calls, and records bad cells in `faults`.

    Attributes:
        is_actual: Whether the list's metres also say where a ship that has berthed lies.
    """

    def __init__(self, columns: Columns, berths: Sequence[Berth], faults: TableFaults, path: Path) -> None:
        self._columns, self._berths, self._faults, self._path = columns, berths, faults, path
        self._rows = {row.number: row for row in columns.table.rows}
        read = [column for own in columns.of.values() for column in own]
        self._mark = decimal_mark(row.at(column) for row in columns.table.rows for column in read)
        self._notes: dict[str, list[int]] = defaultdict(list)
        headers = " ".join(folded(columns.table.header.at(column)) for column in read)
        self.is_actual = not any(word in headers for word in words("preferences"))

    def with_metres(self, calls: list[Call]) -> list[Call]:
        calls = [call._replace(values=call.values | self._values(call)) for call in calls]
        for note, rows in self._notes.items():
            log_notice(f"{self._path}, row {some_of(sorted(rows))}: {note}.")
        return calls

    def _values(self, call: Call) -> dict[str, Any]:
        row, marks, values = self._rows[call.row], dict[str, list[float]](), dict[str, Any]()
        for name in self._columns.of:
            with self._faults.catching(row.number, self._columns.column_name(name), name, vessel=call.values["vessel"]):
                marks[name] = self._marks(row, name)
        if pinned := marks.pop("pinned_metre", None):
            values["pinned_metre"] = min(pinned)
        ends, listed = [mark for own in marks.values() for mark in own], call.values.get("preferred_berth")
        # Lists write 0 at both ends for a place that is not known yet.
        if not ends or (ends[1:] and not any(ends)):
            return values
        if (berth := berth_of_metre(self._berths, listed)) is None or listed not in (None, berth):
            self._notes["the metres were passed over, since the row names no continuous berth"].append(call.row)
        elif max(ends) > min(ends):
            values["preferred_metre"] = min(ends)
            if "length" not in call.values:
                values["length"] = round(max(ends) - min(ends), 9)
                self._notes["no length is given, so the distance between the metre marks was taken"].append(call.row)
        elif marks.get("metre"):
            values["preferred_metre"] = ends[0]
        elif marks.get("to_metre") and "length" in call.values:
            values["preferred_metre"] = max(0.0, round(ends[0] - call.values["length"], 9))
        else:
            self._notes["one end of the ship does not say where it lies, and was passed over"].append(call.row)
        return values

    def _marks(self, row: Row, name: str) -> list[float]:
        """Read a cell that holds a metre, or a range such as 120-420. Raises ValueError."""
        if not (read := self._columns.read_for(row, name)):
            return []
        cell, unit = row.at(read[0]), self._columns.unit(read)
        parts = _RANGE.split(folded(cell)) if isinstance(cell, str) else [cell]
        marks = [number_in(part, LENGTH, self._mark, unit) for part in parts]
        if len(marks) > 2 or min(marks) < 0:
            raise ValueError(f"{text_of(cell)[:60]!r} is neither a metre from 0 up nor a range such as 120-420")
        return marks
