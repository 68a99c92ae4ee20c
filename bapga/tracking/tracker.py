"""The listener that logs a solve to MLflow. The search never waits for the store, and never fails because of it."""

import math
import socket
from concurrent.futures import Future, wait
from dataclasses import replace
from pathlib import Path
from typing import Any

from bapga.errors import BackendError, InputError
from bapga.model.config import Config, TrackingConfig
from bapga.model.instance import Instance
from bapga.model.listener import Listener
from bapga.model.replan import WarmStart
from bapga.model.result import Epoch, Result, TrackedRun
from bapga.runtime.cancellation import is_interrupted
from bapga.runtime.clock import Clock
from bapga.runtime.ray_job import persistent_path
from bapga.tracking.figures import epoch_points, migrations_csv
from bapga.tracking.link import StoreLink, StoreSilentError
from bapga.tracking.pending import FOLDER_NAME, how_to_upload, keep_record, remove_if_empty
from bapga.tracking.record import RunRecord, Status, milliseconds_ago, solve_record

FLUSH_SECONDS = 2.0

# MLflow's limit for one request. Small calls let a slow store be told from a dead one.
POINTS_PER_CALL = 1000


class Tracker(Listener):
    """Holds the whole record and sends it in instalments. What the store fails to take is kept below `out`."""

    def __init__(
        self, config: TrackingConfig, warm_start: WarmStart, out: Path | None, clock: Clock, audience: Listener
    ) -> None:
        self._link = StoreLink(config.uri, is_late=lambda: clock.remaining <= 0 or is_interrupted())
        self._warm_start, self._out, self._clock, self._audience = warm_start, out, clock, audience
        self._pending = persistent_path(Path(out or ".", FOLDER_NAME))
        self._record: RunRecord | None = None
        self._calls: list[Future[Any]] = []
        self._points_sent, self._files_sent = 0, set[str]()
        self._best, self._flushed_at, self._logged_at = math.inf, 0.0, 0.0
        self._skipped: Epoch | None = None

    def started(self, instance: Instance, config: Config) -> None:
        record = self._record = solve_record(instance, self._warm_start, config, milliseconds_ago(self._clock.elapsed))
        if self._out:
            record.tags["output"] = f"{socket.gethostname()}:{self._out.absolute()}"
        self._send_opening(record, may_exist=False)

    def resumed(self, epochs: tuple[Epoch, ...]) -> None:
        assert self._record
        self._link.call("end_abandoned", self._record.experiment, self._record.tags["output"])
        for epoch in epochs:
            self.epoch_ended(epoch)

    def epoch_ended(self, epoch: Epoch) -> None:
        # A long run of short, fruitless epochs would swamp the store.
        if epoch.number > 100 and epoch.best_cost in (None, self._best) and epoch.seconds < 1.02 * self._logged_at:
            self._skipped = epoch
            return
        self._log_epoch(epoch)
        is_healthy = self._calls[-1].done() and not self._calls[-1].exception()
        if self._record and is_healthy and epoch.seconds - self._flushed_at >= FLUSH_SECONDS:
            self._flushed_at = epoch.seconds
            self._send_points(self._record)

    def finished(self, result: Result) -> None:
        assert self._record
        if self._skipped:
            self._log_epoch(self._skipped)
        self._record.add_result(result)
        self._record.files["migrations.csv"] = migrations_csv(result.epochs)

    def attach(self, files: dict[str, str]) -> None:
        assert self._record
        self._record.files |= files

    def close(self, status: Status, tags: dict[str, str]) -> TrackedRun | None:
        """End the run. Returns None, after a warning, if the store does not have all of it."""
        try:
            if self._record is None:
                return None
            self._record.tags |= tags
            self._record.end(status)
            return self._store_or_keep(self._record)
        finally:
            self._link.close()

    def _store_or_keep(self, record: RunRecord) -> TrackedRun | None:
        self._send_ending(record)
        kept = None
        # The record goes to disk before any long wait, in which we may be killed.
        if wait(self._calls, 0.7).not_done or any(call.exception() for call in self._calls):
            kept = self._keep(record)
            self._audience.notice("Waiting for MLflow to store the run.")
        try:
            ids = self._wait_and_retry(record)
        except BackendError as error:
            advice = f"It is kept; to upload it later:\n  {how_to_upload(self._pending, self._link.shown_uri)}"
            self._audience.warning(
                f"MLflow at {self._link.shown_uri} did not store the run: {error}. {advice if kept else ''}".strip()
            )
            return None
        if kept:
            kept.unlink(missing_ok=True)
            remove_if_empty(self._pending)
        return TrackedRun(self._link.shown_uri, *ids)

    def _wait_and_retry(self, record: RunRecord) -> Any:
        """A store that failed earlier in the run may be back, so it gets the whole record once more."""
        try:
            answers = [self._link.answer(call) for call in self._calls]
        except StoreSilentError:
            raise
        except BackendError:
            self._calls, self._points_sent, self._files_sent = [], 0, set()
            self._send_opening(record, may_exist=True)
            self._send_ending(record)
            answers = [self._link.answer(call) for call in self._calls]
        return answers[0]

    def _keep(self, record: RunRecord) -> Path | None:
        try:
            return keep_record(self._pending, record, is_begun=True)
        except InputError as error:
            self._audience.warning(str(error))
            return None

    def _log_epoch(self, epoch: Epoch) -> None:
        assert self._record
        self._record.add(epoch_points(epoch, self._best))
        self._best = self._best if epoch.best_cost is None else epoch.best_cost
        self._logged_at, self._skipped = epoch.seconds, None

    def _send(self, instalment: RunRecord, may_exist: bool = True) -> None:
        self._calls.append(self._link.call("store", instalment, may_exist))

    def _send_opening(self, record: RunRecord, *, may_exist: bool) -> None:
        self._send(replace(record.blank(), tags=dict(record.tags), parameters=record.parameters), may_exist)
        self._send_files(record)

    def _send_ending(self, record: RunRecord) -> None:
        """The status goes before the files, so that a kill finds the run ended as early as can be."""
        self._send_points(record)
        self._send(replace(record.blank(), tags=record.tags, status=record.status, ended=record.ended))
        self._send_files(record)

    def _send_points(self, record: RunRecord) -> None:
        for first in range(self._points_sent, len(record.points), POINTS_PER_CALL):
            self._send(replace(record.blank(), points=record.points[first : first + POINTS_PER_CALL]))
        self._points_sent = len(record.points)

    def _send_files(self, record: RunRecord) -> None:
        for name in sorted(record.files.keys() - self._files_sent):
            self._send(replace(record.blank(), files={name: record.files[name]}))
            self._files_sent.add(name)
