"""Chooses a run's experiment and parent, from the settings and from MLflow's own conventions."""

import contextlib
import os
import sys
from typing import Any, NamedTuple

from bapga.errors import InputError
from bapga.model.config import TrackingConfig
from bapga.tracking.store import resolve_uri


class Destination(NamedTuple):
    """`experiment_id` overrules the name. `parent_run_id` is the caller's own run, under which ours is nested."""

    experiment: str
    experiment_id: str | None = None
    parent_run_id: str | None = None


def destination_of(tracking: TrackingConfig) -> Destination:
    """Return the stated experiment, else the active run's, else the one that the environment names, else bapga's.

    `mlflow.set_experiment` works by setting MLFLOW_EXPERIMENT_ID, so that comes before MLFLOW_EXPERIMENT_NAME. Ids are
    used only in the store that they belong to.
    """
    store = os.environ.get("MLFLOW_TRACKING_URI")
    ids = os.environ if not store or _is_same_store(store, tracking.uri) else {}
    experiment_id, parent_run_id = ids.get("MLFLOW_EXPERIMENT_ID") or None, ids.get("MLFLOW_RUN_ID") or None
    if run := _active_run(tracking.uri):
        experiment_id, parent_run_id = run.info.experiment_id, run.info.run_id
    if "experiment" in tracking.model_fields_set:
        return Destination(tracking.experiment, None, parent_run_id)
    return Destination(os.environ.get("MLFLOW_EXPERIMENT_NAME") or tracking.experiment, experiment_id, parent_run_id)


def _active_run(uri: str | None) -> Any:
    # A caller that has not imported MLflow has no run, and importing it takes seconds.
    mlflow = sys.modules.get("mlflow")
    run = mlflow and mlflow.active_run()
    return run if mlflow and run and _is_same_store(mlflow.get_tracking_uri(), uri) else None


def _is_same_store(one: str, other: str | None) -> bool:
    with contextlib.suppress(InputError):
        return resolve_uri(one).rstrip("/") == resolve_uri(other).rstrip("/")
    return False
