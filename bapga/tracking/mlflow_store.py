"""Stores records as MLflow runs, each once. This runs in a sidecar."""

import contextlib
import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bapga.tracking.database import schema_revision
from bapga.tracking.empty_store import create_from_cache
from bapga.tracking.pages import MOST_COMPARED
from bapga.tracking.pending import read_record
from bapga.tracking.record import RunRecord
from bapga.tracking.relocation import artifact_location, relocate_artifacts, take_over_runs
from bapga.tracking.sqlite_writer import KNOWN_REVISIONS, SqliteWriter
from bapga.tracking.store import sqlite_file
from bapga.tracking.writer import Writer, creation_lock, deleted_experiment_error


def open_writer(uri: str) -> Writer:
    """Return the fastest writer that suits the store. A missing SQLite store is created."""
    if writer := _sqlite_writer(uri):
        return writer
    from bapga.tracking.mlflow_client import ClientWriter

    client_writer = ClientWriter(uri)
    return _sqlite_writer(uri) or client_writer


def _sqlite_writer(uri: str) -> SqliteWriter | None:
    # A URI's options and MLflow's workspaces are left to MLflow.
    if (database := sqlite_file(uri)) is None or "?" in uri or "MLFLOW_ENABLE_WORKSPACES" in os.environ:
        return None
    with creation_lock(database):
        create_from_cache(database)
        return SqliteWriter(database) if schema_revision(database) in KNOWN_REVISIONS else None


class MlflowStore:
    """Adds records to their runs. Runs that are still open when it closes are ended as KILLED."""

    def __init__(self, uri: str) -> None:
        self._uri, self._database = uri, sqlite_file(uri)
        self._writer = open_writer(uri)
        self._artifacts = None
        if self._database:
            relocate_artifacts(self._database)
            self._artifacts = artifact_location(self._database)
        self._run_ids: dict[str, str] = {}
        self._open: set[str] = set()

    def store(self, record: RunRecord, may_exist: bool = False) -> tuple[str, str]:
        """Add the record to its run, creating the run if needed. Return the ids of the experiment and the run.

        With `may_exist`, the store is first searched for the run, so that it is not created twice.
        """
        self._find([record] * may_exist)
        self._store_together([record])
        return self._experiment_id(record.experiment), self._run_ids[record.id]

    def upload(self, files: Sequence[tuple[Path, bool]], experiment: str | None) -> None:
        """Store the records in these files, in their own experiment unless another is given.

        Each file comes with whether its run may exist already.
        """
        records = [read_record(path) for path, _ in files]
        parents = [record.parent for record in records if record.parent]
        for run in (*records, *parents):
            run.experiment = experiment or run.experiment
        self._find([*parents, *(record for record, (_, may_exist) in zip(records, files, strict=True) if may_exist)])
        self._store_together(records)
        for record in records:
            if record.parent:
                self._run_ids.pop(record.id, None)

    def comparable_runs(self, experiment_id: str, run_id: str, instance_hash: str | None) -> list[str]:
        """Return a solve's run and the latest others on its instance. With no instance, the run's latest children."""
        if instance_hash is None:
            return self._writer.latest_runs(experiment_id, "tags", "mlflow.parentRunId", run_id, MOST_COMPARED)
        latest = self._writer.latest_runs(experiment_id, "params", "instance_hash", instance_hash, MOST_COMPARED)
        return list(dict.fromkeys([run_id, *latest]))[:MOST_COMPARED]

    def end_abandoned(self, experiment: str, output: str) -> None:
        """End the runs that a solve into the same folder left open because its machine went down."""
        for run_id in set(self._writer.running_into(self._experiment_id(experiment), output)) - self._open:
            self._writer.set_status(run_id, "KILLED", None)

    def close(self) -> None:
        while self._open:
            # A run whose creation failed may not exist.
            with contextlib.suppress(Exception):
                self._writer.set_status(self._open.pop(), "KILLED", None)

    def _find(self, records: Sequence[RunRecord]) -> None:
        """Note the runs that the store already has for these records."""
        unknown = defaultdict(set)
        for record in records:
            if record.id not in self._run_ids:
                unknown[record.experiment].add(record.id)
        for experiment, record_ids in unknown.items():
            found = self._writer.find_runs(self._experiment_id(experiment), record_ids)
            if found and self._database:
                take_over_runs(self._database, found.values())
            self._run_ids |= found

    def _store_together(self, records: Sequence[RunRecord]) -> None:
        known = dict(self._run_ids)
        try:
            with self._writer.transaction():
                run_ids = [self._log(record) for record in records]
        except Exception:
            # The new runs may have been rolled back, so a second try has to search for them.
            self._run_ids = known
            raise
        # Files come after the runs are committed, so that a crash leaves no artifacts without a run.
        for run_id, record in zip(run_ids, records, strict=True):
            if record.files:
                self._writer.log_files(run_id, record.files)
        if changes := [(run_id, record) for run_id, record in zip(run_ids, records, strict=True) if record.status]:
            with self._writer.transaction():
                for run_id, record in changes:
                    self._writer.set_status(run_id, str(record.status), record.ended)
            self._open |= {run_id for run_id, _ in changes}
            self._open -= {run_id for run_id, record in changes if record.status != "RUNNING"}

    def _log(self, record: RunRecord) -> str:
        """Write the record's parameters, tags and points. Its run and its parent are created if they are missing."""
        experiment_id = self._experiment_id(record.experiment)
        if record.id not in self._run_ids:
            tags = {**record.tags, "record": record.id}
            if record.parent:
                tags["mlflow.parentRunId"] = self._run_ids.get(record.parent.id) or self._log(record.parent)
            self._run_ids[record.id] = self._writer.create_run(experiment_id, record.name, record.began, tags)
            self._open.add(self._run_ids[record.id])
            record = replace(record, tags={})
        self._writer.log(self._run_ids[record.id], record)
        return self._run_ids[record.id]

    def _experiment_id(self, name: str) -> str:
        if (experiment := self._writer.experiment(name, self._artifacts)).is_deleted:
            raise deleted_experiment_error(self._uri, name, experiment.id)
        return experiment.id
