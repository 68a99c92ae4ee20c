"""A pool of Ray workers, reached through a session."""

import time
from concurrent.futures import Future
from typing import Any

from bapga.errors import BackendError
from bapga.runtime.cancellation import CancelToken, wait_for
from bapga.runtime.pool import COLLECT_SECONDS, Pool, Reply, Work
from bapga.runtime.ray_link import RayLink
from bapga.runtime.ray_status import RayStatus
from bapga.runtime.remote import pack, unpack

# How long it may take to join a cluster, and to start an embedded one. Ray's own error comes after a minute.
JOIN_SECONDS, EMBEDDED_START_SECONDS = 90, 180

_ACTORS, _TASKS = "bapga.runtime.ray_actors:RayActors", "bapga.runtime.ray_tasks:RayTasks"


class RayPool(Pool):
    """Joins the cluster at `address`, or starts an embedded Ray if that is None. Either begins in the background.

    `status` is None until then. `collect` keeps it and `workers` up to date, so call it while waiting for workers too.
    """

    def __init__(self, work: Work, address: str | None, cancel: CancelToken) -> None:
        self.work, self.address, self._cancel = work, address, cancel
        self.status: RayStatus | None = None
        self._link = RayLink(_ACTORS if work.on_actors else _TASKS, address, work.cpus)
        self._pending: Future[Any] | None = self._link.call("open", work)
        self._began, self._outgoing = time.monotonic(), list[tuple[int, bytes]]()

    def broadcast(self, shared: Any) -> None:
        self._link.call("broadcast", pack(shared))

    def submit(self, key: int, task: Any) -> None:
        self._outgoing.append((key, pack(task)))

    def collect(self, seconds: float = 2 * COLLECT_SECONDS) -> list[Reply]:
        """Exchange tasks for replies. Raises BackendError if Ray has failed or an actor's task raised an exception."""
        if self._pending is None:
            self._pending, self._outgoing = self._link.call("exchange", self._outgoing), []
        if not wait_for(self._pending, self._cancel, seconds):
            longest = JOIN_SECONDS if self.address else EMBEDDED_START_SECONDS
            if self.status is None and time.monotonic() > self._began + longest:
                raise self._link.failure(f"it did not answer within {longest} s")
            return []
        answer, self._pending = self._pending, None
        try:
            replies, status = answer.result() if self.status else ([], answer.result())
        except BackendError as error:
            raise self._link.failure(error) from None
        self.status, self.workers, self.lost = status, status.workers, status.lost
        return [reply if reply.failure else reply._replace(result=unpack(reply.result)) for reply in replies]

    def close(self) -> None:
        self._link.close()
