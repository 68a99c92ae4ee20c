"""The one module that imports MLflow. It runs in a sidecar."""

import contextlib
import sys
import tempfile
from pathlib import Path

from filelock import FileLock

from bapga.tracking.store import sqlite_file

# MLflow's client works without these, and importing them is a quarter of its start. No other code shares the process.
sys.modules.update(dict.fromkeys(["pandas", "scipy"]))  # type: ignore[arg-type]

from mlflow import MlflowClient  # noqa: E402
from mlflow.entities import Metric, Param  # noqa: E402
from mlflow.exceptions import MlflowException  # noqa: E402


class MlflowRun:
    """A connection to a store, and then one run in it."""

    def __init__(self, uri: str, experiment: str) -> None:
        self._run_id: str | None = None
        database = sqlite_file(uri)
        if database:
            database.parent.mkdir(parents=True, exist_ok=True)
        # Two processes that create the tables of a new SQLite store at once would break it.
        with FileLock(f"{database}.lock") if database else contextlib.nullcontext():
            self._client = MlflowClient(uri)
            artifacts = (database.parent / "mlartifacts").as_uri() if database else None
            self._experiment_id = self._find_or_create(experiment, artifacts)

    def _find_or_create(self, name: str, artifacts: str | None) -> str:
        if (experiment := self._client.get_experiment_by_name(name)) is not None:
            return str(experiment.experiment_id)
        try:
            return self._client.create_experiment(name, artifacts)
        except MlflowException:
            # Another solve may have been quicker.
            if (experiment := self._client.get_experiment_by_name(name)) is None:
                raise
            return str(experiment.experiment_id)

    def begin(self, name: str, milliseconds: int, parameters: dict[str, str], tags: dict[str, str]) -> tuple[str, str]:
        """Returns the ids of the experiment and the run."""
        run_id = self._run_id = self._client.create_run(self._experiment_id, milliseconds, tags, name).info.run_id
        self._client.log_batch(run_id, params=[Param(key, value) for key, value in parameters.items()])
        return self._experiment_id, run_id

    def log(self, points: list[tuple[str, float, int, int]]) -> None:
        """Each point is a key, a value, a time in milliseconds and a step."""
        if self._run_id:
            self._client.log_batch(self._run_id, metrics=[Metric(*point) for point in points])

    def attach(self, tags: dict[str, str], files: dict[str, str]) -> None:
        if self._run_id:
            for key, value in tags.items():
                self._client.set_tag(self._run_id, key, value)
            with tempfile.TemporaryDirectory() as folder:
                for name, text in files.items():
                    Path(folder, name).write_text(text, encoding="utf-8", newline="")
                self._client.log_artifacts(self._run_id, folder)

    def close(self, status: str = "KILLED") -> None:
        if self._run_id:
            self._client.set_terminated(self._run_id, status)
            self._run_id = None
