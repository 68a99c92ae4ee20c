"""Which files a batch takes, and a folder name for each that no other has."""

import codecs
import contextlib
import glob
import hashlib
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from bapga.errors import InputError
from bapga.formats.instances import SUFFIXES
from bapga.formats.outputs import is_earlier
from bapga.tracking.pending import FOLDER_NAME

LONGEST_NAME = 60

# A folder that holds one of these is a result, and not an input.
_RESULT_MARKS = ("plan.json", "batch.json")


def find_inputs(
    arguments: Iterable[str | os.PathLike[str]], ignored: Collection[Path], suffixes: Sequence[str] = SUFFIXES
) -> list[Path]:
    """Files as given, those below a folder, and those that a pattern matches; each once. A name that matches nothing
    stays in the list, to fail on its own. Folders and patterns leave out the `ignored` files and folders."""
    ignored, found = {path.resolve() for path in ignored}, dict[str, Path]()
    given = [Path(argument).expanduser() for argument in arguments]
    for argument in given:
        for path in list(_expand(argument, ignored, suffixes)) or [argument]:
            found.setdefault(os.path.realpath(path), path)
    if not any(path.exists() and not path.is_dir() for path in found.values()):
        names = ", ".join(map(str, given[:5])) or "the inputs"
        raise InputError(f"{names}: no instance file is there ({', '.join(suffixes)})")
    return list(found.values())


def _expand(argument: Path, ignored: set[Path], suffixes: Sequence[str]) -> Iterator[Path]:
    if argument.is_dir():
        yield from _below(argument, ignored, suffixes)
    elif os.path.lexists(argument):
        yield argument
    else:
        for match in map(Path, sorted(glob.glob(str(argument), recursive=True))):  # noqa: PTH207
            places = [match.resolve(), *match.resolve().parents[: len(match.parts) - 1]]
            if ignored.isdisjoint(places) and not is_earlier(match):
                yield from _below(match, ignored, suffixes) if match.is_dir() else [match]


def _below(folder: Path, ignored: set[Path], suffixes: Sequence[str]) -> Iterator[Path]:
    for top, folders, files in os.walk(folder):
        folders[:] = sorted(name for name in folders if _holds_inputs(Path(top, name), ignored))
        for name in sorted(files):
            path = Path(top, name)
            is_ours = name in _RESULT_MARKS or is_earlier(path) or path.resolve() in ignored
            if not name.startswith((".", "~$")) and not is_ours and _is_input(path, suffixes):
                yield path


def _is_input(path: Path, suffixes: Sequence[str]) -> bool:
    """Return whether a file has one of the endings, or among call lists, is JSON that begins as a list."""
    if path.suffix.lower() != ".json" or ".json" in suffixes:
        return path.suffix.lower() in suffixes
    with contextlib.suppress(OSError), path.open("rb") as file:
        return file.read(200).lstrip(codecs.BOM_UTF8 + b" \t\r\n").startswith(b"[")
    return False


def _holds_inputs(folder: Path, ignored: set[Path]) -> bool:
    if folder.name.startswith(".") or folder.name in ("mlartifacts", FOLDER_NAME) or folder.resolve() in ignored:
        return False
    return not any((folder / mark).exists() for mark in _RESULT_MARKS)


def folder_names(names: dict[str, str], earlier: Mapping[str, str]) -> dict[str, str]:
    """Return a folder name for each key of `names`: the one that it had `earlier`, or else its name made safe.

    A name that a file system could take for one already given gets a hash of its key.
    """
    folders, taken = {}, set()
    for identity in names:
        if identity in earlier and earlier[identity].casefold() not in taken:
            folders[identity] = earlier[identity]
            taken.add(earlier[identity].casefold())
    for identity, name in names.items():
        if identity not in folders:
            safe = _safe(name)
            suffix = f"-{hashlib.sha256(os.fsencode(identity)).hexdigest()[:8]}" if safe.casefold() in taken else ""
            folders[identity] = safe + suffix
            taken.add(folders[identity].casefold())
    return folders


def _safe(name: str) -> str:
    return re.sub(r"[^\w.=+-]+", "_", name)[:LONGEST_NAME].strip(".") or "_"
