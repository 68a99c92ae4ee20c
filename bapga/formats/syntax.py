"""The syntax errors that the JSON and YAML parsers share."""

from collections import Counter
from collections.abc import Iterable
from typing import Any


class ParseError(ValueError):
    """A syntax error. `lineno` counts from 1, and has the name that the standard library's parsers give it."""

    def __init__(self, message: str, lineno: int | None = None) -> None:
        super().__init__(message)
        self.lineno = lineno


def refuse_repeated_keys(keys: Iterable[Any], where: str, lineno: int | None = None) -> None:
    """Raise ParseError for a repeated key. Parsers would silently keep the last value and lose the first."""
    for key, uses in Counter(keys).items():
        if uses > 1:
            raise ParseError(f"the key {key!r} stands twice {where}", lineno)
