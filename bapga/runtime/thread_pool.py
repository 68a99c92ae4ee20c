"""A pool of threads in the calling process. It suits work in kernels, which release the GIL."""

from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any

from bapga.runtime.cancellation import CancelToken
from bapga.runtime.pool import COLLECT_SECONDS, DRIVER, Pool, Reply, Work, Worker


class ThreadPool(Pool):
    """Runs tasks on threads. If a task raises an exception, `collect` raises it again."""

    def __init__(self, work: Work, threads: int, cancel: CancelToken) -> None:
        self.workers, self._work, self._worker = threads, work, Worker(DRIVER, cancel)
        self._executor = ThreadPoolExecutor(threads)
        self._running: dict[Future[Any], int] = {}

    def broadcast(self, shared: Any) -> None:
        self._worker = self._worker._replace(shared=shared)

    def submit(self, key: int, task: Any) -> None:
        self._running[self._executor.submit(self._worker.run, self._work, task)] = key

    def collect(self) -> list[Reply]:
        done = wait(self._running, COLLECT_SECONDS, FIRST_COMPLETED).done
        return [Reply(self._running.pop(call), call.result()) for call in done]

    def close(self) -> None:
        self._executor.shutdown(wait=False, cancel_futures=True)
