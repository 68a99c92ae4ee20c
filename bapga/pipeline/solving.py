"""Runs a single solve, with its output folder, checkpoint file, MLflow run and signals."""

import dataclasses
import functools
import socket
import time
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import Any

from bapga.errors import InputError
from bapga.formats.configs import override, read_config, ready_to_run
from bapga.formats.folder_lock import locked_folder
from bapga.formats.instances import read
from bapga.formats.outputs import Origin, refuse_inputs, write_outputs
from bapga.formats.overrides import variant, with_overrides
from bapga.formats.warm_starts import Now, StartFrom, as_before_own_replan, read_warm_start
from bapga.islands.checkpoint import Checkpoint
from bapga.islands.checkpoint_file import CheckpointFile, read_checkpoint
from bapga.islands.state import Checkpointer
from bapga.model.arguments import checks_arguments
from bapga.model.config import Algorithm, Backend, Config, with_defaults
from bapga.model.delays import Delays
from bapga.model.instance import Instance
from bapga.model.listener import Listener, ListenerGroup
from bapga.model.result import Result
from bapga.pipeline.job import Job
from bapga.pipeline.run import JobContext, run_job
from bapga.pipeline.upgrading import upgraded
from bapga.report.outputs import OUTPUT_NAMES
from bapga.runtime.cancellation import CancelToken, cancel_on_signals
from bapga.runtime.machine import usable_cores
from bapga.runtime.ray_caller import task_cpus
from bapga.runtime.ray_job import how_to_fetch, persistent_path
from bapga.tracking.record import solve_record
from bapga.tracking.solve_log import SolveLog
from bapga.tracking.store import store_file
from bapga.tracking.tracker import Tracker


@checks_arguments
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
    cancel: CancelToken | None = None,
    wait: float | None = None,
    metre_change: float | None = None,
    robust: bool | Delays | None = None,
    overrides: Mapping[str, Any] | None = None,
    target: float | None = None,
) -> Result:
    """Choose each vessel's berth, start and cranes at least cost.

    By default this runs the memetic algorithm on an embedded Ray for up to 60 s, and logs to ./mlflow.db. It prints
    nothing. A keyword that is not None overrides `config`.

    Args:
        instance: An instance, or the path of an instance file. For a call list, `read` it first.
        config: A configuration, or the path of its file. By default, `Config()`.
        out: A folder for the plan, its report and a checkpoint. By default, no file is written.
        time_limit: Seconds from this call. By default 60 for `memetic`, unless `generations` is set.
        generations: Per island. With these and no time limit, a seed and `islands` give the same plan anywhere.
        gap: Stop this close to the lower bound, as a share: 0.01 is 1%. By default 0.
        seed: For the random numbers. By default 0.
        islands: By default one for each worker that the search can use, and at least 2. With `generations`, one per
            core of this machine, from 2 to 8.
        algorithm: "memetic", the default, "paper", "fcfs", or "custom" if `config` names a method.
        backend: "ray", the default, or "local" for threads in this process.
        address: Of a running Ray cluster. By default the one that this process has joined, else RAY_ADDRESS, else an
            embedded Ray is started.
        tracking: Whether to log to MLflow. By default true.
        tracking_uri: The MLflow store. By default MLFLOW_TRACKING_URI, else ./mlflow.db.
        experiment: The MLflow experiment. By default the one that MLflow is set to, else "bapga".
        resume: Go on from the checkpoint in `out`, if there is one. The limits count the whole search.
        start_from: An earlier plan to improve on, or the path of its plan.json or plan.csv.
        now: The time of a replan, of the instance's kind or as ISO text. Vessels that have begun by then stay, and no
            other starts earlier.
        berth_change: The price of giving a vessel another berth than in `start_from`. By default that of two hours'
            waiting if `now` is given, else 0.
        start_change: The price of giving it another start, with the same default.
        listeners: They hear the solve's events.
        cancel: A token with which to stop this solve. Ctrl-C and SIGTERM set it too.
        wait: How long to queue for a CPU of the cluster, in seconds. By default 900.
        metre_change: The price per metre of moving a vessel along its continuous berth. By default, 200 m cost as much
            as the default `berth_change`.
        robust: Minimise the mean cost under these delays, or with True under those of `config` or the default ones.
        overrides: Values in place of the instance's, by dotted key, such as `{"cranes": 13}`. Give those of a terminal
            file's own keys to `read`.
        target: Stop once a plan costs no more than this.

    Returns:
        The plan, which has passed the checker, and its figures.

    Raises:
        InputError: If a file, an option or the folder cannot be used.
        NoPlanError: If no plan that keeps every limit was found.
        BackendError: If the cluster that was asked for cannot be used.
        KeyboardInterrupt: If it is cancelled while a machine's first solve compiles the search, before any plan exists.
    """
    began = time.monotonic()
    options = {
        "time_limit": time_limit,
        "generations": generations,
        "gap": gap,
        "seed": seed,
        "islands": islands,
        "algorithm": algorithm,
        "backend": backend,
        "address": address,
        "wait": wait,
        "tracking": tracking,
        "tracking_uri": tracking_uri,
        "experiment": experiment,
        "berth_change": berth_change,
        "start_change": start_change,
        "metre_change": metre_change,
        "robust": robust,
        "overrides": overrides,
        "target": target,
    }
    if out is not None:
        refuse_inputs(Path(out), OUTPUT_NAMES, [instance, config])
    config = configuration(config, options)
    if isinstance(instance, Instance):
        instance = variant(functools.partial(with_overrides, instance), config.instance or {})
    else:
        instance = read(instance, overrides=config.instance)
    job, folder = Job(instance, read_warm_start(instance, start_from, now), config), None if out is None else Path(out)
    return solve_job(job, folder, ListenerGroup(listeners), began, cancel or CancelToken(), resume=resume)


def configuration(config: Config | str | PathLike[str] | None, options: dict[str, Any]) -> Config:
    """The configuration, read if it is a path, with `solve`'s keywords laid over it. Raises InputError."""
    if not isinstance(config, Config):
        config = Config() if config is None else read_config(config)
    return ready_to_run(override(config, options))[0]


def solve_job(
    job: Job, out: Path | None, listener: Listener, began: float, cancel: CancelToken, *, resume: bool
) -> Result:
    """Solve a job whose time limit counts from the moment `began` on the monotonic clock."""
    out = None if out is None else persistent_path(out)
    with ExitStack() as stack:
        if out is not None:
            stack.enter_context(locked_folder(out))
            if notice := how_to_fetch(out, store_file(job.config.tracking)):
                listener.notice(notice)
            if before := as_before_own_replan(job.instance, job.warm_start, out, resume=resume):
                listener.notice(f"That plan is this replan's own result, so it starts from {before.plan_file} again.")
                job = job._replace(warm_start=before)
        adds_islands, cores = job.config.islands is None, task_cpus() or usable_cores()
        job, earlier = _resumed(job, out, listener) if resume and job.config.algorithm != "fcfs" else (job, None)
        job = job._replace(config=with_defaults(job.config, cores))
        context = JobContext(began, cancel, cores, listener, Checkpointer(), adds_islands=adds_islands)
        if out is not None:
            checkpointer = CheckpointFile(out, job.fingerprint(), earlier, listener)
            deliver = functools.partial(_write_outputs, job, out, listener, cancel)
            context = context._replace(checkpointer=checkpointer, deliver=deliver)
        stack.enter_context(cancel_on_signals(cancel))
        return _run_tracked(job, context, out) if job.config.tracking.enabled else run_job(job, context)


def _resumed(job: Job, out: Path | None, listener: Listener) -> tuple[Job, Checkpoint | None]:
    """The folder's checkpoint, and the job with the islands that its search began with."""
    if out is None:
        raise InputError("resume: needs `out`, the folder that holds the checkpoint")
    if (earlier := read_checkpoint(out)) is None:
        listener.notice(f"{out} holds no checkpoint, so the search starts afresh.")
        return job, None
    config = job.config.model_copy(update={"islands": job.config.islands or len(earlier.state.islands)})
    return job._replace(config=config), upgraded(earlier, job.planned_instance)


def _write_outputs(job: Job, out: Path, listener: Listener, cancel: CancelToken, files: dict[str, str]) -> None:
    start = job.warm_start
    origin = Origin(warm_start=start.settings(), is_finished=not cancel.is_cancelled) if start.plan_file else None
    write_outputs(out, files, listener.warning, started_from=start.plan_file, origin=origin)


def _run_tracked(job: Job, context: JobContext, out: Path | None) -> Result:
    tracker = Tracker(job.config.tracking, out, context.listener, context.cancel)
    try:
        record = solve_record(*job)
        if out is not None:
            record.tags["output"] = f"{socket.gethostname()}:{out.absolute()}"
        result = run_job(job, context._replace(log=SolveLog(record, tracker)))
    finally:
        run = tracker.close()
    return dataclasses.replace(result, run=run)
