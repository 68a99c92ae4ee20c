"""Checks an archive against its manifest, and then moves its files into the destination."""

import filecmp
import json
import os
import shutil
import tempfile
import time
import zipfile
import zlib
from pathlib import Path, PurePath

from bapga.errors import BackendError, file_error
from bapga.runtime.fetching.packing import MANIFEST, SQLITE_JOURNALS, Manifest, blocks, is_database, measure

REPLACED = ".replaced"


def extract(archive: Path, staging: Path) -> Manifest:
    """Write the archive's files into `staging`, named by their place in the manifest, which is returned.

    Raises BackendError if a file differs from the manifest, or if a path there could lead out of the destination.
    """
    try:
        with zipfile.ZipFile(archive) as members:
            manifest: Manifest = json.loads(members.read(MANIFEST))
            for parts in (*manifest["folders"], *(file["parts"] for file in manifest["files"])):
                if not all(part not in ("", "..") and PurePath(part).name == part for part in parts):
                    raise BackendError(f"the archive holds a path that cannot be used here: {'/'.join(parts)}")
            for number, file in enumerate(manifest["files"]):
                path = staging / str(number)
                with members.open(file["member"]) as packed, path.open("wb") as copy:
                    if measure(blocks(packed), copy) != (file["size"], file["sha256"]):
                        raise BackendError(f"{'/'.join(file['parts'])} differs from its checksum; fetch it again")
                    copy.flush()
                    os.fsync(copy.fileno())
                path.chmod(file["mode"] & 0o755 | 0o600)
                os.utime(path, ns=(file["modified_ns"], file["modified_ns"]))
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError) as error:
        raise BackendError(f"the archive is damaged: {error}; fetch it again") from None
    return manifest


def install(manifest: Manifest, staging: Path, destination: Path) -> Path | None:
    """Move the extracted files into the destination, each in one step. An equal local file stays untouched.

    Returns the folder that keeps the local files that were replaced, or None if there were none. Raises InputError,
    before any change, if a link or an entry of the other kind is in the way.
    """
    for parts in ([REPLACED], *manifest["folders"]):
        _check_way(destination, parts, is_folder=True)
    for file in manifest["files"]:
        _check_way(destination, file["parts"], is_folder=False)
    for parts in manifest["folders"]:
        destination.joinpath(*parts).mkdir(parents=True, exist_ok=True)
    kept = None
    # The databases come first in the manifest. Reversed, no run is here before its artifacts.
    for number, file in reversed(list(enumerate(manifest["files"]))):
        new, path = staging / str(number), destination.joinpath(*file["parts"])
        # SQLite would apply the old database's journal to the new one.
        suffixes = SQLITE_JOURNALS if is_database(new) else ()
        journals = [journal for suffix in suffixes if (journal := Path(f"{path}{suffix}")).exists()]
        if path.exists() and not journals and filecmp.cmp(new, path, shallow=False):
            continue
        if path.exists() or journals:
            kept = kept or _folder_for_replaced(destination)
            _keep(path, journals, kept.joinpath(*file["parts"][:-1]))
        new.replace(path)
    return kept


def _check_way(destination: Path, parts: list[str], *, is_folder: bool) -> None:
    path = destination
    for depth, part in enumerate(parts, 1):
        path /= part
        needs_folder = is_folder or depth < len(parts)
        if path.is_symlink():
            raise file_error(path, "is a link, which a fetch does not follow; move it, or fetch to another folder")
        if path.exists() and not (path.is_dir() if needs_folder else path.is_file()):
            kind = "folder" if needs_folder else "file"
            raise file_error(path, f"is in the way of a {kind} of that name; move it, or fetch to another folder")


def _folder_for_replaced(destination: Path) -> Path:
    (destination / REPLACED).mkdir(exist_ok=True)
    name = Path(tempfile.mkdtemp(prefix=time.strftime("%Y%m%d-%H%M%S-"), dir=destination / REPLACED)).name
    return destination / REPLACED / name


def _keep(path: Path, journals: list[Path], folder: Path) -> None:
    """Put a copy of the file into the folder, and move its journals there."""
    folder.mkdir(parents=True, exist_ok=True)
    if path.exists():
        try:
            (folder / path.name).hardlink_to(path)
        except OSError:
            shutil.copy2(path, folder)
    for journal in journals:
        journal.replace(folder / journal.name)
