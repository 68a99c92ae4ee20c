"""Facts about the machine and the process that work runs on. A container's limits count as the machine's."""

import contextlib
import math
import os
import socket
from collections.abc import Iterator
from pathlib import Path

CGROUPS, OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")

# The memory that a worker process needs, and that the driver, Ray and MLflow need together.
WORKER_BYTES, OTHER_BYTES = 400 * 2**20, 1200 * 2**20


def usable_cores() -> int:
    """Return the cores that this process may run on, or its CPU quota rounded up if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quotas = [*_limits("", "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min([cores, *(math.ceil(quota / period) for quota, period in quotas)])


def usable_memory() -> int:
    """Return the bytes of the machine's memory, or of this process's limit if that is less."""
    import psutil

    limits = [*_limits("", "memory.max"), *_limits("memory", "memory.limit_in_bytes")]
    return min([int(psutil.virtual_memory().total), *(limit for (limit,) in limits)])


def workers_in_memory() -> int:
    """Return how many worker processes fit in the memory beside the driver, Ray and MLflow. It may be 0."""
    return max(0, (usable_memory() - OTHER_BYTES) // WORKER_BYTES)


def _limits(controller: str, *files: str) -> Iterator[list[int]]:
    """Yield the numbers in these files for each control group that sets a limit on this process.

    `controller` is empty for cgroup v2. A container may see only its own group, at the root.
    """
    own = Path()
    with contextlib.suppress(OSError, ValueError):
        for _, controllers, path in (line.split(":", 2) for line in OWN_CGROUPS.read_text().splitlines()):
            own = Path(path.lstrip("/")) if controller in controllers.split(",") else own
    for group in (own, *own.parents):
        # No limit is written as "max" or as -1.
        with contextlib.suppress(OSError, ValueError):
            numbers = [
                int(word) for file in files for word in (CGROUPS / controller / group / file).read_text().split()
            ]
            if min(numbers) > 0:
                yield numbers


def process_name() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"
