"""Instance files."""

from os import PathLike
from pathlib import Path

from bapga.errors import InputError
from bapga.formats.benchmark_text import parse_benchmark
from bapga.formats.documents import PARSERS, WRITERS, parse_document
from bapga.formats.files import read_text, write_text
from bapga.formats.validation import validate
from bapga.model.instance import Instance

SUFFIXES = (*PARSERS, ".txt")
_FORMATS = "use .json, .toml, .yaml or benchmark text"


def read(path: str | PathLike[str]) -> Instance:
    """Read JSON, TOML, YAML or benchmark text. An instance without a name takes the file's. Raises InputError."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix in (".csv", ".xlsx", ".xls"):
        raise InputError(f"{path}: this version does not read spreadsheets; {_FORMATS}")
    text = read_text(path)
    first = text.lstrip()[0]
    if suffix in PARSERS or first == "{":
        data = parse_document(text, path, suffix if suffix in PARSERS else ".json")
    elif suffix == ".txt" or first.isdigit():
        data = parse_benchmark(text, path)
    else:
        raise InputError(f"{path}: is in no known format; {_FORMATS}")
    if "assignments" in data:
        raise InputError(f"{path}: is a plan, not an instance")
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
        raise InputError(f"{path}: an instance file's name must end in one of {', '.join(WRITERS)}")
    write_text(path, instance_text(instance, path.suffix.lower()))
