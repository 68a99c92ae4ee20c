"""Expands a configuration file's [grid] table into one configuration for each combination of its values."""

import copy
import itertools
import math
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from bapga.errors import field_error
from bapga.formats.configs import read_settings
from bapga.formats.validation import validate
from bapga.model.config import Config

MOST_COMBINATIONS = 10_000

_NOT_VARIED = {
    "seed": "use --seeds",
    **dict.fromkeys(["name", "backend", "address", "tracking"], "it is the same for a whole grid"),
}


def read_grid(path: Path, flagged: Collection[str] = ()) -> list[Config]:
    """Read a configuration file as the list of its grid's combinations. Raises InputError.

    Each is named by its values from the grid, after the file's `name` if it has one. A file without a grid is one
    configuration, named after the file. `flagged` are the keys that options will override.
    """
    settings = read_settings(path)
    grid = settings.pop("grid", {})
    if not isinstance(grid, dict):
        raise field_error("grid", "must be a table of lists", path)
    axes = dict(_axes(grid, ()))
    for keys, values in axes.items():
        field = f"grid.{'.'.join(keys)}"
        if not isinstance(values, list) or not values:
            raise field_error(field, "must be a list of one value or more", path)
        if len(set(map(repr, values))) < len(values):
            raise field_error(field, "lists a value twice", path)
        if keys[0] in _NOT_VARIED:
            raise field_error(field, f"cannot be varied; {_NOT_VARIED[keys[0]]}", path)
        if keys[0] in flagged or ".".join(keys) in flagged:
            raise field_error(field, "is also given as an option, which would make all its values the same", path)
    if (count := math.prod(map(len, axes.values()))) > MOST_COMBINATIONS:
        raise field_error("grid", f"has {count:,} combinations, and the limit is {MOST_COMBINATIONS:,}", path)
    points = (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))
    return [_combination(settings, point, path) for point in points]


def _axes(table: dict[str, Any], above: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Flatten nested and dotted keys, and yield each key's path with its values."""
    for key, value in table.items():
        keys = (*above, *str(key).split("."))
        yield from _axes(value, keys) if isinstance(value, dict) else [(keys, value)]


def _short_name(keys: tuple[str, ...], axes: Collection[tuple[str, ...]]) -> str:
    if keys[0] == "instance" and keys[1:]:
        return ".".join(keys[1:])
    return keys[-1] if sum(other[-1] == keys[-1] for other in axes) == 1 else ".".join(keys)


def _combination(settings: dict[str, Any], point: dict[tuple[str, ...], Any], path: Path) -> Config:
    settings = copy.deepcopy(settings)
    for keys, value in point.items():
        table = settings
        for key in keys[:-1]:
            if not isinstance(table := table.setdefault(key, {}), dict):
                raise field_error(f"grid.{'.'.join(keys)}", f"{key} has no parts", path)
        table[keys[-1]] = value
    parts = [f"{_short_name(keys, point)}={str(value).lower()}" for keys, value in point.items()]
    config = validate(Config, settings, path)
    return config.model_copy(update={"name": " ".join(filter(None, [config.name, *parts])) or path.stem})
