"""Finds the settings that a configuration has, but that can have no effect on its plan."""

from typing import Any

from bapga.errors import field_error
from bapga.model.config import Config

# A limit that is never reached misleads nobody, unless a grid varies it.
_LIMITS = ("islands", "time_limit", "generations", "stall", "target")


def why_idle(config: Config, key: str) -> str | None:
    """Return why a dotted key has no effect under this configuration, or None if it may have one."""
    group, algorithm, migration = key.partition(".")[0], config.algorithm, config.migration
    is_route = key in ("migration.migrants", "migration.replacement")
    reasons = {
        f"it is for the algorithm {group}, and this is {algorithm}": group
        in {"memetic", "paper", "custom"} - {algorithm},
        f"{algorithm} has no lower bound": key == "gap" and algorithm != "memetic",
        "fcfs searches nothing": algorithm == "fcfs" and group in ("migration", *_LIMITS),
        "one island has no neighbour": config.has_chromosomes
        and config.islands == 1
        and (is_route or key == "migration.topology"),
        "no migrant travels": (is_route and migration.topology == "none")
        or (key == "migration.replacement" and not migration.migrants),
    }
    return next((reason for reason, holds in reasons.items() if holds), None)


def _stated(config: Config) -> list[str]:
    """Return the dotted keys that differ from their defaults."""
    stated: dict[str, Any] = config.model_dump(exclude_defaults=True, exclude={"instance", *_LIMITS})
    return [f"{key}{name}" for key, value in stated.items() for name in _parts(value)]


def _parts(value: Any) -> list[str]:
    return [f".{name}" for name in value] if isinstance(value, dict) else [""]


def refuse_idle_settings(*configs: Config) -> None:
    """Raise InputError for a setting that has no effect in any of the configurations that state it."""
    reasons: dict[str, list[str | None]] = {}
    for config in configs:
        for key in _stated(config):
            reasons.setdefault(key, []).append(why_idle(config, key))
    for key, own in reasons.items():
        if all(own):
            raise field_error(key, f"has no effect, since {own[0]}")


def without_idle_settings(config: Config) -> Config:
    """Return the configuration with those settings at their defaults, so that it can be run alone."""
    for key in [key for key in _stated(config) if why_idle(config, key)]:
        group, _, name = key.partition(".")
        default = getattr(Config(), group)
        value = getattr(config, group).model_copy(update={name: getattr(default, name)}) if name else default
        config = config.model_copy(update={group: value})
    return config
