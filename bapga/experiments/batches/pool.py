"""Where a batch's turns are worked. This module has the interface and the pool of local processes."""

import pickle
from collections import deque
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Protocol

from bapga.errors import InputError
from bapga.experiments.batches.worker import failed_turn
from bapga.islands.runner import usable_cores
from bapga.runtime.sidecar import Sidecar

# `exchange` waits at most this long for a reply.
EXCHANGE_SECONDS = 0.2

# A turn whose worker dies is tried again this often. After that it is taken to be the cause.
RETRIES = 3


class Pool(Protocol):
    slots: int
    """How many turns can run at once, as far as is known."""

    def check(self) -> None:
        """Wait until it can take work. Raises BackendError or InputError if it never can."""

    def exchange(self, orders: list[tuple[int, bytes]]) -> list[tuple[int, bytes]]:
        """Hand in pickled orders by key, and get the pickled turns that have ended."""

    def close(self) -> None: ...


def lost_turn(cause: object) -> bytes:
    return pickle.dumps(failed_turn(f"its worker failed: {cause}"))


class LocalPool:
    """Processes rather than threads, since small solves spend much of their time in Python."""

    def __init__(self, cpus_per_run: int) -> None:
        self.slots = usable_cores() // cpus_per_run
        self._idle: list[Sidecar] = []
        self._running: dict[Future[bytes], tuple[Sidecar, int, bytes, int]] = {}
        self._waiting: deque[tuple[int, bytes, int]] = deque()

    def check(self) -> None:
        if self.slots == 0:
            raise InputError(f"cpus_per_run: is more than the {usable_cores()} cores of this machine")

    def exchange(self, orders: list[tuple[int, bytes]]) -> list[tuple[int, bytes]]:
        self._waiting += ((key, order, 0) for key, order in orders)
        self._dispatch()
        turns = []
        for call in wait(self._running, EXCHANGE_SECONDS, FIRST_COMPLETED).done:
            worker, key, order, retries = self._running.pop(call)
            if (error := call.exception()) is None:
                turns.append((key, call.result()))
                self._idle.append(worker)
                continue
            worker.kill()
            if retries < RETRIES:
                self._waiting.appendleft((key, order, retries + 1))
            else:
                turns.append((key, lost_turn(error)))
        self._dispatch()
        return turns

    def _dispatch(self) -> None:
        while self._waiting and len(self._running) < self.slots:
            worker = self._idle.pop() if self._idle else Sidecar("bapga.experiments.batches.worker:Worker", (), {})
            key, order, retries = self._waiting.popleft()
            self._running[worker.call("work", order)] = worker, key, order, retries

    def close(self) -> None:
        for worker in (*self._idle, *(worker for worker, *_ in self._running.values())):
            worker.kill()
