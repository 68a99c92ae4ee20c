"""Reads a time of day that has a cell of its own, and joins it to the date beside it."""

import contextlib
import functools
import re
from datetime import date, datetime, time, timedelta
from typing import Any

from bapga.formats.sheets.cells import as_duration, folded, text_of
from bapga.formats.sheets.dates import EXCEL_DAYS, ORDERS, WINDOW, from_excel, is_clock_time, readings


@functools.lru_cache(maxsize=4096, typed=True)
def time_of_day(cell: Any) -> str | None:
    """Return a cell as a clock time, or None. It also reads 830, 08.30 and Excel's fraction of a day."""
    text = folded(cell)
    if isinstance(cell, time):
        return f"{cell:%H:%M:%S}"
    if (duration := as_duration(cell)) is not None or re.fullmatch(r"0[.,]\d+", text):
        days = float(text.replace(",", ".")) if duration is None else duration / timedelta(days=1)
        return "{}:{:02}".format(*divmod(round(days * 1440), 60))
    if is_clock_time(cell):
        return text
    if found := re.fullmatch(r"(\d{1,2})[.,](\d\d?)", text):
        return f"{found[1]}:{found[2]:0<2}"
    return f"{text[:-2] or 0}:{text[-2:]:0>2}" if re.fullmatch(r"\d{1,4}", text) else None


def as_datetimes(cell: Any) -> dict[str, datetime]:
    """Parse a cell as a date-time under each order of day and month that fits it. Empty if none does."""
    with contextlib.suppress(ValueError):
        return readings(cell)
    with contextlib.suppress(ValueError):
        if window := WINDOW.search(text_of(cell)):
            return readings(text_of(cell)[: window.end("first")])
    with contextlib.suppress(ValueError):
        if EXCEL_DAYS[0] <= (days := float(text_of(cell).replace(",", "."))) <= EXCEL_DAYS[1]:
            return dict.fromkeys(ORDERS, from_excel(days))
    return {}


def _as_datetime(cell: Any) -> datetime | None:
    return next(iter(as_datetimes(cell).values()), None)


def is_date(cell: Any) -> bool:
    return _as_datetime(cell) is not None and time_of_day(cell) is None


def is_midnight(cell: Any) -> bool:
    """Return whether a cell is a date with no time of day, or with 00:00, as programs write a date alone."""
    return (moment := _as_datetime(cell)) is not None and moment.time() == time()


def with_clock(day: Any, clock: Any) -> str:
    """Join a date cell and a time cell into one text."""
    return f"{_day_text(day)} {time_of_day(clock) or text_of(clock)}"


@functools.lru_cache(maxsize=16_384)
def _day_text(day: Any) -> str:
    if isinstance(day, date) or re.fullmatch(r"\d{5}([.,]\d*)?|\d{13}", text_of(day)):
        day = f"{_as_datetime(day) or day}"[:10]
    return re.sub(r"(?i)[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? ?AM)$", "", text_of(day))
