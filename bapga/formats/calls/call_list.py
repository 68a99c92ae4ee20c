"""Builds an instance from a call list and a terminal file."""

from datetime import datetime, tzinfo
from pathlib import Path

from bapga.errors import field_error, file_error
from bapga.formats.calls.actuals import ActualsReader, has_left
from bapga.formats.calls.building import InstanceBuilder
from bapga.formats.calls.list_file import ListColumns, ListFile
from bapga.formats.calls.metres import MetreReader
from bapga.formats.calls.options import ListKeys, ListOptions, keyed
from bapga.formats.calls.period import LONGEST_USUAL_HOURS, short_time, without_offset
from bapga.formats.calls.row_filter import value_tests
from bapga.formats.calls.rows import Call, CallReader
from bapga.formats.calls.selection import Selection, select
from bapga.formats.calls.terminal import Terminal, read_terminal
from bapga.formats.calls.vessels import in_arrival_order
from bapga.formats.sheets.faults import CellError, ColumnName, TableFaults, refuse_formulas
from bapga.model.calendar import zone_named
from bapga.model.instance import Instance
from bapga.model.mooring import is_continuous
from bapga.model.text import log_notice
from bapga.runtime.garbage import paused_collection


@paused_collection()
def read_call_list(path: Path, terminal_path: Path, flags: ListKeys) -> Instance:
    """Read a call list as `bapga.read` describes. Raises InputError."""
    terminal = read_terminal(terminal_path)
    options = ListOptions.of(flags, terminal.list_keys, terminal.path)
    file = ListFile(path, options, terminal.berth_columns)
    terminal = terminal.with_berths(file.berths, path)
    berths, has_metres = terminal.berth_names(), is_continuous(terminal.berths)
    columns = file.columns(berths.knows)
    if not has_metres and not columns.metres.of.keys().isdisjoint(options.columns):
        raise file_error(terminal.path, "has no berth with continuous = true, so no column can be read as metres")
    columns.planned.announce(columns.actuals, *[columns.metres] * has_metres)

    selection, faults = select(columns, options, _zone_of(terminal), path), TableFaults(path, file.calls.sheet.name)
    reader = CallReader(columns.planned, selection.times, berths.id_of, faults, path)
    calls = _with_groups(reader.calls(selection.rows), selection, columns, terminal, faults, path)
    calls = in_arrival_order([call for call in calls if call.row not in faults.rows])
    if not (options.begin or options.end) and calls and isinstance(calls[0].values["arrival"], datetime):
        _suggest_period(calls, path)
    calls = MetreReader(columns.metres, terminal.berths, faults, path).with_metres(calls) if has_metres else calls
    actuals = ActualsReader(columns.actuals, columns.planned, selection.times.parser, terminal.time_zone, path)
    calls = actuals.with_reports(calls)
    reader.settle_unknown_berths({call.row for call in calls if has_left(call)})

    instance = InstanceBuilder(terminal, columns.planned, actuals, faults, path).instance(calls, options.skip_bad_rows)
    if isinstance(first := instance.vessels[0].arrival, datetime) and not first.tzinfo and not instance.time_zone:
        log_notice(f"{terminal.path}: has no time_zone, so a change of the clocks would not be allowed for.")
    return instance


def _zone_of(terminal: Terminal) -> tzinfo | None:
    try:
        return zone_named(terminal.time_zone.strip()) if terminal.time_zone else None
    except ValueError as error:
        raise field_error("time_zone", str(error), terminal.path) from None


def _with_groups(
    calls: list[Call], selection: Selection, columns: ListColumns, terminal: Terminal, faults: TableFaults, path: Path
) -> list[Call]:
    """Add the values `type` and `no_cranes`. A formula in a column that chooses rows is recorded as a fault."""
    table, rows = columns.planned.table, {row.number: row for row in selection.rows}
    tests = value_tests(table, keyed(terminal.rules.no_cranes, "no_cranes", terminal.path), path)
    for call in calls:
        row = rows[call.row]
        call.values.update(type=columns.groups.text(row, "type"), no_cranes=any(test(row) for test in tests))
        for column in selection.chosen_by:
            try:
                refuse_formulas(row, [column])
            except CellError as error:
                name = ColumnName(str(table.header.at(column)), table.title(column))
                faults.add(row.number, error, name, vessel=call.values.get("vessel"))
    return calls


def _suggest_period(calls: list[Call], path: Path) -> None:
    if calls[-1].hour("arrival") - calls[0].hour("arrival") > LONGEST_USUAL_HOURS:
        first, last = (short_time(without_offset(call.values["arrival"])) for call in (calls[0], calls[-1]))
        log_notice(f"{path}: the arrivals run from {first} to {last}; --from and --to choose a period.")
