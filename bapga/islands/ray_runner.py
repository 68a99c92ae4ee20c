"""Runs shifts on Ray actors, and in this process while those are not there."""

import math
import os
import pickle
import shutil
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import wait
from pathlib import Path
from typing import TYPE_CHECKING

from bapga.errors import BackendError
from bapga.events import Clock, Listener
from bapga.islands.runner import LocalRunner, usable_cores
from bapga.sidecar import Sidecar

if TYPE_CHECKING:
    from bapga.islands.host import Report, Shift
    from bapga.search.island import Evolution

CONNECT_SECONDS = 20

# An embedded Ray takes about this long to start on two cores, and all of their time. The search waits for it for at
# most a share of the time limit.
START_SECONDS, WAITING_SHARE = 10, 0.25

# Ray's socket paths must fit in 107 bytes, which leaves its folder about this many.
_LONGEST_FOLDER = 35

_NO_REPORTING = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": Path(os.devnull).absolute().as_uri(),
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}


def cluster_address(given: str | None) -> str | None:
    """The address given, else the cluster that this process has joined, else RAY_ADDRESS, which `ray job submit` sets.
    None stands for an embedded Ray."""
    ray = sys.modules.get("ray")
    joined = ray.get_runtime_context().gcs_address if ray and ray.is_initialized() else None
    address = given or joined or os.environ.get("RAY_ADDRESS")
    return None if address in ("", "local") else address


def _embedded_environment(folder: Path) -> dict[str, str]:
    """Settings under which an embedded Ray binds loopback only and contacts nothing else.

    A Ray head asks cloud metadata addresses unless its home holds a launcher file, so it gets a home of its own.
    """
    from bapga.kernel_cache import cache_root

    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    return {
        **_NO_REPORTING,
        "HOME": str(folder),
        "USERPROFILE": str(folder),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "BAPGA_CACHE_DIR": str(cache_root()),
    }


class RayRunner:
    """Ray begins to start at once. If it is slow for the time limit, the search does not wait: islands are plain
    data, so they evolve here first and move to the actors with no change in their course. If Ray fails later on, they
    move back. Only a cluster that was asked for and cannot be used is an error."""

    def __init__(self, address: str | None, islands: int, clock: Clock, listener: Listener) -> None:
        self._address, self._islands, self._clock, self._listener = address, islands, clock, listener
        self._local, self._actors, self._epochs_on_ray, self._failed = LocalRunner(), 0, 0, False
        short_enough = len(tempfile.gettempdir()) + len("/bapga-12345678") <= _LONGEST_FOLDER or os.name != "posix"
        self._folder = Path(tempfile.mkdtemp(prefix="bapga-", dir=None if short_enough else "/tmp"))
        environment = _NO_REPORTING if self._address else _embedded_environment(self._folder)
        arguments = (self._address, str(self._folder), usable_cores())
        self._sidecar = Sidecar("bapga.islands.ray_actors:RayActors", arguments, environment)

    def load(self, evolution: "Evolution") -> None:
        self._local.load(evolution)
        self._hired = self._sidecar.call("hire", pickle.dumps(evolution), self._islands)
        if self._address:
            self._join_cluster()
        elif (patience := WAITING_SHARE * self._clock.limit - self._clock.elapsed) > 0:
            self._listener.notice("Waiting for Ray to start.")
            wait([self._hired], None if patience == math.inf else patience)

    def _join_cluster(self) -> None:
        try:
            self._sidecar.started.result(min(CONNECT_SECONDS, max(0.0, self._clock.remaining)))
            # Actors that are slow to start, as where they first compile, are no reason to stand idle.
            if wait([self._hired], None if self._clock.limit == math.inf else 1).done:
                self._hired.result()
        except (BackendError, TimeoutError) as error:
            raise BackendError(f"the Ray cluster at {self._address} cannot be used: {_gist(error)}") from None

    def hosts(self) -> int:
        if not self._actors and not self._failed and self._hired.done():
            try:
                self._actors = self._hired.result()
                self._listener.notice(f"The islands now evolve on {self._actors} Ray actor{'s' * (self._actors > 1)}.")
            except BackendError as error:
                self._give_up(error)
        # While Ray starts, it gets a core to itself.
        return self._actors or max(1, self._local.hosts() - self.is_starting)

    def run(self, shifts: Sequence["Shift"]) -> list["Report"]:
        if not self._actors:
            return self._local.run(shifts)
        replies = self._sidecar.call("work", [pickle.dumps(shift) for shift in shifts])
        try:
            reports = replies.result(None if self._clock.limit == math.inf else max(0.0, self._clock.remaining) + 1)
        except TimeoutError:
            return []
        except BackendError as error:
            self._give_up(error)
            return self._local.run([shift._replace(seconds_left=self._clock.remaining) for shift in shifts])
        self._epochs_on_ray += 1
        return [report for reply in reports for report in pickle.loads(reply)]

    @property
    def is_starting(self) -> bool:
        return not self._epochs_on_ray and not self._failed

    def _give_up(self, error: BackendError) -> None:
        self._actors, self._failed = 0, True
        self._listener.warning(f"Ray failed, so the islands evolve in this process: {_gist(error)}")

    def close(self) -> None:
        self._local.close()
        self._sidecar.kill()
        shutil.rmtree(self._folder, ignore_errors=True)


def _gist(error: Exception) -> str:
    """Ray's messages can hold whole tracebacks, which end with the cause."""
    lines = str(error).strip().splitlines()
    return (
        (lines[-1] if "Traceback" in str(error) or "ray::" in str(error) else lines[0])
        if lines
        else "it did not answer in time"
    )
