"""Chooses the rows of a call list that are to be planned, and says what was chosen."""

from datetime import tzinfo
from pathlib import Path
from typing import NamedTuple

from bapga.errors import file_error
from bapga.formats.calls.groups import mixed_movements, mixed_terminals, only_flags
from bapga.formats.calls.list_file import ListColumns
from bapga.formats.calls.list_times import ListTimes
from bapga.formats.calls.options import ListOptions
from bapga.formats.calls.period import Period
from bapga.formats.calls.row_filter import rows_with, value_tests
from bapga.formats.calls.row_kinds import calls_among, cancelled_ships, named_rows
from bapga.formats.sheets.cells import text_of
from bapga.formats.sheets.sheet import Row
from bapga.model.instance import MOST_VESSELS
from bapga.model.text import counted, log_notice

# So many rows from all over a list settle how its dates are written.
ROWS_FOR_DATE_ORDER = 2000


class Selection(NamedTuple):
    """The chosen calls' rows, the parser of their times, and the columns by whose values they were chosen.

    `earlier_rows` arrive shortly before the chosen period, and `cancelled` are the ships whose calls are off.
    """

    rows: list[Row]
    times: ListTimes
    chosen_by: list[int]
    earlier_rows: list[Row]
    cancelled: tuple[str, ...]


def select(columns: ListColumns, options: ListOptions, zone: tzinfo | None, path: Path) -> Selection:
    """Apply `only` and the period, and leave out totals and notes. Raises InputError if no call is left."""
    planned, table = columns.planned, columns.planned.table
    tests = value_tests(table, options.only, path)
    rows, has_period = rows_with(table, tests, path), bool(options.begin or options.end)
    listed, rows = rows, rows if has_period else calls_among(rows, planned, path)
    # One week's dates often leave the order of day and month open, which the rest of the list tells.
    sample = table.spread_rows(ROWS_FOR_DATE_ORDER) * (has_period or bool(tests)) + rows * (not has_period)
    times = ListTimes(planned, sample, columns.has_dates, options.date_order, path)
    criteria = [f"{table.title(test.column)} is {' or '.join(map(repr, test.choice.texts))}" for test in tests]
    earlier: list[Row] = []
    if has_period:
        period = Period(options.begin, options.end, zone, times.parser.are_hours, path)
        listed, earlier = period.rows_among(rows, times, planned, columns.actuals)
        rows = calls_among(listed, planned, path)
        criteria.append(f"the arrival is {period}")
    if not rows:
        raise file_error(path, "has no calls in it" + f" where {' and '.join(criteria)}" * bool(criteria))
    if len(rows) > MOST_VESSELS:
        raise file_error(
            path, f"has {len(rows):,} calls, and the limit is {MOST_VESSELS:,}; choose some with --from and --to"
        )
    if criteria:
        chosen = f"{counted(len(rows), 'call')} from {counted(len(table.rows), 'row')}"
        log_notice(f"{path}: chose {chosen}, where {' and '.join(criteria)}.")
    warnings = (
        mixed_terminals(rows, columns.groups, {one.column for one in tests}, path),
        mixed_movements(rows, planned),
    )
    for warning in filter(None, warnings):
        log_notice(f"{path}: warning: {warning}.")
    for test in tests:
        blank = [row for row in table.rows if not text_of(row.at(test.column)) and not test(row)]
        if blank := [row for row in blank if planned.read_for(row, "arrival") and planned.read_for(row, "vessel")]:
            flags = only_flags(text_of(table.header.at(test.column)), [*test.choice.texts, ""])
            remedy = f"not chosen, since {table.title(test.column)} is blank; {flags} takes such rows in"
            log_notice(f"{path}, {named_rows(blank, planned, 10)}: {remedy}.")
    if hidden := [row for row in rows if row.number in table.sheet.hidden_rows]:
        log_notice(
            f"{path}, {named_rows(hidden, planned, 10)}: hidden in the sheet, but planned like the others; "
            f"to leave such a row out, delete it or choose the others with --only."
        )
    times.log_bare_dates(rows)
    numbers = {row.number for row in rows}
    cancelled = cancelled_ships([row for row in listed if row.number not in numbers], planned)
    return Selection(rows, times, [test.column for test in tests], earlier, cancelled)
