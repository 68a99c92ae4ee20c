"""Facts about the machine and the process that work runs on. A container's limits count as the machine's."""

import contextlib
import os
import socket
from pathlib import Path

import loky
import psutil

# Where a container states its memory limit, under cgroup v2 and v1.
MEMORY_LIMITS = Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes")

# The memory that a worker process needs, and that the driver, Ray and MLflow need together.
WORKER_BYTES, OTHER_BYTES = 400 * 2**20, 1200 * 2**20


def usable_cores() -> int:
    return int(loky.cpu_count())


def usable_memory() -> int:
    """Return the bytes of the machine's memory, or of its container's limit if that is less."""
    limits = [psutil.virtual_memory().total]
    for file in MEMORY_LIMITS:
        # The file says "max" where there is no limit.
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(file.read_text()))
    return min(limits)


def workers_in_memory() -> int:
    """Return how many worker processes fit in the memory beside the driver, Ray and MLflow. It may be 0."""
    return max(0, (usable_memory() - OTHER_BYTES) // WORKER_BYTES)


def process_name() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"
