"""Sends a solve's run, or a batch's run and its children, to MLflow.

The search never waits for the store, and never fails because of it. The run is sent in parts. Child runs are written
to files and uploaded from there, so that a slow or unreachable store does not fill the driver's memory. Whatever the
store has not taken by the end stays in files, for `bapga upload`.
"""

import contextlib
import math
import socket
import threading
import time
from concurrent.futures import Future, wait
from dataclasses import replace
from pathlib import Path
from typing import Any

from bapga.errors import BackendError, InputError
from bapga.model.config import TrackingConfig
from bapga.model.listener import Listener
from bapga.model.result import TrackedRun
from bapga.model.text import counted, log_notice
from bapga.runtime.cancellation import CancelToken
from bapga.runtime.deadline import Deadline
from bapga.runtime.ray_job import persistent_path, results_root
from bapga.tracking.destination import destination_of
from bapga.tracking.link import WRITER, NoLink, StoreLink, StoreTimeoutError
from bapga.tracking.pacing import START_DELAY_SECONDS, UploadPace
from bapga.tracking.pending import FOLDER_NAME, how_to_upload, keep_record, remove_if_empty, waiting_in
from bapga.tracking.record import PARENT_TAG, RunRecord
from bapga.tracking.store import NO_STORE, lacks_store
from bapga.tracking.uploading import upload_waiting

# MLflow's limit for one request. Short calls also make it possible to tell a slow store from one that has hung.
POINTS_PER_CALL = 1000

# Child runs are uploaded in rounds of this length. The next waits if none is left or allowed, or after a failure.
ROUND_SECONDS, IDLE_SECONDS, RETRY_SECONDS = 2.0, 2.0, 30.0

# A store takes this many child runs in a second or two. Even a cancelled batch waits that long.
SHORT_BACKLOG = 20


class Tracker:
    """Sends one run. Unsent runs are kept below `out`, or the working directory.

    In a Ray task or actor with no store named, all runs are kept: below `out`, or the node's folder for results.
    """

    def __init__(
        self,
        tracking: TrackingConfig,
        out: Path | None,
        listener: Listener,
        cancel: CancelToken,
        *,
        is_batch: bool = False,
    ) -> None:
        self._deadline, self._listener = Deadline(math.inf, cancel), listener
        self._lacks_store, delay = lacks_store(tracking.uri), None if is_batch else START_DELAY_SECONDS
        self._link = (
            NoLink() if self._lacks_store else StoreLink(WRITER, tracking.uri, is_late=self._is_late, delay=delay)
        )
        self._pending = persistent_path(Path(out or (results_root() if self._lacks_store else "."), FOLDER_NAME))
        self._out, self._destination = out, destination_of(tracking)
        self._record: RunRecord | None = None
        self._calls: list[Future[Any]] = []
        self._points_sent, self._files_sent = 0, set[str]()
        self._is_closing = threading.Event()
        self._uploader: threading.Thread | None = None

    def open(self, record: RunRecord, deadline: Deadline) -> None:
        """Create a solve's run. The caller goes on adding to the record.

        After the deadline, a server is allowed less time to answer.
        """
        self._record, self._deadline = self._placed(record), deadline
        self._send_opening(record, may_exist=False)

    def open_parent(self, record: RunRecord) -> None:
        """Create a batch's run, or reopen it, and upload its children as they come."""
        # Delete the parent's record that an earlier invocation left pending. Uploading it would end the run again.
        for earlier in self._pending.glob(f"{record.id}.*"):
            earlier.unlink()
        self._record = self._placed(record)
        self._send(replace(record.blank(), tags=dict(record.tags), status="RUNNING"))
        self._uploader = threading.Thread(target=self._upload_children, daemon=True)
        self._uploader.start()

    def add_child(self, child: RunRecord) -> None:
        """Queue a finished run as a child of the open one."""
        assert self._record
        child.parent, child.tags["batch"] = replace(self._record.blank(), tags=self._record.tags), self._record.id
        child.experiment, child.experiment_id = self._record.experiment, self._record.experiment_id
        keep_record(self._pending, child, is_begun=False)

    def end_abandoned(self) -> None:
        """End the runs that earlier solves into the same folder left open."""
        assert self._record
        self._link.call("end_abandoned", replace(self._record.blank(), tags=dict(self._record.tags)))

    def flush(self) -> bool:
        """Send the record's new points, unless the store is busy or has failed. Return whether they were sent."""
        is_healthy = self._calls[-1].done() and not self._calls[-1].exception()
        if self._record and is_healthy:
            self._send_points(self._record)
        return is_healthy

    def close(self) -> TrackedRun | None:
        """Send the rest of the record, which must have ended, and wait for the store.

        Return where the run is stored, or None if no run was opened. If the store lacks part of it, warn and return
        None.
        """
        self._is_closing.set()
        try:
            if self._record and self._lacks_store:
                self._keep_without_store(self._record)
                return None
            return self._store_or_keep(self._record) if self._record else None
        finally:
            self._link.close()

    def _placed(self, record: RunRecord) -> RunRecord:
        record.experiment, record.experiment_id, parent_run_id = self._destination
        record.tags |= {PARENT_TAG: parent_run_id} if parent_run_id else {}
        return record

    def _is_late(self) -> bool:
        return self._deadline.has_passed

    def _keep_without_store(self, record: RunRecord) -> None:
        text = f"The run is not logged: {NO_STORE}. tracking=False turns this off."
        if self._keep(record):
            command = how_to_upload(self._pending, self._link.shown_uri, None)
            text += f" It is kept on {socket.gethostname()}; to upload it from there:\n  {command}"
        self._listener.warning(text)
        # A task seldom has a listener, and Ray shows its standard error to the driver.
        log_notice(text)

    def _store_or_keep(self, record: RunRecord) -> TrackedRun | None:
        self._send_ending(record)
        kept = None
        # Write the record to disk before any long wait, in case the process is killed meanwhile.
        if wait(self._calls, 0.7 * self._calls[0].done()).not_done or any(call.exception() for call in self._calls):
            kept = self._keep(record)
        if self._uploader and (backlog := len(list(waiting_in(self._pending)))):
            self._listener.notice(f"Waiting for MLflow to store {counted(backlog, 'run')}.")
        elif kept:
            self._listener.notice("Waiting for MLflow to store the run.")
        try:
            experiment_id, run_id, experiment = self._wait_and_retry(record)
            if notice := self._link.answer(self._link.call("migration_notice")):
                self._listener.notice(notice)
            if kept:
                kept.unlink(missing_ok=True)
            if self._uploader:
                self._upload_last_children(self._uploader)
        except BackendError as error:
            what = "all runs" if self._uploader else "the run"
            they = "They are kept; to upload them" if self._uploader else "It is kept; to upload it later"
            command = how_to_upload(self._pending, self._link.shown_uri, self._out)
            advice = f" {they}:\n  {command}" * bool(kept or self._uploader)
            self._listener.warning(f"MLflow at {self._link.shown_uri} did not store {what}: {error}.{advice}")
            return None
        remove_if_empty(self._pending)
        run = TrackedRun(self._link.shown_uri, experiment_id, run_id, experiment=experiment)
        # The run is stored by now, so a failure here only costs a link.
        with contextlib.suppress(BackendError):
            call = self._link.call("comparable_runs", experiment_id, run_id, record.parameters.get("instance_hash"))
            run = replace(run, comparable_runs=tuple(self._link.answer(call)))
        return run

    def _wait_and_retry(self, record: RunRecord) -> Any:
        """Wait for all calls, and return the ids of the experiment and the run, and the experiment's name.

        If a call failed, the whole record is sent once more.
        """
        try:
            answers = [self._link.answer(call) for call in self._calls]
        except StoreTimeoutError:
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
            self._listener.warning(str(error))
            return None

    def _upload_children(self) -> None:
        pace, pause = UploadPace(), IDLE_SECONDS
        while not self._is_closing.wait(pause):
            pause = IDLE_SECONDS
            if any(waiting_in(self._pending)) and pace.allows_upload():
                try:
                    with pace.uploading():
                        self._upload_round()
                    pause = 0
                except BackendError:
                    pause = RETRY_SECONDS

    def _upload_round(self) -> None:
        ends = time.monotonic() + ROUND_SECONDS
        upload_waiting(self._link, self._pending, lambda: self._is_closing.is_set() or time.monotonic() > ends)

    def _upload_last_children(self, uploader: threading.Thread) -> None:
        """Upload the remaining child runs, unless the batch was cancelled and many remain.

        Raises BackendError if any is left.
        """
        uploader.join()
        backlog, cancel = len(list(waiting_in(self._pending))), self._deadline.cancel
        is_long = backlog > SHORT_BACKLOG
        upload_waiting(self._link, self._pending, lambda: cancel.is_cancelled and is_long)
        if any(waiting_in(self._pending)):
            raise BackendError("the batch was interrupted")

    def _send(self, part: RunRecord, may_exist: bool = True) -> None:
        self._calls.append(self._link.call("store", part, may_exist))

    def _send_opening(self, record: RunRecord, *, may_exist: bool) -> None:
        self._send(replace(record.blank(), tags=dict(record.tags), parameters=record.parameters), may_exist)
        self._send_files(record)

    def _send_ending(self, record: RunRecord) -> None:
        """Send the last points, the status and the files. The status precedes the files in case of a kill."""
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
