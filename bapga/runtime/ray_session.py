"""Connects to Ray, and follows the cluster's size.

A session runs in a sidecar. If the caller has connected to Ray itself, it runs in a thread and uses that connection.
"""

import time
from abc import ABC, abstractmethod
from typing import Any

import ray

from bapga.runtime.machine import usable_memory
from bapga.runtime.pool import COLLECT_SECONDS, Reply, Work
from bapga.runtime.ray_claims import Claim
from bapga.runtime.ray_status import RayStatus

RECOUNT_SECONDS = 1.0
JOIN_ATTEMPTS = 3

# Ray needs at least 75 MB for objects. By default it would reserve 30% of the memory.
LEAST_OBJECT_BYTES, MOST_OBJECT_BYTES = 100 * 2**20, 2**30


def join(address: str | None) -> None:
    """Connect to a cluster. Its server for a ray:// client now and then dies as it starts, so that is tried again."""
    for attempts_left in reversed(range(JOIN_ATTEMPTS)):
        try:
            ray.init(address=address, log_to_driver=False)
        except ConnectionAbortedError:
            if not attempts_left:
                raise
        else:
            return


class RaySession(ABC):
    """Joins the cluster at `address`, or starts an embedded one with `cpus` CPUs whose files are in `folder`.

    No method waits for longer than a moment, so the caller decides how long to queue.
    """

    def __init__(self, address: str | None, folder: str, cpus: int) -> None:
        self.is_embedded, self._is_borrowed = address is None, ray.is_initialized()
        self._shared: Any = None
        self._claim: Claim | None = None
        if self.is_embedded:
            # Ray queries cloud metadata if it finds a TPU.
            ray.init(
                address="local",
                num_cpus=cpus,
                num_gpus=0,
                resources={"TPU": 0},
                object_store_memory=max(LEAST_OBJECT_BYTES, min(MOST_OBJECT_BYTES, usable_memory() // 10)),
                include_dashboard=False,
                log_to_driver=False,
                _temp_dir=folder,
            )
        elif not self._is_borrowed:
            join(address)
        self._counted_at, self._node_cpus, self._free_cpus = -RECOUNT_SECONDS, dict[str, int](), 0

    def open(self, work: Work) -> RayStatus:
        """Ask the cluster for the first workers."""
        self._work = work
        self._claim = None if self.is_embedded else Claim(work.most_workers * work.cpus)
        self._recount()
        self._first_nodes, self._first_free = set(self._node_cpus), self._free_cpus
        self._open()
        return self._status()

    def broadcast(self, shared: bytes) -> None:
        self._shared = ray.put(shared)

    def exchange(self, tasks: list[tuple[int, bytes]]) -> tuple[list[Reply], RayStatus]:
        """Start these tasks, wait briefly for a reply, and return the replies so far.

        Raises RuntimeError if no worker can start.
        """
        if time.monotonic() > self._counted_at + RECOUNT_SECONDS:
            self._recount()
        return self._exchange(tasks), self._status()

    def close(self) -> None:
        if self._claim:
            self._claim.withdraw()
        if not self._is_borrowed:
            ray.shutdown()

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def _exchange(self, tasks: list[tuple[int, bytes]]) -> list[Reply]: ...

    def _recount(self) -> None:
        nodes = ray.nodes()  # type: ignore[no-untyped-call]
        self._node_cpus = {one["NodeID"]: int(one["Resources"].get("CPU", 0)) for one in nodes if one["Alive"]}
        self._free_cpus = self._cpus if self.is_embedded else int(ray.available_resources().get("CPU", 0))
        self._counted_at = time.monotonic()

    @property
    def _cpus(self) -> int:
        return sum(self._node_cpus.values())

    def _status(self) -> RayStatus:
        """Return the cluster's part of the status.

        Ray does not say whether a worker is queueing or installing its packages. It is taken to be installing if there
        was room for it when it was asked for, or a node with room has joined since.
        """
        needed, largest = self._work.cpus, max(self._node_cpus.values(), default=0)
        has_joined = any(cpus >= needed for node, cpus in self._node_cpus.items() if node not in self._first_nodes)
        has_cpu = has_joined or min(self._first_free, largest) >= needed
        return RayStatus(cpus=self._cpus, largest_node=largest, has_cpu=has_cpu)


def ended_calls(calls: list[Any]) -> list[Any]:
    """Wait briefly for one of the calls to end, and return all that have."""
    if not calls:
        time.sleep(COLLECT_SECONDS)
    elif ray.wait(calls, timeout=COLLECT_SECONDS)[0]:
        return list(ray.wait(calls, num_returns=len(calls), timeout=0)[0])
    return []
