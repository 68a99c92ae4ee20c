"""Reads CSV, with any usual separator."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from bapga.errors import file_error
from bapga.formats.sheets.sheet import Row, Sheet, filled_rows

_SEPARATORS = ",;\t|"
_ROWS_JUDGED = 60

# Scores a row by how much it looks like the header that is sought.
HeaderJudge = Callable[[Sequence[Any]], int]


def read_delimited(text: str, path: Path, judge: HeaderJudge) -> Sheet:
    """Read CSV with the separator under which `judge` finds the best header. Raises InputError."""
    try:
        separator = _best_separator(text[:100_000], judge)
        rows = filled_rows(_records(text, separator), path)
    except csv.Error as error:
        raise file_error(path, f"is not CSV: {error}") from None
    if rows and '"' in text and text.rstrip().count("\n") >= rows[-1].number:
        _refuse_unclosed_quotes(rows, separator, path)
    return Sheet(None, rows, is_delimited=True)


def _records(text: str, separator: str) -> Iterator[list[str]]:
    # Excel takes a first line such as "sep=;" as an instruction, and does not count it as a row.
    start = found.end() if (found := re.match(r'"?sep=."?\n', text)) else 0
    return csv.reader(io.StringIO(text[start:]), delimiter=separator, skipinitialspace=True)


def _best_separator(text: str, judge: HeaderJudge) -> str:
    """Return the separator that gives the best header. Ties go to the one with the most cells."""
    ratings = {}
    for separator in _SEPARATORS:
        rows = list(itertools.islice(_records(text, separator), _ROWS_JUDGED))
        ratings[separator] = max(map(judge, rows), default=0), sum(map(len, rows))
    return max(ratings, key=ratings.__getitem__)


def _refuse_unclosed_quotes(rows: list[Row], separator: str, path: Path) -> None:
    """Raise InputError if a stray quotation mark has made one cell of several rows, whose vessels would vanish."""
    width = max(len(row.cells) for row in rows)
    for row in (row for row in rows if "\n" in "".join(row.cells)):
        later_lines = (line for cell in row.cells for line in cell.split("\n")[1:])
        if any(line.count(separator) >= max(2, width - 1) for line in later_lines):
            raise file_error(
                path, f"row {row.number} opens a quotation mark that is not closed in that row", row=row.number
            )
