"""Settings that make a process start and run faster."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager


def tune_process() -> None:
    """Use this only in a process that runs none of the caller's code."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports create many objects and no garbage. At the default threshold, the collector would scan them many times.
    gc.set_threshold(50_000, 20, 20)


@contextmanager
def paused_collection() -> Iterator[None]:
    """Do not look for garbage within the block. It is for work that makes millions of objects and no cycles."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
