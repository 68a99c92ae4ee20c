"""Configuration files, and the options that override them."""

from os import PathLike
from pathlib import Path
from typing import Any

from bapga.formats.documents import PARSERS, parse_document
from bapga.formats.files import read_text
from bapga.formats.validation import validate
from bapga.model.config import Config


def read_config(path: str | PathLike[str]) -> Config:
    """Read a configuration: TOML, unless the name ends in .json or .yaml. Raises InputError."""
    path = Path(path)
    suffix = path.suffix.lower() if path.suffix.lower() in PARSERS else ".toml"
    return validate(Config, parse_document(read_text(path, may_be_empty=True), path, suffix), path)


def override(config: Config, options: dict[str, Any]) -> Config:
    """The configuration with every option that is not None laid over it. A nested dict changes part of a group."""
    data = config.model_dump()
    if options.get("backend") == "local":
        data["address"] = None
    for key, value in options.items():
        if isinstance(value, dict):
            data[key] |= {name: setting for name, setting in value.items() if setting is not None}
        elif value is not None:
            data[key] = value
    return validate(Config, data, "options")
