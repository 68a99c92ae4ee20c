"""Reads the solves that a store holds, through MLflow's client. This runs in a sidecar."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import ViewType

from bapga.model.text import some_of
from bapga.tracking.opening import deleted_experiment_error, open_for_reading
from bapga.tracking.store import StoredRun, experiment_name


class MlflowReader:
    """`scratch` is a folder that the caller removes afterwards."""

    def __init__(self, uri: str, scratch: Path) -> None:
        self._uri, self._client = uri, open_for_reading(uri, scratch)

    def probe(self) -> None:
        """Make one small request, which shows whether the store answers."""
        self._client.search_experiments(max_results=1)

    def name_of(self, experiment_id: str) -> str:
        return str(self._client.get_experiment(experiment_id).name)

    def solves(self, experiments: list[str], batch: str | None) -> list[StoredRun]:
        """Return the solves that ran to their end, with or without a plan. An empty `experiments` means all."""
        ids = [self._experiment_id(name) for name in experiments] or [one.experiment_id for one in self._experiments()]
        query = matching("tags.batch", batch) if batch else ""
        solves = [
            _stored(run)
            for run in runs_in(self._client, ids, query)
            if "instance_hash" in run.data.params
            and (run.info.status == "FINISHED" or (run.info.status == "FAILED" and "no_plan" in run.data.tags))
        ]
        if not solves and not experiments:
            self._refuse_deleted(query)
        return solves

    def curve(self, run_id: str, axis: str) -> list[tuple[float, float]]:
        """Return the run's best cost by "seconds" or by "generation", as pairs."""
        # The client follows the pages of a metric's history itself.
        key, scale = ("best_cost_by_ms", 1000) if axis == "seconds" else ("best_cost", 1)
        return sorted((point.step / scale, point.value) for point in self._client.get_metric_history(run_id, key))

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
        if (experiment := self._client.get_experiment_by_name(experiment_name(self._uri, name))) is None:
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


def runs_in(client: MlflowClient, experiment_ids: list[str], query: str) -> Iterator[Any]:
    # Each id becomes a variable of one SQL statement, and databases limit their number.
    for first in range(0, len(experiment_ids), 100):
        yield from _all_pages(client.search_runs, experiment_ids[first : first + 100], query)


def matching(key: str, identifier: str) -> str:
    """Return the query for runs with this id or hash. Raises ValueError for other text, which is not safe in one."""
    if not re.fullmatch(r"[\w-]+", identifier):
        raise ValueError(f"{identifier!r} is not an id")
    return f"{key} = '{identifier}'"
