"""Keeps a SQLite store's artifacts beside it when it is moved or copied.

MLflow records the absolute address of each experiment's and each run's artifacts, and never changes it. Its client
cannot either, so this module writes to the tables themselves, and leaves a store alone unless it knows its schema.
"""

import contextlib
import os
import shutil
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit
from urllib.request import url2pathname

# The schemas of MLflow 3.18 and 3.19. Add a revision once tests/tracking/test_relocation.py passes with it.
KNOWN_REVISIONS = frozenset({"f4a9b2c7d1e6", "a8f7c2d654e9"})

# How long to wait for another process's transaction, as MLflow does.
BUSY_SECONDS = 20

ARTIFACTS = "mlartifacts"

# This tag marks an experiment whose location looks like one of ours but was chosen by its user, so it does not move.
FIXED_TAG = "bapga.fixed_artifact_location"

_MOVABLE_EXPERIMENTS = """
    SELECT experiment_id, artifact_location FROM experiments WHERE artifact_location IS NOT NULL
    AND experiment_id NOT IN (SELECT experiment_id FROM experiment_tags WHERE key = ?)"""
_A_RUN_OF_OURS = (
    "SELECT 1 FROM tags CROSS JOIN runs USING (run_uuid) WHERE key = 'record' AND experiment_id = ? LIMIT 1"
)
_RUNS_ELSEWHERE = """
    SELECT run_uuid, artifact_uri, artifact_location || '/' || run_uuid || '/artifacts' AS expected
    FROM runs JOIN experiments USING (experiment_id) WHERE artifact_uri != expected"""


class _Move(NamedTuple):
    """The folder that a run points at, and the one that it would have beside the store."""

    run_id: str
    old: Path
    new: Path

    @property
    def is_left_behind(self) -> bool:
        # Unlike Path.exists, this does not raise for a folder of another user's.
        return os.path.isdir(self.old) and not os.path.isdir(self.new)  # noqa: PTH112


def connect(database: Path) -> sqlite3.Connection:
    """Open an existing store. Raises sqlite3.Error if there is none."""
    return sqlite3.connect(f"{database.absolute().as_uri()}?mode=rw", BUSY_SECONDS, isolation_level=None, uri=True)


def local_folder(artifact_uri: str) -> Path | None:
    """Return the folder that MLflow takes an artifact address to mean, or None if it is not on this machine."""
    if artifact_uri.startswith("file:"):
        return Path(url2pathname(urlsplit(artifact_uri).path))
    return Path(url2pathname(artifact_uri)) if Path(artifact_uri).is_absolute() else None


def artifact_location(database: Path) -> str:
    """Return the address for the artifacts of the store's new experiments."""
    return (database.resolve().parent / ARTIFACTS).as_uri()


def place_default_experiment(database: Path) -> None:
    """Give a new store's experiment Default our location. MLflow puts it below the working directory."""
    with closing(connect(database)) as connection:
        if _has_known_schema(connection):
            query = "UPDATE experiments SET artifact_location = ? WHERE experiment_id = 0"
            connection.execute(query, [artifact_location(database)])


def relocate_artifacts(database: Path) -> None:
    """Point a moved or copied store at the artifacts beside it.

    A run whose files are only in the old place goes on pointing there. Raises sqlite3.Error if the store has moved and
    cannot be written.
    """
    home = database.resolve().parent
    with closing(connect(database)) as connection:
        if _has_known_schema(connection):
            _point_experiments(connection, home)
            _point_runs(connection, [move for move in _moves(connection, home) if not move.is_left_behind])


def relocate_fetched(folder: Path, remote_paths: Iterable[str]) -> None:
    """Relocate the stores that were fetched into the folder, since MLflow's UI would look for artifacts on the head."""
    for database in {*folder.rglob("mlflow.db"), *(folder / Path(path).name for path in remote_paths)}:
        if ".replaced" not in database.parts:
            # Most of the paths are no database.
            with contextlib.suppress(sqlite3.Error):
                relocate_artifacts(database)


def take_over_run(database: Path, run_id: str) -> None:
    """Copy the run's files to the store if they were left behind, so that nothing is written to the old place."""
    with closing(connect(database)) as connection:
        for move in _moves(connection, database.resolve().parent) if _has_known_schema(connection) else ():
            if move.run_id == run_id:
                if move.is_left_behind:
                    shutil.copytree(move.old, move.new)
                _point_runs(connection, [move])


def _has_known_schema(connection: sqlite3.Connection) -> bool:
    if not connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'alembic_version'").fetchall():
        return False
    revisions = connection.execute("SELECT version_num FROM alembic_version").fetchall()
    return any(revision in KNOWN_REVISIONS for (revision,) in revisions)


@contextlib.contextmanager
def _write_transaction(connection: sqlite3.Connection) -> Iterator[None]:
    # The lock is taken at once. SQLite would not wait for it in a transaction that has begun by reading.
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        yield


def _point_experiments(connection: sqlite3.Connection, home: Path) -> None:
    rows = connection.execute(_MOVABLE_EXPERIMENTS, [FIXED_TAG]).fetchall()
    folders = {key: folder for key, uri in rows if (folder := local_folder(uri))}
    elsewhere = {
        key: folder.parent for key, folder in folders.items() if folder.name == ARTIFACTS and folder.parent != home
    }
    if not elsewhere:
        return
    with _write_transaction(connection):
        old_homes = {old for key, old in elsewhere.items() if connection.execute(_A_RUN_OF_OURS, [key]).fetchall()}
        for key, folder in folders.items():
            # The second form is MLflow's default, as for an experiment that its own command has created.
            own = next((part for part in (ARTIFACTS, f"mlruns/{key}") for old in old_homes if old / part == folder), "")
            if own:
                query = "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?"
                connection.execute(query, [(home / own).as_uri(), key])
            elif key in elsewhere:
                query = "INSERT OR IGNORE INTO experiment_tags (key, value, experiment_id) VALUES (?, 'true', ?)"
                connection.execute(query, [FIXED_TAG, key])


def _moves(connection: sqlite3.Connection, home: Path) -> Iterator[_Move]:
    for run_id, *uris in connection.execute(_RUNS_ELSEWHERE).fetchall():
        old, new = map(local_folder, uris)
        if old and new and old != new and new.is_relative_to(home):
            yield _Move(run_id, old, new)


def _point_runs(connection: sqlite3.Connection, moves: list[_Move]) -> None:
    if moves:
        with _write_transaction(connection):
            rows = [(move.new.as_uri(), move.run_id) for move in moves]
            connection.executemany("UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?", rows)
