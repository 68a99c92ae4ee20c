"""Runs each of a pool's tasks as a Ray task.

No task waits for another, so a full cluster cannot deadlock. Ray reuses its worker processes, retries a task whose
worker dies, and sends tasks to nodes as they join.
"""

import time
from typing import Any

import ray
from ray.exceptions import RayError

from bapga.runtime.pool import COLLECT_SECONDS, RETRIES, Reply, Work
from bapga.runtime.ray_link import error_summary
from bapga.runtime.ray_session import RaySession
from bapga.runtime.remote import run_packed
from bapga.version import __version__

RECOUNT_SECONDS = 2.0


class RayTasks(RaySession):
    def open(self, work: Work) -> None:
        """Prepare to run tasks. Raises RuntimeError if the cluster has no free CPU, or no node has enough CPUs."""
        self.free_cpus()
        self._work = work
        self._function: Any = ray.remote(num_cpus=work.cpus, max_retries=RETRIES)(run_packed)
        self._keys: dict[Any, int] = {}
        self._count_workers()
        if self._workers == 0:
            raise RuntimeError(f"none of its nodes has the {work.cpus} CPUs that one run asks for")

    def wait_until_ready(self) -> int:
        """Return how many tasks the cluster can run at once."""
        return self._workers

    def exchange(self, tasks: list[tuple[int, bytes]]) -> tuple[list[Reply], int, int]:
        """Start these tasks. Return the replies so far, the number of workers, and the number of workers lost.

        The last is always 0, because Ray replaces workers without reporting it.
        """
        self._keys |= {self._function.remote(self._work, task, self._shared, __version__): key for key, task in tasks}
        ended, _ = ray.wait(list(self._keys), timeout=COLLECT_SECONDS)
        if ended:
            ended, _ = ray.wait(list(self._keys), num_returns=len(self._keys), timeout=0)
        if time.monotonic() > self._counted_at + RECOUNT_SECONDS:
            self._count_workers()
        return [_reply(self._keys.pop(call), call) for call in ended], self._workers, 0

    def _count_workers(self) -> None:
        nodes = ray.nodes()  # type: ignore[no-untyped-call]
        self._workers: int = sum(
            int(one["Resources"].get("CPU", 0)) // self._work.cpus for one in nodes if one["Alive"]
        )
        self._counted_at = time.monotonic()


def _reply(key: int, call: Any) -> Reply:
    try:
        return Reply(key, ray.get(call))
    except RayError as error:
        return Reply(key, failure=error_summary(error))
