"""A pool runs one function on many tasks: islands' epochs for a solve, or time slices of solves for a batch.

There are pools of threads, of local processes and of Ray workers. All take tasks by `submit` and hand back replies by
`collect`, so their users need not know where the work runs.
"""

import math
import pkgutil
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from bapga.runtime.cancellation import CancelToken

# `collect` waits at most this long for a reply.
COLLECT_SECONDS = 0.2

# A task whose worker dies is tried again this often. After that it is taken to be the cause.
RETRIES = 3

# The name of every worker that is a thread of the calling process.
DRIVER = "driver"


class Work(NamedTuple):
    """What a pool's workers do. Functions are named as "module:name", so that only workers need to import them.

    `function` is called with a task and its `Worker`, and each call takes `cpus` cores. On Ray, `actors` asks for up
    to that many long-lived actors, each of which first calls `warm_up` with `warm_up_arguments`. Without it, every
    task is a Ray task of its own.
    """

    function: str
    cpus: int = 1
    actors: int | None = None
    warm_up: str | None = None
    warm_up_arguments: tuple[Any, ...] = ()


class Worker(NamedTuple):
    """Where a task runs. `shared` is what was broadcast. Only threads see the caller's own `cancel`."""

    name: str
    cancel: CancelToken
    shared: Any = None

    def run(self, work: Work, task: Any) -> Any:
        return pkgutil.resolve_name(work.function)(task, self)


class Reply(NamedTuple):
    """A task's result, or the `failure` for which the pool gave it up."""

    key: int
    result: Any = None
    failure: str | None = None


class Pool(ABC):
    """`workers` is how many tasks can run at once, as far as is known, and `lost` counts the workers that died."""

    workers: int = 0
    lost: int = 0

    def connect(self, seconds: float = math.inf) -> bool:
        """Wait for the pool to start and return whether it has. Raises BackendError or InputError if it cannot."""
        return True

    def wait_until_ready(self, seconds: float) -> bool:
        """Wait until it has workers, and return whether it has. Raises BackendError if none can start."""
        return True

    @abstractmethod
    def broadcast(self, shared: Any) -> None:
        """Give every worker this object, once and before the first task."""

    @abstractmethod
    def submit(self, key: int, task: Any) -> None:
        """Queue a task. Its reply has the same key."""

    @abstractmethod
    def collect(self) -> list[Reply]:
        """The replies that have come since the last call, after waiting a moment for one."""

    @abstractmethod
    def close(self) -> None:
        """End the workers, and drop the tasks that have no reply yet."""
