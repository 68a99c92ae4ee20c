"""Reads Excel's old binary format with xlrd, which unlike calamine reports errors and hidden rows."""

import io
import struct
from collections import defaultdict
from datetime import timedelta
from pathlib import Path
from typing import Any

import xlrd
import xlrd.compdoc

from bapga.errors import InputError, file_error
from bapga.formats.sheets.sheet import Formula, Sheet, filled_rows, with_merged_cells

# A date cell with fewer days than this is a time of day or a duration.
_FIRST_DATE = 367

# The kinds of record that begin a sheet and that hold a formula, and the kind of sheet that has cells.
_BEGINNING, _FORMULA, _WORKSHEET = 0x809, 6, b"\x10\0"

# An empty text for a formula's result, and no flags.
_NO_RESULT = bytes.fromhex("03000000 0000ffff 0000 00000000")


def read_xls(data: bytes, path: Path, encoding: str | None) -> list[Sheet]:
    """Read the sheets, visible ones first. Raises InputError. `encoding` matters only for Excel 95 and older."""
    try:
        book = xlrd.open_workbook(
            file_contents=data,
            logfile=io.StringIO(),
            encoding_override=encoding,
            formatting_info=True,
            ragged_rows=True,
            ignore_workbook_corruption=True,
        )
        pages, formulas = sorted(book.sheets(), key=lambda page: page.visibility > 0), _uncalculated(data)
        return [_sheet(page, book.datemode, formulas[page.number], path) for page in pages]
    except InputError:
        raise
    except Exception as error:
        if "encrypted" in str(error) or "EncryptedPackage".encode("utf-16-le") in data:
            raise file_error(path, "is protected by a password; save a copy without one") from None
        raise file_error(path, f"is not an xls workbook, or is damaged ({type(error).__name__})") from None


def _uncalculated(data: bytes) -> dict[int, list[tuple[int, int]]]:
    """Return the rows and columns of the formulas without a result, by sheet. xlrd reports them as empty texts.

    A spreadsheet program may store an empty text too, but it also sets a formula's flags or gives others a result.
    """
    found, sheet, place = defaultdict(list), -1, 0
    archive = xlrd.compdoc.CompDoc(data, logfile=io.StringIO(), ignore_workbook_corruption=True)
    stream = archive.get_named_stream("Workbook") or b""
    end = len(stream) * (_NO_RESULT in stream)
    while place + 4 <= end:
        kind, size = struct.unpack_from("<HH", stream, place)
        record, place = stream[place + 4 : place + 4 + size], place + 4 + size
        sheet += kind == _BEGINNING and record[2:4] == _WORKSHEET
        if kind == _FORMULA and record[6:20] != _NO_RESULT:
            return defaultdict(list)
        if kind == _FORMULA:
            found[sheet].append(struct.unpack_from("<HH", record))
    return found


def _sheet(page: Any, date_mode: Any, formulas: list[tuple[int, int]], path: Path) -> Sheet:
    def value(kind: int, stored: Any) -> Any:
        if kind == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[stored]
        if kind != xlrd.XL_CELL_DATE or not 0 <= stored < 1e6:
            return stored
        if stored < _FIRST_DATE:
            return timedelta(seconds=round(stored * 86_400))
        return xlrd.xldate_as_datetime(stored, date_mode)

    records = [list(map(value, page.row_types(row), page.row_values(row))) for row in range(page.nrows)]
    for row, column in formulas:
        records[row][column] = Formula("=...")
    hidden = frozenset(row + 1 for row, info in page.rowinfo_map.items() if info.hidden)
    merges = ((top + 1, end, left) for top, end, left, _ in page.merged_cells)
    return Sheet(
        page.name, with_merged_cells(filled_rows(records, path), merges), hidden, counts_from_1904=bool(date_mode)
    )
