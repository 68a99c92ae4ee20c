"""Writes a command's output files without destroying anything of the user's.

A folder's ledger holds the checksum of each file as bapga wrote it. Any other file in the way has been edited or is
not ours, and is kept under another name.
"""

import contextlib
import hashlib
import itertools
import json
import re
from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from bapga.errors import file_error
from bapga.formats.files import encoded, write_files

LEDGER_NAME = ".bapga-written.json"


class Origin(NamedTuple):
    """The `WarmStart.settings` of the replan that wrote a folder's plan, and whether it ran to its end."""

    warm_start: dict[str, str]
    is_finished: bool


class Ledger(NamedTuple):
    checksums: dict[str, str]
    origin: Origin | None

    @classmethod
    def of(cls, folder: Path) -> "Ledger":
        """Read the folder's ledger. Without one, all its files count as the user's."""
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
            stored = json.loads((folder / LEDGER_NAME).read_bytes())
            return cls(dict(stored["checksums"]), Origin(*stored["origin"]) if stored["origin"] else None)
        return cls({}, None)

    def has_written(self, name: str, data: bytes) -> bool:
        return self.checksums.get(name) == _checksum(data)


def refuse_inputs(folder: Path, names: Iterable[str], inputs: Iterable[object]) -> None:
    """Raise InputError if one of these output files would replace an input. Inputs that are not paths are skipped."""
    for name, path in itertools.product(names, [Path(one) for one in inputs if isinstance(one, str | PathLike)]):
        with contextlib.suppress(OSError):
            if path.samefile(folder / name):
                raise file_error(path, f"is an input, and the output {name} would replace it; give another --out")


def write_outputs(
    folder: Path,
    files: Mapping[str, str | bytes],
    warn: Callable[[str], None],
    *,
    started_from: Path | None = None,
    origin: Origin | None = None,
) -> None:
    """Write all the files or none, and keep what they replace unless it is bapga's own, unchanged.

    The plan that a solve `started_from` is kept in any case. A new plan.json gets this `origin`. Raises InputError.
    """
    ledger, new, kept = Ledger.of(folder), {name: encoded(content) for name, content in files.items()}, {}
    for name, data in new.items():
        if (old := _content(folder / name)) is not None:
            is_start = started_from is not None and started_from.resolve() == (folder / name).resolve()
            if is_start or not (old == data or ledger.has_written(name, old)):
                kept[folder / name] = old, is_start
    copies = {vacate_earlier(path, old).name: old for path, (old, _) in kept.items()}
    checksums = ledger.checksums | {name: _checksum(data) for name, data in new.items()}
    ledger = Ledger(checksums, origin if "plan.json" in new else ledger.origin)
    write_files(folder, copies | new | {LEDGER_NAME: json.dumps(ledger._asdict())})
    for path in (path for path, (_, is_start) in kept.items() if not is_start):
        warn(f"{path} may hold edits, so it is kept as {earlier_path(path).name}.")


def earlier_path(path: Path, number: int = 0) -> Path:
    return path.with_stem(f"{path.stem}.earlier{f'-{number}' * bool(number)}")


def is_earlier(path: Path) -> bool:
    """Whether the name is that of a file that was kept when an output replaced it."""
    return re.search(r"\.earlier(-\d+)?$", path.stem) is not None


def vacate_earlier(path: Path, content: bytes) -> Path:
    """Return the place in which to keep a file with this content. Another that lies there gets the next free number."""
    if _content(place := earlier_path(path)) not in (None, content):
        numbered = (earlier_path(path, number) for number in itertools.count(1))
        try:
            place.rename(next(one for one in numbered if not one.exists()))
        except OSError as error:
            raise file_error(place, f"cannot be renamed: {error.strerror}") from None
    return place


def _content(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise file_error(path, f"cannot be written: {error.strerror}") from None


def _checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
