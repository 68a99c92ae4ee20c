"""A batch's turns as Ray tasks. A task waits for no other, so a full cluster cannot deadlock; Ray keeps its workers
warm, and gives tasks to nodes as they join."""

import time
from typing import Any

import ray
from ray.exceptions import RayError

from bapga.experiments.batches.pool import EXCHANGE_SECONDS, RETRIES, lost_turn
from bapga.experiments.batches.worker import work
from bapga.islands.ray_link import gist
from bapga.islands.ray_session import RaySession

RECOUNT_SECONDS = 2.0


class RayTasks(RaySession):
    def open(self, cpus_per_run: int) -> int:
        """Returns how many runs the cluster can hold."""
        self.free_cpus()
        self._cpus = cpus_per_run
        self._task: Any = ray.remote(num_cpus=cpus_per_run, max_retries=RETRIES)(work)
        self._keys: dict[Any, int] = {}
        self._count_slots()
        if self._slots == 0:
            raise RuntimeError(f"none of its nodes has the {cpus_per_run} CPUs that one run asks for")
        return self._slots

    def exchange(self, orders: list[tuple[int, bytes]]) -> tuple[list[tuple[int, bytes]], int]:
        self._keys |= {self._task.remote(order): key for key, order in orders}
        ended, _ = ray.wait(list(self._keys), timeout=EXCHANGE_SECONDS)
        if ended:
            ended, _ = ray.wait(list(self._keys), num_returns=len(self._keys), timeout=0)
        if time.monotonic() > self._counted_at + RECOUNT_SECONDS:
            self._count_slots()
        return [(self._keys.pop(task), _reply(task)) for task in ended], self._slots

    def _count_slots(self) -> None:
        nodes = ray.nodes()  # type: ignore[no-untyped-call]
        self._slots: int = sum(int(node["Resources"].get("CPU", 0)) // self._cpus for node in nodes if node["Alive"])
        self._counted_at = time.monotonic()


def _reply(task: Any) -> bytes:
    try:
        return bytes(ray.get(task))
    except RayError as error:
        return lost_turn(gist(error))
