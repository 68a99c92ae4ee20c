"""Runs a pool's tasks on long-lived Ray actors, whose number follows the cluster's size and its other work."""

import pkgutil
from collections import deque
from typing import Any, NamedTuple

import ray
from ray.exceptions import RayError, RayTaskError

from bapga.runtime.pool import Reply, Work
from bapga.runtime.ray_session import RaySession, ended_calls
from bapga.runtime.ray_status import RayStatus
from bapga.runtime.remote import prepare_process, run_packed
from bapga.version import __version__

# No more actors are started after this many attempts in a row have failed, until the cluster's nodes change.
MOST_FAILED_STARTS = 3


class IslandActor:
    """Runs the tasks that it is sent. A task carries all of its state, so losing an actor loses no data."""

    def __init__(self) -> None:
        self._shared: bytes | None = None
        self._reference: Any = None

    def ping(self) -> None:
        """Return as soon as the actor has a CPU and a process."""

    def prepare(self, work: Work, drivers_version: str) -> float:
        """Check the version and load the kernels. Return the seconds spent compiling."""
        prepare_process(drivers_version)
        return pkgutil.resolve_name(work.warm_up)(*work.warm_up_arguments) if work.warm_up else 0.0

    def run(self, work: Work, task: bytes, shared: list[Any]) -> bytes:
        """Run one task. `shared` is an object reference wrapped in a list, so that Ray does not fetch it each time."""
        if shared[0] is not None and shared[0] != self._reference:
            self._reference, self._shared = shared[0], ray.get(shared[0])
        return run_packed(work, task, self._shared)


class _Start(NamedTuple):
    """An actor that was asked for after so many failed attempts. `placed` is its reply to a ping."""

    actor: Any
    placed: Any
    failed_before: int


class RayActors(RaySession):
    """Starts actors and sends tasks to those that are up.

    An actor that finds no free CPU delays no task. It stays pending until a CPU is freed or a node joins, and an
    autoscaler sees it as demand.
    """

    def __init__(self, address: str | None, folder: str, cpus: int) -> None:
        super().__init__(address, folder, cpus)
        self._ready: list[Any] = []
        self._starting: dict[Any, _Start] = {}
        self._queue: deque[tuple[int, bytes]] = deque()
        self._running: dict[Any, tuple[Any, int]] = {}
        self._share: int | None = None
        self._lost, self._failed_starts, self._last_error = 0, 0, ""
        self._has_started = self._has_compiled = False

    def _open(self) -> None:
        self._actor_class: Any = ray.remote(num_cpus=self._work.cpus)(IslandActor)
        self._expected = min(self._goal(), self._free_cpus)
        self._resize()

    def _exchange(self, tasks: list[tuple[int, bytes]]) -> list[Reply]:
        """Run tasks on idle actors, and return the replies so far.

        A task fails if its actor is lost or none is left. A task's own exception is raised again.
        """
        self._queue += tasks
        self._dispatch()
        replies = []
        for call in ended_calls([*self._running, *self._starting]):
            if call in self._starting:
                self._note_start(call)
            else:
                replies.append(self._reply(call))
        self._resize()
        if not self._has_started and not self._starting:
            raise RuntimeError(self._last_error)
        self._dispatch()
        while self._queue and not self._ready:
            replies.append(Reply(self._queue.popleft()[0], failure="no actor is left"))
        return replies

    def close(self) -> None:
        for actor in (*self._ready, *(start.actor for start in self._starting.values())):
            ray.kill(actor)
        super().close()

    def _status(self) -> RayStatus:
        status, pings = super()._status(), [start.placed for start in self._starting.values()]
        return status._replace(
            workers=len(self._ready),
            expected=self._expected,
            lost=self._lost,
            has_cpu=status.has_cpu or self._has_started or bool(pings and ray.wait(pings, timeout=0)[0]),
            has_compiled=self._has_compiled,
        )

    def _recount(self) -> None:
        before = self._node_cpus.keys()
        super()._recount()
        if self._node_cpus.keys() != before:
            self._failed_starts = 0
        if self._claim:
            self._share = self._claim.share_of(self._cpus)

    def _idle(self) -> list[Any]:
        busy = {id(actor) for actor, _ in self._running.values()}
        return [actor for actor in self._ready if id(actor) not in busy]

    def _dispatch(self) -> None:
        for actor in self._idle()[: len(self._queue)]:
            key, task = self._queue.popleft()
            self._running[actor.run.remote(self._work, task, [self._shared])] = actor, key

    def _reply(self, call: Any) -> Reply:
        actor, key = self._running.pop(call)
        try:
            return Reply(key, ray.get(call))
        except RayTaskError:
            raise
        except RayError:
            self._lost += 1
            self._end(actor)
            return Reply(key, failure="its actor was lost")

    def _note_start(self, call: Any) -> None:
        """Record that an actor is up, or has failed to start."""
        start = self._starting.pop(call)
        try:
            self._has_compiled |= ray.get(call) > 0
        except RayError as error:
            # Actors that were asked for together count as one attempt, since one lost node ends them all.
            self._failed_starts += start.failed_before == self._failed_starts
            self._last_error = str(error)
            ray.kill(start.actor)
        else:
            self._ready.append(start.actor)
            self._failed_starts, self._has_started = 0, True

    def _end(self, actor: Any) -> None:
        self._ready = [other for other in self._ready if other is not actor]
        ray.kill(actor)

    def _goal(self) -> int:
        """Return how many actors to have or to ask for.

        Unless all were asked for, the demand is at most twice what the cluster gives, so an autoscaler adds nodes step
        by step.
        """
        ready, work = len(self._ready), self._work
        most = self._cpus if self.is_embedded else self._share or work.most_workers
        asked = max(2, 2 * ready, ready + self._free_cpus, ready + len(self._starting))
        return min(work.most_workers, most, work.most_workers if work.asks_for_all else asked)

    def _resize(self) -> None:
        """Ask for the actors that are missing. Give up those beyond the share, the pending ones first."""
        goal = self._goal()
        while len(self._ready) + len(self._starting) < goal and self._failed_starts < MOST_FAILED_STARTS:
            actor = self._actor_class.remote()
            start = _Start(actor, actor.ping.remote(), self._failed_starts)
            self._starting[actor.prepare.remote(self._work, __version__)] = start
        while self._starting and len(self._ready) + len(self._starting) > goal:
            ray.kill(self._starting.popitem()[1].actor)
        for actor in self._idle()[: max(0, len(self._ready) - goal)]:
            self._end(actor)
