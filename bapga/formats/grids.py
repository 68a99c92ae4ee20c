"""Expands a configuration file's [grid] table into one configuration for each combination of its values."""

import copy
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from bapga.errors import InputError, field_error
from bapga.formats.configs import override, read_settings
from bapga.formats.overrides import checked_overrides
from bapga.formats.validation import validate
from bapga.model.config import Config
from bapga.model.idle_settings import why_idle
from bapga.model.text import log_notice

MOST_COMBINATIONS = 10_000

_NOT_VARIED = {
    "seed": "use --seeds",
    **dict.fromkeys(["name", "backend", "address", "tracking"], "it is the same for a whole grid"),
}


def read_grid(
    path: Path, options: Mapping[str, Any] | None = None, warn: Callable[[str], None] = log_notice
) -> list[Config]:
    """Read a configuration file as the list of its grid's combinations, with `solve`'s keywords. Raises InputError.

    Each is named by its values from the grid, after the file's `name` if it has one. A file without a grid is one
    configuration, named after the file.
    """
    options = {key: value for key, value in (options or {}).items() if value is not None}
    flagged = [*options, *(f"instance.{key}" for key in checked_overrides(options.get("overrides")))]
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
    configs, faults, idle = dict[str, Config](), dict[str, InputError](), defaultdict(list)
    for point in points:
        try:
            config = override(_combination(settings, point, path), options)
        except InputError as error:
            faults[_name(point, point)] = error
            continue
        for keys in point:
            idle[keys].append(why_idle(config, ".".join(keys)))
        # Combinations that differ only in what has no effect get one name, and are run once.
        effective = {keys: value for keys, value in point.items() if not idle[keys][-1]}
        name = " ".join(filter(None, [config.name, _name(effective, point)])) or path.stem
        configs.setdefault(repr(effective), config.model_copy(update={"name": name}))
    if not configs:
        raise next(iter(faults.values()))
    for keys in (keys for keys, reasons in idle.items() if all(reasons)):
        raise field_error(f"grid.{'.'.join(keys)}", f"has no effect, since {idle[keys][0]}", path)
    for name, fault in faults.items():
        warn(f"The combination {name} is left out. {fault}")
    return list(configs.values())


def _axes(table: dict[str, Any], above: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Flatten nested and dotted keys, and yield each key's path with its values."""
    for key, value in table.items():
        keys = (*above, *str(key).split("."))
        yield from _axes(value, keys) if isinstance(value, dict) else [(keys, value)]


def _name(values: dict[tuple[str, ...], Any], axes: Collection[tuple[str, ...]]) -> str:
    return " ".join(f"{_short_name(keys, axes)}={str(value).lower()}" for keys, value in values.items())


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
    return validate(Config, settings, path)
