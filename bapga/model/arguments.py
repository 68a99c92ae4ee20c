"""Refuses an argument of the wrong kind at the door, where the error can still name it."""

import functools
import inspect
import typing
from collections.abc import Callable
from types import NoneType, UnionType
from typing import Any, ParamSpec, TypeVar

from bapga.errors import field_error

P = ParamSpec("P")
R = TypeVar("R")

_NOUNS = {"PathLike": "a path", "Iterable": "a list", "Mapping": "a dictionary", "Frame": "a DataFrame"}

# Numbers, names and settings are validated where they are used, which also converts them.
_CHECKED = {"PathLike", "Iterable", "Instance", "Plan", "Config", "CancelToken"}


def checks_arguments(function: Callable[P, R]) -> Callable[P, R]:
    """Raise InputError for an argument that should be a path, a list or one of our objects by its annotation."""
    signature = inspect.signature(function)
    annotated = ((name, _classes(one.annotation)) for name, one in signature.parameters.items())
    kinds = {name: own for name, own in annotated if any(kind.__name__ in _CHECKED for kind in own)}

    @functools.wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
        for name, value in signature.bind(*arguments, **keywords).arguments.items():
            if name in kinds and not isinstance(value, kinds[name]):
                nouns = (
                    _NOUNS.get(kind.__name__, f"a bapga.{kind.__name__}")
                    for kind in kinds[name]
                    if kind not in (str, NoneType)
                )
                raise field_error(name, f"must be {' or '.join(nouns)}, not {type(value).__name__}")
        return function(*arguments, **keywords)

    return checked


def _classes(annotation: Any) -> tuple[type, ...]:
    is_union = typing.get_origin(annotation) in (typing.Union, UnionType)
    members = (typing.get_origin(one) or one for one in (typing.get_args(annotation) if is_union else [annotation]))
    return tuple(member for member in members if isinstance(member, type))
