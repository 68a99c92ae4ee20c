"""A pool of Ray workers, reached through a sidecar."""

import math
from concurrent.futures import Future
from typing import Any

from bapga.errors import BackendError
from bapga.runtime.cancellation import CancelToken, wait_for
from bapga.runtime.pool import COLLECT_SECONDS, Pool, Reply, Work
from bapga.runtime.ray_link import JOIN_SECONDS, RayLink
from bapga.runtime.remote import pack, unpack

EMBEDDED_START_SECONDS = 180

_ACTORS, _TASKS = "bapga.runtime.ray_actors:RayActors", "bapga.runtime.ray_tasks:RayTasks"


class RayPool(Pool):
    """Joins the cluster at `address`, or starts an embedded Ray if that is None. Either begins in the background.

    `workers` is 0 until `wait_until_ready` has found workers, and becomes 0 again if all actors are lost.
    """

    def __init__(self, work: Work, address: str | None, cancel: CancelToken) -> None:
        self.address, self._cancel = address, cancel
        self._link = RayLink(_ACTORS if work.actors else _TASKS, address)
        self._call = self._link.sidecar.call
        self._opened, self._ready = self._call("open", work), self._call("wait_until_ready")
        self._outgoing: list[tuple[int, bytes]] = []
        self._exchange: Future[Any] | None = None

    def connect(self, seconds: float = math.inf) -> bool:
        """Wait for the connection and return whether it is up. Raises BackendError if Ray refuses or times out."""
        longest = JOIN_SECONDS if self.address else EMBEDDED_START_SECONDS
        if wait_for(self._opened, self._cancel, min(seconds, longest)):
            self._result(self._opened)
        elif seconds >= longest and not self._cancel.is_cancelled:
            raise self._link.failure(f"it did not answer within {longest} s")
        return self._opened.done()

    def wait_until_ready(self, seconds: float) -> bool:
        if not self.workers and wait_for(self._ready, self._cancel, seconds):
            self.workers = self._result(self._ready)
        return bool(self.workers)

    def broadcast(self, shared: Any) -> None:
        self._call("broadcast", pack(shared))

    def submit(self, key: int, task: Any) -> None:
        self._outgoing.append((key, pack(task)))

    def collect(self) -> list[Reply]:
        """Exchange tasks for replies. Raises BackendError if Ray has failed or an actor's task raised an exception."""
        if self._exchange is None:
            self._exchange, self._outgoing = self._call("exchange", self._outgoing), []
        if not wait_for(self._exchange, self._cancel, 2 * COLLECT_SECONDS):
            return []
        answer, self._exchange = self._exchange, None
        replies, self.workers, self.lost = self._result(answer)
        if not self.workers:
            self._ready = self._call("wait_until_ready")
        return [reply if reply.failure else reply._replace(result=unpack(reply.result)) for reply in replies]

    def _result(self, call: Future[Any]) -> Any:
        try:
            return call.result()
        except BackendError as error:
            raise self._link.failure(error) from None

    def close(self) -> None:
        self._link.close()
