"""Decides for a whole file whether its times are hours or dates, and whether the day or the month comes first."""

import contextlib
import re
from collections import Counter
from collections.abc import Iterable
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from bapga.errors import Fault, InputError
from bapga.formats.sheets.cells import HOURS, decimal_mark, number_in, text_of
from bapga.formats.sheets.dates import EXCEL_DAYS, ORDERS, WINDOW, from_excel, from_unix, readings
from bapga.model.text import log_notice

_ORDER_NAMES = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
_YEAR = timedelta(days=366)

_MAYBE_OFFSET = re.compile(r" (\d\d?):?(\d\d) ?-(0\d|1[0-2]):?([03]0)$")


def _are_offsets(cells: list[Any]) -> bool:
    """Return whether cells that end like 08:00-05:00 have an offset from UTC there, and not the end of a window.

    Offsets stand in every cell, and differ by an hour at most. Windows mostly end after they begin, and move with that.
    """
    starts, ends = [], []
    for cell in (cell for cell in cells if isinstance(cell, str) and re.search(r"\d:?\d\d", cell[6:])):
        if not (found := _MAYBE_OFFSET.search(cell)):
            return False
        starts.append(60 * int(found[1]) + int(found[2]))
        ends.append(60 * int(found[3]) + int(found[4]))
    if not ends or max(ends) - min(ends) > 60:
        return False
    return any(end <= start for start, end in zip(starts, ends, strict=True)) or len(set(ends)) == 1 < len(set(starts))


class Times:
    """A parser for one file's time cells.

    `cells` are all of those cells, each with its row's number. If neither they nor `order` settle the order of day and
    month, `near` may: it is a time that they must be close to. Raises InputError if nothing does. `known_order` is None
    if no cell needs an order.
    """

    def __init__(
        self,
        cells: Iterable[tuple[int, Any]],
        path: Path,
        order: str | None,
        near: datetime | None = None,
        *,
        may_be_hours: bool = True,
        sheet: str | None = None,
    ) -> None:
        cells = list(cells)
        self._has_offsets = _are_offsets([cell for _, cell in cells])
        if windows := [cell for _, cell in cells if self._window(cell)]:
            log_notice(
                f"{path}: of a window such as {text_of(windows[0])}, an arrival is its start, and a departure its end."
            )
            cells = [(row, window[0] if (window := self._window(cell)) else cell) for row, cell in cells]
        self._path, self._sheet = path, sheet
        self._readings: dict[Any, dict[str, datetime]] = {}
        for _, cell in cells:
            with contextlib.suppress(ValueError):
                self._readings[cell] = readings(cell)
        self._mark = decimal_mark(cell for _, cell in cells if cell not in self._readings)
        numbers = [number for _, cell in cells if (number := self._number(cell)) is not None]
        in_excel_days = sum(EXCEL_DAYS[0] <= number <= EXCEL_DAYS[1] for number in numbers)
        # 0800 is a time of day, and 2703130800 a date, in a form that is not read.
        may_be_hours &= not any(
            re.match(r"0\d|\d{7}", text_of(cell)) for _, cell in cells if cell not in self._readings
        )
        self.are_hours = may_be_hours and len(numbers) - in_excel_days > len(cells) / 2
        if in_excel_days and not self.are_hours:
            log_notice(f"{path}: times that are numbers, such as {numbers[0]:g}, were read as Excel's day counts.")
        if counted := next((cell for _, cell in cells[:10] if from_unix(cell)), None):
            log_notice(f"{path}: times such as {text_of(counted)} were read as counted from 1970, in UTC.")
        self.known_order = order or self._settle_order([one for one in cells if one[1] in self._readings], near)
        self._order = self.known_order or ORDERS[0]

    def _window(self, cell: Any) -> tuple[str, str] | None:
        """Return both ends of a date with a window, such as 08:00-10:00, with that date."""
        if self._has_offsets or not isinstance(cell, str) or cell.count(":") == 1:
            return None
        if not (found := WINDOW.search(cell.rstrip())):
            return None
        day = cell[: found.start()]
        # In "12 March 2027-0500", and in "12 March 2027/0800", 2027 is the year.
        if not re.search(r"\d\D+\d|\d{6}", day):
            return None
        return f"{day} {found['first']}", f"{day} {found['last']}"

    def _number(self, cell: Any) -> float | None:
        if cell not in self._readings:
            with contextlib.suppress(ValueError):
                return number_in(cell, HOURS, self._mark)
        return None

    def _settle_order(self, cells: list[tuple[int, Any]], near: datetime | None) -> str | None:
        """Infer the order of day, month and year from the cells whose meaning depends on it."""
        open_cells = [
            (row, cell) for row, cell in cells if len({self._readings[cell].get(order) for order in ORDERS}) > 1
        ]
        if not open_cells:
            return None
        votes = Counter(order for _, cell in open_cells for order in self._readings[cell])
        orders = [order for order in ORDERS if votes[order] == max(votes.values())]
        if all(re.match(r"\d+\.\d+\.\d", text_of(cell)) for _, cell in open_cells) and "dmy" in orders:
            orders = [order for order in orders if order != "mdy"]
        if all(re.search("[A-Za-z]{3}", text_of(cell)) for _, cell in open_cells):
            orders = [order for order in orders if order != "ymd"] or orders
        dates = {order: [self._readings[cell].get(order) for _, cell in open_cells] for order in orders}
        known = {order: [time.replace(tzinfo=None) for time in times if time] for order, times in dates.items()}
        if near and len(orders) > 1:
            orders = [min(orders, key=lambda order: sum((abs(time - near) for time in known[order]), timedelta()))]
        # Taking the day for the year spreads a week over years, and a few years over thirty.
        spans = {order: max(known[order]) - min(known[order]) for order in orders}
        longest = _YEAR if min(spans.values()) <= _YEAR else 2 * min(spans.values())
        orders = [order for order in orders if spans[order] <= longest]
        for row, cell in open_cells:
            if len({self._readings[cell].get(order) for order in orders}) > 1:
                meanings = (f"{time.day} {time:%B %Y}" for order in orders if (time := self._readings[cell].get(order)))
                message = (
                    f"{text_of(cell)} could be {' or '.join(meanings)}, and no other date "
                    f"tells day from month; give {' or '.join(f'--date-order {order}' for order in orders)}"
                )
                fault = Fault(file=str(self._path), sheet=self._sheet, row=row, message=message)
                raise InputError(f"{self._path}: row {row}: {message}", [fault])
        log_notice(f"{self._path}: dates were read as {_ORDER_NAMES[orders[0]]}, the order that fits them best.")
        return orders[0]

    def read(self, cell: Any, *, is_end: bool = False) -> float | datetime:
        """Parse one cell as hours or a date-time. A window gives its start, unless `is_end`. Raises ValueError."""
        if self.are_hours:
            return number_in(cell, HOURS, self._mark)
        if window := self._window(cell):
            first, last = map(self._date_time, window)
            return last + timedelta(days=last < first) if is_end else first
        return self._date_time(cell)

    def _date_time(self, cell: Any) -> datetime:
        try:
            found = self._readings.get(cell) or readings(cell)
        except ValueError:
            if (days := self._number(cell)) is None:
                raise
            if EXCEL_DAYS[0] <= days <= EXCEL_DAYS[1]:
                return from_excel(days)
            raise ValueError(
                f"{text_of(cell)} is no date; join a time to its date with --column FIELD=DATE+TIME"
            ) from None
        if self._order not in found:
            raise ValueError(f"{text_of(cell)} is no date in the order {_ORDER_NAMES[self._order]}")
        return found[self._order]
