"""Writes CSV that spreadsheets open correctly."""

import csv
import io
from collections.abc import Iterable

from bapga.model.record import without_point


def csv_line(cells: Iterable[object]) -> str:
    """Format one row with its line ending. None is an empty cell."""
    line = io.StringIO()
    csv.writer(line).writerow(map(_cell, cells))
    return line.getvalue()


def csv_text(header: Iterable[str], lines: Iterable[str]) -> str:
    """Join a header and formatted rows, after a byte-order mark that tells Excel that the text is UTF-8."""
    return "".join(["\ufeff", csv_line(header), *lines])


def _cell(value: object) -> object:
    if isinstance(value, float):
        return without_point(value)
    # A leading apostrophe keeps a spreadsheet from running a name as a formula.
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "'", "\t", "\r")):
        return f"'{value}"
    return value
