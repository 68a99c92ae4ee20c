"""Judges by a sample of its cells whether a column can hold a field."""

import contextlib
import functools
import re
from collections.abc import Callable
from typing import Any

from bapga.formats.calls.fields import ANY_TIME, MOVE_PARTS
from bapga.formats.calls.headers import unit_of
from bapga.formats.calls.statuses import status_in
from bapga.formats.calls.tables import Table
from bapga.formats.sheets.cells import (
    COUNT,
    DRAFT,
    HOURS,
    LENGTH,
    MOVES,
    figures_in,
    hours_in,
    is_blank,
    number_in,
    text_of,
)
from bapga.formats.sheets.clocks import as_datetimes, is_date, is_midnight

_SAMPLE = 100

# The figures that a real ship or call can have.
_CALL_FIGURES = {"length": (LENGTH, 15, 500), "draft": (DRAFT, 0.3, 30)}
_CALL_FIGURES |= dict.fromkeys(["moves", *MOVE_PARTS], (MOVES, 1, 20_000))
_CALL_FIGURES |= dict.fromkeys(["min_cranes", "max_cranes", "cranes"], (COUNT, 1, 20))
_CALL_FIGURES |= dict.fromkeys(["crane_hours", "stay_hours"], (HOURS, 0.01, 2000))
_BERTH_FIGURES = {"length": (LENGTH, 5, 10_000), "depth": (DRAFT, 0.5, 40)}


class Samples:
    """Samples of a table's columns. `is_berth` tells whether a text names a berth, if the berths are known."""

    def __init__(self, table: Table, is_berth: Callable[[str], bool] | None = None) -> None:
        self._table, self._is_berth = table, is_berth
        self._figures = _BERTH_FIGURES if table.kind == "berths" else _CALL_FIGURES
        self._rows = table.rows[:_SAMPLE] + table.spread_rows(_SAMPLE) * (len(table.rows) > _SAMPLE)

    def cells(self, column: int) -> list[Any]:
        """Return the sample's cells that are not blank."""
        return [cell for row in self._rows if not is_blank(cell := row.at(column))]

    def mostly(self, column: int, test: Callable[[Any], object]) -> bool:
        cells = self.cells(column)
        return sum(bool(test(cell)) for cell in cells) > len(cells) / 2

    def is_unused(self, column: int, field: str) -> bool:
        """Return whether a column has nothing for a field in the table's first rows."""
        cells = (row.at(column) for row in self._rows[:_SAMPLE])
        return all(is_blank(cell) or (field in _CALL_FIGURES and _is_zero(cell)) for cell in cells)

    @functools.cached_property
    def has_dates(self) -> bool:
        """Whether any column holds dates, whether it is read or not."""
        columns = range(len(self._table.header.cells))
        return any(self.mostly(n, lambda cell: is_date(cell) and not text_of(cell).isdecimal()) for n in columns)

    def fits(self, column: int, field: str) -> bool:
        """Return whether at least half of a column's cells could be values of the field."""
        if field == "preferred_berth" and self._holds_measurements(column):
            return False
        if field == "preferred_berth" and self._is_berth and self.cells(column):
            # A port's list has the berths of its other terminals too.
            return any(self._is_berth(text_of(cell)) for cell in {row.at(column) for row in self._table.rows})
        cells = [cell for cell in self.cells(column) if not (field in self._figures and _is_zero(cell))]
        return sum(self._could_be(cell, column, field) for cell in cells) >= len(cells) / 2

    def _holds_measurements(self, column: int) -> bool:
        """Return whether a column has durations or decimals that hardly repeat. Berths such as 1.1 do repeat."""
        texts = list(map(text_of, self.cells(column)))
        is_varied = len(set(texts)) > max(2, len(texts) / 2)
        return is_varied and self.mostly(
            column, lambda cell: re.fullmatch(r"\d+([.,]\d*[1-9]\d*|(:\d\d)+)", text_of(cell))
        )

    def holds_numbers(self, column: int) -> bool:
        """Return whether a column has numbers that could count boxes."""
        return not self.is_unused(column, "moves") and self.mostly(
            column, lambda cell: self._could_be(cell, column, "moves") or _is_zero(cell)
        )

    def _could_be(self, cell: Any, column: int, field: str) -> bool:
        text = text_of(cell)
        if figures := self._figures.get(field):
            (quantity, low, high), unit = figures, unit_of(self._table.header.at(column))
            with contextlib.suppress(ValueError):
                parts = re.split(r"(?<=\d) ?[-–~/]", text)[:1] if quantity is COUNT else figures_in(cell)
                numbers = (number_in(part, quantity, ".", unit) for part in parts)
                number = hours_in(cell, ".", unit) if quantity is HOURS else max(numbers)
                return low <= (abs(number) if field == "depth" else number) <= high
            return False
        if field in ANY_TIME:
            return is_date(cell) or (not self.has_dates and _hours(cell) is not None)
        if field == "status":
            return status_in(text) is not None
        if field in ("vessel", "ship_number", "preferred_berth"):
            is_ship_number = field == "vessel" and re.fullmatch(r"\d{7,}", text)
            return not is_ship_number and (text.isdecimal() or not is_date(cell))
        return True

    def holds_codes(self, column: int) -> bool:
        """Return whether a column has several cells, and all are single digits other than just 0."""
        texts = list(map(text_of, self.cells(column)))
        return len(texts) > 2 and all(re.fullmatch(r"\d", text) for text in texts) and set(texts) != {"0"}

    def precedes(self, column: int, other: int) -> bool:
        """Return whether the times in a column are mostly earlier than those in another."""
        verdicts = [_is_earlier(row.at(column), row.at(other)) for row in self._rows]
        return verdicts.count(True) > verdicts.count(False)


def _is_zero(cell: Any) -> bool:
    return bool(re.fullmatch(r"0+([.,]0*)?", text_of(cell)))


def _hours(cell: Any) -> float | None:
    with contextlib.suppress(ValueError):
        return number_in(cell, HOURS, ".")
    return None


def _is_earlier(cell: Any, other: Any) -> bool | None:
    """Compare two cells as times, under every order of day and month that fits both. None if they are no times."""
    own, others = as_datetimes(cell), as_datetimes(other)
    pairs = [(own[order].replace(tzinfo=None), others[order].replace(tzinfo=None)) for order in own.keys() & others]
    if not pairs:
        return None if (hours := _hours(cell)) is None or (limit := _hours(other)) is None else hours < limit
    # The time of day may stand in another column.
    return all(first.date() < second.date() if is_midnight(cell) else first < second for first, second in pairs)
