"""Carries out a batch's runs in its folder, on a pool and under a parent run in MLflow."""

import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bapga.errors import BackendError
from bapga.experiments.batches.dispatcher import Dispatcher
from bapga.experiments.batches.manifest import Manifest
from bapga.experiments.batches.runs import Run, RunInput, Runs
from bapga.formats.folder_lock import locked_folder
from bapga.model.config import Config, with_defaults
from bapga.model.listener import Listener
from bapga.model.result import BatchResult
from bapga.runtime.cancellation import CancelToken, cancel_on_signals
from bapga.runtime.pool import Pool, Work
from bapga.runtime.process_pool import ProcessPool
from bapga.runtime.queueing import wait_for_first_worker
from bapga.runtime.ray_caller import cluster_address
from bapga.runtime.ray_job import how_to_fetch
from bapga.runtime.ray_pool import RayPool
from bapga.tracking.record import RunRecord, Status, batch_record, end_batch_record
from bapga.tracking.store import store_file
from bapga.tracking.tracker import Tracker


@dataclass(frozen=True, kw_only=True)
class Batch:
    """Every one of `files` with every configuration and seed. All configurations agree on back end and tracking.

    Attributes:
        read: Returns what a run solves. Raises InputError.
        conclude: Gets the result and the parent run, before MLflow has stored the last runs.
        hear: Is told the figures of each run that has ended, now or in an earlier invocation.
        title: The parent run's name, if it is not to be named after the folder.
        began: The moment on the monotonic clock from which its seconds count.
    """

    files: list[Path]
    configs: list[Config]
    seeds: int
    folder: Path
    resume: bool
    listener: Listener
    cancel: CancelToken
    read: Callable[[Run], RunInput]
    conclude: Callable[[BatchResult, RunRecord], None]
    hear: Callable[[Run, dict[str, Any]], None] = lambda _run, _figures: None
    cpus_per_run: int = 1
    title: str | None = None
    began: float = field(default_factory=time.monotonic)

    def run(self) -> BatchResult:
        """Raises InputError or BackendError."""
        folder, listener, cancel, tracking = self.folder, self.listener, self.cancel, self.configs[0].tracking
        with locked_folder(folder), cancel_on_signals(cancel):
            manifest = Manifest.read(folder) if self.resume else Manifest()
            configs = [with_defaults(config, self.cpus_per_run) for config in self.configs]
            runs = Runs(self.files, configs, self.seeds, manifest.folders)
            manifest = manifest.model_copy(update={"folders": manifest.folders | runs.folders})
            if notice := how_to_fetch(folder, store_file(tracking)):
                listener.notice(notice)
            parent = batch_record(manifest.id, folder, self.title)
            tracker = Tracker(tracking, folder, listener, cancel, is_batch=True) if tracking.enabled else None
            dispatcher = Dispatcher(
                runs, self.read, self.hear, self.cpus_per_run, folder, self.resume, tracker, listener, cancel
            )
            status: Status = "FAILED"
            try:
                _dispatch(dispatcher, self.configs[0], manifest, parent)
                seconds, summary = time.monotonic() - self.began, dispatcher.summary.path
                result = BatchResult(parent.id, dispatcher.tally, summary, seconds, cancel.is_cancelled, None)
                self.conclude(result, parent)
                status = "KILLED" if result.was_interrupted else "FINISHED"
            finally:
                seconds = time.monotonic() - self.began
                end_batch_record(parent, status, dispatcher.tally, seconds, dispatcher.summary.text())
                run = tracker.close() if tracker else None
        return replace(result, run=run)


def _dispatch(dispatcher: Dispatcher, shared: Config, manifest: Manifest, parent: RunRecord) -> None:
    """Nothing is written or logged until the pool is known to work. `shared` has what all configurations agree on."""
    if dispatcher.resume:
        dispatcher.list_earlier_work()
        if dispatcher.cancel.is_cancelled:
            return
    with closing(_pool_for(dispatcher, shared)) as pool:
        if isinstance(pool, RayPool):
            wait_for_first_worker(pool, shared.wait, dispatcher.listener, dispatcher.cancel)
        manifest.write(dispatcher.out, dispatcher.listener.warning)
        if dispatcher.tracker:
            dispatcher.tracker.open_parent(parent)
        try:
            dispatcher.run_all(pool)
        except BackendError as error:
            raise BackendError(f"{error}; --resume goes on from here") from None
        finally:
            dispatcher.summary.write()


def _pool_for(dispatcher: Dispatcher, shared: Config) -> Pool:
    runs_left = dispatcher.tally.total - dispatcher.tally.skipped
    work = Work("bapga.experiments.batches.worker:run_slice", dispatcher.cpus_per_run, runs_left)
    if not runs_left:
        return ProcessPool(work._replace(cpus=1))
    if shared.backend == "local":
        return ProcessPool(work)
    if not (address := cluster_address(shared.address)):
        dispatcher.listener.notice("Waiting for Ray to start.")
    return RayPool(work, address, dispatcher.cancel)
