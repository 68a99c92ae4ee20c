"""Facts about the machine and the process that work runs on."""

import os
import socket


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def process_name() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"
