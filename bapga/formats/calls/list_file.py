"""Opens a call list's file, and finds its table of calls and that table's columns."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from bapga.errors import InputError, file_error
from bapga.formats.calls.column_choice import choose_columns
from bapga.formats.calls.columns import Columns
from bapga.formats.calls.filling import fill_groups
from bapga.formats.calls.headers import fields_of
from bapga.formats.calls.options import ListOptions, Mapped
from bapga.formats.calls.partial_times import complete_times
from bapga.formats.calls.patterns import Kind
from bapga.formats.calls.samples import Samples
from bapga.formats.calls.tables import HeaderDetector, Table, tables_in, texts_in
from bapga.formats.sheets.reading import read_sheets
from bapga.formats.sheets.sheet import Sheet
from bapga.model.record import suggestion
from bapga.model.text import log_notice, some_of


class ListColumns(NamedTuple):
    """A table of calls, mapped once for each kind of field, since one column may serve two kinds."""

    planned: Columns
    actuals: Columns
    metres: Columns
    groups: Columns
    has_dates: bool


class ListFile:
    """A call list's file, with its table of `calls` and any table of `berths`. Raises InputError."""

    def __init__(self, path: Path, options: ListOptions, berth_columns: Mapped) -> None:
        self.path, self._mapped = path, options.columns
        detector = HeaderDetector(options.columns, berth_columns)
        sheets = read_sheets(path, detector.score, options.encoding)
        tables = list(tables_in(sheets, detector))
        self.calls = _table_of_calls(tables, sheets, detector, options.sheet, path)
        complete_times(self.calls, options.date_order, path)
        self.berths = next((table for table in tables if table.kind == "berths"), None)

    def columns(
        self, is_berth: Callable[[str], bool] | None, required: tuple[str, ...] = ("vessel", "arrival")
    ) -> ListColumns:
        """Choose the columns. `is_berth` tells the terminal's berths, if they are known. Raises InputError."""
        table, samples = self.calls, Samples(self.calls, is_berth)
        kinds: tuple[Kind, ...] = ("calls", "actuals", "metres", "groups")
        kind_of = {field: kind for kind in kinds[1:3] for field in fields_of(kind)} | {"service": kinds[3]}

        def chosen(kind: Kind) -> Columns:
            mapped = {field: choice for field, choice in self._mapped.items() if kind_of.get(field, "calls") == kind}
            return choose_columns(replace(table, kind=kind), mapped, samples, self.path)

        planned, actuals, metres, groups = map(chosen, kinds)
        if name := next((name for name in required if name not in planned.of), None):
            planned.announce(actuals)
            raise file_error(
                self.path,
                f"no column was recognised as the {name}; name it with --column {name}=HEADER",
                sheet=table.sheet.name,
                row=table.header.number,
                field=name,
            )
        fill_groups(planned, groups, self.path)
        return ListColumns(planned, actuals, metres, groups, samples.has_dates)


def _table_of_calls(
    tables: list[Table], sheets: list[Sheet], detector: HeaderDetector, wanted: str | None, path: Path
) -> Table:
    """Choose the first table of calls, on the `wanted` sheet if one is named."""
    if wanted is not None:
        names = [sheet.name for sheet in sheets if sheet.name]
        if wanted not in names:
            raise file_error(path, f"has no sheet {wanted!r}{suggestion(wanted, names)}", sheet=wanted)
        sheets = [sheet for sheet in sheets if sheet.name == wanted]
    found = [table for table in tables if table.kind == "calls" and wanted in (None, table.sheet.name)]
    if not found:
        raise _no_table_error(sheets, detector, path)
    first, *others = sorted(found, key=lambda table: table.is_guess)
    if other := next((other for other in others if other.sheet is first.sheet), None):
        raise file_error(
            path,
            f"row {other.header.number} begins a second table of calls; join the two, or delete one",
            sheet=other.sheet.name,
            row=other.header.number,
        )
    if unread := list(dict.fromkeys(repr(other.sheet.name) for other in others)):
        log_notice(f"{path}: sheet {some_of(unread)} has calls too, which were not read; --sheet chooses another.")
    return first


def _no_table_error(sheets: list[Sheet], detector: HeaderDetector, path: Path) -> InputError:
    rows = [row for sheet in sheets for row in sheet.rows[: 30 if sheet.rows and sheet.rows[0].number else 1]]
    if not rows or any(detector.kind_of(row.cells) == "calls" for row in rows):
        return file_error(path, "has no calls in it")
    likeliest = max(rows, key=lambda row: (detector.score(row.cells), len(texts_in(row))))
    return file_error(
        path,
        f"no header row was recognised; name the columns with --column vessel=HEADER "
        f"--column arrival=HEADER and so on. Row {likeliest.number} has: {some_of(texts_in(likeliest), 40)}",
    )
