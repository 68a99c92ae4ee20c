"""Stores records as MLflow runs, each once, through MLflow's client. This runs in a sidecar."""

import contextlib
import tempfile
from pathlib import Path

import mlflow
from mlflow.entities import Experiment, Metric, Param, RunTag
from mlflow.exceptions import MlflowException

from bapga.tracking.opening import deleted_experiment_error, open_for_writing
from bapga.tracking.pages import MOST_COMPARED
from bapga.tracking.pending import read_record
from bapga.tracking.reader import matching, runs_in
from bapga.tracking.record import PARENT_TAG, RunRecord
from bapga.tracking.relocation import artifact_location, take_over_run
from bapga.tracking.store import experiment_name, sqlite_file


class MlflowWriter:
    """Adds records to their runs. Runs that are still open when it closes are ended as KILLED."""

    def __init__(self, uri: str) -> None:
        self._uri, self._database = uri, sqlite_file(uri)
        self._client, self._backup = open_for_writing(uri)
        self._experiments: dict[tuple[str, str | None], Experiment] = {}
        self._run_ids: dict[str, str] = {}
        self._open: set[str] = set()

    def migration_notice(self) -> str | None:
        """Return what the user must know if the store was migrated when it was opened."""
        if self._backup is None:
            return None
        return (
            f"{self._database} was migrated to MLflow {mlflow.__version__}, so earlier versions cannot open it. "
            f"It is kept as it was in {self._backup}."
        )

    def store(self, record: RunRecord, may_exist: bool = False) -> tuple[str, str, str]:
        """Add the record to its run, creating the run if needed.

        With `may_exist`, the store is first searched for the run, so that it is not created twice. Returns the ids of
        the experiment and the run, and the experiment's name.
        """
        try:
            experiment = self._experiment(record)
            tags = {key: _encodable(value) for key, value in record.tags.items()}
            if may_exist and record.id not in self._run_ids:
                self._find(experiment.experiment_id, record.id)
            if record.id not in self._run_ids:
                self._create(experiment.experiment_id, record, tags)
                tags = {}
            self._log(self._run_ids[record.id], record, tags)
        except MlflowException:
            # The cause may be that an experiment has been deleted since it was looked up.
            self._experiments.clear()
            raise
        return experiment.experiment_id, self._run_ids[record.id], experiment.name

    def upload(self, file: Path, may_exist: bool, experiment: str | None) -> None:
        """Store the record in this file, in its own experiment unless another is given."""
        record = read_record(file)
        if experiment:
            for run in filter(None, (record, record.parent)):
                run.experiment, run.experiment_id = experiment, None
        self.store(record, may_exist)
        if record.parent:
            del self._run_ids[record.id]

    def comparable_runs(self, experiment_id: str, run_id: str, instance_hash: str | None) -> list[str]:
        """Return a solve's run and the latest others on its instance. With no instance, the run's latest children."""
        own = [run_id] if instance_hash else []
        query = matching("params.instance_hash" if own else f"tags.{PARENT_TAG}", instance_hash or run_id)
        latest = self._client.search_runs([experiment_id], query, max_results=MOST_COMPARED)
        return list(dict.fromkeys([*own, *(run.info.run_id for run in latest)]))[:MOST_COMPARED]

    def end_abandoned(self, record: RunRecord) -> None:
        """End the runs that a solve into the same folder left open because its machine went down."""
        running = runs_in(self._client, [self._experiment(record).experiment_id], "attributes.status = 'RUNNING'")
        for run in list(running):
            if run.data.tags.get("output") == _encodable(record.tags["output"]) and run.info.run_id not in self._open:
                self._client.set_terminated(run.info.run_id, "KILLED")

    def close(self) -> None:
        while self._open:
            # The store may be the reason why the run is still open.
            with contextlib.suppress(Exception):
                self._client.set_terminated(self._open.pop(), "KILLED")

    def _find(self, experiment_id: str, record_id: str) -> None:
        for run in self._client.search_runs([experiment_id], matching("tags.record", record_id), max_results=1):
            if self._database:
                take_over_run(self._database, run.info.run_id)
            self._run_ids[record_id] = run.info.run_id

    def _create(self, experiment_id: str, record: RunRecord, tags: dict[str, str]) -> None:
        tags = {**tags, "record": record.id}
        if parent := record.parent:
            tags[PARENT_TAG] = self._run_ids.get(parent.id) or self.store(parent, may_exist=True)[1]
        run = self._client.create_run(experiment_id, record.began, tags, _encodable(record.name))
        self._run_ids[record.id] = run.info.run_id
        self._open.add(run.info.run_id)

    def _log(self, run_id: str, record: RunRecord, tags: dict[str, str]) -> None:
        # The files go first, since the client reads the whole run back to find their place.
        if record.files:
            with tempfile.TemporaryDirectory() as folder:
                for name, text in record.files.items():
                    Path(folder, Path(name).name).write_bytes(_encodable(text).encode())
                self._client.log_artifacts(run_id, folder)
        self._client.log_batch(
            run_id,
            [Metric(*point) for point in record.points],
            [Param(key, _encodable(value)) for key, value in record.parameters.items()],
            [RunTag(key, value) for key, value in tags.items()],
        )
        if record.status == "RUNNING":
            self._client.update_run(run_id, record.status)
            self._open.add(run_id)
        elif record.status:
            self._client.set_terminated(run_id, record.status, record.ended)
            self._open.discard(run_id)

    def _experiment(self, record: RunRecord) -> Experiment:
        if (key := (record.experiment, record.experiment_id)) not in self._experiments:
            if record.experiment_id:
                experiment = self._client.get_experiment(record.experiment_id)
            else:
                name = experiment_name(self._uri, record.experiment)
                experiment = self._client.get_experiment_by_name(name) or self._new(name)
            if experiment.lifecycle_stage == "deleted":
                raise deleted_experiment_error(self._uri, experiment.name, experiment.experiment_id)
            self._experiments[key] = experiment
        return self._experiments[key]

    def _new(self, name: str) -> Experiment:
        try:
            location = artifact_location(self._database) if self._database else None
            return self._client.get_experiment(self._client.create_experiment(name, location))
        except MlflowException:
            # Another solve may have just created it.
            if (experiment := self._client.get_experiment_by_name(name)) is None:
                raise
            return experiment


def _encodable(text: str) -> str:
    """Escape the bytes of a file's name that are not UTF-8, which a store would refuse."""
    return text.encode(errors="backslashreplace").decode()
