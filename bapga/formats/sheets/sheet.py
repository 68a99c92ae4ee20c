"""Sheets, rows and the limits on their size, which are the same for every file format."""

import bisect
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from bapga.errors import InputError, file_error

MOST_ROWS, MOST_COLUMNS = 200_000, 1000

# Counts the empty cells between the filled ones too, since they take memory.
MOST_CELLS = 64_000_000


class Formula(str):
    """The text of a formula, from its "=", that a workbook holds without a result."""


class Row(NamedTuple):
    """A row of cells. `number` is the one that a spreadsheet shows, from 1."""

    number: int
    cells: Sequence[Any]

    def at(self, column: int) -> Any:
        return self.cells[column] if column < len(self.cells) else None

    def with_cell(self, column: int, cell: Any) -> "Row":
        cells = [*self.cells, *[None] * (column + 1 - len(self.cells))]
        cells[column] = cell
        return Row(self.number, cells)


class Sheet(NamedTuple):
    """A sheet without its empty rows. A file with a single table of text is one sheet with no name.

    `hidden_rows` are the numbers of the rows that a spreadsheet program does not show. In a sheet that `is_delimited`,
    a separator within a cell shifts the rest of its row. A workbook may be one that `counts_from_1904`.
    A sheet that `has_rotations` follows ships from port to port.
    """

    name: str | None
    rows: list[Row]
    hidden_rows: frozenset[int] = frozenset()
    is_delimited: bool = False
    counts_from_1904: bool = False
    has_rotations: bool = False


def column_letters(column: int) -> str:
    """Return the letters by which a spreadsheet names a column, counted from 0."""
    letters, number = "", column + 1
    while number:
        number, place = divmod(number - 1, 26)
        letters = chr(ord("A") + place) + letters
    return letters


def size_error(path: Path) -> InputError:
    limits = f"{MOST_ROWS:,} rows and {MOST_COLUMNS:,} columns, or {MOST_CELLS:,} cells in all"
    return file_error(path, f"is past the limit of {limits}")


def check_extent(rows: int, columns: int, path: Path) -> None:
    """Raise InputError if a sheet whose last filled row and column are these is too large to be laid out."""
    if columns > MOST_COLUMNS or rows * columns > MOST_CELLS:
        raise size_error(path)


def filled_rows(records: Iterable[Sequence[Any]], path: Path, first: int = 1) -> list[Row]:
    """Number the records from `first`, and drop the empty ones. Raises InputError past the limits."""
    rows, count = [], 0
    for number, cells in enumerate(records, first):
        if cells and (_is_filled(cells[0]) or (cells.count("") < len(cells) and any(map(_is_filled, cells)))):
            rows.append(Row(number, cells))
            count += len(cells)
            is_too_wide = len(cells) > MOST_COLUMNS and any(map(_is_filled, cells[MOST_COLUMNS:]))
            if len(rows) > MOST_ROWS or count > MOST_CELLS or is_too_wide:
                raise size_error(path)
    return rows


def with_merged_cells(rows: list[Row], merges: Iterable[tuple[int, int, int]]) -> list[Row]:
    """Repeat each cell that is merged over several rows in all of them. A merge is (first row, last row, column)."""
    numbers = [row.number for row in rows]
    for first, last, column in merges:
        top, end = bisect.bisect_left(numbers, first), bisect.bisect_right(numbers, last)
        for place in range(top + 1, end) if top < end and numbers[top] == first and column < MOST_COLUMNS else ():
            rows[place] = rows[place].with_cell(column, rows[top].at(column))
    return rows


def _is_filled(cell: Any) -> bool:
    return cell is not None and (not isinstance(cell, str) or bool(cell.strip()))
