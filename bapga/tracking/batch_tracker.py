"""Logs a batch to MLflow: a parent run, and a child for each solve.

Children pass through files, so a slow or dead store neither holds the batch back nor fills the driver's memory.
"""

import threading
from dataclasses import replace
from pathlib import Path

from bapga.errors import BackendError
from bapga.model.listener import Listener
from bapga.model.result import Tally, TrackedRun
from bapga.runtime.cancellation import is_interrupted
from bapga.tracking.figures import Point
from bapga.tracking.link import StoreLink
from bapga.tracking.pending import FOLDER_NAME, how_to_upload, keep_record, remove_if_empty, waiting_in
from bapga.tracking.record import RunRecord, Status
from bapga.tracking.uploading import upload_waiting

IDLE_SECONDS, RETRY_SECONDS = 0.5, 30.0


class BatchTracker:
    def __init__(self, uri: str | None, parent: RunRecord, out: Path, listener: Listener) -> None:
        self._parent, self._pending, self._listener = parent, out / FOLDER_NAME, listener
        self._link = StoreLink(uri, is_late=is_interrupted)
        self._is_closing = threading.Event()
        self._uploader = threading.Thread(target=self._upload_as_they_come, daemon=True)

    def start(self) -> None:
        # An ending that an earlier sitting could not deliver would close the run again.
        for earlier in self._pending.glob(f"{self._parent.id}.*"):
            earlier.unlink()
        self._link.call("store", replace(self._parent, status="RUNNING"), True)
        self._uploader.start()

    def add(self, child: RunRecord) -> None:
        child.parent, child.tags["batch"] = replace(self._parent, files={}), self._parent.id
        keep_record(self._pending, child, is_begun=False)

    def _upload_as_they_come(self) -> None:
        pause = IDLE_SECONDS
        while not self._is_closing.wait(pause):
            try:
                upload_waiting(self._link, self._pending, self._is_closing.is_set)
                pause = IDLE_SECONDS
            except BackendError:
                pause = RETRY_SECONDS

    def close(self, status: Status, tally: Tally, seconds: float, summary: str) -> TrackedRun | None:
        """End the parent run. Returns None, after a warning, if the store does not have all of the batch."""
        self._is_closing.set()
        try:
            if self._uploader.ident is None:
                return None
            ending = replace(self._parent, points=[], files={"summary.csv": summary})
            counts = {"runs": tally.total, "runs_done": tally.done, "runs_failed": tally.failed, "seconds": seconds}
            ending.add(Point(key, value, 0, 0) for key, value in counts.items())
            ending.end(status)
            # Of points with one step, MLflow shows the latest, and a resumed batch ends more than once.
            ending.points = [(key, value, ending.ended or 0, step) for key, value, _, step in ending.points]
            return self._store_the_rest(ending)
        finally:
            self._link.close()

    def _store_the_rest(self, ending: RunRecord) -> TrackedRun | None:
        kept = keep_record(self._pending, ending, is_begun=True)
        try:
            ids = self._link.answer(self._link.call("store", ending, True))
            self._uploader.join()
            kept.unlink(missing_ok=True)
            if (backlog := len(list(waiting_in(self._pending)))) > 20 and not is_interrupted():
                self._listener.notice(f"Waiting for MLflow to store {backlog:,} more runs.")
            upload_waiting(self._link, self._pending, lambda: is_interrupted() and backlog > 10)
            if any(waiting_in(self._pending)):
                raise BackendError("the batch was interrupted")
        except BackendError as error:
            self._listener.warning(
                f"MLflow at {self._link.shown_uri} did not store all runs: {error}. They are kept; to upload them:"
                f"\n  {how_to_upload(self._pending, self._link.shown_uri)}"
            )
            return None
        remove_if_empty(self._pending)
        return TrackedRun(self._link.shown_uri, *ids)
