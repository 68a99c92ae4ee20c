"""Keeps runs in a folder until MLflow has stored them, as one JSON file each."""

import contextlib
import functools
import json
from collections.abc import Iterator
from pathlib import Path

from pydantic import TypeAdapter

from bapga.errors import InputError
from bapga.formats.files import write_file
from bapga.runtime.ray_job import after_fetch
from bapga.tracking.record import RunRecord
from bapga.tracking.store import command_line, uri_after_fetch

FOLDER_NAME = "mlflow-pending"

# This ending marks a run whose upload has begun. The store may hold part of it, and is searched before an upload.
_BEGUN = ".begun.json"


@functools.cache
def _record_reader() -> TypeAdapter[RunRecord]:
    return TypeAdapter(RunRecord)


def keep_record(folder: Path, record: RunRecord, *, is_begun: bool) -> Path:
    path = folder / f"{record.id}{_BEGUN if is_begun else '.json'}"
    write_file(path, record.text())
    return path


def read_record(path: Path) -> RunRecord:
    try:
        # Pydantic's own parser would refuse the name of a file that is not UTF-8.
        return _record_reader().validate_python(json.loads(path.read_bytes()))
    except ValueError:
        raise InputError(f"{path}: is not a run that this version of bapga can read") from None


def waiting_in(folder: Path) -> Iterator[Path]:
    return folder.glob("*.json")


def claim(path: Path) -> tuple[Path, bool]:
    """Rename the file to mark its upload as begun. Return the new path, and whether it was already marked."""
    if path.name.endswith(_BEGUN):
        return path, True
    return path.replace(path.with_suffix(_BEGUN)), False


def remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()


def how_to_upload(folder: Path, uri: str, out: Path | None) -> str:
    """Return the command that uploads the folder. With a job's `out`, it is for the fetched copy."""
    if out is None:
        return command_line("bapga", "upload", folder.absolute(), "--tracking-uri", uri)
    return command_line(
        "bapga", "upload", after_fetch(folder.absolute(), out), "--tracking-uri", uri_after_fetch(uri, out)
    )
