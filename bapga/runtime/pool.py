"""A pool runs one function on many tasks: the epoch tasks of a solve, or the time slices of a batch.

There are pools of threads, of local processes and of Ray workers. Each takes tasks with `submit` and returns replies
with `collect`, so the caller need not know where the work runs.
"""

import pkgutil
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from bapga.runtime.cancellation import CancelToken

# `collect` waits at most this long for a reply.
COLLECT_SECONDS = 0.2

# A task whose worker dies is retried this many times. After that the task is assumed to be the cause, and fails.
RETRIES = 3

# The name of every worker that is a thread of the calling process.
DRIVER = "driver"


class Work(NamedTuple):
    """What a pool's workers do. Functions are named as "module:name", so that only workers need to import them.

    Attributes:
        function: Called with each task and its `Worker`.
        cpus: The cores that each call uses.
        most_workers: The most workers that the work could use, which is what it claims of a shared cluster.
        on_actors: On Ray, whether the workers are long-lived actors. Otherwise every task is a separate Ray task.
        asks_for_all: Whether to ask a cluster for `most_workers` actors at once, even if it must grow for that.
        warm_up: A function that each actor calls once, before its first task. It returns the seconds spent compiling.
        warm_up_arguments: The arguments of that call.
    """

    function: str
    cpus: int = 1
    most_workers: int = 1
    on_actors: bool = False
    asks_for_all: bool = False
    warm_up: str | None = None
    warm_up_arguments: tuple[Any, ...] = ()


class Worker(NamedTuple):
    """The worker on which a task runs.

    Attributes:
        name: Its host and process id, or `DRIVER` for a thread.
        cancel: On a thread, a token that is set with the caller's or when the pool closes. In another process, it is
            never set.
        shared: The object that the pool broadcast.
    """

    name: str
    cancel: CancelToken
    shared: Any = None

    def run(self, work: Work, task: Any) -> Any:
        return pkgutil.resolve_name(work.function)(task, self)


class Reply(NamedTuple):
    """A task's result, or in `failure` the reason why it has none."""

    key: int
    result: Any = None
    failure: str | None = None


def failure_text(error: BaseException) -> str:
    """Return the error's message, or the name of its class if it has none."""
    return str(error).strip() or type(error).__name__


class Pool(ABC):
    """Runs tasks on workers.

    Attributes:
        workers: How many tasks can run at once, as far as is known.
        lost: How many workers have died.
    """

    workers: int = 0
    lost: int = 0

    @abstractmethod
    def broadcast(self, shared: Any) -> None:
        """Send this object to every worker. Call it before the first task, and again only while none is out."""

    @abstractmethod
    def submit(self, key: int, task: Any) -> None:
        """Queue a task. Its reply has the same key."""

    @abstractmethod
    def collect(self) -> list[Reply]:
        """Wait briefly for a reply, and return all that have arrived since the last call."""

    @abstractmethod
    def close(self) -> None:
        """End the workers, and drop the tasks that have no reply yet."""
