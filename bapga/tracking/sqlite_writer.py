"""Writes runs straight into the tables of a SQLite store.

MLflow's client takes seconds to import, and commits several times for each run. This writes the same rows, many runs to
a transaction. The tables are private to MLflow, so it is used only on the revisions that it is tested with.
"""

import math
import secrets
import sys
from collections.abc import Collection
from contextlib import AbstractContextManager
from pathlib import Path

from bapga.tracking.database import connect, local_folder, write_transaction
from bapga.tracking.record import RunRecord, milliseconds_ago
from bapga.tracking.store import SQLITE
from bapga.tracking.writer import Experiment, Kind, write_artifacts

# Add a revision once tests/tracking/test_sqlite_writer.py passes with the MLflow that introduces it.
KNOWN_REVISIONS = frozenset({"f4a9b2c7d1e6"})

# MLflow cuts values to these lengths.
LONGEST_PARAMETER, LONGEST_TAG = 6000, 8000

_NEW_EXPERIMENT = """
    INSERT INTO experiments (name, artifact_location, lifecycle_stage, creation_time, last_update_time)
    VALUES (:name, :location, 'active', :now, :now) ON CONFLICT DO NOTHING"""
_NEW_RUN = """
    INSERT INTO runs (run_uuid, name, source_type, source_name, entry_point_name, user_id, status, start_time,
        source_version, lifecycle_stage, artifact_uri, experiment_id)
    SELECT :run, :name, 'UNKNOWN', '', '', 'unknown', 'RUNNING', :began, '', 'active',
        rtrim(artifact_location, '/') || '/' || :run || '/artifacts', experiment_id
    FROM experiments WHERE experiment_id = :experiment"""
_RUNS_WITH = """
    SELECT value, run_uuid FROM {} CROSS JOIN runs USING (run_uuid)
    WHERE key = ? AND experiment_id = ? AND lifecycle_stage = 'active'"""
_POINT = "(key, value, timestamp, step, is_nan, run_uuid) VALUES (?, ?, ?, ?, ?, ?)"
_LATEST_POINT = f"""
    INSERT INTO latest_metrics {_POINT} ON CONFLICT (key, run_uuid) DO UPDATE
    SET (value, timestamp, step, is_nan) = (excluded.value, excluded.timestamp, excluded.step, excluded.is_nan)
    WHERE (excluded.step, excluded.timestamp, excluded.value) > (step, timestamp, value)"""


class SqliteWriter:
    """A `Writer` for a SQLite store of one of the `KNOWN_REVISIONS`."""

    def __init__(self, database: Path) -> None:
        self._uri, self._connection = SQLITE + database.as_posix(), connect(database)

    def transaction(self) -> AbstractContextManager[None]:
        return write_transaction(self._connection)

    def experiment(self, name: str, artifact_location: str | None) -> Experiment:
        query = "SELECT experiment_id, lifecycle_stage FROM experiments WHERE workspace = 'default' AND name = ?"
        while not (found := self._connection.execute(query, [name]).fetchall()):
            values = {"name": name, "location": artifact_location, "now": milliseconds_ago(0)}
            self._connection.execute(_NEW_EXPERIMENT, values)
        [(experiment_id, stage)] = found
        return Experiment(str(experiment_id), stage == "deleted")

    def find_runs(self, experiment_id: str, record_ids: Collection[str]) -> dict[str, str]:
        query = f"{_RUNS_WITH.format('tags')} AND value IN ({', '.join('?' * len(record_ids))})"
        return dict(self._connection.execute(query, ["record", experiment_id, *record_ids]))

    def running_into(self, experiment_id: str, output: str) -> list[str]:
        query = f"{_RUNS_WITH.format('tags')} AND value = ? AND status = 'RUNNING'"
        return [run_id for _, run_id in self._connection.execute(query, ["output", experiment_id, _text(output)])]

    def latest_runs(self, experiment_id: str, kind: Kind, key: str, value: str, count: int) -> list[str]:
        query = f"{_RUNS_WITH.format(kind)} AND value = ? ORDER BY start_time DESC, run_uuid LIMIT ?"
        return [run_id for _, run_id in self._connection.execute(query, [key, experiment_id, value, count])]

    def create_run(self, experiment_id: str, name: str, began: int, tags: dict[str, str]) -> str:
        # The tables' indexes are sorted by id. With the time in front, a commit changes few of their pages.
        run_id = f"{milliseconds_ago(0):012x}{secrets.token_hex(10)}"
        values = {"run": run_id, "name": _text(name), "began": began, "experiment": experiment_id}
        self._connection.execute(_NEW_RUN, values)
        self._set_tags(run_id, tags | {"mlflow.runName": name})
        return run_id

    def log(self, run_id: str, record: RunRecord) -> None:
        self._artifact_uri(run_id)
        parameters = [(key, _text(value)[:LONGEST_PARAMETER], run_id) for key, value in record.parameters.items()]
        points = [(key, _finite(value), at, step, math.isnan(value), run_id) for key, value, at, step in record.points]
        write = self._connection.executemany
        write("INSERT INTO params (key, value, run_uuid) VALUES (?, ?, ?) ON CONFLICT DO NOTHING", parameters)
        write(f"INSERT INTO metrics {_POINT} ON CONFLICT DO NOTHING", points)
        write(_LATEST_POINT, points)
        self._set_tags(run_id, record.tags)

    def log_files(self, run_id: str, files: dict[str, str]) -> None:
        if folder := local_folder(artifact_uri := self._artifact_uri(run_id)):
            write_artifacts(folder, files)
        else:
            from bapga.tracking.mlflow_client import send_artifacts

            send_artifacts(self._uri, artifact_uri, files)

    def set_status(self, run_id: str, status: str, ended: int | None) -> None:
        end_time = None if status == "RUNNING" else ended or milliseconds_ago(0)
        query = "UPDATE runs SET status = ?, end_time = coalesce(?, end_time) WHERE run_uuid = ?"
        self._connection.execute(query, [status, end_time, run_id])

    def _set_tags(self, run_id: str, tags: dict[str, str]) -> None:
        rows = [(key, _text(value)[:LONGEST_TAG], run_id) for key, value in tags.items()]
        self._connection.executemany("INSERT OR REPLACE INTO tags (key, value, run_uuid) VALUES (?, ?, ?)", rows)

    def _artifact_uri(self, run_id: str) -> str:
        """Return the address of the run's artifacts. Raises LookupError if the run has been deleted."""
        query = "SELECT artifact_uri FROM runs WHERE run_uuid = ? AND lifecycle_stage = 'active'"
        if not (found := self._connection.execute(query, [run_id]).fetchall()):
            raise LookupError(f"its run {run_id} has been deleted")
        return str(found[0][0])


def _text(value: str) -> str:
    """Escape the bytes of a file's name that are not UTF-8, which SQLite would refuse."""
    return value.encode(errors="backslashreplace").decode()


def _finite(value: float) -> float:
    """Return the number that MLflow stores for a value: 0 for NaN, and the largest float for infinity."""
    if math.isfinite(value):
        return value
    return 0.0 if math.isnan(value) else math.copysign(sys.float_info.max, value)
