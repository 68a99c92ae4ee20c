"""Reads the cells that say whether a row is for a call's discharge or its load."""

import functools

from bapga.formats.calls.fields import MOVE_PARTS
from bapga.formats.calls.vocabulary import words_of
from bapga.formats.sheets.cells import key_of, text_of
from bapga.formats.sheets.sheet import Row

_SHORT = dict.fromkeys(["d", "i", "imp", "discharging"], "discharge") | dict.fromkeys(["l", "e", "exp"], "load")
_SAMPLE, _MOST_VALUES = 200, 8


@functools.lru_cache(maxsize=1024)
def operation_in(text: str) -> str | None:
    """Return "discharge", "load" or "restow" if a text names just one of them."""
    said = {part for word in words_of(text) for part in MOVE_PARTS if part in word.concepts}
    return said.pop() if len(said) == 1 else _SHORT.get(key_of(text))


def operation_column(rows: list[Row]) -> int | None:
    """Return the column in which most rows name an operation, and not all the same one."""
    sample = rows[:_SAMPLE]
    for column in range(max((len(row.cells) for row in sample), default=0)):
        if len(texts := {text_of(row.at(column)) for row in sample} - {""}) <= _MOST_VALUES:
            named = [operation for operation in map(operation_in, texts) if operation]
            if len(set(named)) > 1 and 2 * len(named) > len(texts):
                return column
    return None
