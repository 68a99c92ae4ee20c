"""Runs a pool's tasks on long-lived Ray actors, and replaces the actors that are lost."""

import pkgutil
import time
from collections import deque
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from bapga.runtime.pool import COLLECT_SECONDS, Reply, Work
from bapga.runtime.ray_session import RaySession
from bapga.runtime.remote import prepare_process, run_packed
from bapga.version import __version__

# Once one actor is up, the first tasks wait this long for the others.
STRAGGLER_SECONDS = 5.0

# No more actors are started after this many in a row have failed to start.
MOST_FAILED_STARTS = 3


class IslandActor:
    """Runs the tasks that it is sent. A task carries all of its state, so losing an actor loses no data."""

    def __init__(self) -> None:
        self._shared: bytes | None = None

    def prepare(self, work: Work, drivers_version: str) -> None:
        prepare_process(drivers_version)
        if work.warm_up:
            pkgutil.resolve_name(work.warm_up)(*work.warm_up_arguments)

    def run(self, work: Work, task: bytes, shared: list[Any]) -> bytes:
        """Run one task. `shared` is an object reference wrapped in a list, so that Ray does not fetch it each time."""
        if self._shared is None and shared[0] is not None:
            self._shared = ray.get(shared[0])
        return run_packed(work, task, self._shared)


class RayActors(RaySession):
    """Starts actors and sends tasks to those that are up.

    An actor that finds no free CPU delays no task. It stays pending until a node joins, and an autoscaler sees it as
    demand.
    """

    def open(self, work: Work) -> None:
        """Start the first actors. Raises RuntimeError if the cluster has no free CPU."""
        self._work, self._first_count = work, min(work.actors or 1, self.free_cpus())
        self._wanted = self._first_count if self.is_embedded else work.actors or 1
        self._actor_class: Any = ray.remote(num_cpus=work.cpus)(IslandActor)
        self._ready: list[Any] = []
        self._starting: dict[Any, Any] = {}
        self._queue: deque[tuple[int, bytes]] = deque()
        self._running: dict[Any, tuple[Any, tuple[int, bytes]]] = {}
        self._lost, self._failed_starts, self._last_error = 0, 0, ""
        self._start_actors()

    def wait_until_ready(self) -> int:
        """Wait until actors are up, and return their number. Raises RuntimeError if none can start."""
        while not self._ready:
            if not self._starting:
                raise RuntimeError(self._last_error)
            self._poll_starting(1.0)
        give_up = time.monotonic() + STRAGGLER_SECONDS
        while len(self._ready) < self._first_count and self._starting and time.monotonic() < give_up:
            self._poll_starting(0.1)
        self._first_count = 0
        return len(self._ready)

    def exchange(self, tasks: list[tuple[int, bytes]]) -> tuple[list[Reply], int, int]:
        """Queue these tasks. Return the replies so far, the number of actors that are up, and the number lost.

        A lost actor's task goes to another actor, and fails if none is left. A task's own exception is raised again.
        """
        self._queue += tasks
        self._dispatch()
        replies = []
        # If no task is waiting for a free actor, wait for all replies at once.
        wanted = 1 if self._queue else len(self._running)
        for call in (
            ray.wait(list(self._running), num_returns=wanted, timeout=COLLECT_SECONDS)[0] if self._running else ()
        ):
            actor, task = self._running.pop(call)
            try:
                replies.append(Reply(task[0], ray.get(call)))
            except RayTaskError:
                raise
            except RayError:
                self._queue.append(task)
                self._replace(actor)
        self._poll_starting(0)
        self._dispatch()
        while self._queue and not self._ready:
            replies.append(Reply(self._queue.popleft()[0], failure="no actor is left"))
        return replies, len(self._ready), self._lost

    def _dispatch(self) -> None:
        busy = {id(actor) for actor, _ in self._running.values()}
        for actor in [actor for actor in self._ready if id(actor) not in busy][: len(self._queue)]:
            task = self._queue.popleft()
            self._running[actor.run.remote(self._work, task[1], [self._shared])] = actor, task

    def _replace(self, actor: Any) -> None:
        self._ready = [other for other in self._ready if other is not actor]
        self._lost += 1
        ray.kill(actor)
        self._start_actors()

    def _poll_starting(self, seconds: float) -> None:
        """Wait up to this long for an actor to start, and mark those that have started as ready."""
        if not self._starting:
            return
        ray.wait(list(self._starting), timeout=seconds)
        for call in ray.wait(list(self._starting), num_returns=len(self._starting), timeout=0)[0]:
            actor = self._starting.pop(call)
            try:
                ray.get(call)
            except RayError as error:
                self._failed_starts, self._last_error = self._failed_starts + 1, str(error)
                ray.kill(actor)
            else:
                self._ready.append(actor)
                self._failed_starts = 0
        self._start_actors()

    def _start_actors(self) -> None:
        """Start missing actors. Their number at most doubles at a time, so that few are pending on a small cluster."""
        goal = min(self._wanted, max(2 * len(self._ready), self._first_count, 1))
        while len(self._ready) + len(self._starting) < goal and self._failed_starts < MOST_FAILED_STARTS:
            actor = self._actor_class.remote()
            self._starting[actor.prepare.remote(self._work, __version__)] = actor
