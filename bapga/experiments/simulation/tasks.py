"""Divides a simulation into tasks, and runs them on a pool."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from typing import Any, NamedTuple

from bapga.engines.selection import suits_beam
from bapga.errors import BackendError
from bapga.experiments.simulation.planned_calls import PlannedCalls
from bapga.experiments.simulation.settings import Settings
from bapga.model.config import Config
from bapga.model.listener import Listener
from bapga.model.result import Tally
from bapga.model.simulation import Policy
from bapga.model.stay import has_rosters
from bapga.runtime.cancellation import CancelToken
from bapga.runtime.pool import Pool, Work
from bapga.runtime.process_pool import ProcessPool
from bapga.runtime.queueing import wait_for_first_worker
from bapga.runtime.ray_caller import cluster_address, task_cpus
from bapga.runtime.ray_pool import RayPool
from bapga.runtime.thread_pool import ThreadPool

# Roughly how long one vessel takes in one scenario, and how long a task should take.
SECONDS_PER_VESSEL: dict[Policy, float] = {"hold": 4e-7, "fcfs": 2e-4, "replan": 1e-2}
ROSTER_FACTOR: dict[Policy, float] = {"hold": 50, "fcfs": 5, "replan": 2}
TASK_SECONDS = 1.0

# Less work than this, on one core, is done before other processes, or an embedded Ray, would be up.
PROCESS_START_SECONDS, RAY_START_SECONDS = 4, 30


class Task(NamedTuple):
    """The scenarios with the numbers [first, end), under one policy."""

    policy: Policy
    first: int
    end: int


def _seconds_each(calls: PlannedCalls, policy: Policy) -> float:
    return (
        SECONDS_PER_VESSEL[policy]
        * len(calls.left.vessels)
        * (5 if policy == "replan" and not suits_beam(calls.whole) else 1)
        * (ROSTER_FACTOR[policy] if has_rosters(calls.whole) else 1)
    )


def tasks_for(calls: PlannedCalls, settings: Settings) -> list[Task]:
    """Return the tasks by first scenario, so that an interrupted simulation has the first ones of every policy."""
    tasks = []
    for policy in settings.policies:
        size = max(1, math.floor(TASK_SECONDS / _seconds_each(calls, policy)))
        tasks += [
            Task(policy, first, min(first + size, settings.scenarios)) for first in range(0, settings.scenarios, size)
        ]
    return sorted(tasks, key=lambda task: task.first)


def run_tasks(
    calls: PlannedCalls, settings: Settings, config: Config, listener: Listener, cancel: CancelToken
) -> Iterator[tuple[Task, Any]]:
    """Yield each task with its `Outcomes`, until all are done or the token is set. Raises BackendError."""
    tasks, tally = tasks_for(calls, settings), Tally(settings.scenarios * len(settings.policies))
    seconds = settings.scenarios * sum(_seconds_each(calls, policy) for policy in settings.policies)
    work = Work("bapga.experiments.simulation.worker:play_task", most_workers=len(tasks))
    with closing(_pool_for(work, seconds, config, listener, cancel)) as pool:
        if isinstance(pool, RayPool):
            wait_for_first_worker(pool, config.wait, listener, cancel)
        pool.broadcast((calls, settings))
        waiting, running = deque(range(len(tasks))), 0
        while (waiting or running) and not cancel.is_cancelled:
            while waiting and running < 2 * max(1, pool.workers):
                pool.submit(key := waiting.popleft(), tasks[key])
                running += 1
            replies = pool.collect()
            for key, outcomes, failure in () if cancel.is_cancelled else replies:
                if failure:
                    raise BackendError(
                        f"a worker failed on scenario {tasks[key].first + 1} under {tasks[key].policy}: {failure}"
                    )
                running, tally.done = running - 1, tally.done + tasks[key].end - tasks[key].first
                yield tasks[key], outcomes
            listener.batch_advanced(tally)


def _pool_for(work: Work, seconds: float, config: Config, listener: Listener, cancel: CancelToken) -> Pool:
    """Use Ray if it was asked for or a cluster is at hand, and otherwise only as much as the work is worth."""
    is_stated, is_in_task = "backend" in config.model_fields_set or config.address, task_cpus() is not None
    if config.backend == "ray" and (is_stated or not is_in_task):
        if address := cluster_address(config.address):
            return RayPool(work, address, cancel)
        if is_stated or seconds > RAY_START_SECONDS:
            listener.notice("Waiting for Ray to start.")
            return RayPool(work, None, cancel)
    return ThreadPool(work, 1, cancel) if seconds < PROCESS_START_SECONDS or is_in_task else ProcessPool(work)
