"""Completes the times that need the rest of their file: the day or year in a title, or a workbook's epoch."""

import contextlib
import re
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from bapga.formats.calls.fields import ANY_TIME
from bapga.formats.calls.headers import meanings_of
from bapga.formats.calls.samples import Samples
from bapga.formats.calls.tables import Table, texts_in
from bapga.formats.sheets.cells import Quantity, folded, number_in, text_of
from bapga.formats.sheets.clocks import as_datetimes, is_date, time_of_day, with_clock
from bapga.formats.sheets.dates import EXCEL_DAYS, is_clock_time, is_weekday, readings
from bapga.formats.sheets.sheet import Row
from bapga.formats.sheets.times import Times
from bapga.model.text import log_notice, some_of

_DAYS_FROM_1900_TO_1904 = 1462
_MOST_TITLE_CELLS, _MOST_DATE_WORDS = 3, 5
_ENDS = {"due", "latest_departure", "actual_end"}

# What stands before or after a date that is one end of a period.
_OPENS_PERIOD = re.compile(r"\d\w* ?(?:[-–~]|to|au|al|bis|tot) *$", re.I)
_CLOSES_PERIOD = re.compile(r" *(?:[-–~]|to|au|al|bis|tot) *\d(?!\d?[:h])", re.I)
_WITHOUT_YEAR = re.compile(r"(?P<day>\d\d?[/.-]\d\d?|\d\d?[ -][^\W\d]{3,}|[^\W\d]{3,} \d\d?)\.?(?P<clock> \S.*)?")


def complete_times(table: Table, date_order: str | None, path: Path) -> None:
    """Make whole dates of the table's times, in place. Raises InputError if the title's date is ambiguous."""
    fields = {
        column: {one.field for kind in ("calls", "actuals") for one in meanings_of(header, kind)}.intersection(ANY_TIME)
        for column, header in enumerate(table.header.cells)
    }
    fields, samples = {column: own for column, own in fields.items() if own}, Samples(table)
    if table.sheet.counts_from_1904:
        for column in range(len(table.header.cells)):
            if column in fields or samples.mostly(column, _day_count):
                table.rows[:] = [_from_1900(row, column) for row in table.rows]
    arrivals = [column for column, own in fields.items() if "arrival" in own]
    if not any(samples.mostly(column, is_date) for column in arrivals):
        partial = [column for column in fields if samples.mostly(column, _is_partial)]
        if arrival := [column for column in arrivals if column in partial]:
            ends = {column for column in partial if fields[column] & _ENDS}
            _add_days(table, partial, arrival[0], ends, date_order, path)


def _day_count(cell: Any) -> float | None:
    with contextlib.suppress(ValueError):
        if EXCEL_DAYS[0] <= (days := number_in(cell, Quantity(*EXCEL_DAYS, {}))) <= EXCEL_DAYS[1]:
            return days
    return None


def _from_1900(row: Row, column: int) -> Row:
    return row.with_cell(column, days + _DAYS_FROM_1900_TO_1904) if (days := _day_count(row.at(column))) else row


def _is_clock(cell: Any) -> bool:
    return is_clock_time(cell) or bool(re.fullmatch(r"[0-2]\d[0-5]\d", text_of(cell)))


def _is_partial(cell: Any) -> bool:
    """Return whether a cell is a time of day, or a date without a year. 14.5 is a number of hours."""
    return _is_clock(cell) or bool(_WITHOUT_YEAR.fullmatch(text := text_of(cell)) and re.search(r"[^\d.]", text))


def _add_days(table: Table, columns: list[int], arrival: int, ends: set[int], order: str | None, path: Path) -> None:
    """Give times of day the date of the nearest title above them, and dates its year."""
    rows = (row for row in table.sheet.rows if row.number <= table.rows[-1].number and not _is_partial(row.at(arrival)))
    rows = (row for row in rows if len(texts_in(row)) <= (_MOST_TITLE_CELLS if row.number < table.header.number else 1))
    titles = [(row.number, day) for row in rows if (day := _date_in(row))]
    times = Times(titles, path, order, may_be_hours=False, sheet=table.sheet.name)
    days = {number: day for number, text in titles if isinstance(day := times.read(text), datetime)}
    above = {day.date(): day for number, day in days.items() if number <= table.header.number}
    day, used = next(iter(above.values())) if len(above) == 1 else None, dict[datetime, None]()
    for place, row in enumerate(table.rows):
        day = days.get(row.number, day)
        if day and row.number not in days and _names_another_weekday(row, day):
            day = None
        if day and row.number not in days:
            used[day], came = None, _minutes(row.at(arrival))
            for column in (column for column in columns if _is_partial(row.at(column))):
                is_next_day = column in ends and _minutes(row.at(column)) < came
                row = row.with_cell(column, _dated(row.at(column), day + timedelta(days=is_next_day)))
            table.rows[place] = row
    if used:
        table.rows[:] = [row for row in table.rows if row.number not in days]
        taken = some_of([f"{one:%Y-%m-%d}" for one in used])
        log_notice(f"{path}: its times lack a day or a year, so they take the title's: {taken}.")


def _names_another_weekday(row: Row, day: datetime) -> bool:
    names = (found[1] for text in map(folded, row.cells) if (found := re.fullmatch(r"([a-z]+)\W*(\d\d?\w*)?", text)))
    return any(is_weekday(name) and not f"{day:%A}".lower().startswith(name) for name in names)


def _minutes(cell: Any) -> float:
    found = as_datetimes(with_clock("2000-01-01", cell)) if _is_clock(cell) else {}
    return next((60 * time.hour + time.minute + 1440 * (time.day - 1) for time in found.values()), float("nan"))


def _dated(cell: Any, day: datetime) -> Any:
    if _is_clock(cell) or not (found := _WITHOUT_YEAR.fullmatch(text_of(cell))):
        return with_clock(f"{day:%Y-%m-%d}", cell)
    separator = mark[0] if (mark := re.search("[/.-]", found["day"])) else " "
    texts = [f"{found['day']}{separator}{year}{found['clock'] or ''}" for year in range(day.year - 1, day.year + 2)]
    # A list may run over the turn of the year.
    near = [(abs(time.replace(tzinfo=None) - day), text) for text in texts for time in as_datetimes(text).values()]
    return min(near)[1] if near else cell


def _date_in(row: Row) -> Any:
    """Return the one date that a title names, or None if it names none, or a period."""
    dates = [cell for cell in row.cells if not isinstance(cell, str | float | int) and is_date(cell)]
    for text in (text_of(cell)[:200] for cell in row.cells if isinstance(cell, str)):
        words, first = list(re.finditer(r"\d[\d/.年月日년월일-]*\w?|[^\W\d]+", text)), 0
        while first < len(words):
            spans = ((words[first].start(), last.end()) for last in reversed(words[first : first + _MOST_DATE_WORDS]))
            begin, end = next((span for span in spans if _is_day(text[slice(*span)])), (0, 0))
            if end and (_OPENS_PERIOD.search(text[:begin]) or _CLOSES_PERIOD.match(text, end)):
                return None
            dates += [text[begin:end]] * bool(end)
            first = max(first + 1, sum(word.end() <= end for word in words))
    return dates[0] if len(dates) == 1 else None


def _is_day(text: str) -> bool:
    """Return whether a text is a date of three numbers, or of a month's name, a day and a whole year."""
    if re.search("[A-Za-z]{3}", text) and (len(re.findall(r"\d+", text)) > 2 or not re.search(r"\d{4}|-\d\d$", text)):
        return False
    with contextlib.suppress(ValueError):
        return bool(readings(text)) and time_of_day(text) is None and ":" not in text
    return False
