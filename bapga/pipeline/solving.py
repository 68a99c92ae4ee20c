"""Wires one solve together: back end, tracking, search, checker and files."""

import dataclasses
import math
from collections.abc import Iterable
from contextlib import closing, nullcontext
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from bapga.errors import InputError, NoPlanError
from bapga.formats.configs import override, read_config
from bapga.formats.files import write_files
from bapga.formats.folder_lock import locked_folder
from bapga.formats.instances import read
from bapga.formats.warm_starts import Now, StartFrom, keep_earlier_plan, read_warm_start
from bapga.islands.ray_link import cluster_address
from bapga.islands.ray_runner import START_SECONDS, RayRunner
from bapga.islands.runner import LocalRunner, Runner, usable_cores
from bapga.model.config import Algorithm, Backend, Config, with_defaults
from bapga.model.former_reading import stored_forms
from bapga.model.instance import Instance
from bapga.model.listener import Listener, ListenerGroup
from bapga.model.replan import WarmStart
from bapga.model.result import Result
from bapga.report.outputs import output_files
from bapga.runtime.cancellation import catching_interrupts, is_interrupted
from bapga.runtime.clock import Clock
from bapga.runtime.ray_job import persistent_path, results_notice
from bapga.tracking.record import Status
from bapga.tracking.tracker import Tracker

if TYPE_CHECKING:
    from bapga.islands.checkpoint import Checkpoint


def solve(
    instance: Instance | str | PathLike[str],
    config: Config | str | PathLike[str] | None = None,
    *,
    out: str | PathLike[str] | None = None,
    time_limit: float | None = None,
    generations: int | None = None,
    gap: float | None = None,
    seed: int | None = None,
    islands: int | None = None,
    algorithm: Algorithm | None = None,
    backend: Backend | None = None,
    address: str | None = None,
    tracking: bool | None = None,
    tracking_uri: str | None = None,
    experiment: str | None = None,
    resume: bool = False,
    start_from: StartFrom = None,
    now: Now = None,
    berth_change: float | None = None,
    start_change: float | None = None,
    listeners: Iterable[Listener] = (),
) -> Result:
    """Plan the instance, by default with the memetic algorithm on an embedded Ray, for up to 60 s, logged to
    ./mlflow.db. The plan has passed the checker.

    The keywords are the command's flags and override `config`. `time_limit` is in seconds from this call. With `out`,
    the plan, its report and a checkpoint are written into that folder, and `resume` goes on from there. For a call
    list, `read` it first.

    Raises InputError, NoPlanError, or BackendError for a cluster that cannot be used.
    """
    clock = Clock()
    options = {
        "time_limit": time_limit,
        "generations": generations,
        "gap": gap,
        "seed": seed,
        "islands": islands,
        "algorithm": algorithm,
        "backend": backend,
        "address": address,
        "tracking": tracking,
        "tracking_uri": tracking_uri,
        "experiment": experiment,
        "berth_change": berth_change,
        "start_change": start_change,
    }
    if not isinstance(config, Config):
        config = Config() if config is None else read_config(config)
    config = override(config, options)
    instance = instance if isinstance(instance, Instance) else read(instance)
    return run_job(
        instance,
        read_warm_start(instance, start_from, now),
        config,
        None if out is None else Path(out),
        list(listeners),
        clock,
        resume=resume,
    )


def run_job(
    instance: Instance,
    warm_start: WarmStart,
    config: Config,
    out: Path | None,
    listeners: list[Listener],
    clock: Clock,
    *,
    resume: bool,
) -> Result:
    """Solve by a clock that is already running."""
    out = None if out is None else persistent_path(out)
    with nullcontext() if out is None else locked_folder(out):
        return _run_locked(instance, warm_start, config, out, listeners, clock, resume=resume)


def _run_locked(
    instance: Instance,
    warm_start: WarmStart,
    config: Config,
    out: Path | None,
    listeners: list[Listener],
    clock: Clock,
    *,
    resume: bool,
) -> Result:
    audience = ListenerGroup(listeners)
    if out is not None and (notice := results_notice(out)):
        audience.notice(notice)
    earlier = _checkpoint_to_resume(out, audience) if resume and config.algorithm != "fcfs" else None
    if earlier:
        instance, earlier = _as_stored(instance, earlier, audience)
        config = config.model_copy(update={"islands": config.islands or len(earlier.progress.islands)})
        clock.began -= earlier.progress.seconds
    config = with_defaults(config, usable_cores())
    clock.limit = config.time_limit or math.inf

    with catching_interrupts():
        tracker = Tracker(config.tracking, warm_start, out, clock, audience) if config.tracking.enabled else None
        audience.listeners = [*listeners, *filter(None, [tracker])]
        status: Status = "FAILED"
        tags: dict[str, str] = {}
        try:
            result = _search(instance, warm_start, config, out, earlier, audience, clock)
            files = output_files(instance, result) if out or tracker else {}
            if out:
                keep_earlier_plan(warm_start, out)
                write_files(out, files)
            if tracker:
                tracker.attach(files)
            audience.finished(result)
            status = "KILLED" if result.stopped_by == "interrupted" else "FINISHED"
        except (NoPlanError, KeyboardInterrupt) as error:
            status, tags = ("KILLED", {}) if is_interrupted() else ("FAILED", {"no_plan": str(error)})
            raise
        finally:
            run = tracker.close(status, tags) if tracker else None
    return dataclasses.replace(result, run=run)


def _checkpoint_to_resume(out: Path | None, listener: Listener) -> "Checkpoint | None":
    from bapga.islands.checkpoint_file import read_checkpoint

    if out is None:
        raise InputError("resume: needs `out`, the folder that holds the checkpoint")
    if (checkpoint := read_checkpoint(out)) is None:
        listener.notice(f"{out} holds no checkpoint, so the search starts afresh.")
    return checkpoint


def _as_stored(instance: Instance, earlier: "Checkpoint", listener: Listener) -> tuple[Instance, "Checkpoint"]:
    """The instance that the checkpoint's search goes on with, and the checkpoint under that one's fingerprint."""
    if (stored := stored_forms(instance).get(earlier.course["instance"])) is None:
        return instance, earlier
    if stored.crane_billing != instance.crane_billing:
        listener.notice("The search goes on with the crane_billing that it began with, steps.")
    return stored, earlier._replace(course=earlier.course | {"instance": stored.fingerprint()})


def _search(
    instance: Instance,
    warm_start: WarmStart,
    config: Config,
    out: Path | None,
    earlier: "Checkpoint | None",
    audience: Listener,
    clock: Clock,
) -> Result:
    with closing(_runner_for(config, clock, audience)) as runner:
        # Numba loads while the sidecars start.
        from bapga.islands.checkpoint import run_fingerprint
        from bapga.islands.checkpoint_file import CheckpointFile
        from bapga.islands.state import Checkpointer
        from bapga.pipeline.search import find_plan

        checkpointer = (
            Checkpointer()
            if out is None
            else CheckpointFile(out, run_fingerprint(instance, warm_start, config), earlier, audience)
        )
        return find_plan(instance, warm_start, config, runner, clock, audience, checkpointer)


def _runner_for(config: Config, clock: Clock, listener: Listener) -> Runner:
    if config.backend == "local":
        return LocalRunner()
    address = cluster_address(config.address)
    if address is None and clock.limit < START_SECONDS:
        listener.notice(f"Ray would not be up within a time limit below {START_SECONDS} s, so it is not started.")
        return LocalRunner()
    return RayRunner(address, config, clock, listener)
