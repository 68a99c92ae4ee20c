"""Packs files into a zip archive with a manifest. Runs on the head as a Ray job, with only the standard library.

The archive goes into Ray's log folder, from which the dashboard serves files. The job's log carries one line: where the
archive is, and its size and checksum.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
import signal
import sqlite3
import stat
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import IO, TypedDict

ANSWER_MARK = "bapga-fetch-answer "
MANIFEST = "manifest.json"
BLOCK = 2**20
SQLITE_HEADER = b"SQLite format 3\0"
SQLITE_JOURNALS = ("-journal", "-wal", "-shm")
ARTIFACTS = "mlartifacts"
LOCK = ".lock"
# What `formats.files.write_files` calls a file until it is complete.
DRAFT = re.compile(r"\.[0-9a-f]{32}\.tmp")
ATTEMPTS = 5
# Two writes that are closer than this may leave the same time stamp.
SETTLE_SECONDS = 0.05
LOCK_SECONDS = 30
# How long the archive waits for a client that was killed. A download that has begun outlasts the removal.
KEEP_SECONDS = 600

Parts = tuple[str, ...]


class PackedFile(TypedDict):
    """One file of the manifest. `member` is its name in the archive, and `parts` its path below the destination."""

    member: str
    parts: list[str]
    size: int
    sha256: str
    mode: int
    modified_ns: int


class Manifest(TypedDict):
    """`left_out` names what the head has but the archive lacks. `notes` are the other warnings."""

    files: list[PackedFile]
    folders: list[list[str]]
    left_out: list[str]
    notes: list[str]


class NotCopiedError(Exception):
    """A file cannot be copied, for the reason in the message."""


def blocks(file: IO[bytes]) -> Iterator[bytes]:
    return iter(partial(file.read, BLOCK), b"")


def measure(data: Iterable[bytes], copy: IO[bytes] | None = None) -> tuple[int, str]:
    """Return the data's size and SHA-256, and write it to `copy` if that is given."""
    size, digest = 0, hashlib.sha256()
    for block in data:
        size += len(block)
        digest.update(block)
        if copy is not None:
            copy.write(block)
    return size, digest.hexdigest()


def is_database(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(SQLITE_HEADER)) == SQLITE_HEADER
    return False


def _first_bytes(file: IO[bytes], count: int) -> Iterator[bytes]:
    file.seek(0)
    while count and (block := file.read(min(count, BLOCK))):
        count -= len(block)
        yield block


def _copy_file(source: Path, copy: Path) -> bool:
    """Copy the file, again if it changes meanwhile. Return False if it keeps growing, and the copy is its beginning."""
    for attempt in range(1, ATTEMPTS + 1):
        with source.open("rb", buffering=0) as file, copy.open("wb") as output:
            before = os.fstat(file.fileno())
            copied = measure(_first_bytes(file, before.st_size), output)
            if abs(time.time() - before.st_mtime) < SETTLE_SECONDS:
                time.sleep(SETTLE_SECONDS)
            after = os.fstat(file.fileno())
            if (after.st_size, after.st_mtime_ns) == (copied[0], before.st_mtime_ns):
                return True
            has_grown = after.st_size > before.st_size > 0
            if attempt == ATTEMPTS and has_grown and measure(_first_bytes(file, before.st_size)) == copied:
                return False
    raise NotCopiedError(f"it changed during each of {ATTEMPTS} readings")


def _copy_database(source: Path, copy: Path) -> None:
    """Copy a SQLite database as it is between two transactions."""
    give_up = time.monotonic() + LOCK_SECONDS

    def stop_waiting(status: int, remaining: int, total: int) -> None:
        if (remaining or not total) and time.monotonic() > give_up:
            raise NotCopiedError(f"the database stayed locked for {LOCK_SECONDS} s")

    # A read-only connection could not roll back the journal of a writer that was killed.
    with (
        closing(sqlite3.connect(f"{source.as_uri()}?mode=rw", uri=True, timeout=1)) as live,
        closing(sqlite3.connect(copy)) as snapshot,
    ):
        live.backup(snapshot, progress=stop_waiting)


class Packer:
    """Adds what lies below `root` to an archive. `scratch` is a folder for its own files."""

    def __init__(self, archive: zipfile.ZipFile, root: Path, scratch: Path) -> None:
        self._archive, self._root, self._scratch = archive, root, scratch
        self.manifest = Manifest(files=[], folders=[], left_out=[], notes=[])

    def add(self, path: Path, parts: Parts, above: tuple[Path, ...] = ()) -> None:
        """Add a file or a folder, or else name it in the manifest. `above` are the folders that led to it."""
        name = "/".join(parts) or "."
        try:
            real = Path(os.path.realpath(path))
            if not real.is_relative_to(self._root):
                raise NotCopiedError("it is a link that leads out of the folder")
            if real in above:
                raise NotCopiedError("it is a link to a folder that holds it")
            mode = real.stat().st_mode
            if stat.S_ISREG(mode):
                self.add_file(real, parts)
            elif not stat.S_ISDIR(mode):
                raise NotCopiedError("it is neither a file nor a folder")
            elif real != self._scratch:
                self._add_folder(real, parts, above)
        except FileNotFoundError:
            cause = "is a link to nothing" if path.is_symlink() else "was removed on the head during the fetch"
            self.manifest["notes"].append(f"{name} {cause}")
        except (NotCopiedError, sqlite3.Error, PermissionError) as error:
            self.manifest["left_out"].append(f"{name} was not copied: {getattr(error, 'strerror', error)}")
        except OSError as error:
            # An error that names no file comes from a write, as to a full disk, and spoils the whole archive.
            if error.filename is None:
                raise
            self.manifest["left_out"].append(f"{name} was not copied: {error.strerror}")

    def _add_folder(self, folder: Path, parts: Parts, above: tuple[Path, ...]) -> None:
        names = {path.name for path in folder.iterdir() if not DRAFT.fullmatch(path.name)}
        self.manifest["folders"].append(list(parts))
        if LOCK in names:
            self.manifest["notes"].append(f"a solve or batch may still be writing to {folder}")
        databases = {name for name in names if is_database(folder / name)}
        names -= {LOCK, *(name + suffix for name in databases for suffix in SQLITE_JOURNALS)}
        # Databases go first, so that every run that has ended in the copy has its artifacts.
        for name in sorted(names, key=lambda name: (name not in databases, name)):
            self.add(folder / name, (*parts, name), (*above, folder))

    def add_file(self, path: Path, parts: Parts) -> None:
        """Add a regular file. Raises if it cannot be copied."""
        copy, member = self._scratch / "copy", str(len(self.manifest["files"]))
        copy.unlink(missing_ok=True)
        status = path.stat()
        if is_database(path):
            _copy_database(path, copy)
        elif not _copy_file(path, copy):
            self.manifest["notes"].append(f"{'/'.join(parts)} is still growing, so the copy lacks its end")
        with copy.open("rb") as file, self._archive.open(member, "w", force_zip64=True) as packed:
            size, sha256 = measure(blocks(file), packed)
        self.manifest["files"].append(
            PackedFile(
                member=member,
                parts=list(parts),
                size=size,
                sha256=sha256,
                mode=status.st_mode,
                modified_ns=status.st_mtime_ns,
            )
        )


def pack(source: Path, scratch: Path) -> Path:
    """Pack a folder's contents, a file, or a database with its artifact folder. Return the archive, in `scratch`."""
    real, scratch = source.resolve(strict=True), scratch.resolve()
    with zipfile.ZipFile(path := scratch / "archive.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        if real.is_dir():
            packer = Packer(archive, real, scratch)
            packer.add(real, ())
        elif real.is_file():
            packer = Packer(archive, source.parent.resolve(), scratch)
            packer.add_file(real, (source.name,))
            if is_database(real) and os.path.lexists(artifacts := source.with_name(ARTIFACTS)):
                packer.add(artifacts, (ARTIFACTS,))
        else:
            raise NotCopiedError("it is neither a file nor a folder")
        archive.writestr(MANIFEST, json.dumps(packer.manifest))
    return path


def _log_folder() -> Path:
    """Return the folder of the job's log, which is this process's standard output."""
    if sys.platform == "darwin":
        import fcntl

        return Path(os.fsdecode(fcntl.fcntl(1, fcntl.F_GETPATH, bytes(1024)).rstrip(b"\0"))).parent
    return Path("/proc/self/fd/1").readlink().parent


def _answer(**fields: object) -> None:
    # One write, so that no other output can come between its parts.
    os.write(1, f"\n{ANSWER_MARK}{json.dumps(fields)}\n".encode())


def serve(remote: str) -> None:
    """Pack the path, report the archive, and keep that until the job is stopped."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # The same folder as `ray_job.results_root`, which the head may not have.
    results = os.path.expanduser(os.environ.get("BAPGA_RESULTS_DIR") or "~/bapga-results")  # noqa: PTH111
    source = Path(results, os.path.expanduser(remote)).absolute()  # noqa: PTH111
    logs = _log_folder()
    with suppress(KeyboardInterrupt), tempfile.TemporaryDirectory(prefix="bapga-fetch-", dir=logs) as scratch:
        try:
            archive = pack(source, Path(scratch))
        except (FileNotFoundError, NotADirectoryError):
            _answer(error=f"the head has no file or folder {source}")
        except (NotCopiedError, sqlite3.Error, OSError) as error:
            _answer(error=f"{source} cannot be packed on the head: {getattr(error, 'strerror', error)}")
        else:
            with archive.open("rb") as file:
                size, sha256 = measure(blocks(file))
            _answer(file=f"{archive.parent.name}/{archive.name}", size=size, sha256=sha256)
            time.sleep(KEEP_SECONDS)


if __name__ == "__main__":
    serve(json.loads(sys.argv[1]))
