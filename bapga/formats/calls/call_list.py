"""A call list and a terminal file to an instance."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from bapga.errors import InputError
from bapga.formats.calls.actuals import ActualsReader
from bapga.formats.calls.columns import Columns
from bapga.formats.calls.headers import aliases
from bapga.formats.calls.repeats import without_updated_rows
from bapga.formats.calls.rows import Call, CallReader
from bapga.formats.calls.tables import HeaderDetector, Table, tables_in
from bapga.formats.calls.terminal import Terminal, read_terminal
from bapga.formats.calls.vessels import CallError, VesselMaker, in_arrival_order
from bapga.formats.sheets.cells import text_of
from bapga.formats.sheets.faults import Faults
from bapga.formats.sheets.reading import Sheet, read_sheets
from bapga.formats.validation import faults_in, refuse
from bapga.model.instance import Instance, Provenance
from bapga.model.record import suggestion
from bapga.model.text import log_notice, some_of

Mapped = Mapping[str, str | Sequence[str]]


def read_call_list(
    path: Path, terminal_path: Path, mapped: Mapped, date_order: str | None, sheet: str | None, encoding: str | None
) -> Instance:
    own = {name: [headers] if isinstance(headers, str) else list(headers) for name, headers in mapped.items()}
    detector = HeaderDetector(own)
    sheets = read_sheets(path, detector.score, encoding)
    tables = list(tables_in(sheets, detector))
    table = _table_of_calls(tables, sheets, detector, sheet, path)
    own_actuals = {name: own.pop(name) for name in aliases()["actuals"] if name in own}
    columns, actuals = Columns(table, own, path), Columns(replace(table, kind="actuals"), own_actuals, path)
    columns.announce(actuals)
    for name in (name for name in ("vessel", "arrival") if name not in columns.of):
        raise InputError(f"{path}: no column was recognised as the {name}; name it with --column {name}=HEADER")
    terminal = read_terminal(terminal_path, next((one for one in tables if one.kind == "berths"), None), path)

    faults, berth_ids = Faults(path), [berth.id for berth in terminal.rules.berths]
    reader, zone = CallReader(columns, berth_ids, path, date_order, faults), terminal.settings.get("time_zone")
    calls = list(reader.calls())
    calls = in_arrival_order([call for call in calls if (columns.table.sheet, call.row) not in faults.rows])
    calls = ActualsReader(actuals, columns, reader.times, zone and str(zone), path).with_actuals(calls)
    # A list that is refused anyway has all its rows judged, so that their faults come at once.
    calls, updates = (calls, []) if faults.rows else without_updated_rows(calls)
    for update in updates:
        log_notice(f"{path}: {update}.")
    instance = _instance_of(calls, terminal, columns, faults, path)
    if isinstance(first := instance.vessels[0].arrival, datetime) and not first.tzinfo and not instance.time_zone:
        log_notice(f"{terminal.path}: has no time_zone, so a change of the clocks would not be allowed for.")
    return instance


def _table_of_calls(
    tables: list[Table], sheets: list[Sheet], detector: HeaderDetector, wanted: str | None, path: Path
) -> Table:
    if wanted is not None:
        names = [sheet.name for sheet in sheets if sheet.name]
        if wanted not in names:
            raise InputError(f"{path}: has no sheet {wanted!r}{suggestion(wanted, names)}")
        sheets = [sheet for sheet in sheets if sheet.name == wanted]
    found = [table for table in tables if table.kind == "calls" and wanted in (None, table.sheet)]
    if not found:
        rows = [row for sheet in sheets for row in sheet.rows[:30]]
        if not rows or any(detector.kind_of(row.cells) == "calls" for row in rows):
            raise InputError(f"{path}: has no calls in it")
        likeliest = max(
            rows, key=lambda row: (detector.score(row.cells), sum(bool(text_of(cell)) for cell in row.cells))
        )
        texts = some_of([text for cell in likeliest.cells if (text := text_of(cell))], 40)
        raise InputError(
            f"{path}: no header row was recognised; name the columns with --column vessel=HEADER "
            f"--column arrival=HEADER and so on. Row {likeliest.number} has: {texts}"
        )
    for other in found[1:]:
        if other.sheet == found[0].sheet:
            raise InputError(
                f"{path}: row {other.header.number} begins a second table of calls; join the two, or delete one"
            )
        log_notice(f"{path}: sheet {other.sheet!r} has calls too, which were not read; --sheet chooses another.")
    return found[0]


def _instance_of(calls: list[Call], terminal: Terminal, columns: Columns, faults: Faults, path: Path) -> Instance:
    def blame(row: int, field: str, message: str) -> None:
        is_read = (name := field.replace(".", "_")) in columns.of
        faults.add(columns.table.sheet, row, columns.title(name) if is_read else None, message)

    maker, vessels, row_of = VesselMaker(calls, terminal, path), list[dict[str, Any]](), {}
    for call in calls:
        try:
            vessels.append(maker.vessel(call))
            row_of[vessels[-1]["id"]] = call.row
        except CallError as error:
            blame(call.row, error.field, str(error))
    maker.log_assumptions()
    if not vessels:
        faults.raise_if_any()
        raise InputError(f"{path}: has no calls in it")

    data = {
        "name": path.stem,
        "crane_billing": "work",
        "due_is_departure": True,
        **terminal.settings,
        "berths": terminal.rules.berths,
        "vessels": vessels,
    }
    instance, found = faults_in(Instance, data)
    terminals_own = []
    for fault in found:
        splits = ((fault[7 : at.start()], at[1], fault[at.end() :]) for at in re.finditer(r", ([a-z_.]+): ", fault))
        if fault.startswith("vessel ") and (split := next((split for split in splits if split[0] in row_of), None)):
            blame(row_of[split[0]], split[1], split[2] if split[1] in columns.of else f"{split[1]}: {split[2]}")
        else:
            terminals_own.append(fault)
    if terminals_own:
        refuse(terminals_own, terminal.path)
    faults.raise_if_any()
    assert instance
    return instance.with_provenance(
        Provenance(maker.former_values, is_billing_assumed="crane_billing" not in terminal.settings)
    )
