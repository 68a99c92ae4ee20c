"""Loads the functions that a configuration names."""

import contextlib
import hashlib
import inspect
import pickle
import pkgutil
import re
import runpy
from pathlib import Path
from typing import Any

from bapga.errors import field_error
from bapga.model.config import Config
from bapga.model.user_code import UserCode

# By algorithm, each key with the number of arguments that its function gets.
_FUNCTIONS = {"custom": {"method": 3}, "paper": {"select": 2, "cross": 3, "mutate": 3}}


def with_code_loaded(config: Config) -> Config:
    """Return the configuration with each of its algorithm's functions as `UserCode`. Raises InputError."""
    for key, arguments in _FUNCTIONS.get(config.algorithm, {}).items():
        group, field = getattr(config, config.algorithm), f"{config.algorithm}.{key}"
        if (stated := getattr(group, key)) is not None:
            code = _loaded(stated, field, arguments, getattr(group, "parameters", None) or {})
            config = config.model_copy(update={config.algorithm: group.model_copy(update={key: code})})
    return config


def _loaded(stated: Any, field: str, arguments: int, keywords: dict[str, Any]) -> UserCode:
    import cloudpickle

    if isinstance(stated, UserCode):
        return stated
    if isinstance(stated, str):
        name = re.sub(r"@[0-9a-f]{8}$", "", stated)
        function, source = _named(name, field)
    else:
        function, source = stated, None
        name = f"{getattr(stated, '__module__', '')}:{getattr(stated, '__qualname__', type(stated).__name__)}"
    try:
        inspect.signature(function).bind(*[None] * arguments, **keywords)
        pickled = cloudpickle.dumps(function)
    except (TypeError, ValueError, pickle.PicklingError) as error:
        raise field_error(field, f"{name} cannot be used: {error}") from None
    # What a closure holds is not in its source.
    with contextlib.suppress(OSError, TypeError):
        source = source or (None if getattr(function, "__closure__", None) else inspect.getsource(function).encode())
    code = UserCode(f"{name}@{hashlib.sha256(source or pickled).hexdigest()[:8]}")
    code.pickled = pickled
    return code


def _named(name: str, field: str) -> tuple[Any, bytes | None]:
    """Return the function that "file.py:name" or "module:name" stands for, and the file's content."""
    place, _, function = name.rpartition(":")
    try:
        if not place.endswith(".py"):
            return pkgutil.resolve_name(name), None
        names = runpy.run_path(place)
    except Exception as error:
        raise field_error(field, f"{place} cannot be loaded: {type(error).__name__}: {error}") from None
    if function not in names:
        raise field_error(field, f"{place} has no {function!r}")
    return names[function], Path(place).read_bytes()
