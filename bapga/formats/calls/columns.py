"""The columns from which each field of a table is read."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from bapga.formats.calls.fields import ANY_TIME
from bapga.formats.calls.headers import fields_of, unit_of
from bapga.formats.calls.tables import Table
from bapga.formats.sheets.cells import is_blank, text_of
from bapga.formats.sheets.clocks import with_clock
from bapga.formats.sheets.faults import ColumnName
from bapga.formats.sheets.sheet import Row
from bapga.model.text import log_notice, some_of


class Columns:
    """A table's columns by field, as `choose_columns` fills them in.

    `of[field]` is one column, or a date's and a time's, or several of moves or of drafts. Where those are blank in a
    row, `spare[field]` are read instead. `passed_over[field]` could have been read too, and `doubts` says by column why
    one that looks like a field was not. `units` are by column: the user's, or else those of the headers.
    """

    def __init__(self, table: Table, path: Path) -> None:
        self.table, self._path = table, path
        self.of: dict[str, list[int]] = {}
        self.spare: dict[str, list[int]] = {}
        self.passed_over: dict[str, list[int]] = defaultdict(list)
        self.doubts: dict[int, str] = {}
        self.units: dict[int, str] = {}
        self._names: dict[tuple[str, tuple[int, ...]], ColumnName] = {}

    def only(self, name: str) -> "Columns":
        """Return the columns of one field, which may be none."""
        own = Columns(self.table, self._path)
        own.of, own.passed_over = {field: self.of[field] for field in self.of.keys() & {name}}, self.passed_over
        return own

    def title(self, name: str, columns: list[int] | None = None) -> str:
        """Name a field's columns, or the given ones, for a message."""
        titles = [self.table.title(column) for column in columns or self.of[name]]
        return f"the greater of {' and '.join(titles)}" if name == "draft" and titles[1:] else " + ".join(titles)

    def column_name(self, name: str, columns: list[int] | None = None) -> ColumnName | None:
        """Name a field's columns for a fault, or return None if the table has none for it."""
        if name not in self.of:
            return None
        if (key := (name, tuple(columns or self.of[name]))) not in self._names:
            headers = (text_of(self.table.header.at(column)) for column in key[1])
            self._names[key] = ColumnName("+".join(filter(None, headers)), self.title(name, columns))
        return self._names[key]

    def read_for(self, row: Row, name: str) -> list[int]:
        """Return the field's columns that are not blank in this row, or else its spare ones."""
        if name not in self.of:
            return []
        if len(own := self.of[name]) == 1 and not is_blank(row.at(own[0])):
            return own
        own = [column for column in own if not is_blank(row.at(column))]
        return own or [column for column in self.spare.get(name, ()) if not is_blank(row.at(column))]

    def text(self, row: Row, name: str) -> str:
        """Return the text of a field's first cell that is not blank, or else of its first cell. "" without a column."""
        return next((text_of(row.at(column)) for column in self.read_for(row, name) or self.of.get(name, [])), "")

    def unit(self, columns: list[int]) -> str:
        """Return the first unit or time zone that these columns' headers name, or ""."""
        for column in columns:
            if column not in self.units:
                self.units[column] = unit_of(self.table.header.at(column))
            if self.units[column]:
                return self.units[column]
        return ""

    def time_cell(self, row: Row, name: str, read: list[int] | None = None) -> Any:
        """Return a time field's cell, with a separate date and time joined. None if it is blank."""
        read = read or self.read_for(row, name)
        return with_clock(*map(row.at, read)) if len(read) == 2 else row.at(read[0]) if read else None

    def time_cells(self, rows: list[Row], names: Sequence[str] = ANY_TIME) -> list[tuple[int, Any]]:
        """Return the cells of these time fields that are not blank, each with its row's number."""
        names = [name for name in names if name in self.of]
        return [(row.number, cell) for row in rows for name in names if (cell := self.time_cell(row, name)) is not None]

    def announce(self, *others: "Columns", ruled: Iterable[int] = ()) -> None:
        """Log which column is read as which field. `others` map the same table, and call rules read the `ruled`."""
        table, readings = self.table, (self, *others)
        width = max((len(name) for reading in readings for name in reading.of), default=0)
        sheet = f"sheet {table.sheet.name!r}, " * bool(table.sheet.name)
        lines = [f"{self._path}: {table.kind} from {sheet}row {table.header.number + 1} on"]
        for reading in readings:
            for name in (name for name in fields_of(reading.table.kind) if name in reading.of):
                passed_over = ", ".join(map(table.title, reading.passed_over[name]))
                lines.append(f"  {name:{width}}  {reading.title(name)}{f', and not {passed_over}' * bool(passed_over)}")
        used = {column for reading in readings for columns in reading.of.values() for column in columns}
        used.update(ruled)
        if unused := [table.title(n) for n, cell in enumerate(table.header.cells) if n not in used and text_of(cell)]:
            lines.append(f"  not read: {some_of(unused, 40)}")
        log_notice("\n".join(lines))
        remedy = "berth_columns in the terminal file" if table.kind == "berths" else "--column"
        for column in sorted(self.doubts.keys() - used):
            log_notice(f"{self._path}: column {table.title(column)} {self.doubts[column]}; {remedy} can choose it.")
