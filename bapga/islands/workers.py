"""Runs the islands' tasks on Ray's actors while there are any, and otherwise on threads in the driver.

Tasks are plain data, so moving them between the two does not affect the search. A failure of Ray is an error only if
the user asked for a cluster and it cannot be used from the start.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

from bapga.islands.sizing import RAY_START_SECONDS, RayChoice
from bapga.model.listener import Listener
from bapga.model.text import counted
from bapga.runtime.clock import Clock
from bapga.runtime.pool import COLLECT_SECONDS, RETRIES, Reply, Work, Worker
from bapga.runtime.queueing import wait_for_first_worker
from bapga.runtime.ray_errors import RayUnusableError
from bapga.runtime.ray_pool import RayPool
from bapga.runtime.thread_pool import ThreadPool

# Waiting for Ray to start takes at most this share of the time limit.
WAITING_SHARE = 1 / 3

# Once one actor is up, a search that has no time limit waits this long for the others.
STRAGGLER_SECONDS = 5.0

# While both threads and actors are at work, each is waited for this long in turn.
_TURN_SECONDS = 0.02


class Task(Protocol):
    def run(self, worker: Worker) -> Any:
        """Do the work, and return a result other than None."""


def run_task(task: Task, worker: Worker) -> Any:
    return task.run(worker)


class IslandWorkers:
    """The workers of one solve.

    Attributes:
        actor_seconds: For how long tasks have been running on actors while the caller was collecting.
    """

    def __init__(self, work: Work, choice: RayChoice | None, cores: int, clock: Clock, listener: Listener) -> None:
        self._work, self._choice, self._listener, self._cancel = work, choice, listener, clock.cancel
        self._threads, self._shared = ThreadPool(work, cores, clock.cancel), None
        self._ray = RayPool(work, choice.address, clock.cancel) if choice and not choice.delay else None
        self._starts_ray_at = math.inf
        self._on_threads, self._on_actors = set[int](), set[int]()
        self._actors, self._lost, self._losses_in_a_row, self._has_ray_replied = 0, 0, 0, False
        self.actor_seconds, self._collected_at, self._is_kept_open = 0.0, time.monotonic(), False

    def wait_for_cluster(self, wait: float | None, clock: Clock) -> float:
        """Wait for a cluster's first actor, and return how much of that does not count against the time limit.

        Raises:
            BackendError: If the cluster cannot be used.
        """
        if not (self._ray and self._choice and self._choice.address and self._choice.waits):
            return 0.0
        began, patience = time.monotonic(), max(0.0, WAITING_SHARE * clock.limit - clock.elapsed)
        was_slow = wait_for_first_worker(self._ray, wait, self._listener, self._cancel)
        return max(0.0, time.monotonic() - began - (0.0 if was_slow else patience))

    def begin(self, shared: Any, clock: Clock) -> float:
        """Give every worker this object, wait a limited time for Ray if it was asked for, and return that time."""
        began, self._shared = time.monotonic(), shared
        self._threads.broadcast(shared)
        if self._ray:
            self._ray.broadcast(shared)
            self._collect_from_ray(0)
        elif self._choice and clock.remaining > self._choice.delay + RAY_START_SECONDS:
            self._starts_ray_at = began + self._choice.delay
        if self._choice and self._choice.waits:
            patience = WAITING_SHARE * clock.limit - clock.elapsed
            if not self._actors and patience > 0:
                self._listener.notice("Waiting for Ray to start.")
                self._wait_until(lambda: self._actors > 0, patience)
            if clock.limit == math.inf:
                self._wait_until(lambda: self._actors >= self._expected_actors, STRAGGLER_SECONDS)
        self._collected_at = time.monotonic()
        return time.monotonic() - began

    def _wait_until(self, is_done: Callable[[], bool], seconds: float) -> None:
        give_up = time.monotonic() + seconds
        while self._ray and not is_done() and time.monotonic() < give_up and not self._cancel.is_cancelled:
            self._collect_from_ray(_TURN_SECONDS)

    @property
    def _expected_actors(self) -> int:
        return self._ray.status.expected if self._ray and self._ray.status else 0

    @property
    def is_awaited(self) -> bool:
        """Whether Ray was asked for, and has yet to finish a task."""
        return bool(self._ray and self._choice and self._choice.waits and not self._has_ray_replied)

    @property
    def count(self) -> int:
        """How many tasks can run at once."""
        is_starting_here = bool(self._ray and not self._ray.address and not self._has_ray_replied)
        # Leave one core free for an embedded Ray while it starts.
        return self._actors or max(1, self._threads.workers - is_starting_here)

    @property
    def expected(self) -> int:
        """How many tasks can run at once, when the workers that are starting are up."""
        is_cluster = self._ray and self._ray.address
        return max(1, self._actors, self._expected_actors if is_cluster else self._threads.workers)

    @property
    def running(self) -> int:
        """How many tasks have no reply yet."""
        return len(self._on_threads) + len(self._on_actors)

    @property
    def has_thread_running(self) -> bool:
        return bool(self._on_threads)

    def submit(self, key: int, task: Task) -> None:
        """Start a task, or queue it if all workers are busy."""
        if self._ray and self._actors:
            self._on_actors.add(key)
            self._ray.submit(key, task)
        else:
            self._on_threads.add(key)
            self._threads.submit(key, task)

    def collect(self) -> list[tuple[int, Any | None]]:
        """Wait briefly, and return the keys and results of the tasks that have ended. A lost task's result is None."""
        if time.monotonic() >= self._starts_ray_at:
            self._starts_ray_at, self._ray = math.inf, RayPool(self._work, None, self._cancel)
            self._ray.broadcast(self._shared)
        on_actors, on_threads = len(self._on_actors), len(self._on_threads)
        replies = self._collect_from_ray(0 if on_threads else COLLECT_SECONDS)
        if on_threads:
            replies += self._threads.collect(0 if replies else _TURN_SECONDS if self._ray else COLLECT_SECONDS)
        now = time.monotonic()
        self.actor_seconds += (now - self._collected_at) * on_actors / max(1, on_actors + on_threads)
        self._collected_at = now
        for pending in (self._on_actors, self._on_threads):
            pending.difference_update(reply.key for reply in replies)
        return [(reply.key, reply.result) for reply in replies]

    def _collect_from_ray(self, seconds: float) -> list[Reply]:
        if self._ray is None:
            return []
        try:
            replies = self._ray.collect(seconds)
        except RayUnusableError as error:
            return self._give_up_ray(error.cause)
        if self._ray.lost > self._lost:
            self._listener.notice("An actor was lost. Its task is repeated.")
            self._lost, self._losses_in_a_row = self._ray.lost, self._losses_in_a_row + self._ray.lost - self._lost
        if any(not reply.failure for reply in replies):
            self._has_ray_replied, self._losses_in_a_row = True, 0
        if self._losses_in_a_row > RETRIES * max(2, self._work.most_workers if self._ray.address else 0):
            return self._give_up_ray("its actors keep dying, perhaps for lack of memory")
        self._count_actors(self._ray.workers)
        return replies

    def _count_actors(self, actors: int) -> None:
        if actors != self._actors and not actors:
            self._listener.warning("No actor is left, so the islands evolve in this process until one is back.")
        elif actors != self._actors:
            self._listener.notice(f"The islands now evolve on {counted(actors, 'Ray actor')}.")
        self._actors = actors

    def _give_up_ray(self, cause: str) -> list[Reply]:
        """End Ray, and return a failure for each task that was on it."""
        self._listener.warning(f"Ray failed, so the islands evolve in this process: {cause}")
        self._close_ray()
        self._choice = None
        return [Reply(key, failure=cause) for key in self._on_actors]

    def _close_ray(self) -> None:
        ray, self._ray, self._actors, self._starts_ray_at = self._ray, None, 0, math.inf
        if ray:
            ray.close()

    def close(self) -> None:
        """End the workers and drop their tasks, unless they are kept open."""
        if not self._is_kept_open:
            self._threads.close()
            self._close_ray()

    @contextmanager
    def kept_open(self) -> Iterator[None]:
        """Keep the workers from being closed within the block, so that another search can use them after it."""
        self._is_kept_open = True
        try:
            yield
        finally:
            self._is_kept_open = False
