"""Overrides keys of an instance or a terminal file, as `--set` does.

A key is dotted, as in "costs.port_time". In a list, a part names an entry by its id or its number from 1, or all by *.
"""

import contextlib
import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from bapga.errors import InputError, field_error
from bapga.formats.toml_text import parse_toml
from bapga.formats.validation import validate
from bapga.model.config import Config
from bapga.model.instance import Instance
from bapga.model.record import suggestion
from bapga.model.text import captured_notices, some_of

Overrides = Mapping[str, Any]


def checked_overrides(overrides: Overrides | None) -> dict[str, Any]:
    """Return overrides as plain data by dotted key. Raises InputError."""
    return validate(Config, {"instance": overrides}, None).instance or {}


def parse_assignments(texts: Iterable[str]) -> dict[str, Any]:
    """Read texts of the form KEY=VALUE. A value is as in TOML, or else text. Raises InputError."""
    overrides: dict[str, Any] = {}
    for key, equals, text in (one.partition("=") for one in texts):
        if not (key := key.strip()) or not text.strip():
            raise InputError(f"--set: must be KEY=VALUE, such as cranes=13, not {key + equals + text!r}")
        if key in overrides:
            raise InputError(f"--set: gives {key} twice")
        overrides[key] = text.strip()
        with contextlib.suppress(ValueError):
            overrides[key] = parse_toml(f"value = {text}")["value"]
    return checked_overrides(overrides)


def value_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def overrides_text(overrides: Overrides) -> str:
    return ", ".join(f"{key}={value_text(value)}" for key, value in overrides.items())


def under(name: str, overrides: Overrides) -> Overrides:
    """Return the overrides of the parts of one key."""
    return {key: value for key, value in overrides.items() if key.startswith(f"{name}.")}


def overridden(data: dict[str, Any], overrides: Overrides) -> dict[str, Any]:
    """Return a file's data with these keys overridden. Raises InputError for a key that leads nowhere."""
    # Setting the id of an entry that is not there adds it, so that comes first.
    for key in sorted(overrides, key=lambda key: not key.endswith(".id")):
        if key.startswith("vessels.") and key.endswith(".moves_per_crane_hour"):
            raise field_error(
                key, "only says how work is shown; set crane_hours, or the terminal's moves_per_crane_hour"
            )
        try:
            data = _with_value(data, key, overrides[key])
        except LookupError as error:
            raise field_error(key, str(error)) from None
    return data


def _with_value(holder: Any, key: str, value: Any) -> Any:
    if not key:
        return value
    if isinstance(holder, list | tuple):
        return _with_entry(list(holder), key, value)
    if not isinstance(holder, dict | None):
        raise LookupError(f"{value_text(holder)} has no part {key!r}")
    first, _, rest = key.partition(".")
    if holder is None and (first == "*" or first.isdecimal()):
        raise LookupError("that list is empty")
    return {**(holder or {}), first: _with_value((holder or {}).get(first), rest, value)}


def _with_entry(entries: list[Any], key: str, value: Any) -> list[Any]:
    names = [str(one["id"] if isinstance(one, dict) and "id" in one else n) for n, one in enumerate(entries, 1)]
    # An id may have dots of its own.
    if name := max((one for one in (*names, "*") if f"{key}.".startswith(f"{one}.")), key=len, default=None):
        rest = key[len(name) + 1 :]
        return [
            _with_value(one, rest, value) if name in (own, "*") else one
            for own, one in zip(names, entries, strict=True)
        ]
    if key == f"{value}.id":
        return [*entries, {"id": value}]
    wanted = key.partition(".")[0]
    adding = "; a new entry must state its id" * any(isinstance(one, dict) and "id" in one for one in entries)
    raise LookupError(f"there is no {wanted!r}{suggestion(wanted, names) or f', only {some_of(names)}{adding}'}")


def variant(make: Callable[[Overrides], Instance], overrides: Overrides) -> Instance:
    """Return what `make` builds with these overrides, and note in it what it is a variant of. Raises InputError."""
    if not overrides:
        return make({})
    base = None
    # The overrides may supply a key without which the file is no instance.
    with captured_notices(), contextlib.suppress(InputError):
        base = make({})
    try:
        instance = make(overrides)
    except InputError as error:
        raise InputError(f"with {overrides_text(overrides)}: {error}", error.faults) from None
    known = base.provenance if base else instance.provenance
    base_hash = (known.base_hash or base.fingerprint()) if base else None
    noted = replace(instance.provenance, base_hash=base_hash, overrides={**known.overrides, **overrides})
    return instance.with_provenance(noted)


def with_overrides(instance: Instance, overrides: Overrides) -> Instance:
    """Return an instance in memory with these keys overridden. Raises InputError."""
    if not overrides:
        return instance
    varied = validate(Instance, overridden(instance.model_dump(exclude_none=True), overrides), instance.name)
    states_cranes = not overrides.keys().isdisjoint({"crane_layout", "crane_assignment"})
    has_default_cranes = instance.provenance.has_default_cranes and not states_cranes
    return varied.with_provenance(replace(instance.provenance, has_default_cranes=has_default_cranes))
