"""Reads a terminal file: an instance without vessels, and the rules that turn calls into vessels."""

from pathlib import Path
from typing import Any, NamedTuple, Self

from pydantic import model_validator

from bapga.errors import field_error, file_error
from bapga.formats.calls.columns import Columns
from bapga.formats.calls.headers import key_of, words
from bapga.formats.calls.tables import HeaderDetector, Table, tables_in
from bapga.formats.configs import read_settings
from bapga.formats.sheets.cells import DRAFT, LENGTH, decimal_mark, number_in, text_of
from bapga.formats.sheets.faults import TableFaults
from bapga.formats.sheets.reading import read_sheets
from bapga.formats.validation import validate
from bapga.model.instance import Berth, Cranes, Instance
from bapga.model.record import Positive, Record, suggestion
from bapga.model.text import log_notice


class CraneRange(Record):
    """The crane range of vessels up to a length in metres."""

    up_to_length: Positive
    min_cranes: Cranes
    max_cranes: Cranes

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.min_cranes > self.max_cranes:
            raise field_error("min_cranes", f"{self.min_cranes} is above max_cranes ({self.max_cranes})")
        return self


class CallRules(Record):
    """The keys of a terminal file that reading a call list depends on."""

    moves_per_crane_hour: Positive | None = None
    crane_ranges: tuple[CraneRange, ...] = ()
    berths: tuple[Berth, ...] = ()


class Terminal(NamedTuple):
    """A terminal file, read.

    `settings` are the instance's other keys, as they stand in the file.
    """

    path: Path
    rules: CallRules
    settings: dict[str, Any]


def read_terminal(path: Path, berth_table: Table | None, calls_path: Path) -> Terminal:
    """Read a terminal file. Raises InputError.

    Its berths are its own list, those in a spreadsheet that it names, or else `berth_table` from the call list's file.
    """
    settings = read_settings(path)
    if settings.pop("vessels", None):
        raise file_error(path, "has vessels, but a terminal file must leave those to the call list", field="vessels")
    known = [*CallRules.known_keys(), *Instance.known_keys()]
    for key in (key for key in settings if key not in known):
        raise file_error(path, f"unknown key {key!r}{suggestion(str(key), known)}")
    if isinstance(name := settings.get("berths"), str):
        settings["berths"] = _berths_in_file(path.parent / name)
    elif berth_table and settings.get("berths"):
        log_notice(f"{calls_path}: its table of berths was not read, since {path} has berths of its own.")
    elif berth_table:
        settings["berths"] = _berths_in(berth_table, calls_path)
    rules = validate(CallRules, {key: settings.pop(key) for key in CallRules.known_keys() if key in settings}, path)
    if not rules.berths:
        raise field_error("berths", f"is missing, and {calls_path} has no table of berths with their lengths", path)
    return Terminal(path, rules, settings)


def _berths_in_file(path: Path) -> list[dict[str, Any]]:
    detector = HeaderDetector({})
    for table in tables_in(read_sheets(path, detector.score), detector):
        if table.kind == "berths":
            return _berths_in(table, path)
    raise file_error(path, "has no table of berths, with headers such as Berth, Length and Depth")


def _berths_in(table: Table, path: Path) -> list[dict[str, Any]]:
    columns, faults, berths = Columns(table, {}, path), TableFaults(path, table.sheet), []
    columns.announce()
    mark = decimal_mark(cell for row in table.rows for cell in row.cells)
    for row in table.rows:
        filled = [text for cell in row.cells if (text := text_of(cell))]
        if len(filled) == 1 or key_of(filled[0]) in words("totals"):
            log_notice(f"{path}: row {row.number} ({filled[0][:60]!r}) is no berth, and was passed over.")
            continue
        berths.append(berth := dict[str, Any]())
        for name, quantity in (("id", None), ("length", LENGTH), ("depth", DRAFT), ("position", LENGTH)):
            with faults.catching(row.number, columns.column_name(name), name, berth=berth.get("id")):
                if read := columns.read_for(row, name):
                    cell = row.at(read[0])
                    berth[name] = number_in(cell, quantity, mark, columns.unit(read)) if quantity else text_of(cell)
                elif name in ("id", "length"):
                    raise ValueError("is empty")
        with faults.catching(row.number, columns.column_name("continuous"), "continuous", berth=berth.get("id")):
            for column in columns.read_for(row, "continuous")[:1]:
                if key_of(row.at(column)) not in words("yes") | words("no"):
                    raise ValueError(f"{text_of(row.at(column))[:60]!r} is neither yes nor no")
                berth["continuous"] = key_of(row.at(column)) in words("yes")
    faults.raise_if_any()
    return berths
