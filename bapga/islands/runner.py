"""Where shifts are worked. This module has the interface and the in-process runner."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from bapga.islands.host import Report, Shift
    from bapga.search.island import Evolution

DRIVER = "driver"


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Runner(Protocol):
    def load(self, evolution: "Evolution") -> None:
        """Called once, before the first epoch."""

    def hosts(self) -> int:
        """How many shifts the next epoch may have."""

    def run(self, shifts: Sequence["Shift"]) -> list["Report"]:
        """Work the shifts side by side."""

    @property
    def is_starting(self) -> bool:
        """Whether its hosts have yet to work an epoch."""

    def close(self) -> None: ...


class LocalRunner:
    """A thread per core. The kernels release the GIL."""

    is_starting = False

    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(usable_cores())

    def load(self, evolution: "Evolution") -> None:
        self._evolution = evolution

    def hosts(self) -> int:
        return usable_cores()

    def run(self, shifts: Sequence["Shift"]) -> list["Report"]:
        # Imported late so that Ray can begin to start before Numba is loaded.
        from bapga.islands.host import work_shift

        others = [self._threads.submit(work_shift, self._evolution, shift, DRIVER) for shift in shifts[1:]]
        reports = work_shift(self._evolution, shifts[0], DRIVER)
        return reports + [report for other in others for report in other.result()]

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
