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


def results_notice(folder: Path) -> str | None:
    """In a Ray job, return a notice that says which machine holds the folder and how to fetch it."""
    if not is_in_job():
        return None
    whole = folder.absolute()
    name = whole.resolve().name or "results"
    command = shlex.join(["bapga", "fetch", str(whole), f"./{name}" if name.startswith("-") else name])
    return f"The results go to {whole} on {socket.gethostname()}. To copy them from there: {command}"
