"""Collects the faults of a table's cells, so that one error reports them all, with one line for each kind."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from bapga.errors import Fault, InputError
from bapga.formats.sheets.cells import text_of
from bapga.formats.sheets.sheet import Formula, Row, column_letters
from bapga.model.text import counted, some_of

MOST_KINDS_SHOWN, MOST_ROWS_SHOWN = 30, 10

# Messages that differ only in these, quoted texts and figures, are of one kind.
_PARTICULARS = re.compile(r"""'[^']*'|"[^"]*"|\d[\w.,:/+-]*""")


class ColumnName(NamedTuple):
    """A column's `header` as it stands in the file, and the `title` by which messages refer to it."""

    header: str
    title: str


class CellError(ValueError):
    """A cell that cannot be used.

    `remedy` is the flag or key that mends it. Errors of one `kind` share a line, which names even a single row's vessel
    if it `is_about_vessel`.
    """

    def __init__(
        self, message: str, remedy: str = "", kind: str | None = None, *, is_about_vessel: bool = False
    ) -> None:
        super().__init__(message)
        self.remedy, self.kind, self.is_about_vessel = remedy, kind, is_about_vessel


def refuse_formulas(row: Row, columns: list[int]) -> None:
    """Raise CellError if one of these cells is a formula without a result."""
    for column in columns:
        if isinstance(cell := row.at(column), Formula):
            reference = f"{column_letters(column)}{row.number}"
            raise CellError(
                f"{text_of(cell)[:60]!r} in cell {reference} is a formula that was never calculated",
                "open the workbook in a spreadsheet program, recalculate it and save it",
                "formula",
            )


class _Kind(NamedTuple):
    column: ColumnName | None
    shown_field: str | None
    remedy: str
    key: str
    is_about_vessel: bool


class TableFaults:
    """The faults found so far in one table. `rows` holds the numbers of the rows that have any."""

    def __init__(self, path: Path, sheet: str | None) -> None:
        self._path, self._sheet = path, sheet
        self._by_kind: dict[_Kind, list[Fault]] = defaultdict(list)
        self.rows: set[int] = set()

    def add(
        self,
        row: int,
        error: ValueError | str,
        column: ColumnName | None = None,
        field: str | None = None,
        *,
        vessel: str | None = None,
        berth: str | None = None,
        shows_field: bool = False,
    ) -> None:
        """Record a fault. Its line names the sheet, row and column, and the field too if `shows_field`."""
        header, message = column.header if column else None, str(error)
        fault = Fault(
            sheet=self._sheet, row=row, column=header, vessel=vessel, berth=berth, field=field, message=message
        )
        cause = error if isinstance(error, CellError) else CellError(message)
        key = cause.kind or _PARTICULARS.sub("", message)
        kind = _Kind(column, field if shows_field else None, cause.remedy, key, cause.is_about_vessel)
        self._by_kind[kind].append(fault)
        self.rows.add(row)

    @contextmanager
    def catching(
        self, row: int, column: ColumnName | None, field: str, *, vessel: str | None = None, berth: str | None = None
    ) -> Iterator[None]:
        """Record a ValueError raised in the block as a fault of this cell."""
        try:
            yield
        except ValueError as error:
            self.add(row, error, column, field, vessel=vessel, berth=berth)

    def vessels(self) -> tuple[str, ...]:
        """Return the names in the rows that have faults."""
        return tuple(dict.fromkeys(one.vessel for faults in self._by_kind.values() for one in faults if one.vessel))

    def _kinds(self) -> list[tuple[_Kind, list[Fault]]]:
        """Return each kind with its faults, all in order of row."""
        kinds = ((kind, sorted(faults, key=lambda fault: fault.row or 0)) for kind, faults in self._by_kind.items())
        return sorted(kinds, key=lambda entry: entry[1][0].row or 0)

    def raise_if_any(self, last_resort: str = "") -> None:
        """Raise an InputError with the faults in order of row. `last_resort` is a remedy for any of them."""
        if not (kinds := self._kinds()):
            return
        lines = [self._line(kind, faults, MOST_ROWS_SHOWN, last_resort) for kind, faults in kinds[:MOST_KINDS_SHOWN]]
        if more := sum(len(faults) for _, faults in kinds[MOST_KINDS_SHOWN:]):
            lines.append(f"and {more:,} more")
        faults = sorted((fault for _, own in kinds for fault in own), key=lambda fault: fault.row or 0)
        heading = [f"{len(faults):,} faults:"] * (len(faults) > 1)
        located = (replace(fault, file=str(self._path)) for fault in faults)
        raise InputError(f"{self._path}: " + "\n  ".join([*heading, *lines]), located)

    def left_out(self) -> str:
        """Describe the rows with faults as calls that were left out. It names every one."""
        lines = (self._line(kind, faults, len(faults), names_single=True) for kind, faults in self._kinds())
        verb = "was" if len(self.rows) == 1 else "were"
        return "\n  ".join([f"{self._path}: {counted(len(self.rows), 'call')} with a fault {verb} left out:", *lines])

    def _line(
        self, kind: _Kind, faults: list[Fault], most_rows: int, last_resort: str = "", *, names_single: bool = False
    ) -> str:
        first, is_single = faults[0], len(faults) == 1
        names_single |= kind.is_about_vessel
        rows = [
            f"{one.row} ({one.vessel})" if one.vessel and (names_single or not is_single) else one.row for one in faults
        ]
        sheet = f"sheet {self._sheet!r}, " * bool(self._sheet)
        column = f", column {kind.column.title}" if kind.column else ""
        is_same = all(fault.message == first.message for fault in faults)
        message = first.message if is_same else f"in row {first.row}, {first.message}"
        remedy = ", or ".join(filter(None, [kind.remedy, last_resort]))
        parts = f"{sheet}row{'s' * (not is_single)} {some_of(rows, most_rows)}{column}", kind.shown_field, message
        return ": ".join(filter(None, parts)) + f"; {remedy}" * bool(remedy)
