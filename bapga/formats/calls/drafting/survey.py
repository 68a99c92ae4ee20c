"""Reads a call list without a terminal, and chooses a part of it that makes a sensible first plan."""

import statistics
from collections import Counter
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from bapga.errors import file_error
from bapga.formats.calls.berth_names import without_side
from bapga.formats.calls.berth_tables import berths_in
from bapga.formats.calls.columns import Columns
from bapga.formats.calls.groups import arriving_rows, carries_containers, craneless_types, group_values
from bapga.formats.calls.headers import event_of
from bapga.formats.calls.list_file import ListColumns, ListFile
from bapga.formats.calls.list_times import ListTimes
from bapga.formats.calls.mapping import columns_headed
from bapga.formats.calls.metres import MetreReader
from bapga.formats.calls.options import Choice, ListOptions
from bapga.formats.calls.period import without_offset
from bapga.formats.calls.row_filter import ValueTest, count_values, listed_counts, rows_with, value_tests
from bapga.formats.calls.row_kinds import calls_among
from bapga.formats.calls.rows import Call, CallReader, in_arrival_order
from bapga.formats.calls.selection import ROWS_FOR_DATE_ORDER
from bapga.formats.sheets.cells import is_blank, text_of
from bapga.formats.sheets.faults import TableFaults
from bapga.formats.sheets.sheet import Row
from bapga.model.consistency import LONGEST_ARRIVAL_GAP_HOURS
from bapga.model.instance import Berth
from bapga.model.text import captured_notices

# The quay is guessed from so many calls around the chosen period.
MOST_CALLS = 3000

# Programs write years outside these for a time that is not known.
_YEARS = range(1971, 2200)

# Carriers publish their schedules up to a quarter ahead, so only a longer list is taken for a history.
_FEW_CALLS, _QUARTER_HOURS = 100, 92 * 24
_ENDLESS_METRES = 1e6


class Subset(NamedTuple):
    """A guess at the rows to plan: those with one of the `values` under `header`. `others` describes all its values."""

    header: str
    values: list[str]
    others: str


class Survey(NamedTuple):
    """What a list says about its terminal.

    `calls` are the readable ones of the `subsets`, in order of arrival, with their berths as the list names them.
    `week` is a guess at the period to plan, and `berths` are those of the file's own table.
    """

    columns: ListColumns
    calls: list[Call]
    subsets: list[Subset]
    week: tuple[date, date] | None
    date_order: str | None
    berths: list[dict[str, Any]]

    def is_planned(self, options: ListOptions, call: Call) -> bool:
        """Return whether a call arrives in the period to plan, by the clock that its row shows."""
        limits = [limit and without_offset(limit.time) for limit in (options.begin, options.end)]
        begin, end = [datetime.combine(day, datetime.min.time()) for day in self.week] if self.week else limits
        arrival = without_offset(call.values["arrival"])
        return not (isinstance(begin, type(arrival)) and arrival < begin) and not (
            isinstance(end, type(arrival)) and arrival >= end
        )


def survey_list(path: Path, options: ListOptions) -> Survey:
    """Read the list, and choose its subset and week where `options` choose none. Raises InputError."""
    file = ListFile(path, options, {})
    columns, table = file.columns(None), file.calls
    if "berthing" not in options.columns:
        _choose_berthing(columns.planned)
    columns.planned.announce(columns.actuals, columns.groups.only("service"))
    tests, craneless = value_tests(table, options.only, path), craneless_types(columns.groups)
    rows, subsets = rows_with(table, tests, path), list[Subset]()
    # A rotation's port comes first, since terminals in different ports may have one code.
    stages = [("port",), ("terminal",), ("type",)] if table.sheet.has_rotations else [("terminal", "port", "type")]
    for fields in [*stages, ()] if not tests else ():
        if subset := _subset_of(columns, rows, fields, craneless) if fields else _arrivals_among(rows, columns):
            subsets.append(subset)
            test = ValueTest(table, subset.header, Choice(tuple(subset.values), "only"), path)
            rows = list(filter(test, rows))
    sample = table.spread_rows(ROWS_FOR_DATE_ORDER)
    times = ListTimes(columns.planned, sample, columns.has_dates, options.date_order, path)
    timed = [(without_offset(time), row) for row in rows if (time := times.read_or_none(row, "arrival")) is not None]
    limit = options.begin or options.end
    week = None if limit else _week_among([time for time, _ in timed])
    middle = datetime.combine(week[0], datetime.min.time()) if week else limit and without_offset(limit.time)
    if timed and isinstance(middle, type(timed[0][0])):
        timed.sort(key=lambda entry: abs(entry[0] - middle))

    faults = TableFaults(path, table.sheet.name)
    with captured_notices():
        by_number = {
            row.number: row for row in calls_among([row for _, row in timed[:MOST_CALLS]], columns.planned, path)
        }
    calls = CallReader(columns.planned, times, without_side, faults, path).calls(list(by_number.values()))
    if not (calls := [call for call in calls if {"vessel", "arrival"} <= call.values.keys()]):
        CallReader(columns.planned, times, without_side, faults, path).calls(rows[:100] * (not faults.rows))
        faults.raise_if_any()
        raise file_error(path, "has no calls in it")
    for call in calls:
        call.values.update(group_values(by_number[call.row], columns.groups, craneless, times.parser))
    berths = berths_in(file.berths, {}, path) if file.berths else []
    calls = in_arrival_order(_with_metres(calls, columns, faults, path))
    return Survey(columns, calls, subsets, week, times.parser.known_order, berths)


def _choose_berthing(planned: Columns) -> None:
    """Read a planned berthing that stands beside the arrival, so that no wait at anchor is taken for work."""

    def is_berthing(column: int) -> bool:
        event = event_of(planned.table.header.at(column))
        return not event.isdisjoint({"berthing", "berth"}) and "actual" not in event

    if "due" in planned.of and not is_berthing(planned.of["arrival"][0]):
        others = [planned.spare.get("arrival", []), *([column] for column in planned.passed_over["arrival"])]
        if found := next((own for own in others if own and is_berthing(own[0])), None):
            planned.of["berthing"] = found


def _with_metres(calls: list[Call], columns: ListColumns, faults: TableFaults, path: Path) -> list[Call]:
    if not columns.metres.of:
        return calls
    names = {call.values["preferred_berth"] for call in calls if "preferred_berth" in call.values} or {"1"}
    quays = [Berth(id=name, length=_ENDLESS_METRES, continuous=True) for name in names]
    return MetreReader(columns.metres, quays, faults, path).with_metres(calls)


def _arrivals_among(rows: list[Row], columns: ListColumns) -> Subset | None:
    """Leave out the rows that a pilots' list has for departures."""
    if not (found := arriving_rows(rows, columns.planned)):
        return None
    return Subset(*found, listed_counts(count_values(rows, columns_headed(columns.planned.table, found[0])[0])))


def _subset_of(columns: ListColumns, rows: list[Row], fields: tuple[str, ...], craneless: set[str]) -> Subset | None:
    """Choose by the first of the fields that tells the rows apart.

    That is the port or terminal with most container ships, or else most calls, or the types that need cranes.
    """
    groups = columns.groups
    rows = [row for row in rows if columns.planned.read_for(row, "arrival")]
    container_rows: list[Row] = []
    for column in groups.of.get("type", ()):
        types = {cell for cell in {row.at(column) for row in rows} if carries_containers(text_of(cell))}
        container_rows = [row for row in rows if row.at(column) in types]
    for field in (field for field in fields if field in groups.of):
        [column] = groups.of[field]
        counts, header = count_values(rows, column), groups.text(groups.table.header, field)
        favoured = count_values(container_rows or rows, column)
        values = [text for text, _ in favoured.most_common() if not is_blank(text)]
        worked = [text for text, _ in counts.most_common() if text not in craneless]
        if field == "type" and container_rows and len(worked) < len(counts):
            return Subset(header, worked, listed_counts(counts))
        if field != "type" and values and sum(not is_blank(text) for text in counts) > 1:
            return Subset(header, values[:1], listed_counts(counts))
    return None


def _week_among(arrivals: list[Any]) -> tuple[date, date] | None:
    """Choose a week of a long list, from a Monday: this one if it has calls, or else the last busy one."""
    if not arrivals or not isinstance(arrivals[0], datetime):
        return None
    longest = _QUARTER_HOURS if len(arrivals) > _FEW_CALLS else LONGEST_ARRIVAL_GAP_HOURS
    if max(arrivals) - min(arrivals) <= timedelta(hours=longest):
        return None
    counts = Counter(map(_monday_of, (arrival.date() for arrival in arrivals if arrival.year in _YEARS)))
    if len(counts) < 2:
        return next(((monday, monday + timedelta(days=7)) for monday in counts), None)
    busy = statistics.quantiles(counts.values(), n=4, method="inclusive")[-1]
    if (monday := _monday_of(date.today())) not in counts:
        monday = max(week for week, count in counts.items() if count >= busy)
    return monday, monday + timedelta(days=7)


def _monday_of(day: date) -> date:
    return day - timedelta(days=day.weekday())
