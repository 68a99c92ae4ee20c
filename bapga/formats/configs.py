"""Reads configuration files, and applies the options that override them."""

from os import PathLike
from pathlib import Path
from typing import Any

from bapga.formats.documents import PARSERS, parse_document
from bapga.formats.files import read_text
from bapga.formats.overrides import checked_overrides
from bapga.formats.user_code import with_code_loaded
from bapga.formats.validation import validate
from bapga.model.arguments import checks_arguments
from bapga.model.config import Config
from bapga.model.delays import Delays
from bapga.model.idle_settings import refuse_idle_settings

_KEYS_IN_GROUPS = {
    "tracking": ("tracking", "enabled"),
    "tracking_uri": ("tracking", "uri"),
    "experiment": ("tracking", "experiment"),
    "berth_change": ("replan", "berth_change"),
    "start_change": ("replan", "start_change"),
    "metre_change": ("replan", "metre_change"),
}


@checks_arguments
def read_config(path: str | PathLike[str]) -> Config:
    """Read a configuration file.

    Args:
        path: A TOML file, or JSON or YAML if its name ends in .json, .yaml or .yml. It may be empty if it is TOML.

    Returns:
        The configuration, with defaults for the keys left out.

    Raises:
        InputError: The file cannot be read, or has unknown keys or bad values.
    """
    return validate(Config, read_settings(Path(path)), path)


def read_settings(path: Path) -> dict[str, Any]:
    """Parse a settings file without validating it. It is TOML unless its ending names JSON or YAML."""
    suffix = path.suffix.lower() if path.suffix.lower() in PARSERS else ".toml"
    return parse_document(read_text(path, may_be_empty=True), path, suffix)


def override(config: Config, options: dict[str, Any]) -> Config:
    """Return the configuration with each option that is not None applied. Options are named as `solve`'s keywords."""
    # A solve tells a back end or an experiment that was stated from the default one.
    data = config.model_dump(exclude={"backend"} - config.model_fields_set)
    data["tracking"] = config.tracking.model_dump(exclude_unset=True)
    if options.get("backend") == "local":
        data["address"] = None
    for key, value in options.items():
        if value is not None and key in _KEYS_IN_GROUPS:
            group, name = _KEYS_IN_GROUPS[key]
            data[group][name] = value
        elif value is not None and key == "overrides":
            data["instance"] = {**(data["instance"] or {}), **checked_overrides(value)} or None
        elif value is not None and key == "robust":
            data[key] = _robust(data[key], value)
        elif value is not None:
            data[key] = value
    return validate(Config, data, None)


def ready_to_run(*configs: Config) -> list[Config]:
    """Return the configurations of a solve or a batch with their code loaded. Raises InputError."""
    refuse_idle_settings(*configs)
    return list(map(with_code_loaded, configs))


def _robust(stated: dict[str, Any] | None, option: Any) -> Any:
    """Lay the option `robust` over a configuration's table. A history and the two numbers replace each other."""
    option = option.model_dump(exclude_none=True) if isinstance(option, Delays) else {} if option is True else option
    if not isinstance(option, dict) or not stated:
        return option
    replaced = (
        {"late_share", "mean_delay"} if "history" in option else {"history"} if option.keys() - {"scenarios"} else set()
    )
    return {key: value for key, value in stated.items() if key not in replaced} | option
