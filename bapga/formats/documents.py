"""Parses and writes JSON, TOML and YAML as plain data."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bapga.errors import file_error
from bapga.formats.syntax import ParseError, refuse_repeated_keys
from bapga.formats.toml_text import parse_toml


def parse_document(text: str, path: Path, suffix: str) -> dict[str, Any]:
    """Parse text in the format that `suffix` names. Raises InputError unless it holds a table of keys."""
    if not isinstance(data := parse_value(text, path, suffix), dict):
        raise file_error(path, "must hold keys and values at its top level")
    return data


def parse_value(text: str, path: Path, suffix: str) -> Any:
    """Parse text in the format that `suffix` names. Raises InputError."""
    try:
        return PARSERS[suffix](text)
    except RecursionError:
        raise file_error(path, "is nested too deeply") from None
    except ValueError as error:
        raise file_error(
            path, f"is not valid {suffix[1:].upper()}: {error}", row=getattr(error, "lineno", None)
        ) from None


def _json_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        refuse_repeated_keys((key for key, _ in pairs), f"in {table['id']}" if "id" in table else "in one object")
    return table


def _parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_json_object)
    except json.JSONDecodeError as error:
        cut_short = not text.rstrip().endswith(("}", "]")) or error.pos >= len(text.rstrip())
        hint = "; the file seems to be cut short" if cut_short else ""
        raise ParseError(
            f"{error.msg.removesuffix(' at')} at line {error.lineno}, column {error.colno}{hint}", error.lineno
        ) from None


def _parse_yaml(text: str) -> Any:
    # Imported here so that only a YAML file pays for loading PyYAML.
    from bapga.formats.yaml_text import parse_yaml

    return parse_yaml(text)


PARSERS: dict[str, Callable[[str], Any]] = {
    ".json": _parse_json,
    ".toml": parse_toml,
    ".yaml": _parse_yaml,
    ".yml": _parse_yaml,
}


def to_json(data: dict[str, Any]) -> str:
    """Write JSON with one line per key and per list entry, which reads and diffs well."""

    def line(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    def block(value: Any) -> str:
        if isinstance(value, list | tuple) and value:
            return "[\n" + ",\n".join(f"    {line(entry)}" for entry in value) + "\n  ]"
        return line(value)

    return "{\n" + ",\n".join(f"  {line(key)}: {block(value)}" for key, value in data.items()) + "\n}\n"


def to_toml(data: dict[str, Any]) -> str:
    import tomli_w

    return tomli_w.dumps(data)


def to_yaml(data: dict[str, Any]) -> str:
    import yaml

    return yaml.safe_dump(data, sort_keys=False, allow_unicode=True, default_flow_style=None, width=200)


WRITERS: dict[str, Callable[[dict[str, Any]], str]] = {
    ".json": to_json,
    ".toml": to_toml,
    ".yaml": to_yaml,
    ".yml": to_yaml,
}
