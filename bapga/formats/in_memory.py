"""Lets a DataFrame of calls and a dictionary of a terminal's keys be read as their files would be."""

import json
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Protocol, TypeVar, runtime_checkable

from pydantic_core import to_jsonable_python

from bapga.errors import InputError
from bapga.model.text import captured_notices, log_notice

T = TypeVar("T")


@runtime_checkable
class Frame(Protocol):
    """What is used of a DataFrame of pandas."""

    index: Any

    def to_csv(self, path: Path, *, index: bool) -> Any: ...


def read_as_files(
    calls: str | PathLike[str] | Frame,
    terminal: str | PathLike[str] | Mapping[str, Any] | None,
    read: Callable[[Any, Any], T],
) -> T:
    """Return what `read` makes of the two as paths. Its messages name the two, and not the files."""
    with tempfile.TemporaryDirectory() as folder, captured_notices() as notices:
        titles = {}
        if isinstance(calls, Frame):
            if terminal is None:
                raise InputError("terminal: is missing, and a DataFrame of calls needs it")
            calls.to_csv(listed := Path(folder, "calls.csv"), index=any(calls.index.names))
            calls, titles[listed] = listed, "the DataFrame"
        if isinstance(terminal, Mapping):
            (keys := Path(folder, "terminal.json")).write_text(json.dumps(to_jsonable_python(terminal, fallback=float)))
            terminal, titles[keys] = keys, "the terminal"

        def named(text: str) -> str:
            for path, title in titles.items():
                text = text.replace(str(path), title)
            return text

        try:
            found = read(calls, terminal)
        except InputError as error:
            faults = [replace(fault, file=fault.file and named(fault.file)) for fault in error.faults]
            raise InputError(named(str(error)), faults) from None
    for notice in notices:
        log_notice(named(notice))
    return found
