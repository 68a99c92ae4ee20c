"""Waits for a Ray cluster's first worker, and says what it is waiting for."""

import time

from bapga.model.listener import Listener
from bapga.runtime.cancellation import CancelToken
from bapga.runtime.ray_errors import RayUnusableError
from bapga.runtime.ray_pool import RayPool

# The default of `Config.wait`: long enough for a cloud to start a node.
DEFAULT_WAIT = 900

# The CPUs of a job that has just ended take this long to show as free, and a worker on one of them to answer.
SETTLING_SECONDS = 3.0

# A worker that has its CPU starts within the first time, unless it must install packages or compile the search.
WARM_START_SECONDS, COLD_START_SECONDS = 10, 1800

STATUS_SECONDS = 15


def wait_for_first_worker(pool: RayPool, wait: float | None, listener: Listener, cancel: CancelToken) -> bool:
    """Return once the pool has a worker or the token is set. Return whether the cluster was busy or cold.

    Raises:
        BackendError: If the cluster gives no CPU within `wait` seconds, or no worker can start.
    """
    while pool.status is None and not cancel.is_cancelled:
        pool.collect()
    was_busy = _queue(pool, DEFAULT_WAIT if wait is None else wait, listener, cancel)
    began, is_cold = time.monotonic(), False
    while not pool.workers and not cancel.is_cancelled:
        pool.collect()
        if not is_cold and (is_cold := time.monotonic() > began + WARM_START_SECONDS):
            listener.notice(
                "Waiting for a node to install and compile bapga. This does not count against a time limit."
            )
        if time.monotonic() > began + COLD_START_SECONDS:
            raise RayUnusableError(pool.address, f"no worker has started within {COLD_START_SECONDS:,} s")
    return was_busy or is_cold or bool(pool.status and pool.status.has_compiled)


def _queue(pool: RayPool, wait: float, listener: Listener, cancel: CancelToken) -> bool:
    """Wait until the cluster gives the pool a CPU, and return whether that took longer than a moment."""
    began, next_line = time.monotonic(), min(1.0, wait)
    while (status := pool.status) and not (status.has_cpu or status.workers or cancel.is_cancelled):
        waited, obstacle = time.monotonic() - began, status.obstacle(pool.work.cpus)
        if waited > max(wait, SETTLING_SECONDS):
            raise RayUnusableError(pool.address, obstacle, f"after waiting {waited:,.0f} s (see --wait), ")
        if waited >= next_line and wait:
            listener.notice(f"Waiting for the cluster, {waited:,.0f} s of at most {wait:,.0f}; {obstacle}.")
            next_line += STATUS_SECONDS
        pool.collect()
    return time.monotonic() - began > 1.0
