"""Wires one solve together: back end, tracking, search, checker and files."""

import dataclasses
import math
from collections.abc import Iterable
from contextlib import ExitStack
from os import PathLike
from pathlib import Path

from bapga.events import Audience, Clock, Listener
from bapga.formats.configs import override, read_config
from bapga.formats.files import prepare_folder
from bapga.formats.instances import read
from bapga.formats.plans import write_plan
from bapga.islands.ray_runner import START_SECONDS, RayRunner, cluster_address
from bapga.islands.runner import LocalRunner, Runner, usable_cores
from bapga.model.config import Algorithm, Backend, Config
from bapga.model.instance import Instance
from bapga.model.result import Result
from bapga.tracking.tracker import Tracker

DEFAULT_SECONDS = 60
DEFAULT_STALL = 40
PAPER_GENERATIONS = 1000
MOST_DEFAULT_ISLANDS = 8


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
    listeners: Iterable[Listener] = (),
) -> Result:
    """Plan the instance, by default with the memetic algorithm on an embedded Ray, for up to 60 s, logged to
    ./mlflow.db. The plan has passed the checker.

    The keywords are the command's flags and override `config`. `time_limit` is in seconds from this call. With `out`,
    plan.json and plan.csv are written into that folder.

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
        "tracking": {"enabled": tracking, "uri": tracking_uri, "experiment": experiment},
    }
    if not isinstance(config, Config):
        config = Config() if config is None else read_config(config)
    config = override(config, options)
    instance = instance if isinstance(instance, Instance) else read(instance)
    return run_job(instance, config, None if out is None else Path(out), list(listeners), clock)


def with_defaults(config: Config) -> Config:
    """The configuration with the defaults that depend on the algorithm or the machine worked out."""
    if config.algorithm == "fcfs":
        return config.model_copy(update={"islands": None, "backend": "local", "address": None})
    defaults: dict[str, int] = {}
    if config.islands is None:
        defaults["islands"] = min(max(2, usable_cores()), MOST_DEFAULT_ISLANDS)
    if config.time_limit is None and config.generations is None:
        defaults |= (
            {"generations": PAPER_GENERATIONS} if config.algorithm == "paper" else {"time_limit": DEFAULT_SECONDS}
        )
    if config.algorithm == "memetic" and config.stall is None and config.generations is None:
        defaults["stall"] = DEFAULT_STALL
    return config.model_copy(update=defaults)


def run_job(instance: Instance, config: Config, out: Path | None, listeners: list[Listener], clock: Clock) -> Result:
    """Solve by a clock that is already running."""
    config, audience = with_defaults(config), Audience(listeners)
    clock.limit = config.time_limit or math.inf
    if out is not None:
        prepare_folder(out)
    tracker = Tracker(config.tracking, clock, audience) if config.tracking.enabled else None
    status = "FAILED"
    try:
        with ExitStack() as stack:
            runner = _runner_for(config, clock, audience)
            stack.callback(runner.close)
            # Numba loads while the sidecars start.
            from bapga.islands.job import find_plan

            if tracker:
                audience.listeners = [*listeners, tracker]
            result = find_plan(instance, config, runner, clock, audience)
            if out is not None:
                write_plan(result.plan, out)
            audience.finished(result)
        status = "KILLED" if result.stopped_by == "interrupted" else "FINISHED"
    except KeyboardInterrupt:
        status = "KILLED"
        raise
    finally:
        run = tracker.close(status) if tracker else None
    return dataclasses.replace(result, run=run)


def _runner_for(config: Config, clock: Clock, listener: Listener) -> Runner:
    if config.backend == "local":
        return LocalRunner()
    address = cluster_address(config.address)
    if address is None and clock.limit < START_SECONDS:
        listener.notice(f"Ray would not be up within a time limit below {START_SECONDS} s, so it is not started.")
        return LocalRunner()
    return RayRunner(address, config.islands or 1, clock, listener)
