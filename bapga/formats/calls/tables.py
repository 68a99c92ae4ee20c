"""Finds the tables of calls and of berths in a file's sheets."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from bapga.formats.calls.fields import ACTUAL_TIMES, MOVE_PARTS
from bapga.formats.calls.headers import is_qualifier, meanings_of
from bapga.formats.calls.options import Mapped
from bapga.formats.calls.patterns import Kind
from bapga.formats.sheets.cells import key_of, text_of
from bapga.formats.sheets.sheet import Row, Sheet, column_letters

# A sheet with no header among so many rows has no table.
_MOST_ROWS_ABOVE = 1000

_CLOCK = re.compile(r"\d:\d\d")
_NUMERIC = re.compile(r"[-+\d.,:/ ]+|.*(\d:\d\d|\d{4}\D+\d|\d\D+\d{4}).*")


@dataclass
class Table:
    """A header row and the data rows below it. It `is_guess` if only the words of its headers make it one."""

    kind: Kind
    sheet: Sheet
    header: Row
    rows: list[Row] = field(default_factory=list)
    is_guess: bool = False

    def title(self, column: int) -> str:
        """Name a column for a message: by its header, with its letter too if the header is blank or repeated."""
        name = text_of(self.header.at(column))
        if name and texts_in(self.header).count(name) == 1:
            return repr(name)
        return f"{column_letters(column)} ({name!r})" if name else column_letters(column)

    def spread_rows(self, count: int) -> list[Row]:
        """Return all rows, or up to twice `count` that are spread evenly over the table."""
        return self.rows[:: max(1, len(self.rows) // count)]


class HeaderDetector:
    """Tells header rows from others.

    `calls` and `berths` are the user's own headers for each kind of table. Unless it goes `by_words`, only these and
    the aliases make a header of calls.
    """

    def __init__(self, calls: Mapped, berths: Mapped, by_words: bool = True) -> None:
        self._mapped, self._by_words = {"calls": calls, "berths": berths}, by_words
        actuals = {name: choice for name, choice in calls.items() if name in ACTUAL_TIMES}
        self._own = {
            (kind, key): name
            for kind, mapped in {**self._mapped, "actuals": actuals}.items()
            for name, choice in mapped.items()
            for text in choice.texts
            for part in (text, *text.split("+"))
            if (key := key_of(part))
        }

    def by_aliases(self) -> "HeaderDetector":
        return HeaderDetector(self._mapped["calls"], self._mapped["berths"], by_words=False)

    def field_of(self, cell: Any, kind: Kind = "calls", *, by_words: bool = False) -> str | None:
        meanings = (one for one in meanings_of(cell, kind) if by_words or self._by_words or not one.is_guess)
        return self._own.get((kind, key_of(cell))) or next((meaning.field for meaning in meanings), None)

    def fields(self, cells: Sequence[Any], kind: Kind = "calls", *, by_words: bool = False) -> list[str]:
        names = (self.field_of(cell, kind, by_words=by_words) for cell in cells if isinstance(cell, str) and cell)
        return list(filter(None, names))

    def score(self, cells: Sequence[Any]) -> int:
        """Count the different fields that a row would name as a header."""
        return max(len(set(self.fields(cells, kind))) for kind in ("calls", "berths"))

    def kind_of(self, cells: Sequence[Any]) -> Kind | None:
        """Return the kind of table that a row is the header of, or None."""
        calls = set(self.fields(cells))
        if "arrival" in calls and len(calls) > 1:
            return "calls"
        # A history of delays may have no more than a planned and an actual arrival.
        actuals = [cell for cell in cells if self.fields([cell], "actuals") not in ([], ["status"])]
        if actuals and "arrival" in self.fields([cell for cell in cells if cell not in actuals]):
            return "calls"
        if {"id", "length"} <= set(self.fields(cells, "berths", by_words=True)):
            # "From" and "To" may be a berth's metres.
            plain = [cell for cell in cells if key_of(cell) not in ("from", "to", "start", "end")]
            if calls.isdisjoint({"moves", "due", "crane_hours"}) and "arrival" not in self.fields(plain, by_words=True):
                return "berths"
        return "calls" if len(calls) > 2 else None

    def joined(self, upper: Row, lower: Row) -> Row | None:
        """Join two rows into one header if they say more together, or else return None.

        Examples are "Moves" above "Discharge" and "Load", and a row of units.
        """
        # A cell that is merged over both rows stands in each.
        lower = Row(lower.number, [None if cell == upper.at(n) else cell for n, cell in enumerate(lower.cells)])
        cells, group = [], ""
        for column in range(max(len(upper.cells), len(lower.cells))):
            above, below = text_of(upper.at(column)), text_of(lower.at(column))
            # A merged cell stands in its first column only.
            group = above or (group if below else "")
            both = (
                below
                if self.field_of(group) == "moves" and self.field_of(below) in MOVE_PARTS
                else f"{group} {below}".strip()
            )
            cells.append(next((text for text in (both, below, above) if text and self.field_of(text)), both))
        says_more = len(self.fields(cells)) > max(len(self.fields(row.cells)) for row in (upper, lower))
        is_joined = says_more or (self.kind_of(upper.cells) and all(map(is_qualifier, texts_in(lower))))
        return Row(lower.number, cells) if is_joined and self.kind_of(cells) else None


def tables_in(sheets: list[Sheet], detector: HeaderDetector) -> Iterator[Table]:
    """Yield the tables of the sheets.

    Titles and notes have the words of headers too. So words count only on a sheet where the aliases find no calls, and
    there only the best header of calls does.
    """
    for sheet in sheets:
        tables = _tables_on(sheet, detector.by_aliases())
        if not any(table.kind == "calls" for table in tables):
            guessed = _tables_on(sheet, detector)
            if scores := [detector.score(table.header.cells) for table in guessed if table.kind == "calls"]:
                tables = _tables_on(sheet, detector, max(scores)) if len(set(scores)) > 1 else guessed
                for table in tables:
                    table.is_guess = True
        yield from tables


def _tables_on(sheet: Sheet, detector: HeaderDetector, least_score: int = 0) -> list[Table]:
    """Return a sheet's tables, each from its header to the next. A repeated header, as on each page, is skipped."""
    if sheet.rows and sheet.rows[0].number == 0:
        # The keys of JSON records are their only header.
        kind = detector.kind_of(sheet.rows[0].cells)
        return [Table(kind, sheet, sheet.rows[0], sheet.rows[1:])] if kind and sheet.rows[1:] else []
    tables: list[Table] = []
    header_texts: list[list[str]] = []
    figures, header_has_figure = _FigureFinder(), False
    for place, (row, following) in enumerate(zip(sheet.rows, [*sheet.rows[1:], None], strict=False)):
        if not tables and place > _MOST_ROWS_ABOVE:
            break
        # A call may well have cells such as "Berthing" and "Discharge", but it has figures too.
        has_figure = figures.has_any(row)
        if tables and has_figure and not header_has_figure:
            tables[-1].rows.append(row)
            continue
        if texts_in(row) in header_texts:
            continue
        is_mostly_text = not has_figure or (not tables and _is_mostly_text(row))
        is_pair = is_mostly_text and following and following.number == row.number + 1 and not figures.has_any(following)
        header = (detector.joined(row, following) if is_pair and following else None) or row
        kind = detector.kind_of(header.cells) if is_mostly_text and following else None
        if kind and following and (kind != "calls" or detector.score(header.cells) >= least_score):
            tables.append(Table(kind, sheet, header))
            header_has_figure = has_figure
            header_texts = [texts_in(row), *[texts_in(following)] * (header is not row)]
        elif tables:
            tables[-1].rows.append(row)
    return [table for table in tables if table.rows]


class _FigureFinder:
    """Finds a number or date in each row of a sheet, and looks first in the column where the last row had one."""

    def __init__(self) -> None:
        self._column = 0

    def has_any(self, row: Row) -> bool:
        if _is_figure(row.at(self._column)):
            return True
        self._column = next((column for column, cell in enumerate(row.cells) if _is_figure(cell)), 0)
        return _is_figure(row.at(self._column))


def _is_figure(cell: Any) -> bool:
    if isinstance(cell, str) and _CLOCK.search(cell):
        return True
    return isinstance(cell, float | date) or bool(_NUMERIC.fullmatch(text_of(cell)))


def texts_in(row: Row) -> list[str]:
    return [text for cell in row.cells if (text := text_of(cell))]


def _is_mostly_text(row: Row) -> bool:
    return sum(map(_is_figure, row.cells)) <= len(texts_in(row)) // 5
