"""The caller's own connection to Ray, if it has one. This module never imports Ray."""

import os
import re
import sys
from typing import Any

from bapga.errors import InputError


def _connected_ray() -> Any:
    ray = sys.modules.get("ray")
    return ray if ray and ray.is_initialized() else None


def joined_address() -> str | None:
    """Return the address of the cluster to which this process is connected, as a driver, a client or a worker."""
    if (ray := _connected_ray()) is None:
        return None
    if ray.util.client.ray.is_connected():
        return f"ray://{getattr(ray.util.client.ray.get_context().client_worker, '_conn_str', '')}"
    return str(ray.get_runtime_context().gcs_address)


def task_cpus() -> int | None:
    """Return the CPUs, at least 1, of the Ray task or actor that this process runs, or None if it runs none."""
    if (ray := _connected_ray()) is None or ray.util.client.ray.is_connected():
        return None
    context = ray.get_runtime_context()
    if context.worker.mode != ray.WORKER_MODE:
        return None
    return max(1, int(context.get_assigned_resources().get("CPU", 1)))


def cluster_address(given: str | None) -> str | None:
    """Return the address of the cluster to use, or None for an embedded Ray.

    It is the address given, else that of the cluster that this process has joined, else RAY_ADDRESS, which
    `ray job submit` sets.
    """
    if given and given.startswith("http"):
        raise InputError(f"address {given}: is a dashboard, which is for `ray job submit`; give the head's HOST:6379")
    joined = joined_address()
    address = joined if joined and given in (None, "auto") else given or os.environ.get("RAY_ADDRESS", "")
    # A dashboard's address in RAY_ADDRESS is meant for the `ray job` commands.
    return None if address in ("", "local") or re.match("https?://", address) else address
