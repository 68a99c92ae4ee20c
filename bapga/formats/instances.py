"""Reads and writes instance files."""

import functools
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

from bapga.errors import file_error
from bapga.formats.benchmark_text import parse_benchmark
from bapga.formats.documents import PARSERS, WRITERS, parse_document
from bapga.formats.files import read_text, write_file
from bapga.formats.in_memory import Frame, read_as_files
from bapga.formats.overrides import checked_overrides, overridden, variant
from bapga.formats.quay_benchmarks import is_gen_text, is_santini, parse_gen, santini_instance
from bapga.formats.sheets.reading import SUFFIXES as SHEET_SUFFIXES
from bapga.formats.validation import validate
from bapga.model.arguments import checks_arguments
from bapga.model.instance import Instance, Rates
from bapga.model.positions import is_continuous

SUFFIXES = (*PARSERS, ".txt", ".dat")
_FORMATS = "use .json, .toml, .yaml, benchmark text, or a call list with --terminal"
_NEEDS_TERMINAL = (
    "a call list needs --terminal FILE, which has the berths, the cranes and their speed; "
    "bapga init drafts one from the list"
)


@checks_arguments
def read(
    path: str | PathLike[str] | Frame,
    *,
    terminal: str | PathLike[str] | Mapping[str, Any] | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    from_time: float | datetime | str | None = None,
    to_time: float | datetime | str | None = None,
    only: Mapping[str, str | Sequence[str]] | None = None,
    skip_bad_rows: bool | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Instance:
    """Read an instance file, or a call list together with a terminal file.

    Notices on how the file was read go to the logger "bapga", which prints to standard error by default. Every keyword
    is None by default. For a call list, a keyword overrides the terminal file's key.

    Args:
        path: An instance in JSON, TOML, YAML or benchmark text, or a call list in CSV, xlsx, xls, ods, HTML or JSON.
            A DataFrame is a call list too. Messages count its rows from 2, as in a sheet.
        terminal: The terminal file, with the berths, the cranes and their speed. A call list requires it. It may be a
            dictionary of those keys.
        columns: A call list's headers by field, where they are not recognised. Several headers join a date and a time,
            or sum moves. An empty header leaves the field unread.
        date_order: "dmy", "mdy" or "ymd", for a call list. By default it is inferred from the dates.
        sheet: The workbook's sheet that has the calls. By default the first visible one that has any.
        encoding: The text encoding, such as "cp1252". By default it is detected.
        from_time: Read only a list's calls that arrive at this time or later: a date-time, its ISO text, or hours.
        to_time: Read only the calls that arrive before this time.
        only: Read only the rows that have, under each of these headers, one of its values.
        skip_bad_rows: Leave out a list's calls that have faults, and name them in a notice, instead of raising.
        overrides: Values in place of those of the instance or the terminal file, by dotted key, as for `--set`.

    Returns:
        The instance. If it states no name, it takes the file's.

    Raises:
        InputError: A file cannot be read or has faults, which the error's `faults` locate.
    """
    choices = {"columns": columns or None, "sheet": sheet, "from": from_time, "to": to_time, "only": only or None}
    if isinstance(path, Frame) or isinstance(terminal, Mapping):
        keywords: dict[str, Any] = {"columns": columns, "sheet": sheet, "from_time": from_time, "to_time": to_time}
        keywords |= {"only": only, "date_order": date_order, "skip_bad_rows": skip_bad_rows, "overrides": overrides}
        keywords |= {} if isinstance(path, Frame) else {"encoding": encoding}
        return read_as_files(path, terminal, lambda calls, keys: read(calls, terminal=keys, **keywords))
    path = Path(path)
    suffix = path.suffix.lower()
    if terminal is not None and suffix not in (".toml", ".yaml", ".yml"):
        from bapga.formats.calls.call_list import read_call_list
        from bapga.formats.calls.options import ListKeys

        choices |= {"skip_bad_rows": skip_bad_rows, "date_order": date_order, "encoding": encoding}
        keys = validate(ListKeys, choices, None)
        return variant(functools.partial(read_call_list, path, Path(terminal), keys), checked_overrides(overrides))
    if suffix in SHEET_SUFFIXES:
        raise file_error(path, _NEEDS_TERMINAL)
    text = read_text(path, encoding=encoding)
    first = text.lstrip()[0]
    if terminal is None and (suffix in (".html", ".htm") or (suffix == ".json" and re.match(r"\s*\[\s*\{", text))):
        raise file_error(path, _NEEDS_TERMINAL)
    if terminal is not None or skip_bad_rows or any(choice is not None for choice in choices.values()):
        flags = "--terminal, --column, --sheet, --from, --to, --only and --skip-bad-rows"
        raise file_error(path, f"is a whole instance, and {flags} are for call lists")
    if suffix in PARSERS or first == "{":
        data = parse_document(text, path, suffix if suffix in PARSERS else ".json")
        data = santini_instance(data, path) if is_santini(data) else data
    elif is_gen_text(text):
        data = parse_gen(text, path)
    elif suffix == ".txt" or first.isdigit():
        data = parse_benchmark(text, path)
    else:
        raise file_error(path, f"is in no known format; {_FORMATS}")
    if "assignments" in data:
        raise file_error(path, "is a plan, not an instance")
    data = {"name": path.stem, **data}
    return variant(lambda own: validate(Instance, overridden(data, own), path), checked_overrides(overrides))


def instance_text(instance: Instance, suffix: str = ".json") -> str:
    """Serialise an instance in the format that `suffix` names. Of the defaults, only the rates are spelled out."""
    data = instance.model_dump(mode="json", exclude_defaults=True, exclude={"costs"})
    lists = {key: data.pop(key) for key in ("berths", "vessels")}
    applies = {
        "port_time": False,
        "displacement": is_continuous(instance.berths),
        "crane_change": instance.crane_assignment == "variable",
        "gang": bool(instance.shifts),
    }
    rates = instance.costs.model_dump()
    rates = {key: rate for key, rate in rates.items() if applies.get(key, True) or rate != getattr(Rates(), key)}
    return WRITERS[suffix]({**data, "costs": rates, **lists})


@checks_arguments
def write_instance(instance: Instance, path: str | PathLike[str]) -> None:
    """Write an instance file atomically.

    Args:
        instance: The instance to write.
        path: The file, whose ending chooses the format: .json, .toml, .yaml or .yml. A missing folder is created.

    Raises:
        InputError: The ending is none of those, or the file cannot be written.
    """
    write_file(Path(path), instance_text(instance, instance_suffix(Path(path))))


def instance_suffix(path: Path) -> str:
    """Return the ending that chooses the format in which an instance is written. Raises InputError."""
    if path.suffix.lower() not in WRITERS:
        raise file_error(path, f"an instance file's name must end in one of {', '.join(WRITERS)}")
    return path.suffix.lower()
