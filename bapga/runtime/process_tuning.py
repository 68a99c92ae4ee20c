"""Settings that make a process start and run faster. They are only for one in which no caller's code runs."""

import gc
import os


def tune_process() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, and the usual threshold has them searched again and again.
    gc.set_threshold(50_000, 20, 20)
