"""Reads a port's history of planned and actual arrivals as a model of delays."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

from bapga.errors import file_error
from bapga.formats.calls.columns import Columns
from bapga.formats.calls.headers import is_berthing
from bapga.formats.calls.list_file import ListColumns, ListFile
from bapga.formats.calls.list_times import ListTimes
from bapga.formats.calls.options import ListKeys, ListOptions
from bapga.formats.calls.period import Period
from bapga.formats.calls.row_filter import rows_with, value_tests
from bapga.formats.calls.selection import ROWS_FOR_DATE_ORDER
from bapga.formats.sheets.sheet import Row
from bapga.formats.validation import validate
from bapga.model.delays import Delays
from bapga.model.text import counted, log_notice, some_of
from bapga.runtime.process_tuning import paused_collection

# An actual arrival further than this from the planned one is taken to be a typing error, or another call.
FARTHEST_HOURS = 14 * 24

FEWEST_TO_TRUST = 30


@paused_collection()
def read_delays(
    path: str | PathLike[str],
    *,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    from_time: float | datetime | str | None = None,
    to_time: float | datetime | str | None = None,
    only: Mapping[str, str | Sequence[str]] | None = None,
) -> Delays:
    """Read a list of planned and actual arrivals, such as ETA and ATA, in any format that a call list may have.

    A row that lacks either time, or whose two are more than 14 days apart, is left out with a notice. The keywords are
    those of `read`, and None by default.

    Args:
        path: The file.
        columns: Its headers, where they are not recognised. The fields are `arrival` and `actual_arrival`.
        date_order: "dmy", "mdy" or "ymd", where the dates leave it open.
        sheet: The workbook's sheet that has the arrivals.
        encoding: The text encoding.
        from_time: Read only the rows whose planned arrival is at this time or later.
        to_time: Read only those whose planned arrival is before this time.
        only: Read only the rows that have, under each of these headers, one of its values.

    Returns:
        The delays, early arrivals included, for `simulate` or `solve`.

    Raises:
        InputError: The file cannot be read, or has no row with both times.
    """
    path = Path(path)
    keys = {"columns": columns, "date_order": date_order, "sheet": sheet, "encoding": encoding}
    options = ListOptions.of(validate(ListKeys, {**keys, "from": from_time, "to": to_time, "only": only}, None))
    file = ListFile(path, options, {})
    found = file.columns(None, required=("arrival",))
    planned, actuals, field = found.planned, found.actuals, _actual_field(found, path)
    log_notice(f"{path}: a delay is the time from {planned.title('arrival')} to {actuals.title(field)}.")
    rows = rows_with(file.calls, value_tests(file.calls, options.only, path), path)
    times = ListTimes(
        planned, file.calls.spread_rows(ROWS_FOR_DATE_ORDER), found.has_dates, options.date_order, path, actuals
    )
    period = Period(options.begin, options.end, None, times.parser.are_hours, path)
    delays, used, left_out = [], [], []
    for row in rows:
        arrival = _own_time(row, "arrival", planned, times)
        if arrival is None or period.distance(arrival) is None:
            hours = _hours_between(arrival, times.read_or_none(row, field, actuals))
            if hours is None:
                left_out.append(row.number)
            else:
                delays.append(hours)
                used.append(row)
    if not delays:
        raise file_error(path, f"no row has times under both {planned.title('arrival')} and {actuals.title(field)}")
    if left_out:
        fault = "lacks one of the two times, or has them over 14 days apart"
        log_notice(f"{path}, row {some_of(left_out)}: {fault}, and was left out.")
    if bare := times.rows_with_bare_date(used, "arrival", planned) | times.rows_with_bare_date(used, field, actuals):
        fault = "a date with no time of day was read as 00:00, so the delay may be wrong by up to a day"
        log_notice(f"{path}, row {some_of(sorted(bare))}: warning: {fault}.")
    if len(delays) < FEWEST_TO_TRUST:
        log_notice(f"{path}: warning: {counted(len(delays), 'arrival')} can say little about how late ships are.")
    return Delays(history=tuple(sorted(delays)))


def _actual_field(found: ListColumns, path: Path) -> str:
    """Return the actual time that belongs to the planned one: the berthing for an ETB, and else the arrival."""
    planned, header = found.planned.of["arrival"], found.planned.table.header
    fields = ("actual_start", "actual_arrival") if is_berthing(header.at(planned[0])) else ("actual_arrival",)
    for field in fields:
        if found.actuals.of.get(field, planned) != planned:
            return field
    missing = "arrival" if planned in found.actuals.of.values() else "actual_arrival"
    message = f"has no column for the {'planned' if missing == 'arrival' else 'actual'} arrival"
    raise file_error(path, f"{message}; name it with --delays-column {missing}=HEADER", field=missing)


def _own_time(row: Row, field: str, columns: Columns, times: ListTimes) -> Any:
    """Return a row's time, but not from a spare column, which may be the actual time itself."""
    read = columns.read_for(row, field)
    return times.read_or_none(row, field) if read and read[0] in columns.of[field] else None


def _hours_between(planned: Any, actual: Any) -> float | None:
    if planned is None or actual is None:
        return None
    if isinstance(planned, datetime):
        planned, actual = (
            planned.replace(tzinfo=planned.tzinfo or actual.tzinfo),
            actual.replace(tzinfo=actual.tzinfo or planned.tzinfo),
        )
    hours = (actual - planned).total_seconds() / 3600 if isinstance(planned, datetime) else actual - planned
    return round(float(hours), 6) if abs(hours) <= FARTHEST_HOURS else None
