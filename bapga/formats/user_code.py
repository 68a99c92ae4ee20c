"""Loads the functions that a configuration names."""

import contextlib
import hashlib
import inspect
import pickle
import pkgutil
import re
import runpy
import sys
from collections.abc import Iterator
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
    if isinstance(stated, UserCode):
        return stated
    if not isinstance(stated, str):
        name = f"{getattr(stated, '__module__', '')}:{getattr(stated, '__qualname__', type(stated).__name__)}"
        pickled = _pickled(stated, name, field, arguments, keywords)
        return _code(name, pickled, [pickled, *_module_source(stated)])
    name = re.sub(r"@[0-9a-f]{8}$", "", stated)
    with _named(name, field) as (function, sources):
        code = _code(name, _pickled(function, name, field, arguments, keywords), sources)
    if stated not in (name, code):
        raise field_error(field, f"the code has changed since it was {stated}; to run it as it is now, write {name}")
    return code


def _pickled(function: Any, name: str, field: str, arguments: int, keywords: dict[str, Any]) -> bytes:
    import cloudpickle

    try:
        inspect.signature(function).bind(*[None] * arguments, **keywords)
        return bytes(cloudpickle.dumps(function))
    except (TypeError, ValueError, pickle.PicklingError) as error:
        raise field_error(field, f"{name} cannot be used: {error}") from None


def _code(name: str, pickled: bytes, sources: list[bytes]) -> UserCode:
    code = UserCode(f"{name}@{hashlib.sha256(b''.join(sources)).hexdigest()[:8]}")
    code.pickled = pickled
    return code


def _module_source(function: Any) -> list[bytes]:
    """A function of a script or a notebook needs none, since it is pickled with all that it uses."""
    module = inspect.getmodule(function)
    file = getattr(module, "__file__", None) if module and module.__name__ != "__main__" else None
    return [Path(file).read_bytes()] if file else []


@contextlib.contextmanager
def _named(name: str, field: str) -> Iterator[tuple[Any, list[bytes]]]:
    """Yield the function that "file.py:name" or "module:name" stands for, and the content of its files.

    It may import the modules beside its file, or in the working directory. Meanwhile those are pickled with it.
    """
    import cloudpickle

    place, _, attribute = name.rpartition(":")
    is_file = place.endswith(".py")
    folder, known = (Path(place).parent if is_file else Path()).resolve(), set(sys.modules)
    with contextlib.ExitStack() as undo:
        sys.path.insert(0, str(folder))
        undo.callback(sys.path.remove, str(folder))
        try:
            function = runpy.run_path(place).get(attribute) if is_file else pkgutil.resolve_name(name)
        except (Exception, SystemExit) as error:
            raise field_error(field, f"{place} cannot be loaded: {type(error).__name__}: {error}") from None
        if function is None:
            raise field_error(field, f"{place} has no {attribute!r}")
        sources = [Path(place).read_bytes()] if is_file else _module_source(function)
        for key in sorted(sys.modules.keys() - known):
            if (file := Path(getattr(sys.modules[key], "__file__", None) or "")).parent == folder:
                sources.append(file.read_bytes())
                cloudpickle.register_pickle_by_value(sys.modules[key])
                undo.callback(sys.modules.pop, key)
                undo.callback(cloudpickle.unregister_pickle_by_value, sys.modules[key])
        yield function, sources
