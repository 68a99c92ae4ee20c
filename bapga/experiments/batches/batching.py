"""Wires one batch together: inputs, configurations, pool, tracking and files."""

import time
from collections import Counter
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from bapga.errors import BackendError, InputError, field_error
from bapga.experiments.batches.dispatcher import Dispatcher
from bapga.experiments.batches.inputs import find_inputs
from bapga.experiments.batches.manifest import MANIFEST_NAME, Manifest
from bapga.experiments.batches.runs import Runs
from bapga.experiments.batches.summary import SUMMARY_NAME
from bapga.formats.configs import override
from bapga.formats.folder_lock import locked_folder
from bapga.formats.grids import read_grid
from bapga.formats.instances import SUFFIXES, read
from bapga.formats.outputs import refuse_inputs
from bapga.formats.sheets.reading import SUFFIXES as SHEET_SUFFIXES
from bapga.formats.warm_starts import Now, StartFrom, read_warm_start
from bapga.model.config import Config, with_defaults
from bapga.model.instance import Instance
from bapga.model.listener import Listener, ListenerGroup
from bapga.model.replan import WarmStart
from bapga.model.result import BatchResult
from bapga.model.text import counted
from bapga.runtime.cancellation import CancelToken, cancel_on_signals
from bapga.runtime.pool import Pool, Work
from bapga.runtime.process_pool import ProcessPool
from bapga.runtime.queueing import wait_for_first_worker
from bapga.runtime.ray_caller import cluster_address
from bapga.runtime.ray_job import how_to_fetch, persistent_path
from bapga.runtime.ray_pool import RayPool
from bapga.tracking.record import RunRecord, Status, batch_record, end_batch_record
from bapga.tracking.store import store_file
from bapga.tracking.tracker import Tracker

MOST_RUNS = 2_000_000

_READING_OPTIONS = (
    "terminal",
    "columns",
    "date_order",
    "sheet",
    "encoding",
    "from_time",
    "to_time",
    "only",
    "skip_bad_rows",
)

FileName = str | PathLike[str]


def solve_batch(
    inputs: FileName | Iterable[FileName],
    configs: Config | FileName | Iterable[Config | FileName] = (),
    *,
    out: FileName = "results/batch",
    seeds: int = 1,
    cpus_per_run: int = 1,
    resume: bool = False,
    start_from: StartFrom = None,
    now: Now = None,
    listeners: Iterable[Listener] = (),
    cancel: CancelToken | None = None,
    **options: Any,
) -> BatchResult:
    """Solve every input with every configuration and seed, each run on a worker of its own.

    A run that fails is a row of summary.csv, and not an exception.

    Args:
        inputs: Files, folders or patterns. Folders are searched to any depth.
        configs: Configurations, or the paths of files that may hold a grid. By default, one `Config()`.
        out: The folder for summary.csv and each run's plan.
        seeds: How many seeds to run, counted on from each configuration's own.
        cpus_per_run: The cores that one run's islands share.
        resume: Skip the runs that `out` holds, unless they have changed, and go on with unfinished ones.
        start_from: As for `solve`, for every input.
        now: As for `solve`, for every input.
        listeners: They hear notices, warnings, `batch_advanced` and `batch_finished`.
        cancel: A token with which to stop this batch. Ctrl-C and SIGTERM set it too.
        **options: The keywords of `solve` and `read`. `time_limit` is in seconds per run.

    Returns:
        The counts of the runs, and where their results are.

    Raises:
        InputError: If no input is there, or a configuration or the folder cannot be used.
        BackendError: If Ray cannot be used.
    """
    began, listener, folder = time.monotonic(), ListenerGroup(listeners), persistent_path(Path(out))
    cancel = cancel or CancelToken()
    inputs = [inputs] if isinstance(inputs, str | PathLike) else inputs
    sources = [configs] if isinstance(configs, Config | str | PathLike) else list(configs)
    for name, count in (("seeds", seeds), ("cpus_per_run", cpus_per_run)):
        if count < 1:
            raise field_error(name, f"must be at least 1, not {count}")
    reading = {key: options.pop(key) for key in _READING_OPTIONS if key in options}
    chosen = _configurations(sources, options)
    earlier_summary = folder / SUMMARY_NAME if (folder / MANIFEST_NAME).exists() else None
    not_inputs = (folder, reading.get("terminal"), start_from, *sources)
    suffixes = SHEET_SUFFIXES if reading.get("terminal") else SUFFIXES
    files = find_inputs(
        inputs, [Path(path) for path in (*not_inputs, earlier_summary) if isinstance(path, str | PathLike)], suffixes
    )
    refuse_inputs(folder, (SUMMARY_NAME, MANIFEST_NAME), [*files, *not_inputs])
    if (count := len(files) * len(chosen) * seeds) > MOST_RUNS:
        raise InputError(f"the batch has {count:,} runs, and the limit is {MOST_RUNS:,}")

    def read_input(file: Path) -> tuple[Instance, WarmStart]:
        return (instance := read(file, **reading)), read_warm_start(instance, start_from, now)

    with locked_folder(folder), cancel_on_signals(cancel):
        manifest, shared = Manifest.read(folder) if resume else Manifest(), chosen[0]
        runs = Runs(files, [with_defaults(config, cpus_per_run) for config in chosen], seeds, manifest.folders)
        sizes = counted(len(files), "file"), counted(len(chosen), "configuration"), counted(seeds, "seed")
        listener.notice(f"{counted(len(runs), 'run')}: {' x '.join(sizes)}")
        if notice := how_to_fetch(folder, store_file(shared.tracking)):
            listener.notice(notice)
        parent = batch_record(manifest.id, folder)
        tracker = Tracker(shared.tracking, folder, listener, cancel, is_batch=True) if shared.tracking.enabled else None
        dispatcher = Dispatcher(runs, read_input, cpus_per_run, folder, resume, tracker, listener, cancel)
        status: Status = "FAILED"
        try:
            _run(dispatcher, shared, manifest.model_copy(update={"folders": manifest.folders | runs.folders}), parent)
            status, seconds = "KILLED" if cancel.is_cancelled else "FINISHED", time.monotonic() - began
            result = BatchResult(
                parent.id, dispatcher.tally, dispatcher.summary.path, seconds, status == "KILLED", None
            )
            listener.batch_finished(result)
        finally:
            end_batch_record(parent, status, dispatcher.tally, time.monotonic() - began, dispatcher.summary.text())
            run = tracker.close() if tracker else None
    return replace(result, run=run)


def _configurations(sources: list[Config | FileName], options: dict[str, Any]) -> list[Config]:
    flagged = [key for key, value in options.items() if value is not None]
    configs = [
        override(config, options)
        for source in sources or [Config()]
        for config in ([source] if isinstance(source, Config) else read_grid(Path(source), flagged))
    ]
    for label, uses in Counter(config.label for config in configs).items():
        if uses > 1:
            raise InputError(f"{uses} configurations are called {label!r}; give each a `name` of its own")
    for key in ("backend", "address", "tracking", "wait"):
        if len({getattr(config, key) for config in configs}) > 1:
            raise InputError(f"{key}: must be the same in all configurations of a batch")
    return configs


def _run(dispatcher: Dispatcher, shared: Config, manifest: Manifest, parent: RunRecord) -> None:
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
