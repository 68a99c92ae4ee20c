"""A table's rows as calls: each cell read as what its column says, and nothing yet assumed."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from bapga.formats.calls.columns import TIME_FIELDS, Columns
from bapga.formats.calls.headers import key_of, words
from bapga.formats.sheets.cells import COUNT, DRAFT, HOURS, LENGTH, MOVES, decimal_mark, folded, number_in, text_of
from bapga.formats.sheets.dates import has_clock
from bapga.formats.sheets.faults import Faults
from bapga.formats.sheets.reading import Row
from bapga.formats.sheets.times import Times
from bapga.model.record import suggestion
from bapga.text import some_of, tell

QUANTITIES = {"length": LENGTH, "draft": DRAFT, "crane_hours": HOURS, "moves": MOVES}
QUANTITIES |= dict.fromkeys(["min_cranes", "max_cranes", "cranes", "pinned_cranes"], COUNT)


class Call(NamedTuple):
    """`values` are by field, and leave out what is blank or faulty."""

    row: int
    values: dict[str, Any]


class CallReader:
    def __init__(
        self, columns: Columns, berth_ids: list[str], path: Path, date_order: str | None, faults: Faults
    ) -> None:
        self._columns, self._berth_ids, self._path, self._faults = columns, berth_ids, path, faults
        self._rows = [row for row in columns.table.rows if self._is_call(row)]
        self._mark = decimal_mark(
            cell for row in self._rows for name in QUANTITIES for cell in columns.cells(row, name)
        )
        times = [(row.number, columns.time_cell(row, name)) for row in self._rows for name in TIME_FIELDS]
        times = [(number, cell) for number, cell in times if cell is not None]
        self._times = Times(times, path, date_order)
        bare = sorted({number for number, cell in times if not isinstance(cell, datetime) and not has_clock(cell)})
        if times and not any(has_clock(cell) for _, cell in times):
            tell(f"{path}: its dates have no time of day, so each was read as 00:00.")
        elif bare:
            tell(f"{path}: a date with no time of day was read as 00:00, in row {some_of(bare)}.")

    def _is_call(self, row: Row) -> bool:
        texts = [text for cell in row.cells if (text := text_of(cell))]
        is_total = any(key_of(re.sub(r"[\d(].*", "", text)) in words("totals") for text in texts[:2])
        is_rule = not any(map(key_of, texts))
        if len(texts) > 1 and not is_rule and (not is_total or self._columns.cells(row, "arrival")):
            if any(key_of(text) in words("cancelled") for text in texts):
                tell(
                    f"{self._path}: row {row.number} seems to be cancelled, but was planned; delete it to leave it out."
                )
            return True
        if not is_rule:
            kind = "a total" if is_total else "only a note"
            tell(f"{self._path}: row {row.number} ({texts[0][:60]!r}) is {kind}, and was not planned.")
        return False

    def calls(self) -> Iterator[Call]:
        columns, table = self._columns, self._columns.table
        for row in self._rows:
            if table.sheet is None and any(map(text_of, row.cells[len(table.header.cells) :])):
                message = "has more cells than the header; put a name or a number with a separator in quotation marks"
                self._faults.add(None, row.number, None, message)
                continue
            values = {}
            for name in columns.of:
                with self._faults.catching(table.sheet, row.number, columns.title(name)):
                    if (value := self._value(row, name)) is not None:
                        values[name] = value
                    elif name in ("vessel", "arrival"):
                        raise ValueError("is empty")
            yield Call(row.number, values)

    def _value(self, row: Row, name: str) -> Any:
        if name == "vessel":
            return text_of(row.at(self._columns.of[name][0])) or None
        if not (cells := self._columns.cells(row, name)):
            return None
        unit = self._columns.unit(name)
        if name in TIME_FIELDS:
            time = self._times.read(self._columns.time_cell(row, name))
            is_utc = unit in ("utc", "gmt") and isinstance(time, datetime) and not time.tzinfo
            return time.replace(tzinfo=UTC) if is_utc and isinstance(time, datetime) else time
        if name in QUANTITIES:
            numbers = [number_in(cell, QUANTITIES[name], self._mark, unit) for cell in cells]
            if not all(0 <= number < 1e9 for number in numbers):
                raise ValueError(f"{' + '.join(map(text_of, cells))} is negative, or far too large")
            # Lists write 0 for a figure that is not known yet.
            return round(sum(numbers), 9) or None
        if name == "allowed_berths":
            return [self._berth(part) for part in re.split(r"[,;+|/、]", text_of(cells[0])) if part.strip()]
        return text_of(cells[0]) if name == "voyage" else self._berth(text_of(cells[0]))

    def _berth(self, text: str) -> str:
        """Terminals add the side to which a vessel lies, as in T2(S)."""
        if text in self._berth_ids:
            return text
        for form in (text, re.sub(r"\(.*\)$", "", folded(text))):
            if (
                len(
                    matches := [
                        name for name in self._berth_ids if key_of(name).lstrip("0") == key_of(form).lstrip("0")
                    ]
                )
                == 1
            ):
                return matches[0]
        hint = suggestion(text, self._berth_ids) or f"; the berths are {some_of(self._berth_ids)}"
        raise ValueError(f"there is no berth {text.strip()!r}{hint}")
