"""Starts and stops the sidecar that connects to Ray. This module runs in the driver."""

import os
import re
import shutil
import socket
import sys
import tempfile
from pathlib import Path

from bapga.errors import BackendError, InputError
from bapga.runtime.kernel_cache import cache_root
from bapga.runtime.machine import usable_cores
from bapga.runtime.sidecar import Sidecar

# How long a cluster may take to accept a TCP connection, and then to let the sidecar join.
PROBE_SECONDS, JOIN_SECONDS = 3, 20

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


def cluster_address(given: str | None) -> str | None:
    """Return the address of the cluster to use, or None for an embedded Ray.

    It is the address given, else that of the cluster that this process has joined, else RAY_ADDRESS, which
    `ray job submit` sets.
    """
    if given and given.startswith("http"):
        raise InputError(f"address {given}: is a dashboard, which is for `ray job submit`; give the head's HOST:6379")
    ray = sys.modules.get("ray")
    joined = ray.get_runtime_context().gcs_address if ray and ray.is_initialized() else None
    address = given or joined or os.environ.get("RAY_ADDRESS", "")
    # A dashboard's address in RAY_ADDRESS is meant for the `ray job` commands.
    return None if address in ("", "local") or re.match("https?://", address) else address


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


class RayUnusableError(BackendError):
    """Ray cannot be used. `cause` is the reason, without the address that the message has."""

    def __init__(self, address: str | None, cause: str) -> None:
        super().__init__(f"{f'the Ray cluster at {address}' if address else 'Ray'} cannot be used: {cause}")
        self.address, self.cause = address, cause

    def __reduce__(self) -> tuple[type["RayUnusableError"], tuple[str | None, str]]:
        return RayUnusableError, (self.address, self.cause)


class RayLink:
    """Starts a sidecar that joins the cluster at `address`, or without one starts an embedded Ray.

    `session` names a subclass of RaySession as "module:name".
    """

    def __init__(self, session: str, address: str | None) -> None:
        self.address = address
        self._probe()
        short_enough = len(tempfile.gettempdir()) + len("/bapga-12345678") <= _LONGEST_FOLDER or os.name != "posix"
        self._folder = Path(tempfile.mkdtemp(prefix="bapga-", dir=None if short_enough else "/tmp"))
        environment = _NO_REPORTING if address else _embedded_environment(self._folder)
        self.sidecar = Sidecar(session, (address, str(self._folder), usable_cores()), environment)

    def _probe(self) -> None:
        """Fail at once if nothing listens at the address. Ray itself would retry for minutes."""
        if found := re.fullmatch(r"(?:ray://)?\[?([^\[\]/]+?)\]?:(\d+)", self.address or ""):
            try:
                socket.create_connection((found[1], int(found[2])), PROBE_SECONDS).close()
            except (OSError, ValueError) as error:
                raise self.failure(f"nothing answers there ({getattr(error, 'strerror', None) or error})") from None

    def failure(self, cause: object) -> RayUnusableError:
        return RayUnusableError(self.address, error_summary(cause))

    def close(self) -> None:
        self.sidecar.kill()
        shutil.rmtree(self._folder, ignore_errors=True)


def error_summary(cause: object) -> str:
    """Return the line of an error that names its cause. If Ray's message holds a traceback, that is the last line."""
    text = re.sub(r"\x1b\[\d+m", "", str(cause)).strip()
    if "No module named 'bapga'" in text:
        return "bapga is not installed on its nodes; install it there, or use `ray job submit` (see docs/cluster.md)"
    return text.splitlines()[-1 if "Traceback" in text or "ray::" in text else 0] if text else "it gave no reason"
