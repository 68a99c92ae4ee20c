"""Instance files."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

from bapga.errors import file_error
from bapga.formats.benchmark_text import parse_benchmark
from bapga.formats.documents import PARSERS, WRITERS, parse_document
from bapga.formats.files import read_text, write_text
from bapga.formats.sheets.reading import SUFFIXES as SHEET_SUFFIXES
from bapga.formats.validation import validate
from bapga.model.instance import Instance

SUFFIXES = (*PARSERS, ".txt")
_FORMATS = "use .json, .toml, .yaml, benchmark text, or a call list with --terminal"


def read(
    path: str | PathLike[str],
    *,
    terminal: str | PathLike[str] | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """Read JSON, TOML, YAML or benchmark text, or with a `terminal` file, a call list in CSV or xlsx. An instance
    without a name takes the file's. Raises InputError.

    `columns` are a call list's headers by field, where they are not recognised; `date_order` is "dmy", "mdy" or "ymd".
    How the file was read goes to the logger "bapga", which prints to standard error by default.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if terminal is not None and suffix not in PARSERS:
        from bapga.formats.calls.call_list import read_call_list

        return read_call_list(path, Path(terminal), columns or {}, date_order, sheet, encoding)
    if suffix in (*SHEET_SUFFIXES, ".xls"):
        raise file_error(path, "a call list needs --terminal FILE, which has the berths, the cranes and their speed")
    if terminal is not None or columns or sheet:
        raise file_error(path, "is a whole instance, and --terminal, --column and --sheet are for call lists")
    text = read_text(path, encoding=encoding)
    first = text.lstrip()[0]
    if suffix in PARSERS or first == "{":
        data = parse_document(text, path, suffix if suffix in PARSERS else ".json")
    elif suffix == ".txt" or first.isdigit():
        data = parse_benchmark(text, path)
    else:
        raise file_error(path, f"is in no known format; {_FORMATS}")
    if "assignments" in data:
        raise file_error(path, "is a plan, not an instance")
    return validate(Instance, {"name": path.stem, **data}, path)


def instance_text(instance: Instance, suffix: str = ".json") -> str:
    """The instance in the format that `suffix` names. Rates are always spelled out, other defaults are not."""
    data = instance.model_dump(mode="json", exclude_defaults=True, exclude={"costs"})
    lists = {key: data.pop(key) for key in ("berths", "vessels")}
    rates = instance.costs.model_dump(exclude=None if instance.costs.port_time else {"port_time"})
    return WRITERS[suffix]({**data, "costs": rates, **lists})


def write_instance(instance: Instance, path: str | PathLike[str]) -> None:
    """Write JSON, TOML or YAML, by the file's ending."""
    path = Path(path)
    if path.suffix.lower() not in WRITERS:
        raise file_error(path, f"an instance file's name must end in one of {', '.join(WRITERS)}")
    write_text(path, instance_text(instance, path.suffix.lower()))
