"""Builds an instance from a call list and a terminal file."""

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, tzinfo
from pathlib import Path

from bapga.errors import InputError, field_error, file_error
from bapga.formats.calls.actuals import ActualsReader, has_left
from bapga.formats.calls.berth_works import closed_for, is_works
from bapga.formats.calls.building import InstanceBuilder
from bapga.formats.calls.call_rules import mark_ruled, ruled_columns
from bapga.formats.calls.doubtful_work import point_out_doubtful_work
from bapga.formats.calls.groups import craneless_types, group_values
from bapga.formats.calls.list_file import ListColumns, ListFile
from bapga.formats.calls.metres import MetreReader
from bapga.formats.calls.options import ListKeys, ListOptions, keyed
from bapga.formats.calls.period import LONGEST_USUAL_HOURS, short_time, without_offset
from bapga.formats.calls.row_filter import value_tests
from bapga.formats.calls.row_kinds import calls_among
from bapga.formats.calls.rows import Call, CallReader, in_arrival_order
from bapga.formats.calls.sections import with_sections
from bapga.formats.calls.selection import Selection, select
from bapga.formats.calls.terminal import Terminal, read_terminal
from bapga.formats.overrides import Overrides, under, with_overrides
from bapga.formats.sheets.faults import CellError, ColumnName, TableFaults, refuse_formulas
from bapga.formats.sheets.sheet import Row
from bapga.model.calendar import zone_named
from bapga.model.instance import Instance, Vessel
from bapga.model.matching import ship_name
from bapga.model.positions import is_continuous
from bapga.model.text import captured_notices, log_notice
from bapga.runtime.process_tuning import paused_collection


@paused_collection()
def read_call_list(path: Path, terminal_path: Path, flags: ListKeys, overrides: Overrides) -> Instance:
    """Read a call list as `bapga.read` describes. Raises InputError."""
    terminal = read_terminal(terminal_path, overrides)
    options = ListOptions.of(flags, terminal.list_keys, terminal.path)
    file = ListFile(path, options, terminal.berth_columns)
    terminal = terminal.with_berths(file.berths, path, overrides)
    berths, has_metres = terminal.berth_names(), is_continuous(terminal.berths)
    columns = file.columns(berths.knows)
    if not has_metres and not columns.metres.of.keys().isdisjoint(options.columns):
        raise file_error(terminal.path, "has no berth with continuous = true, so no column can be read as metres")
    ruled = ruled_columns(columns.planned.table, terminal.rules.call_rules)
    columns.planned.announce(
        columns.actuals, *[columns.metres] * has_metres, columns.groups.only("service"), ruled=ruled
    )

    selection, craneless = select(columns, options, _zone_of(terminal), path), craneless_types(columns.groups)

    def instance_of(rows: list[Row], skips_bad_rows: bool) -> Instance:
        faults = TableFaults(path, file.calls.sheet.name)
        reader = CallReader(columns.planned, selection.times, berths.id_of, faults, path)
        calls = _with_groups(
            reader.calls(rows), selection._replace(rows=rows), columns, craneless, terminal, faults, path
        )
        calls = in_arrival_order([call for call in calls if call.row not in faults.rows])
        if not (options.begin or options.end) and calls and isinstance(calls[0].values["arrival"], datetime):
            _suggest_period(calls, path)
        mark_ruled(calls, columns.planned.table, terminal.rules.call_rules, terminal.path, path)
        if has_metres:
            calls = [with_sections(call, terminal.berths) for call in calls]
            calls = MetreReader(columns.metres, terminal.berths, faults, path).with_metres(calls)
        actuals = ActualsReader(columns.actuals, columns.planned, selection.times.parser, terminal, path)
        calls = actuals.with_reports(calls)
        reader.settle_unknown_berths({call.row for call in calls if has_left(call)})
        closed = terminal._replace(berths=closed_for(list(filter(is_works, calls)), terminal.berths, path))
        if not (calls := list(itertools.filterfalse(is_works, calls))) and not faults.rows:
            raise file_error(path, "has no calls in it")
        instance = InstanceBuilder(closed, columns.planned, actuals, faults, path).instance(calls, skips_bad_rows)
        point_out_doubtful_work(calls, instance, columns, terminal.path, path)
        return instance.with_provenance(replace(instance.provenance, cancelled=selection.cancelled))

    instance = instance_of(selection.rows, options.skip_bad_rows)
    if options.begin and selection.earlier_rows:
        berths_before = instance.berths
        with captured_notices(), contextlib.suppress(InputError):
            longer = instance_of([*calls_among(selection.earlier_rows, columns.planned, path), *selection.rows], True)
            earlier = {"period_start": options.begin.time, "earlier_calls": tuple(_calls_before(instance, longer))}
            instance = instance.with_provenance(replace(instance.provenance, **earlier))
            berths_before = longer.berths
        if berths_before != instance.berths:
            log_notice(f"{path}: works that began before the period close their berths too.")
            instance = instance.model_copy(update={"berths": berths_before})
    if isinstance(first := instance.vessels[0].arrival, datetime) and not first.tzinfo and not instance.time_zone:
        log_notice(f"{terminal.path}: has no time_zone, so a change of the clocks would not be allowed for.")
    return with_overrides(instance, under("vessels", overrides))


def _calls_before(instance: Instance, longer: Instance) -> Iterator[Vessel]:
    """Yield the calls of a longer period that arrive before the instance's, with names and ships that suit its own."""
    hours, taken = instance.calendar.hours, {call.id for call in instance.vessels}
    own = {(ship_name(call.id), hours(call.arrival)): call.ship or call.id for call in instance.vessels}
    keys = [(ship_name(call.id), hours(call.arrival)) for call in longer.vessels]
    ships = {call.ship or call.id: own[key] for call, key in zip(longer.vessels, keys, strict=True) if key in own}
    first = min(hour for _, hour in own)
    for call in (call for call in longer.vessels if hours(call.arrival) < first):
        name = call.id
        # ALBA (0) is the call before ALBA, and ALBA (00) another.
        for zeros in itertools.count(1):
            if name not in taken:
                break
            name = f"{ship_name(call.id)} ({'0' * zeros})"
        taken.add(name)
        yield call.model_copy(update={"id": name, "ship": ships.get(call.ship or call.id, call.ship)})


def _zone_of(terminal: Terminal) -> tzinfo | None:
    try:
        return zone_named(terminal.time_zone.strip()) if terminal.time_zone else None
    except ValueError as error:
        raise field_error("time_zone", str(error), terminal.path) from None


def _with_groups(
    calls: list[Call],
    selection: Selection,
    columns: ListColumns,
    craneless: set[str],
    terminal: Terminal,
    faults: TableFaults,
    path: Path,
) -> list[Call]:
    """Add the values `no_cranes` and those of `group_values`. A formula in a column that chooses rows is a fault."""
    table, rows = columns.planned.table, {row.number: row for row in selection.rows}
    tests = value_tests(table, keyed(terminal.rules.no_cranes, "no_cranes", terminal.path), path)
    for call in calls:
        row = rows[call.row]
        call.values.update(group_values(row, columns.groups, craneless, selection.times.parser))
        call.values["no_cranes"] = any(test(row) for test in tests)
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
