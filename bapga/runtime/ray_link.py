"""Starts and stops a Ray session, in a sidecar or in a thread. This module runs in the driver."""

import os
import re
import shutil
import socket
import tempfile
from concurrent.futures import wait
from pathlib import Path

import psutil

from bapga.runtime.in_thread import InThread
from bapga.runtime.kernel_cache import cache_root
from bapga.runtime.machine import usable_cores, workers_in_memory
from bapga.runtime.ray_caller import joined_address
from bapga.runtime.ray_errors import NOT_A_NODE, RayUnusableError, error_summary
from bapga.runtime.sidecar import Sidecar

# How long a cluster may take to accept a TCP connection, and to end a session's workers.
PROBE_SECONDS, RELEASE_SECONDS = 3, 3

# Ray's socket paths must fit in 107 bytes, which leaves its folder about this many.
_LONGEST_FOLDER = 35

_NO_REPORTING = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": Path(os.devnull).absolute().as_uri(),
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}


# An embedded Ray has no dashboard and no other node to report to.
_LESS_BOOKKEEPING = {
    "RAY_enable_metrics_collection": "false",
    "RAY_task_events_report_interval_ms": "0",
    "RAY_raylet_report_resources_period_milliseconds": "1000",
}


def _embedded_environment(folder: Path) -> dict[str, str]:
    """Return the settings under which an embedded Ray binds only to loopback and contacts no other machine.

    A Ray head queries cloud metadata addresses unless its home folder holds a launcher file. So `folder` becomes its
    home, with an empty launcher file in it.
    """
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    return {
        **_NO_REPORTING,
        **_LESS_BOOKKEEPING,
        "HOME": str(folder),
        "USERPROFILE": str(folder),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "BAPGA_CACHE_DIR": str(cache_root()),
    }


def _runs_a_node() -> bool:
    """Return whether a raylet runs here. Ray looks for its process in the same way."""
    return any("raylet" in (process.info["name"] or "") for process in psutil.process_iter(["name"]))


class RayLink:
    """Starts a session with the cluster at `address`, or without one with a new embedded Ray.

    `session` names a subclass of RaySession as "module:name". An embedded Ray gets CPUs for as many workers of
    `cpus_each` as fit the machine.
    """

    def __init__(self, session: str, address: str | None, cpus_each: int) -> None:
        self.address = address
        is_borrowed = address is not None and address == joined_address()
        if not is_borrowed:
            self._probe()
        short_enough = len(tempfile.gettempdir()) + len("/bapga-12345678") <= _LONGEST_FOLDER or os.name != "posix"
        self._folder = Path(tempfile.mkdtemp(prefix="bapga-", dir=None if short_enough else "/tmp"))
        arguments = address, str(self._folder), min(usable_cores(), cpus_each * max(1, workers_in_memory()))
        environment = _NO_REPORTING if address else _embedded_environment(self._folder)
        self._host = InThread(session, arguments) if is_borrowed else Sidecar(session, arguments, environment)
        self.call = self._host.call
        # Ray keeps the workers of a caller that lives on, and for some time those of a client that has vanished.
        self._must_release = is_borrowed or (address or "").startswith("ray://")

    def _probe(self) -> None:
        """Fail at once if nothing listens at the address, or this machine is no node. Ray would retry for minutes."""
        if found := re.fullmatch(r"(?:ray://)?\[?([^\[\]/]+?)\]?:(\d+)", self.address or ""):
            try:
                socket.create_connection((found[1], int(found[2])), PROBE_SECONDS).close()
            except (OSError, ValueError) as error:
                raise self.failure(f"nothing answers there ({getattr(error, 'strerror', None) or error})") from None
            if not found[0].startswith("ray://") and not _runs_a_node():
                raise self.failure(NOT_A_NODE)

    def failure(self, cause: object) -> RayUnusableError:
        return RayUnusableError(self.address, error_summary(cause))

    def close(self) -> None:
        if self._must_release:
            wait([self.call("close")], RELEASE_SECONDS)
        self._host.kill()
        shutil.rmtree(self._folder, ignore_errors=True)
