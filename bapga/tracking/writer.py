"""The operations by which runs are written to a store, and what their two implementations share."""

import contextlib
import os
from collections.abc import Collection
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Literal, NamedTuple, Protocol

from filelock import FileLock

from bapga.tracking.record import RunRecord
from bapga.tracking.store import mlflow_command, without_password

Kind = Literal["params", "tags"]


class Experiment(NamedTuple):
    id: str
    is_deleted: bool


class Writer(Protocol):
    """Writes runs to one store. Every operation but `create_run` can be repeated without storing anything twice."""

    def transaction(self) -> AbstractContextManager[None]:
        """Group the writes within it. If it fails, the store may hold all of them, some or none."""

    def experiment(self, name: str, artifact_location: str | None) -> Experiment:
        """Return the experiment, after creating it if it is missing."""

    def find_runs(self, experiment_id: str, record_ids: Collection[str]) -> dict[str, str]:
        """Return the run's id for each of these records that the experiment holds, deleted runs aside."""

    def running_into(self, experiment_id: str, output: str) -> list[str]:
        """Return the ids of the open runs whose tag `output` has this value."""

    def latest_runs(self, experiment_id: str, kind: Kind, key: str, value: str, count: int) -> list[str]:
        """Return the ids of the latest runs with this parameter or tag, newest first. The value is hexadecimal."""

    def create_run(self, experiment_id: str, name: str, began: int, tags: dict[str, str]) -> str:
        """Create an open run, and return its id."""

    def log(self, run_id: str, record: RunRecord) -> None:
        """Add the record's parameters, tags and points to the run."""

    def log_files(self, run_id: str, files: dict[str, str]) -> None:
        """Add these texts to the run's artifacts, by name."""

    def set_status(self, run_id: str, status: str, ended: int | None) -> None:
        """Reopen the run, or end it at `ended`, which is now by default."""


def creation_lock(database: Path | None) -> AbstractContextManager[object]:
    """Return the lock to hold while a SQLite store is opened. Two processes that create it at once would break it."""
    if database is None or (database.exists() and not os.access(database.parent, os.W_OK)):
        return contextlib.nullcontext()
    database.parent.mkdir(parents=True, exist_ok=True)
    return FileLock(f"{database}.lock")


def write_artifacts(folder: Path, files: dict[str, str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / Path(name).name).write_bytes(text.encode(errors="backslashreplace"))


def deleted_experiment_error(uri: str, name: str, experiment_id: str) -> LookupError:
    """Return the error for a deleted experiment, whose name stays taken and whose runs MLflow hides."""
    restore = mlflow_command("experiments", "restore", "--experiment-id", experiment_id, store=without_password(uri))
    remedy = f"name another with --experiment, or restore it and its runs with `{restore}`"
    return LookupError(f"its experiment {name!r} is deleted; {remedy}")
