"""Finds the tables of calls and of berths in a file's sheets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from bapga.formats.calls.headers import Kind, key_of, meaning_of
from bapga.formats.sheets.cells import text_of
from bapga.formats.sheets.reading import Row, Sheet


@dataclass
class Table:
    kind: Kind
    sheet: str | None
    header: Row
    rows: list[Row] = field(default_factory=list)

    def title(self, column: int) -> str:
        """The header's text, with the column's letter where that text alone would not tell it."""
        name, letters, number = text_of(self.header.at(column)), "", column + 1
        if name and [text_of(cell) for cell in self.header.cells].count(name) == 1:
            return repr(name)
        while number:
            number, place = divmod(number - 1, 26)
            letters = chr(ord("A") + place) + letters
        return f"{letters} ({name!r})" if name else letters


class HeaderSense:
    """Tells header rows from others. `mapped` are the user's own headers, by field."""

    def __init__(self, mapped: dict[str, list[str]]) -> None:
        self._own = {
            key: name
            for name, headers in mapped.items()
            for text in headers
            for part in (text, *text.split("+"))
            if (key := key_of(part))
        }

    def fields(self, cells: Sequence[Any], kind: Kind) -> set[str]:
        texts = [cell for cell in cells if isinstance(cell, str) and cell]
        own = {self._own[key] for key in map(key_of, texts) if key in self._own} if kind == "calls" else set()
        return own | {meaning.field for text in texts if (meaning := meaning_of(text, kind))}

    def score(self, cells: Sequence[Any]) -> int:
        return max(len(self.fields(cells, kind)) for kind in ("calls", "berths"))

    def kind_of(self, cells: Sequence[Any]) -> Kind | None:
        # Most rows are data, and show it by a cell that is or begins with a number.
        numeric = sum(not isinstance(cell, str) or cell[:1].isdigit() for cell in cells if cell is not None)
        if 4 * numeric > len([cell for cell in cells if cell not in (None, "")]):
            return None
        calls = self.fields(cells, "calls")
        if "arrival" in calls and len(calls) > 1:
            return "calls"
        if {"id", "length"} <= self.fields(cells, "berths") and calls.isdisjoint({"moves", "due", "crane_hours"}):
            return "berths"
        return "calls" if len(calls) > 2 else None


def tables_in(sheets: list[Sheet], sense: HeaderSense) -> Iterator[Table]:
    """A table runs from its header to the next. A header that is repeated, as on each printed page, is passed over."""
    for sheet in sheets:
        tables: list[Table] = []
        for row in sheet.rows:
            if tables and _keys(row) == _keys(tables[-1].header):
                continue
            if kind := sense.kind_of(row.cells):
                tables.append(Table(kind, sheet.name, row))
            elif tables:
                tables[-1].rows.append(row)
        yield from (table for table in tables if table.rows)


def _keys(row: Row) -> list[str]:
    return [text for cell in row.cells if (text := text_of(cell))]
