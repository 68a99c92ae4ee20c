"""Fills in what a list writes only once: the day in its title, and a value above a group of rows."""

import contextlib
import itertools
import re
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from bapga.formats.calls.columns import Columns
from bapga.formats.calls.fields import ANY_TIME
from bapga.formats.calls.headers import meanings_of
from bapga.formats.calls.operations import operation_column, operation_in
from bapga.formats.calls.row_kinds import says_call_is_off
from bapga.formats.calls.samples import Samples
from bapga.formats.calls.tables import Table, texts_in
from bapga.formats.sheets.cells import Quantity, folded, is_blank, number_in, text_of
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
    return _with_cell(row, column, days + _DAYS_FROM_1900_TO_1904) if (days := _day_count(row.at(column))) else row


def _with_cell(row: Row, column: int, cell: Any) -> Row:
    if cell == row.at(column):
        return row
    cells = [*row.cells, *[None] * (column + 1 - len(row.cells))]
    cells[column] = cell
    return Row(row.number, cells)


def _is_clock(cell: Any) -> bool:
    return is_clock_time(cell) or bool(re.fullmatch(r"[0-2]\d[0-5]\d", text_of(cell)))


def _is_partial(cell: Any) -> bool:
    """Return whether a cell is a time of day, or a date without a year. 14.5 is a number of hours."""
    return _is_clock(cell) or bool(_WITHOUT_YEAR.fullmatch(text := text_of(cell)) and re.search(r"[^\d.]", text))


def _add_days(table: Table, columns: list[int], arrival: int, ends: set[int], order: str | None, path: Path) -> None:
    """Give times of day the date of the nearest title above them, and dates its year."""
    rows = (row for row in table.sheet.rows if row.number <= table.rows[-1].number and not _is_partial(row.at(arrival)))
    titles = [(row.number, day) for row in rows if len(texts_in(row)) <= _MOST_TITLE_CELLS and (day := _date_in(row))]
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
                row = _with_cell(row, column, _dated(row.at(column), day + timedelta(days=is_next_day)))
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


def fill_groups(planned: Columns, groups: Columns, path: Path) -> None:
    """Repeat the cells that stand once for a group of rows in all of them, in place.

    That is a day beside a time of day, and left of the vessel a port, terminal or berth that never comes twice.
    """
    table, vessel = planned.table, planned.of.get("vessel", [0])[0]
    _fill_second_rows(planned, vessel)
    _mark_cancelled_sections(table)
    places = [*groups.of.get("port", ()), *groups.of.get("terminal", ()), *planned.of.get("preferred_berth", ())]
    # Each column, with the one that marks the rows that it is for.
    beside = {column: vessel for column in places if column < vessel and _is_written_once(table, column, vessel)}
    if len(arrival := planned.of["arrival"]) == 2:
        beside[arrival[0]] = arrival[1]
    for column, marker in beside.items():
        above, filled = None, []
        for place, row in enumerate(table.rows):
            if text_of(row.at(column)):
                above = row.at(column)
            elif above is not None and not is_blank(row.at(marker)) and len(texts_in(row)) > 1:
                table.rows[place] = _with_cell(row, column, above)
                filled.append(row.number)
        if filled:
            log_notice(
                f"{path}, row {some_of(filled)}: {table.title(column)} is blank, so the value above it was read."
            )


def _fill_second_rows(planned: Columns, vessel: int) -> None:
    """Give a row that has only the other operation of the call above it, such as its load, that call's cells."""
    rows, moves = planned.table.rows, {*planned.of.get("moves", ()), *planned.spare.get("moves", ())}
    if moves and (operation := operation_column(rows)) is not None:
        for place, (above, row) in enumerate(itertools.pairwise(rows), 1):
            if not text_of(row.at(vessel)) and operation_in(text_of(row.at(operation))):
                cells = (row.at(n) if n in moves or text_of(row.at(n)) else cell for n, cell in enumerate(above.cells))
                rows[place] = Row(row.number, list(cells))


def _mark_cancelled_sections(table: Table) -> None:
    """Repeat a heading such as "Cancelled calls" at the end of the rows below it."""
    heading = ""
    for place, row in enumerate(table.rows):
        if sum(map(bool, row.cells[:_MOST_TITLE_CELLS])) <= 1 and len(texts := texts_in(row)) == 1:
            heading = texts[0] * says_call_is_off(texts[0])
        elif heading:
            table.rows[place] = Row(row.number, [*row.cells, heading])


def _is_written_once(table: Table, column: int, vessel: int) -> bool:
    """Return whether the first call has a value, no value comes twice, and a blank stands between two of them."""
    texts = [text_of(row.at(column)) for row in table.rows[:1000] if text_of(row.at(vessel)) or text_of(row.at(column))]
    values = list(filter(None, texts))
    has_gap = len(values) == 1 or (bool(values) and "" in texts[: texts.index(values[-1])])
    is_berth = any(one.field == "preferred_berth" for one in meanings_of(table.header.at(column), "calls"))
    return (
        bool(values and texts[0])
        and len(set(values)) == len(values)
        and (not is_berth or (has_gap and bool(values[1:])))
    )
