"""Collects the faults of a table's cells, so that one error reports them all."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from bapga.errors import Fault
from bapga.formats.validation import Finding, refuse

MOST_SHOWN = 500


class ColumnName(NamedTuple):
    """A column's `header` as it stands in the file, and the `title` by which messages refer to it."""

    header: str
    title: str


class TableFaults:
    """The faults found so far in one table. `rows` holds the numbers of the rows that have any."""

    def __init__(self, path: Path, sheet: str | None) -> None:
        self._path, self._sheet = path, sheet
        self._findings: list[Finding] = []
        self.rows: set[int] = set()

    def add(
        self,
        row: int,
        message: str,
        column: ColumnName | None = None,
        field: str | None = None,
        *,
        vessel: str | None = None,
        berth: str | None = None,
        shows_field: bool = False,
    ) -> None:
        """Record a fault. Its line names the sheet, row and column, and the field too if `shows_field`."""
        header = column.header if column else None
        fault = Fault(
            sheet=self._sheet, row=row, column=header, vessel=vessel, berth=berth, field=field, message=message
        )
        location = f"sheet {self._sheet!r}, row {row}" if self._sheet else f"row {row}"
        location += f", column {column.title}" if column else ""
        self._findings.append(
            Finding(fault, f"{location}: {field}: {message}" if shows_field else f"{location}: {message}")
        )
        self.rows.add(row)

    @contextmanager
    def catching(
        self, row: int, column: ColumnName | None, field: str, *, vessel: str | None = None, berth: str | None = None
    ) -> Iterator[None]:
        """Record a ValueError raised in the block as a fault of this cell."""
        try:
            yield
        except ValueError as error:
            self.add(row, str(error), column, field, vessel=vessel, berth=berth)

    def raise_if_any(self) -> None:
        """Raise an InputError with the faults in order of row."""
        if self._findings:
            refuse(sorted(self._findings, key=lambda found: found.fault.row or 0), self._path, MOST_SHOWN, ",")
