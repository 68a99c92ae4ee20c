"""Reads files in any usual encoding, and writes them atomically. Failures raise InputError."""

import contextlib
import os
import tempfile
import uuid
from collections.abc import Mapping
from pathlib import Path

from bapga.errors import file_error
from bapga.formats.encodings import decode

LARGEST_FILE = 64 * 2**20


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise file_error(path, f"cannot be read: {error.strerror}") from None
    if len(data) > LARGEST_FILE:
        raise file_error(path, f"is larger than the limit of {LARGEST_FILE // 2**20} MiB")
    return data


def read_text(path: Path, *, may_be_empty: bool = False, encoding: str | None = None) -> str:
    text = decode(read_bytes(path), path, encoding)
    if not text.strip() and not may_be_empty:
        raise file_error(path, "is empty")
    return text


def prepare_folder(folder: Path) -> None:
    """Create the folder and test that it is writable, so that no search is spent on a result that cannot be saved."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise file_error(folder, f"cannot be used as the output folder: {cause}") from None


def encoded(content: str | bytes) -> bytes:
    return content if isinstance(content, bytes) else content.encode(errors="backslashreplace")


def write_file(path: Path, content: str | bytes) -> None:
    write_files(path.parent, {path.name: content})


def write_files(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Write every file in full before any replaces its old version, so that a full disk leaves all as they were.

    A reader, or a crash, finds a file's old version or its new one and never a part.
    """
    if not folder.is_dir():
        prepare_folder(folder)
    drafts = {name: folder / f".{uuid.uuid4().hex}.tmp" for name in files}
    try:
        for name, draft in drafts.items():
            with draft.open("wb") as file:
                file.write(encoded(files[name]))
                file.flush()
                os.fsync(file.fileno())
        for name, draft in drafts.items():
            draft.replace(folder / name)
    except OSError as error:
        raise file_error(folder / name, f"cannot be written: {error.strerror}") from None
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()
