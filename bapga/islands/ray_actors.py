"""The actors of one solve: hiring them, sending them shifts, and making up for those that are lost."""

import pickle
import time
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from bapga.islands.ray_session import RaySession
from bapga.islands.runner import process_name, require_version
from bapga.model.config import Algorithm
from bapga.runtime.process_tuning import tune_process
from bapga.version import __version__

# Once one actor is up, the first epoch waits this long for the others.
STRAGGLER_SECONDS = 5.0

# After so many actors in a row have failed to start, no more are hired.
MOST_FAILED_STARTS = 3


class IslandActor:
    """Evolves the islands that it is sent. They travel with every call, so nothing is lost with an actor."""

    def __init__(self) -> None:
        self._evolution: Any = None

    def get_ready(self, algorithm: Algorithm, version: str) -> None:
        require_version(version)
        tune_process()
        from bapga.algorithms.registry import warm_up

        warm_up(algorithm)

    def work(self, evolution: list[Any], shift: bytes) -> bytes:
        """`evolution` is a reference inside a list, which keeps Ray from fetching it for every call."""
        from bapga.islands.epoch import run_epoch_task

        self._evolution = self._evolution or pickle.loads(ray.get(evolution[0]))
        return pickle.dumps(run_epoch_task(self._evolution, pickle.loads(shift), process_name()))


class RayActors(RaySession):
    """An actor is used only once it is up, so one that finds no CPU holds nothing back. It waits for a node to join,
    and tells an autoscaler that one is wanted."""

    def hire(self, algorithm: Algorithm, islands: int) -> None:
        self._algorithm, self._first_count = algorithm, min(islands, self.free_cpus())
        self._wanted = self._first_count if self.is_embedded else islands
        self._actor_class: Any = ray.remote(num_cpus=1)(IslandActor)
        self._ready: list[Any] = []
        self._starting: dict[Any, Any] = {}
        self._failed_starts, self._last_error = 0, ""
        self._fill_ranks()

    def brief(self, evolution: bytes) -> None:
        self._evolution = ray.put(evolution)

    def muster(self) -> int:
        """Wait until actors are up, and return their number."""
        while not self._ready:
            if not self._starting:
                raise RuntimeError(self._last_error)
            self._welcome(1.0)
        give_up = time.monotonic() + STRAGGLER_SECONDS
        while len(self._ready) < self._first_count and self._starting and time.monotonic() < give_up:
            self._welcome(0.1)
        self._first_count = 0
        return len(self._ready)

    def work(self, shifts: list[bytes]) -> tuple[list[bytes | None], int, int]:
        """The replies, the number of actors lost on the way and the number now up. A lost actor's shift goes to
        another; its reply is None if none is left."""
        replies: list[bytes | None] = [None] * len(shifts)
        waiting, lost = list(range(len(shifts))), 0
        running: dict[Any, tuple[Any, int]] = {}
        while running or (waiting and self._ready):
            busy = {id(actor) for actor, _ in running.values()}
            for actor in [actor for actor in self._ready if id(actor) not in busy][: len(waiting)]:
                index = waiting.pop(0)
                running[actor.work.remote([self._evolution], shifts[index])] = actor, index
            done, _ = ray.wait(list(running), num_returns=1 if waiting else len(running), timeout=0.5)
            for call in done:
                actor, index = running.pop(call)
                try:
                    replies[index] = ray.get(call)
                except RayTaskError:
                    raise
                except RayError:
                    waiting.append(index)
                    self._dismiss(actor)
                    lost += 1
            self._welcome(0)
        return replies, lost, len(self._ready)

    def _dismiss(self, actor: Any) -> None:
        self._ready = [other for other in self._ready if other is not actor]
        ray.kill(actor)
        self._fill_ranks()

    def _welcome(self, seconds: float) -> None:
        """Take on the actors that come up within this time."""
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
        self._fill_ranks()

    def _fill_ranks(self) -> None:
        """At most doubles the crew at a time, so that thousands of islands do not swamp a small cluster's queue."""
        goal = min(self._wanted, max(2 * len(self._ready), self._first_count, 1))
        while len(self._ready) + len(self._starting) < goal and self._failed_starts < MOST_FAILED_STARTS:
            actor = self._actor_class.remote()
            self._starting[actor.get_ready.remote(self._algorithm, __version__)] = actor
