"""Where shifts are worked. This module has the interface and the in-process runner."""

import os
import socket
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Protocol

from bapga.model.result import IslandRecord
from bapga.version import __version__

if TYPE_CHECKING:
    from bapga.algorithms.island import Evolution
    from bapga.islands.epoch import EpochTask, IslandResult

DRIVER = "driver"


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def process_name() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"


def share_on_actors(islands: Sequence[IslandRecord]) -> float:
    """Of an epoch's work. Only actors can fail to report any island."""
    return sum(island.host != DRIVER for island in islands) / len(islands) if islands else 1.0


def require_version(drivers: str) -> None:
    if drivers != __version__:
        raise RuntimeError(f"{socket.gethostname()} has bapga {__version__}, but the driver has {drivers}")


class Runner(Protocol):
    def check(self) -> None:
        """Raise BackendError if it cannot be used. Called before any search is spent."""

    def wait_for_first_start(self) -> None:
        """Called after a first-ever compilation, which other machines then have ahead of them too."""

    def load(self, evolution: "Evolution") -> float:
        """Called once, before the first epoch. Returns the seconds spent waiting for Ray."""

    def hosts(self) -> int:
        """How many shifts the next epoch may have."""

    def run(self, shifts: Sequence["EpochTask"]) -> list["IslandResult"]:
        """Work the shifts side by side."""

    @property
    def is_starting(self) -> bool:
        """Whether its hosts have yet to work an epoch."""

    def close(self) -> None: ...


class LocalRunner:
    """A thread per core. The kernels release the GIL."""

    is_starting = False

    def __init__(self, cores: int | None = None) -> None:
        self._cores = cores or usable_cores()
        self._threads = ThreadPoolExecutor(self._cores)

    def check(self) -> None:
        pass

    def wait_for_first_start(self) -> None:
        pass

    def load(self, evolution: "Evolution") -> float:
        self._evolution = evolution
        return 0.0

    def hosts(self) -> int:
        return self._cores

    def run(self, shifts: Sequence["EpochTask"]) -> list["IslandResult"]:
        # Imported late so that Ray can begin to start before Numba is loaded.
        from bapga.islands.epoch import run_epoch_task

        others = [self._threads.submit(run_epoch_task, self._evolution, shift, DRIVER) for shift in shifts[1:]]
        reports = run_epoch_task(self._evolution, shifts[0], DRIVER)
        return reports + [report for other in others for report in other.result()]

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
