"""A pool of processes on this machine. It suits work that spends much of its time in Python."""

import os
import signal
import threading
import time
from collections import deque
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, NamedTuple

from loky import BrokenProcessPool, ProcessPoolExecutor

from bapga.errors import InputError
from bapga.runtime.machine import usable_cores, workers_in_memory
from bapga.runtime.pool import COLLECT_SECONDS, RETRIES, Pool, Reply, Work, failure_text
from bapga.runtime.remote import pack, run_packed, unpack


class _Attempt(NamedTuple):
    key: int
    task: bytes
    retries: int = 0


class ProcessPool(Pool):
    """Runs tasks in child processes. Each has its own executor, so that a process's death affects only its task.

    Raises InputError if the machine has too few cores for one task.
    """

    def __init__(self, work: Work) -> None:
        self.workers, self._work = min(usable_cores() // work.cpus, max(1, workers_in_memory())), work
        if self.workers == 0:
            raise InputError(f"cpus_per_run: is more than the {usable_cores()} cores of this machine")
        self._shared: bytes | None = None
        self._idle: list[ProcessPoolExecutor] = []
        self._running: dict[Future[bytes], tuple[ProcessPoolExecutor, _Attempt]] = {}
        self._queue: deque[_Attempt] = deque()

    def broadcast(self, shared: Any) -> None:
        self._shared = pack(shared)

    def submit(self, key: int, task: Any) -> None:
        self._queue.append(_Attempt(key, pack(task)))
        self._dispatch()

    def collect(self) -> list[Reply]:
        replies = []
        for call in wait(self._running, COLLECT_SECONDS, FIRST_COMPLETED).done:
            executor, attempt = self._running.pop(call)
            if not isinstance(error := call.exception(), BrokenProcessPool):
                self._idle.append(executor)
                key = attempt.key
                replies.append(Reply(key, failure=failure_text(error)) if error else Reply(key, unpack(call.result())))
                continue
            executor.shutdown(kill_workers=True)
            self.lost += 1
            if attempt.retries < RETRIES:
                self._queue.appendleft(attempt._replace(retries=attempt.retries + 1))
            else:
                replies.append(Reply(attempt.key, failure="its process ended unexpectedly"))
        self._dispatch()
        return replies

    def _dispatch(self) -> None:
        while self._queue and len(self._running) < self.workers:
            executor = self._idle.pop() if self._idle else _new_executor()
            try:
                call = executor.submit(run_packed, self._work, self._queue[0].task, self._shared)
            except BrokenProcessPool:
                # Its worker died while it was idle.
                executor.shutdown(kill_workers=True)
                self.lost += 1
            else:
                self._running[call] = executor, self._queue.popleft()

    def close(self) -> None:
        for executor in (*self._idle, *(executor for executor, _ in self._running.values())):
            executor.shutdown(kill_workers=True)


def _new_executor() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, initializer=_start_worker, initargs=(os.getpid(),))


def _start_worker(driver: int) -> None:
    """Make the worker ignore Ctrl-C and SIGTERM, which the driver handles, and exit when the driver is gone."""
    os.setsid()
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    threading.Thread(target=_exit_with, args=(driver,), daemon=True).start()


def _exit_with(driver: int) -> None:
    while os.getppid() == driver:
        time.sleep(0.5)
    os._exit(1)
