"""Makes a batch of the user's files and configurations."""

import functools
import json
import time
from collections import Counter
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

from bapga.errors import InputError, field_error
from bapga.experiments.batches.batch import Batch
from bapga.experiments.batches.inputs import find_inputs
from bapga.experiments.batches.manifest import MANIFEST_NAME
from bapga.experiments.batches.runs import Run, RunInput
from bapga.experiments.batches.summary import SUMMARY_NAME
from bapga.formats.configs import override
from bapga.formats.grids import read_grid
from bapga.formats.instances import SUFFIXES, read
from bapga.formats.outputs import refuse_inputs
from bapga.formats.overrides import checked_overrides
from bapga.formats.sheets.reading import SUFFIXES as SHEET_SUFFIXES
from bapga.formats.warm_starts import Now, StartFrom, read_warm_start
from bapga.model.config import Config
from bapga.model.listener import Listener, ListenerGroup
from bapga.model.result import BatchResult
from bapga.model.text import counted
from bapga.pipeline.upgrading import earlier_fingerprints
from bapga.runtime.cancellation import CancelToken
from bapga.runtime.ray_job import persistent_path

MOST_RUNS = 2_000_000

READING_OPTIONS = (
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
    inputs = [inputs] if isinstance(inputs, str | PathLike) else inputs
    sources = [configs] if isinstance(configs, Config | str | PathLike) else list(configs)
    for name, count in (("seeds", seeds), ("cpus_per_run", cpus_per_run)):
        if count < 1:
            raise field_error(name, f"must be at least 1, not {count}")
    reading = {key: options.pop(key) for key in READING_OPTIONS if key in options}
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

    # The runs come file by file, and configuration by configuration.
    @functools.lru_cache(maxsize=1)
    def read_or_fault(file: Path, overrides: str) -> RunInput | InputError:
        try:
            if file.is_dir():
                raise InputError(f"{file}: holds no instance file")
            instance = read(file, overrides=json.loads(overrides), **reading)
            fingerprints = [instance.fingerprint(), *(earlier_fingerprints(instance) if resume else ())]
            return RunInput(instance, read_warm_start(instance, start_from, now), fingerprints)
        except InputError as error:
            return error

    def read_input(run: Run) -> RunInput:
        if isinstance(found := read_or_fault(run.file, json.dumps(run.config.instance)), InputError):
            raise found
        return found

    sizes = counted(len(files), "file"), counted(len(chosen), "configuration"), counted(seeds, "seed")
    listener.notice(f"{counted(count, 'run')}: {' x '.join(sizes)}")
    return Batch(
        files=files,
        configs=chosen,
        seeds=seeds,
        folder=folder,
        resume=resume,
        listener=listener,
        cancel=cancel or CancelToken(),
        read=read_input,
        conclude=lambda result, _: listener.batch_finished(result),
        cpus_per_run=cpus_per_run,
        began=began,
    ).run()


def _configurations(sources: list[Config | FileName], options: dict[str, Any]) -> list[Config]:
    flagged = [key for key, value in options.items() if value is not None]
    flagged += (f"instance.{key}" for key in checked_overrides(options.get("overrides")))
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
