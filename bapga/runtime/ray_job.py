"""Keeps results out of a Ray job's working directory, which is a copy that Ray deletes."""

import os
import shlex
import socket
from pathlib import Path

# Ray unpacks each package into a folder of its own below one of these.
_UNPACKED = frozenset({"working_dir_files", "py_modules_files"})


def is_in_job() -> bool:
    return "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ


def is_job_copy(path: Path) -> bool:
    """Whether the path lies among the files that Ray unpacked for a runtime environment."""
    return not _UNPACKED.isdisjoint(path.parts)


def results_root() -> Path:
    return Path(os.environ.get("BAPGA_RESULTS_DIR") or "~/bapga-results").expanduser()


def persistent_path(path: Path) -> Path:
    """Return the path, or its counterpart below `results_root` if Ray would delete it with the job."""
    whole = path.expanduser().resolve()
    if not is_job_copy(whole):
        return path
    unpacked = next(place for place, part in enumerate(whole.parts) if part in _UNPACKED)
    return results_root().joinpath(*whole.parts[unpacked + 2 :])


def after_fetch(path: Path, folder: Path) -> Path:
    """Return where the user finds a file of the output folder, or the store: in a job, where the fetch puts it."""
    if not is_in_job():
        return path
    whole, folder = path.resolve(), folder.resolve()
    inside = whole.relative_to(folder) if whole.is_relative_to(folder) else path.name
    return Path("results", "fetched", folder.name, inside)


def how_to_fetch(folder: Path, store: Path | None) -> str | None:
    """In a Ray job, return a text with the command that fetches the output folder, and the SQLite store if any."""
    if not is_in_job():
        return None
    stores = [store] if store and not store.resolve().is_relative_to(folder.resolve()) else []
    command = shlex.join(map(str, ["bapga", "fetch", folder.absolute(), *stores, after_fetch(folder, folder)]))
    return (
        f"The results go to {folder.absolute()} on {socket.gethostname()}. To copy them from there, with any --address "
        f"that you gave `ray job submit`:\n  {command}"
    )
