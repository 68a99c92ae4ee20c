"""The listener that logs to MLflow. The search never waits for the store, and never fails because of it."""

import math
import os
import time
from collections.abc import Iterable
from concurrent.futures import Future, wait
from typing import Any

from bapga.events import Clock, Listener
from bapga.formats.documents import to_toml
from bapga.formats.instances import instance_text
from bapga.formats.plans import plan_csv, plan_json
from bapga.model.config import Config, TrackingConfig
from bapga.model.instance import Instance
from bapga.model.result import Epoch, Result, TrackedRun
from bapga.sidecar import Sidecar
from bapga.tracking.figures import Point, epoch_points, migrations_csv, parameters_of, result_points
from bapga.tracking.store import resolve_uri, without_password

FLUSH_SECONDS = 2.0
CLOSE_SECONDS = 60.0

# With MLflow's own defaults, one call to a dead server blocks for minutes.
_PATIENCE = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "10",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "0",
}


class Tracker(Listener):
    """Begins to connect at once, so that MLflow's slow start overlaps the search."""

    def __init__(self, config: TrackingConfig, clock: Clock, audience: Listener) -> None:
        self._uri, self._clock, self._audience = resolve_uri(config.uri), clock, audience
        environment = {key: os.environ.get(key, value) for key, value in _PATIENCE.items()}
        environment["MLFLOW_DISABLE_TELEMETRY"] = "true"
        self._sidecar = Sidecar("bapga.tracking.mlflow_run:MlflowRun", (self._uri, config.experiment), environment)
        self._calls: list[Future[Any]] = [self._sidecar.started]
        self._begun: Future[tuple[str, str]] | None = None
        self._points: list[tuple[str, float, int, int]] = []
        self._best, self._flushed_at, self._logged_at = math.inf, 0.0, 0.0
        self._skipped: Epoch | None = None

    def started(self, instance: Instance, config: Config) -> None:
        name = f"{instance.name} {config.algorithm} seed {config.seed}"
        tags = {"instance": instance.name, "algorithm": config.algorithm}
        self._begun = self._call("begin", name, self._milliseconds(0), parameters_of(instance, config), tags)
        settings = to_toml(config.model_dump(exclude_none=True, exclude={"tracking", "address"}))
        self._call("attach", {}, {"instance.json": instance_text(instance), "config.toml": settings})

    def epoch_ended(self, epoch: Epoch) -> None:
        # A long run of short, fruitless epochs would swamp the store.
        if epoch.number > 100 and epoch.best_cost in (None, self._best) and epoch.seconds < 1.02 * self._logged_at:
            self._skipped = epoch
            return
        self._log_epoch(epoch)
        if epoch.seconds - self._flushed_at >= FLUSH_SECONDS and self._calls[-1].done():
            self._flush()

    def finished(self, result: Result) -> None:
        if self._skipped:
            self._log_epoch(self._skipped)
        self._add(result_points(result))
        files = {"plan.json": plan_json(result.plan), "plan.csv": plan_csv(result.plan)}
        self._call(
            "attach", {"stopped_by": result.stopped_by}, files | {"migrations.csv": migrations_csv(result.epochs)}
        )

    def close(self, status: str) -> TrackedRun | None:
        """End the run with this MLflow status. Returns None, after a warning, if the store does not have all of it."""
        try:
            if self._begun is None:
                return None
            self._flush()
            self._call("close", status)
            if wait(self._calls, 1).not_done:
                self._audience.notice("Waiting for MLflow to store the run.")
            late = wait(self._calls, CLOSE_SECONDS).not_done
            errors = (
                ["it did not answer in time"]
                if late
                else [str(error) for call in self._calls if (error := call.exception())]
            )
            if not errors:
                return TrackedRun(without_password(self._uri), *self._begun.result())
            self._audience.warning(
                without_password(f"MLflow at {self._uri} did not store the run: {errors[0].splitlines()[0][:300]}")
            )
            return None
        finally:
            self._sidecar.kill()

    def _call(self, method: str, *arguments: Any) -> Future[Any]:
        self._calls.append(self._sidecar.call(method, *arguments))
        return self._calls[-1]

    def _milliseconds(self, seconds: float) -> int:
        return round(1000 * (time.time() - self._clock.elapsed + seconds))

    def _log_epoch(self, epoch: Epoch) -> None:
        self._add(epoch_points(epoch, self._best))
        self._best = self._best if epoch.best_cost is None else epoch.best_cost
        self._logged_at, self._skipped = epoch.seconds, None

    def _add(self, points: Iterable[Point]) -> None:
        self._points += (
            (key, float(value), self._milliseconds(at), step) for key, value, at, step in points if value is not None
        )

    def _flush(self) -> None:
        if self._points:
            self._call("log", self._points)
        self._points, self._flushed_at = [], self._clock.elapsed
