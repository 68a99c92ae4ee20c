"""Reads a CSV file or an xlsx workbook as sheets of rows."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from bapga.errors import InputError, file_error
from bapga.formats.encodings import decode
from bapga.formats.files import read_bytes

SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm")
MOST_ROWS, MOST_COLUMNS, LARGEST_UNPACKED = 200_000, 1000, 200 * 2**20

_SEPARATORS = ",;\t|"
_ROWS_JUDGED = 60

# Scores a row by how much it looks like the header that is sought.
HeaderJudge = Callable[[Sequence[Any]], int]


class Row(NamedTuple):
    """A row of cells. `number` is the one that a spreadsheet shows, from 1."""

    number: int
    cells: Sequence[Any]

    def at(self, column: int) -> Any:
        return self.cells[column] if column < len(self.cells) else None


class Sheet(NamedTuple):
    """A sheet without its empty rows. A CSV file is one sheet with no name, whose cells are all text."""

    name: str | None
    rows: list[Row]


def read_sheets(path: Path, judge: HeaderJudge, encoding: str | None = None) -> list[Sheet]:
    """Read a file's sheets, visible ones first. Raises InputError.

    `judge` scores rows as headers, which decides a CSV file's separator and code page.
    """
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise file_error(path, "is an old or password-protected Excel file; save it as a plain .xlsx or as CSV")
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, path)
    text = decode(data, path, encoding, lambda sample: _best_separator(sample, judge)[0])
    try:
        separator = _best_separator(text[:100_000], judge)[1]
        rows = _non_empty_rows(_records(text, separator), path)
    except csv.Error as error:
        raise file_error(path, f"is not CSV: {error}") from None
    _refuse_unclosed_quotes(rows, separator, path)
    return [Sheet(None, rows)]


def _records(text: str, separator: str) -> Iterator[list[str]]:
    # Excel takes a first line such as "sep=;" as an instruction, and does not count it as a row.
    return csv.reader(io.StringIO(re.sub(r'\A"?sep=."?\n', "", text)), delimiter=separator, skipinitialspace=True)


def _best_separator(text: str, judge: HeaderJudge) -> tuple[int, str]:
    """Return the best header score and the separator that gives it. Ties go to the one with the most cells."""
    ratings = {}
    for separator in _SEPARATORS:
        rows = list(itertools.islice(_records(text, separator), _ROWS_JUDGED))
        ratings[separator] = max(map(judge, rows), default=0), sum(map(len, rows))
    best = max(ratings, key=ratings.__getitem__)
    return ratings[best][0], best


def _non_empty_rows(records: Iterable[Sequence[Any]], path: Path) -> list[Row]:
    """Number the rows, drop the empty ones, and enforce the size limits."""
    rows = []
    for number, cells in enumerate(records, 1):
        if any(cell is not None and str(cell).strip() for cell in cells):
            rows.append(Row(number, cells))
            if len(rows) > MOST_ROWS or any(cell not in (None, "") for cell in cells[MOST_COLUMNS:]):
                raise file_error(path, f"is past the limit of {MOST_ROWS:,} rows and {MOST_COLUMNS:,} columns")
    return rows


def _refuse_unclosed_quotes(rows: list[Row], separator: str, path: Path) -> None:
    """Raise InputError if a stray quotation mark has made one cell of several rows, whose vessels would vanish."""
    width = max((len(row.cells) for row in rows), default=0)
    for row in rows:
        later_lines = (line for cell in row.cells for line in cell.split("\n")[1:])
        if any(line.count(separator) >= max(2, width - 1) for line in later_lines):
            raise file_error(
                path, f"row {row.number} opens a quotation mark that is not closed in that row", row=row.number
            )


def _workbook(data: bytes, path: Path) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
                raise file_error(path, f"unpacks to more than the limit of {LARGEST_UNPACKED // 2**20} MiB")
            pages = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
            has_formulas = any(re.search(rb"<(\w+:)?f[ >]", archive.read(name)) for name in pages)
        sheets = _sheets(data, path, data_only=True)
        return list(map(_with_formulas, _sheets(data, path, data_only=False), sheets)) if has_formulas else sheets
    except InputError:
        raise
    except Exception as error:
        # A damaged workbook can fail anywhere in the XML, zip or openpyxl code.
        raise file_error(path, f"is not an xlsx workbook, or is damaged ({type(error).__name__})") from None


def _sheets(data: bytes, path: Path, *, data_only: bool) -> list[Sheet]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):
        book: Any = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False)
        for page in book.worksheets:
            # Other programs state the used range wrongly.
            page.reset_dimensions()
        pages = sorted(book.worksheets, key=lambda page: page.sheet_state != "visible")
        return [Sheet(page.title, _non_empty_rows(page.iter_rows(values_only=True), path)) for page in pages]


def _with_formulas(written: Sheet, computed: Sheet) -> Sheet:
    """Keep formulas as text if they were saved without results, so that they are not taken for empty cells."""
    results = {row.number: row for row in computed.rows}
    # A spreadsheet program saves all results, and one that looks missing is then an empty text.
    if any(
        results.get(row.number, Row(0, ())).at(at) not in (None, cell)
        for row in written.rows
        for at, cell in enumerate(row.cells)
    ):
        return computed
    return written
