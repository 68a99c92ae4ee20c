"""Reads the planned times of a call list's rows."""

import re
from datetime import datetime
from pathlib import Path
from typing import Any

from bapga.formats.calls.columns import Columns
from bapga.formats.sheets.clocks import is_midnight
from bapga.formats.sheets.dates import zone_in
from bapga.formats.sheets.sheet import Row
from bapga.formats.sheets.times import Times
from bapga.model.text import log_notice, some_of


class ListTimes:
    """A parser of a list's times. Raises InputError unless the `rows` settle their form, with any `actuals` in them."""

    def __init__(
        self,
        columns: Columns,
        rows: list[Row],
        has_dates: bool,
        date_order: str | None,
        path: Path,
        actuals: Columns | None = None,
    ) -> None:
        self._columns, self._path = columns, path
        cells = columns.time_cells(rows) + (actuals.time_cells(rows) if actuals else [])
        self.parser = Times(cells, path, date_order, may_be_hours=not has_dates, sheet=columns.table.sheet.name)
        if self.parser.are_hours:
            log_notice(f"{path}: its times are plain numbers, and were read as hours.")

    def read(self, row: Row, name: str, columns: Columns | None = None) -> float | datetime | None:
        """Return a row's time for a field of `columns`, by default the planned ones, or None. Raises ValueError."""
        columns = columns or self._columns
        if not (read := columns.read_for(row, name)):
            return None
        time = self.parser.read(columns.time_cell(row, name, read), is_end=name in ("due", "latest_departure"))
        if isinstance(time, datetime) and not time.tzinfo and (unit := columns.unit(read)):
            return time.replace(tzinfo=zone_in(unit))
        return time

    def read_or_none(self, row: Row, name: str, columns: Columns | None = None) -> float | datetime | None:
        try:
            return self.read(row, name, columns)
        except ValueError:
            return None

    def log_bare_dates(self, rows: list[Row]) -> None:
        """Point out the dates that have no time of day."""
        if bare := self._bare_dates(self._columns.time_cells(rows)):
            log_notice(f"{self._path}: a date with no time of day was read as 00:00, in row {some_of(sorted(bare))}.")

    def rows_with_bare_date(self, rows: list[Row], name: str, columns: Columns) -> set[int]:
        """Return the numbers of the rows whose date for this field has no time of day."""
        return self._bare_dates(columns.time_cells(rows, [name]))

    def _bare_dates(self, cells: list[tuple[int, Any]]) -> set[int]:
        """Return the rows whose date has no time of day. A written 00:00 counts as none only if every cell has it."""
        bare = [(number, cell) for number, cell in cells if not self.parser.are_hours and is_midnight(cell)]
        if len(bare) < len(cells):
            return {number for number, cell in bare if isinstance(cell, str) and not re.search("[:h]0|0000", cell)}
        return {number for number, _ in bare}
