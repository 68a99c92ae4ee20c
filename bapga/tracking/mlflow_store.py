"""The one module that imports MLflow. It runs in a sidecar."""

import contextlib
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag
from mlflow.exceptions import MlflowException
from mlflow.store.artifact.local_artifact_repo import LocalArtifactRepository

from bapga.tracking.pending import read_record
from bapga.tracking.record import RunRecord
from bapga.tracking.store import StoredRun, sqlite_file


class MlflowStore:
    """Writes and reads runs through MLflow's client. Runs that are still open when it closes are ended as KILLED."""

    def __init__(self, uri: str) -> None:
        self._database = sqlite_file(uri)
        self._experiments: dict[str, str] = {}
        self._run_ids: dict[str, str] = {}
        self._open: set[str] = set()
        if self._database:
            self._database.parent.mkdir(parents=True, exist_ok=True)
        # Two processes that create the tables of a new SQLite store at once would break it.
        with FileLock(f"{self._database}.lock") if self._database else contextlib.nullcontext():
            self._client = MlflowClient(uri)

    def store(self, record: RunRecord, may_exist: bool = False) -> tuple[str, str]:
        """Add the record to its run, creating the run if needed. Return the ids of the experiment and the run.

        With `may_exist`, the store is first searched for the run, so that it is not created twice.
        """
        run_id, tags = self._find(record, may_exist), record.tags
        artifact_uri = ""
        if run_id is None:
            (run_id, artifact_uri), tags = self._create(record), {}
        self._client.log_batch(
            run_id,
            [Metric(*point) for point in record.points],
            [Param(key, value) for key, value in record.parameters.items()],
            [RunTag(key, value) for key, value in tags.items()],
        )
        if record.files:
            with tempfile.TemporaryDirectory() as folder:
                for name, text in record.files.items():
                    Path(folder, Path(name).name).write_bytes(text.encode(errors="backslashreplace"))
                # The client would first fetch the whole run, only to look up this address.
                if artifact_uri.startswith("file:"):
                    LocalArtifactRepository(artifact_uri).log_artifacts(folder)  # type: ignore[no-untyped-call]
                else:
                    self._client.log_artifacts(run_id, folder)
        if record.status == "RUNNING":
            self._open.add(run_id)
            self._client.update_run(run_id, "RUNNING")
        elif record.status:
            self._client.set_terminated(run_id, record.status, record.ended)
            self._open.discard(run_id)
        return self._experiment_id(record.experiment), run_id

    def upload(self, path: Path, may_exist: bool, experiment: str | None) -> tuple[str, str]:
        """Store the record in this file, in its own experiment unless another is given."""
        record = read_record(path)
        for run in filter(None, (record, record.parent)):
            run.experiment = experiment or run.experiment
        ids = self.store(record, may_exist)
        if record.parent:
            del self._run_ids[record.id]
        return ids

    def end_abandoned(self, experiment: str, output: str) -> None:
        """End the runs that a solve into the same folder left open because its machine went down."""
        for run in self._search([self._experiment_id(experiment)], "attributes.status = 'RUNNING'"):
            if run.data.tags.get("output") == output and run.info.run_id not in self._open:
                self._client.set_terminated(run.info.run_id, "KILLED")

    def experiments(self) -> dict[str, str]:
        """Return the experiments' ids by name."""
        return {experiment.name: experiment.experiment_id for experiment in self._client.search_experiments()}

    def solves(self, experiments: list[str], batch: str | None) -> list[StoredRun]:
        """Return the solves that ran to their end, with or without a plan. An empty `experiments` means all."""
        known = self.experiments()
        for name in experiments:
            if name not in known:
                raise LookupError(f"it has no experiment {name!r}, only {', '.join(sorted(known))}")
        ids = [known[name] for name in experiments or known]
        return [
            StoredRun(run.info.run_id, run.info.start_time, run.data.params, run.data.tags, run.data.metrics)
            for run in self._search(ids, f"tags.batch = '{_identifier(batch)}'" if batch else "")
            if "instance_hash" in run.data.params
            and (run.info.status == "FINISHED" or (run.info.status == "FAILED" and "no_plan" in run.data.tags))
        ]

    def curve(self, run_id: str) -> list[tuple[float, float]]:
        """Return the run's best cost over time, as (seconds, cost) pairs."""
        history = self._client.get_metric_history(run_id, "best_cost_by_ms")
        return sorted((point.step / 1000, point.value) for point in history)

    def close(self) -> None:
        while self._open:
            self._client.set_terminated(self._open.pop(), "KILLED")

    def _search(self, experiment_ids: list[str], query: str) -> Iterator[Any]:
        token = None
        while True:
            page = self._client.search_runs(experiment_ids, query, max_results=1000, page_token=token)
            yield from page
            if not (token := page.token):
                return

    def _find(self, record: RunRecord, may_exist: bool) -> str | None:
        if may_exist and record.id not in self._run_ids:
            query = f"tags.record = '{_identifier(record.id)}'"
            for run in self._search([self._experiment_id(record.experiment)], query):
                self._run_ids[record.id] = run.info.run_id
        return self._run_ids.get(record.id)

    def _create(self, record: RunRecord) -> tuple[str, str]:
        """Create the run, and its parent if that is missing. Return the run's id and the address of its artifacts."""
        tags = {**record.tags, "record": record.id}
        if record.parent:
            tags["mlflow.parentRunId"] = self._find(record.parent, may_exist=True) or self._create(record.parent)[0]
        run = self._client.create_run(self._experiment_id(record.experiment), record.began, tags, record.name)
        self._run_ids[record.id] = run_id = str(run.info.run_id)
        self._open.add(run_id)
        return run_id, run.info.artifact_uri

    def _experiment_id(self, name: str) -> str:
        if name not in self._experiments:
            if (experiment := self._client.get_experiment_by_name(name)) is None:
                experiment = self._new_experiment(name)
            self._experiments[name] = str(experiment.experiment_id)
        return self._experiments[name]

    def _new_experiment(self, name: str) -> Any:
        artifacts = (self._database.parent / "mlartifacts").as_uri() if self._database else None
        try:
            self._client.create_experiment(name, artifacts)
        except MlflowException:
            # Another solve may have just created it.
            if self._client.get_experiment_by_name(name) is None:
                raise
        return self._client.get_experiment_by_name(name)


def _identifier(text: str) -> str:
    """Return the text if it is a hexadecimal id, which is safe to put in a query. Raises ValueError otherwise."""
    if not re.fullmatch(r"[0-9a-f]+", text):
        raise ValueError(f"{text!r} is not an id")
    return text
