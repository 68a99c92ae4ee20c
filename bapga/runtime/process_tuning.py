"""Settings that make a process start and run faster. Use them only in processes that run none of the caller's code."""

import gc
import os


def tune_process() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports create many objects and no garbage. At the default threshold, the collector would scan them many times.
    gc.set_threshold(50_000, 20, 20)
