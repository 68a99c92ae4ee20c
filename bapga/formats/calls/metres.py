"""Reads where along a continuous berth each call of a list lies."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bapga.formats.calls.columns import Columns
from bapga.formats.calls.rows import Call
from bapga.formats.sheets.cells import LENGTH, decimal_mark, folded, number_in, text_of
from bapga.formats.sheets.faults import TableFaults, refuse_formulas
from bapga.formats.sheets.sheet import Row
from bapga.model.instance import Berth
from bapga.model.positions import berth_of_metre
from bapga.model.text import log_notice, some_of

_RANGE = re.compile(r"(?<=[\dm]) ?(?:[-–~/]|to) ?(?=\d)")


# Marks that are further apart or nearer than these shares of the ship's length are something else, such as bollards.
LEAST_SPAN_SHARE, MOST_SPAN_SHARE = 0.8, 2.0

# Without a length, the span in metres that a ship must have.
LEAST_SPAN = 20


class MetreReader:
    """Reads a list's metre columns, and records bad cells in `faults`.

    A call gets the values `pinned_metre`, `preferred_metre` and `listed_metre`. The last is where the list says that
    the ship lies, and is also the preferred one unless a column of preferences has another.
    """

    def __init__(self, columns: Columns, berths: Sequence[Berth], faults: TableFaults, path: Path) -> None:
        self._columns, self._berths, self._faults, self._path = columns, berths, faults, path
        self._rows = {row.number: row for row in columns.table.rows}
        read = [column for own in columns.of.values() for column in own]
        self._mark = decimal_mark(row.at(column) for row in columns.table.spread_rows(5000) for column in read)
        self._notes: dict[str, list[int]] = defaultdict(list)

    def with_metres(self, calls: list[Call]) -> list[Call]:
        calls = [call._replace(values=call.values | self._values(call)) for call in calls]
        for note, rows in self._notes.items():
            log_notice(f"{self._path}, row {some_of(sorted(rows))}: {note}.")
        return calls

    def _values(self, call: Call) -> dict[str, Any]:
        row, marks = self._rows[call.row], defaultdict[str, list[float]](list)
        for name in self._columns.of:
            with self._faults.catching(row.number, self._columns.column_name(name), name, vessel=call.values["vessel"]):
                marks[name] = self._marks(row, name)
        values = {"pinned_metre": min(marks["pinned_metre"])} if marks["pinned_metre"] else {}
        ends = marks["metre"] + marks["to_metre"] or marks["bow_metre"] + marks["stern_metre"]
        # Lists write 0 at both ends for a place that is not known yet.
        ends, listed = ends if any(ends) or len(ends) == 1 else [], call.values.get("preferred_berth")
        if not ends and not marks["preferred_metre"]:
            return values
        if (berth := berth_of_metre(self._berths, listed)) is None or listed not in (None, berth):
            self._notes["the metres were passed over, since the row names no continuous berth"].append(call.row)
            return values
        if len(ends) > 1:
            values |= self._between(call, min(ends), max(ends))
        elif marks["metre"]:
            values["listed_metre"] = ends[0]
        elif marks["to_metre"] and "length" in call.values:
            values["listed_metre"] = max(0.0, round(ends[0] - call.values["length"], 9))
        elif ends:
            self._notes["one end of the ship does not say where it lies, and was passed over"].append(call.row)
        preferred = min(marks["preferred_metre"], default=values.get("listed_metre"))
        return values if preferred is None else values | {"preferred_metre": preferred}

    def _between(self, call: Call, low: float, high: float) -> dict[str, float]:
        """Return the values of a ship that lies between two marks."""
        length, span = call.values.get("length"), round(high - low, 9)
        if not (LEAST_SPAN_SHARE * length <= span <= MOST_SPAN_SHARE * length if length else span >= LEAST_SPAN):
            self._notes["the marks are not about a ship's length apart, and were passed over"].append(call.row)
            return {}
        if not length:
            self._notes["no length is given, so the distance between the metre marks was taken"].append(call.row)
        return {"listed_metre": low, "length": length or span}

    def _marks(self, row: Row, name: str) -> list[float]:
        """Read a cell that holds a metre, or a range such as 120-420. Raises ValueError."""
        if not (read := self._columns.read_for(row, name)):
            return []
        refuse_formulas(row, read)
        cell, unit = row.at(read[0]), self._columns.unit(read)
        parts = _RANGE.split(folded(cell)) if isinstance(cell, str) else [cell]
        # In "400-1056 ft", the unit is that of both.
        unit = next(iter(re.findall(r"[a-z']+$", parts[-1])), unit) if parts[1:] else unit
        marks = [number_in(part, LENGTH, self._mark, unit) for part in parts]
        if len(marks) > 2 or min(marks) < 0:
            raise ValueError(f"{text_of(cell)[:60]!r} is neither a metre from 0 up nor a range such as 120-420")
        return marks
