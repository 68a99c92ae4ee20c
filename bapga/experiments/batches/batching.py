"""Wires one batch together: inputs, configurations, pool, tracking and files."""

from collections import Counter
from collections.abc import Iterable
from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import Any

from bapga.errors import InputError
from bapga.experiments.batches.dispatcher import Dispatcher
from bapga.experiments.batches.inputs import find_inputs
from bapga.experiments.batches.manifest import Manifest
from bapga.experiments.batches.pool import LocalPool, Pool
from bapga.experiments.batches.ray_pool import RayPool
from bapga.experiments.batches.runs import Runs
from bapga.formats.configs import override
from bapga.formats.folder_lock import locked_folder
from bapga.formats.grids import read_grid
from bapga.formats.instances import SUFFIXES, read
from bapga.formats.sheets.reading import SUFFIXES as SHEET_SUFFIXES
from bapga.formats.warm_starts import Now, StartFrom, read_warm_start
from bapga.islands.ray_link import cluster_address
from bapga.model.config import Config, with_defaults
from bapga.model.instance import Instance
from bapga.model.listener import Listener, ListenerGroup
from bapga.model.replan import WarmStart
from bapga.model.result import BatchResult
from bapga.model.text import counted
from bapga.runtime.cancellation import catching_interrupts, is_interrupted
from bapga.runtime.clock import Clock
from bapga.runtime.ray_job import persistent_path, results_notice
from bapga.tracking.batch_tracker import BatchTracker
from bapga.tracking.record import RunRecord, Status, milliseconds_ago

MOST_RUNS = 2_000_000

_READING_OPTIONS = ("terminal", "columns", "date_order", "sheet", "encoding")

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
    **options: Any,
) -> BatchResult:
    """Solve every input (a file, a folder or a pattern) with every configuration (a Config, or a file that may hold a
    grid) and `seeds` seeds in a row. `options` are `solve`'s and `read`'s keywords; `time_limit` is per run.

    A run that fails is a row of summary.csv and not an exception. Raises InputError, or BackendError.
    """
    clock, audience, folder = Clock(), ListenerGroup(list(listeners)), persistent_path(Path(out))
    inputs = [inputs] if isinstance(inputs, str | PathLike) else inputs
    sources = [configs] if isinstance(configs, Config | str | PathLike) else list(configs)
    for name, count in (("seeds", seeds), ("cpus_per_run", cpus_per_run)):
        if count < 1:
            raise InputError(f"{name}: must be at least 1, not {count}")
    reading = {key: options.pop(key) for key in _READING_OPTIONS if key in options}
    chosen = _configurations(sources, options)
    not_inputs = (folder, reading.get("terminal"), start_from, *sources)
    suffixes = SHEET_SUFFIXES if reading.get("terminal") else SUFFIXES
    files = find_inputs(inputs, [Path(path) for path in not_inputs if isinstance(path, str | PathLike)], suffixes)
    if (count := len(files) * len(chosen) * seeds) > MOST_RUNS:
        raise InputError(f"the batch has {count:,} runs, and the limit is {MOST_RUNS:,}")

    def read_input(file: Path) -> tuple[Instance, WarmStart]:
        return (instance := read(file, **reading)), read_warm_start(instance, start_from, now)

    with locked_folder(folder), catching_interrupts():
        manifest, shared = Manifest.read(folder) if resume else Manifest(), chosen[0]
        runs = Runs(files, [with_defaults(config, cpus_per_run) for config in chosen], seeds, manifest.folders)
        sizes = counted(len(files), "file"), counted(len(chosen), "configuration"), counted(seeds, "seed")
        for notice in filter(None, [f"{counted(len(runs), 'run')}: {' x '.join(sizes)}", results_notice(folder)]):
            audience.notice(notice)
        parent = _parent_run(folder, shared.tracking.experiment, manifest.id)
        tracker = BatchTracker(shared.tracking.uri, parent, folder, audience) if shared.tracking.enabled else None
        dispatcher = Dispatcher(runs, read_input, cpus_per_run, folder, resume, tracker, audience)
        status: Status = "FAILED"
        try:
            _work_off(dispatcher, shared, manifest.model_copy(update={"folders": manifest.folders | runs.folders}))
            status = "KILLED" if is_interrupted() else "FINISHED"
        finally:
            run = tracker.close(status, dispatcher.tally, clock.elapsed, dispatcher.summary.text()) if tracker else None
    return BatchResult(parent.id, dispatcher.tally, dispatcher.summary.path, clock.elapsed, status == "KILLED", run)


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
    for key in ("backend", "address", "tracking"):
        if len({getattr(config, key) for config in configs}) > 1:
            raise InputError(f"{key}: must be the same in all configurations of a batch")
    return configs


def _parent_run(folder: Path, experiment: str, batch: str) -> RunRecord:
    name = batch[:8] if folder.absolute().name == "batch" else folder.absolute().name
    return RunRecord(experiment, f"batch {name}", milliseconds_ago(0), batch, tags={"batch": batch})


def _work_off(dispatcher: Dispatcher, shared: Config, manifest: Manifest) -> None:
    if dispatcher.resume:
        dispatcher.list_earlier_work()
        if is_interrupted():
            return
    is_anything_left = dispatcher.tally.skipped < dispatcher.tally.total
    pool: Pool = (
        RayPool(cluster_address(shared.address), dispatcher.cpus_per_run, dispatcher.listener)
        if shared.backend == "ray" and is_anything_left
        else LocalPool(dispatcher.cpus_per_run if is_anything_left else 1)
    )
    with closing(pool):
        pool.check()
        manifest.write(dispatcher.out)
        if dispatcher.tracker:
            dispatcher.tracker.start()
        try:
            dispatcher.work_off(pool)
        finally:
            dispatcher.summary.write()
