"""Reads a terminal's berths from a table."""

from pathlib import Path
from typing import Any

from bapga.errors import file_error
from bapga.formats.calls.column_choice import choose_columns
from bapga.formats.calls.columns import Columns
from bapga.formats.calls.headers import words
from bapga.formats.calls.options import Mapped
from bapga.formats.calls.samples import Samples
from bapga.formats.calls.tables import HeaderDetector, Table, tables_in, texts_in
from bapga.formats.sheets.cells import DRAFT, LENGTH, decimal_mark, key_of, number_in, text_of
from bapga.formats.sheets.faults import TableFaults, refuse_formulas
from bapga.formats.sheets.reading import read_sheets
from bapga.formats.sheets.sheet import Row, Sheet
from bapga.model.text import log_notice, some_of


def berths_in_file(path: Path, mapped: Mapped) -> list[dict[str, Any]]:
    """Read the berths of a file's first table of them. `mapped` are the user's own headers. Raises InputError."""
    detector = HeaderDetector({}, mapped)
    sheets = read_sheets(path, detector.score)
    tables = [table for table in tables_in(sheets, detector) if table.kind == "berths"]
    if not (table := next(iter(tables), None) or _likeliest_table(sheets, detector)):
        raise file_error(
            path,
            "has no table of berths, with headers such as Berth, Length and Depth; name its columns in the terminal "
            'file, as in berth_columns = { id = "HEADER", length = "HEADER" }',
        )
    return berths_in(table, mapped, path)


def _likeliest_table(sheets: list[Sheet], detector: HeaderDetector) -> Table | None:
    """Return the table below the row that names most of a berth's fields, or None if no row names any."""

    def score(place: tuple[Sheet, int]) -> tuple[int, int]:
        row = place[0].rows[place[1]]
        return len(set(detector.fields(row.cells, "berths"))), len(texts_in(row))

    places = [(sheet, place) for sheet in sheets for place in range(min(30, len(sheet.rows) - 1))]
    if not places or not score(best := max(places, key=score))[0]:
        return None
    return Table("berths", best[0], best[0].rows[best[1]], best[0].rows[best[1] + 1 :])


def berths_in(table: Table, mapped: Mapped, path: Path) -> list[dict[str, Any]]:
    """Read the berths of a table. `mapped` are the user's own headers. Raises InputError."""
    columns, faults = choose_columns(table, mapped, Samples(table), path), TableFaults(path, table.sheet.name)
    columns.announce()
    if name := next((name for name in ("id", "length") if name not in columns.of), None):
        raise file_error(
            path,
            f"no column was recognised as the berths' {name}; name it in the terminal file, as in "
            f'berth_columns = {{ {name} = "HEADER" }}. The headers are {some_of(texts_in(table.header), 40)}',
            sheet=table.sheet.name,
            row=table.header.number,
            field=name,
        )
    mark, berths = decimal_mark(cell for row in table.rows for cell in row.cells), []
    for row in table.rows:
        filled = texts_in(row)
        if len(filled) <= 1 or key_of(filled[0]) in words("totals"):
            log_notice(f"{path}: row {row.number} ({''.join(filled[:1])[:60]!r}) is no berth, and was passed over.")
        else:
            berths.append(_berth(row, columns, mark, faults))
    faults.raise_if_any()
    if below_datum := [berth for berth in berths if berth.get("depth", 0) < 0]:
        log_notice(f"{path}: {columns.title('depth')} is negative, and was read as a depth below chart datum.")
    for berth in below_datum:
        berth["depth"] = -berth["depth"]
    return berths


def _berth(row: Row, columns: Columns, mark: str | None, faults: TableFaults) -> dict[str, Any]:
    berth: dict[str, Any] = {}
    for name in ("id", "length", "depth", "position", "continuous"):
        with faults.catching(row.number, columns.column_name(name), name, berth=berth.get("id")):
            refuse_formulas(row, read := columns.read_for(row, name))
            if read:
                berth[name] = _value(row.at(read[0]), name, mark, columns.unit(read))
            elif name in ("id", "length"):
                raise ValueError("is empty")
    return berth


def _value(cell: Any, name: str, mark: str | None, unit: str) -> Any:
    if name == "id":
        return text_of(cell)
    if name != "continuous":
        return number_in(cell, DRAFT if name == "depth" else LENGTH, mark, unit)
    if key_of(cell) not in words("yes") | words("no"):
        raise ValueError(f"{text_of(cell)[:60]!r} is neither yes nor no")
    return key_of(cell) in words("yes")
