"""Turns a list's calls into a validated instance, with or without its bad rows."""

from pathlib import Path
from typing import Any

from bapga.formats.calls.actuals import ActualsReader
from bapga.formats.calls.columns import Columns
from bapga.formats.calls.headers import is_berthing
from bapga.formats.calls.repeats import without_updated_rows
from bapga.formats.calls.rows import Call
from bapga.formats.calls.terminal import LIST_CRANES, Terminal
from bapga.formats.calls.vessels import VesselMaker
from bapga.formats.calls.work import CallError
from bapga.formats.sheets.faults import CellError, TableFaults
from bapga.formats.validation import refuse, try_validate
from bapga.model.instance import Instance, Provenance
from bapga.model.text import log_notice

_SKIPPING = "add --skip-bad-rows to plan the rest"


class InstanceBuilder:
    """Builds and validates the instance. A vessel's fault is reported at its row, any other in the terminal file."""

    def __init__(
        self, terminal: Terminal, columns: Columns, actuals: ActualsReader, faults: TableFaults, path: Path
    ) -> None:
        self._terminal, self._columns, self._actuals = terminal, columns, actuals
        self._faults, self._path = faults, path
        self._has_default_cranes = terminal.settings.keys().isdisjoint(LIST_CRANES)

    def instance(self, calls: list[Call], skips_bad_rows: bool) -> Instance:
        """Build the instance. Raises InputError for a bad row, or with `skips_bad_rows` only if no row is good."""
        faults, instance = self._faults, None
        while True:
            known = len(faults.rows)
            calls = [call for call in calls if call.row not in faults.rows] if skips_bad_rows else calls
            # If the list is refused anyway, keep the updated rows too, so that all faults are reported at once.
            current, updates = (calls, []) if known and not skips_bad_rows else without_updated_rows(calls)
            maker = VesselMaker(current := self._actuals.with_inferences(current), self._terminal, self._path)
            instance = self._validated(current, maker)
            if not skips_bad_rows or len(faults.rows) == known:
                break
        for update in updates:
            log_notice(f"{self._path}: {update}.")
        maker.log_assumptions()
        if not instance or not skips_bad_rows:
            has_good_rows = any(call.row not in faults.rows for call in calls)
            faults.raise_if_any(_SKIPPING * has_good_rows)
        if faults.rows:
            log_notice(faults.left_out())
        assert instance
        return instance.with_provenance(
            Provenance(
                is_call_list=True,
                left_out=faults.vessels(),
                unknown_work=frozenset(maker.without_moves if "moves" in self._columns.of else ()),
                guessed_work=frozenset(maker.without_figures),
                lists_berthings=self._lists_berthings(),
                moves_per_crane_hour=self._terminal.rules.moves_per_crane_hour,
                has_default_cranes=self._has_default_cranes,
            )
        )

    def _lists_berthings(self) -> bool:
        return is_berthing(self._columns.table.header.at(self._columns.of["arrival"][0]))

    def _validated(self, calls: list[Call], maker: VesselMaker) -> Instance | None:
        """Return the instance of the calls, or None if they have faults, which are recorded."""
        vessels, call_of = list[dict[str, Any]](), dict[str | None, Call]()
        for call in calls:
            try:
                vessels.append(maker.vessel(call))
                call_of[vessels[-1]["id"]] = call
            except CallError as error:
                column = self._columns.column_name(error.field)
                self._faults.add(call.row, error, column, error.field, vessel=call.values["vessel"])
        if not vessels:
            return None
        defaults = {"name": self._path.stem, "crane_billing": "work", "due_is_departure": True}
        if self._has_default_cranes and any("handling_hours" not in vessel for vessel in vessels):
            defaults |= LIST_CRANES
        data = {**defaults, **self._terminal.settings, "berths": self._terminal.berths, "vessels": vessels}
        instance, findings = try_validate(Instance, data)
        if in_terminal := [one for one in findings if not (one.fault.field and one.fault.vessel in call_of)]:
            refuse(in_terminal, self._terminal.path)
        for fault in (finding.fault for finding in findings):
            field = fault.field or ""
            remedy = (
                f"correct the berths in {self._terminal.path}, or choose another column with --column {field}=HEADER"
            )
            remedy *= field in ("length", "draft")
            remedy = remedy or f"correct the cranes or the shifts in {self._terminal.path}" * (field == "min_cranes")
            column, is_shown = self._columns.column_name(field.replace(".", "_")), field not in self._columns.of
            row, found = call_of[fault.vessel].row, CellError(fault.message, remedy)
            self._faults.add(row, found, column, field, vessel=fault.vessel, shows_field=is_shown)
        return instance
