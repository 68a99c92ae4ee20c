"""Reads and writes any store through MLflow's public client. Only this module imports MLflow, and only in a sidecar."""

import contextlib
import re
import sqlite3
import tempfile
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag, ViewType
from mlflow.exceptions import MlflowException
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

from bapga.model.text import some_of
from bapga.tracking.empty_store import cache_empty_store
from bapga.tracking.record import RunRecord
from bapga.tracking.relocation import place_default_experiment, relocate_artifacts
from bapga.tracking.store import StoredRun, sqlite_file
from bapga.tracking.writer import Experiment, Kind, creation_lock, deleted_experiment_error, write_artifacts


def open_client(uri: str) -> MlflowClient:
    """Return a client of the store. A missing SQLite store is created."""
    with creation_lock(database := sqlite_file(uri)):
        is_new = database and not database.exists()
        client = MlflowClient(uri)
        if database and is_new:
            cache_empty_store(database)
            place_default_experiment(database)
    return client


def send_artifacts(uri: str, artifact_uri: str, files: dict[str, str]) -> None:
    """Put the files at an artifact address of the store at `uri`, such as an S3 bucket's."""
    with tempfile.TemporaryDirectory() as folder:
        write_artifacts(Path(folder), files)
        get_artifact_repository(artifact_uri, uri).log_artifacts(folder)  # type: ignore[no-untyped-call]


class ClientWriter:
    """A `Writer` for servers, and for any database that `SqliteWriter` does not know."""

    def __init__(self, uri: str) -> None:
        self._client = open_client(uri)
        self._experiments: dict[str, Experiment] = {}

    @contextlib.contextmanager
    def transaction(self) -> Iterator[None]:
        try:
            yield
        except MlflowException:
            # The cause may be that an experiment has been deleted since it was looked up.
            self._experiments.clear()
            raise

    def experiment(self, name: str, artifact_location: str | None) -> Experiment:
        if name not in self._experiments or self._experiments[name].is_deleted:
            found = self._client.get_experiment_by_name(name) or self._new_experiment(name, artifact_location)
            self._experiments[name] = Experiment(str(found.experiment_id), found.lifecycle_stage == "deleted")
        return self._experiments[name]

    def find_runs(self, experiment_id: str, record_ids: Collection[str]) -> dict[str, str]:
        return {
            record_id: run.info.run_id
            for record_id in record_ids
            for run in _runs(self._client, [experiment_id], f"tags.record = '{_identifier(record_id)}'")
        }

    def running_into(self, experiment_id: str, output: str) -> list[str]:
        running = _runs(self._client, [experiment_id], "attributes.status = 'RUNNING'")
        return [run.info.run_id for run in running if run.data.tags.get("output") == output]

    def latest_runs(self, experiment_id: str, kind: Kind, key: str, value: str, count: int) -> list[str]:
        query = f"{kind}.{key} = '{_identifier(value)}'"
        return [run.info.run_id for run in self._client.search_runs([experiment_id], query, max_results=count)]

    def create_run(self, experiment_id: str, name: str, began: int, tags: dict[str, str]) -> str:
        return str(self._client.create_run(experiment_id, began, tags, name).info.run_id)

    def log(self, run_id: str, record: RunRecord) -> None:
        self._client.log_batch(
            run_id,
            [Metric(*point) for point in record.points],
            [Param(key, value) for key, value in record.parameters.items()],
            [RunTag(key, value) for key, value in record.tags.items()],
        )

    def log_files(self, run_id: str, files: dict[str, str]) -> None:
        with tempfile.TemporaryDirectory() as folder:
            write_artifacts(Path(folder), files)
            self._client.log_artifacts(run_id, folder)

    def set_status(self, run_id: str, status: str, ended: int | None) -> None:
        if status == "RUNNING":
            self._client.update_run(run_id, status)
        else:
            self._client.set_terminated(run_id, status, ended)

    def _new_experiment(self, name: str, artifact_location: str | None) -> Any:
        try:
            self._client.create_experiment(name, artifact_location)
        except MlflowException:
            # Another solve may have just created it.
            if self._client.get_experiment_by_name(name) is None:
                raise
        return self._client.get_experiment_by_name(name)


class MlflowReader:
    """Reads the solves that a store holds."""

    def __init__(self, uri: str) -> None:
        self._uri, self._client = uri, open_client(uri)
        if database := sqlite_file(uri):
            # The UI needs this to show the runs' artifacts. Reading does not, so the store may be read-only.
            with contextlib.suppress(sqlite3.Error):
                relocate_artifacts(database)

    def probe(self) -> None:
        """Make one small request, which shows whether the store answers."""
        self._client.search_experiments(max_results=1)

    def solves(self, experiments: list[str], batch: str | None) -> list[StoredRun]:
        """Return the solves that ran to their end, with or without a plan. An empty `experiments` means all."""
        ids = [self._experiment_id(name) for name in experiments] or [one.experiment_id for one in self._experiments()]
        query = f"tags.batch = '{_identifier(batch)}'" if batch else ""
        solves = [
            _stored(run)
            for run in _runs(self._client, ids, query)
            if "instance_hash" in run.data.params
            and (run.info.status == "FINISHED" or (run.info.status == "FAILED" and "no_plan" in run.data.tags))
        ]
        if not solves and not experiments:
            self._refuse_deleted(query)
        return solves

    def curve(self, run_id: str) -> list[tuple[float, float]]:
        """Return the run's best cost over time, as (seconds, cost) pairs."""
        # The client follows the pages of a metric's history itself.
        history = self._client.get_metric_history(run_id, "best_cost_by_ms")
        return sorted((point.step / 1000, point.value) for point in history)

    def close(self) -> None:
        """The sidecar calls this. A reader leaves nothing open."""

    def _experiments(self) -> Iterator[Any]:
        return _all_pages(self._client.search_experiments, ViewType.ACTIVE_ONLY)

    def _refuse_deleted(self, query: str) -> None:
        """Raise LookupError if a deleted experiment holds a run that matches."""
        for one in _all_pages(self._client.search_experiments, ViewType.DELETED_ONLY):
            if self._client.search_runs([one.experiment_id], query, ViewType.ALL, max_results=1):
                raise deleted_experiment_error(self._uri, one.name, one.experiment_id)

    def _experiment_id(self, name: str) -> str:
        if (experiment := self._client.get_experiment_by_name(name)) is None:
            known = some_of(sorted(one.name for one in self._experiments()), 20)
            raise LookupError(f"it has no experiment {name!r}, only {known}")
        if experiment.lifecycle_stage == "deleted":
            raise deleted_experiment_error(self._uri, name, experiment.experiment_id)
        return str(experiment.experiment_id)


def _stored(run: Any) -> StoredRun:
    info, data = run.info, run.data
    return StoredRun(info.run_id, info.start_time, data.params, data.tags, data.metrics, str(info.experiment_id))


def _all_pages(search: Callable[..., Any], *arguments: Any) -> Iterator[Any]:
    token = None
    while True:
        yield from (page := search(*arguments, max_results=1000, page_token=token))
        if not (token := page.token):
            return


def _runs(client: MlflowClient, experiment_ids: list[str], query: str) -> Iterator[Any]:
    # Each id becomes a variable of one SQL statement, and databases limit their number.
    for first in range(0, len(experiment_ids), 100):
        yield from _all_pages(client.search_runs, experiment_ids[first : first + 100], query)


def _identifier(text: str) -> str:
    """Return the text if it is a hexadecimal id, which is safe to put in a query. Raises ValueError otherwise."""
    if not re.fullmatch(r"[0-9a-f]+", text):
        raise ValueError(f"{text!r} is not an id")
    return text
