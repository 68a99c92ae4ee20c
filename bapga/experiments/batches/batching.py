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
from bapga.experiments.batches.given_plans import PlanFolder
from bapga.experiments.batches.inputs import find_inputs
from bapga.experiments.batches.manifest import MANIFEST_NAME
from bapga.experiments.batches.runs import Run, RunInput
from bapga.experiments.batches.summary import SUMMARY_NAME
from bapga.formats.configs import override, ready_to_run
from bapga.formats.grids import read_grid
from bapga.formats.in_memory import Frame
from bapga.formats.instances import SUFFIXES, read
from bapga.formats.outputs import refuse_inputs
from bapga.formats.overrides import checked_overrides, variant, with_overrides
from bapga.formats.sheets.reading import SUFFIXES as SHEET_SUFFIXES
from bapga.formats.warm_starts import Now, StartFrom, read_warm_start
from bapga.model.arguments import checks_arguments
from bapga.model.config import Config
from bapga.model.instance import Instance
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

_SHARED_KEYS = ("backend", "address", "tracking", "wait")

FileName = str | PathLike[str]


@checks_arguments
def solve_batch(
    inputs: Instance | FileName | Iterable[Instance | FileName],
    configs: Config | FileName | Iterable[Config | FileName] = (),
    *,
    out: FileName = "results/batch",
    seeds: int = 1,
    cpus_per_run: int = 1,
    resume: bool = False,
    start_from: StartFrom = None,
    now: Now = None,
    plans: FileName | Iterable[FileName] = (),
    listeners: Iterable[Listener] = (),
    cancel: CancelToken | None = None,
    **options: Any,
) -> BatchResult:
    """Solve every input with every configuration and seed, each run on a worker of its own.

    A run that fails is a row of summary.csv, and not an exception.

    Args:
        inputs: Files, folders or patterns, or instances with different names. Folders are searched to any depth.
        configs: Configurations, or the paths of files that may hold a grid. By default, one `Config()`.
        out: The folder for summary.csv and each run's plan.
        seeds: How many seeds to run, counted on from each configuration's own.
        cpus_per_run: The cores that one run's islands share.
        resume: Skip the runs that `out` holds, unless they have changed, and go on with unfinished ones.
        start_from: As for `solve`, for every input.
        now: As for `solve`, for every input.
        plans: Folders of plans from other programs. Each is checked, costed and entered like a configuration.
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
    inputs, in_memory = _split(inputs)
    plans = [plans] if isinstance(plans, str | PathLike) else list(plans)
    sources = [configs] if isinstance(configs, Config | str | PathLike) else list(configs)
    for name, count in (("seeds", seeds), ("cpus_per_run", cpus_per_run)):
        if count < 1:
            raise field_error(name, f"must be at least 1, not {count}")
    reading = {key: options.pop(key) for key in READING_OPTIONS if key in options}
    chosen, folders = _configurations(sources, options, listener), [PlanFolder(Path(one)) for one in plans]
    shared = {key: getattr(chosen[0], key) for key in ("seed", *_SHARED_KEYS)} | {
        "instance": checked_overrides(options.get("overrides")) or None
    }
    chosen += (one.config.model_copy(update=shared) for one in folders)
    given = {one.config.label: one for one in folders}
    for label, uses in Counter(config.label for config in chosen).items():
        if uses > 1:
            raise InputError(f"{uses} configurations are called {label!r}; give each a `name` of its own")
    earlier_summary = folder / SUMMARY_NAME if (folder / MANIFEST_NAME).exists() else None
    not_inputs = (folder, reading.get("terminal"), start_from, *sources, *plans)
    suffixes = SHEET_SUFFIXES if reading.get("terminal") else SUFFIXES
    ignored = [Path(path) for path in (*not_inputs, earlier_summary) if isinstance(path, str | PathLike)]
    files = [*(find_inputs(inputs, ignored, suffixes) if inputs or not in_memory else ()), *in_memory]
    refuse_inputs(folder, (SUMMARY_NAME, MANIFEST_NAME), [*files, *not_inputs])
    if (count := len(files) * len(chosen) * seeds) > MOST_RUNS:
        raise InputError(f"the batch has {count:,} runs, and the limit is {MOST_RUNS:,}")

    # The runs come file by file, and configuration by configuration.
    @functools.lru_cache(maxsize=1)
    def read_or_fault(file: Path, overrides: str) -> RunInput | InputError:
        try:
            if file in in_memory:
                instance = variant(functools.partial(with_overrides, in_memory[file]), json.loads(overrides) or {})
            elif file.is_dir():
                raise InputError(f"{file}: holds no instance file")
            else:
                instance = read(file, overrides=json.loads(overrides), **reading)
            fingerprints = [instance.fingerprint(), *(earlier_fingerprints(instance) if resume else ())]
            return RunInput(instance, read_warm_start(instance, start_from, now), fingerprints)
        except InputError as error:
            return error

    def read_input(run: Run) -> RunInput:
        if isinstance(found := read_or_fault(run.file, json.dumps(run.config.instance)), InputError):
            raise found
        source = given.get(run.config.label)
        return found._replace(given=source.plan_for(run.file, found.instance, run.config.seed)) if source else found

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


def _split(inputs: Any) -> tuple[list[FileName], dict[Path, Instance]]:
    """Return the inputs that are paths, and the instances under their names, which stand for their files."""
    inputs = [inputs] if isinstance(inputs, str | PathLike | Instance | Frame) else list(inputs)
    instances: dict[Path, Instance] = {}
    for one in (one for one in inputs if not isinstance(one, str | PathLike)):
        if not isinstance(one, Instance):
            raise field_error("inputs", f"each must be a path or a bapga.Instance, not {type(one).__name__}")
        if instances.setdefault(Path(f"{one.name}.instance"), one) is not one:
            raise field_error("inputs", f"two instances are called {one.name!r}; rename one with `model_copy`")
    return [one for one in inputs if not isinstance(one, Instance)], instances


def _configurations(sources: list[Config | FileName], options: dict[str, Any], listener: Listener) -> list[Config]:
    configs = list[Config]()
    for source in sources or [Config()]:
        if not isinstance(source, Config | str | PathLike):
            raise field_error("configs", f"each must be a path or a bapga.Config, not {type(source).__name__}")
        configs += (
            [override(source, options)]
            if isinstance(source, Config)
            else read_grid(Path(source), options, listener.warning)
        )
    for key in _SHARED_KEYS:
        if len({getattr(config, key) for config in configs}) > 1:
            raise InputError(f"{key}: must be the same in all configurations of a batch")
    return ready_to_run(*configs)
