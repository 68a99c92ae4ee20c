"""A pool of threads in the calling process. It suits work in kernels, which release the GIL."""

from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any

from bapga.runtime.cancellation import CancelToken
from bapga.runtime.pool import COLLECT_SECONDS, DRIVER, Pool, Reply, Work, Worker


class _LinkedToken(CancelToken):
    """A token that can be set by itself, and also counts as set once another is."""

    def __init__(self, other: CancelToken) -> None:
        super().__init__()
        self._other = other

    @property
    def is_cancelled(self) -> bool:
        return super().is_cancelled or self._other.is_cancelled


class ThreadPool(Pool):
    """Runs tasks on threads. If a task raises an exception, `collect` raises it again."""

    def __init__(self, work: Work, threads: int, cancel: CancelToken) -> None:
        self._cancel = _LinkedToken(cancel)
        self.workers, self._work, self._worker = threads, work, Worker(DRIVER, self._cancel)
        self._executor = ThreadPoolExecutor(threads)
        self._running: dict[Future[Any], int] = {}

    def broadcast(self, shared: Any) -> None:
        self._worker = self._worker._replace(shared=shared)

    def submit(self, key: int, task: Any) -> None:
        self._running[self._executor.submit(self._worker.run, self._work, task)] = key

    def collect(self, seconds: float = COLLECT_SECONDS) -> list[Reply]:
        done = wait(self._running, seconds, FIRST_COMPLETED).done
        return [Reply(self._running.pop(call), call.result()) for call in done]

    def close(self) -> None:
        self._cancel.cancel()
        self._executor.shutdown(wait=False, cancel_futures=True)
