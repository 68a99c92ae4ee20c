"""Runs each of a pool's tasks as a Ray task.

No task waits for another, so a full cluster cannot deadlock. Ray reuses its worker processes, retries a task whose
worker dies, and sends tasks to nodes as they join.
"""

from typing import Any

import ray
from ray.exceptions import RayError

from bapga.runtime.pool import RETRIES, Reply
from bapga.runtime.ray_errors import error_summary
from bapga.runtime.ray_session import RaySession, ended_calls
from bapga.runtime.ray_status import RayStatus
from bapga.runtime.remote import prepare_process, run_packed
from bapga.version import __version__


class RayTasks(RaySession):
    """Has no workers until a first, empty task has run. While that task queues, an autoscaler sees it as demand."""

    def __init__(self, address: str | None, folder: str, cpus: int) -> None:
        super().__init__(address, folder, cpus)
        self._keys: dict[Any, int] = {}
        self._trial: Any = None

    def _open(self) -> None:
        work = self._work
        remote = ray.remote(num_cpus=work.cpus, max_retries=RETRIES)
        self._function: Any = remote(run_packed)
        if not self.is_embedded:
            self._trial = remote(prepare_process).remote(__version__)
        elif self._cpus < work.cpus:
            raise RuntimeError(self._status().obstacle(work.cpus))

    def _exchange(self, tasks: list[tuple[int, bytes]]) -> list[Reply]:
        if self._trial is not None and ended_calls([self._trial]):
            ray.get(self._trial)
            self._trial = None
            self._recount()
            return []
        self._keys |= {self._function.remote(self._work, task, self._shared, __version__): key for key, task in tasks}
        return [_reply(self._keys.pop(call), call) for call in ended_calls(list(self._keys))]

    def close(self) -> None:
        for call in (*self._keys, *filter(None, [self._trial])) if self._is_borrowed else ():
            ray.cancel(call, force=True)
        super().close()

    def _status(self) -> RayStatus:
        """`lost` stays 0, because Ray replaces workers without reporting it."""
        room = sum(cpus // self._work.cpus for cpus in self._node_cpus.values())
        return super()._status()._replace(workers=room if self._trial is None else 0)


def _reply(key: int, call: Any) -> Reply:
    try:
        return Reply(key, ray.get(call))
    except RayError as error:
        return Reply(key, failure=error_summary(error))
