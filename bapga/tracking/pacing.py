"""Decides when MLflow may use the CPU. It takes seconds to start, and some 50 ms for each run of a batch."""

import contextlib
import time
from collections.abc import Iterator

import psutil

# A solve's run is created once the solve has lasted this long, so that a short search has the cores to itself.
START_DELAY_SECONDS = 5.0

# While a batch keeps every core busy, its uploads take this share of the time, and MLflow's start waits this long.
BUSY_SHARE, BUSY_START_DELAY_SECONDS = 0.05, 60.0


class UploadPace:
    """Lets a batch's uploads go at full speed while a core is spare, and holds them back while they would slow runs."""

    def __init__(self) -> None:
        self._due = time.monotonic() + BUSY_START_DELAY_SECONDS

    def allows_upload(self) -> bool:
        return time.monotonic() >= self._due or _spare_cores() >= 0.8

    @contextlib.contextmanager
    def uploading(self) -> Iterator[None]:
        began = time.monotonic()
        yield
        self._due = began + (time.monotonic() - began) / BUSY_SHARE


def _spare_cores() -> float:
    return (1 - psutil.cpu_percent(interval=0.2) / 100) * (psutil.cpu_count() or 1)
