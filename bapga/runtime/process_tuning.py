"""Settings that make a process start and run faster. They are only for one in which no caller's code runs."""

import gc
import os
import sys

# Numba imports SciPy's linear algebra if it can, and MLflow these two. Neither needs them here.
_UNUSED = ("scipy", "pandas")


def tune_process() -> None:
    for name in _UNUSED:
        sys.modules.setdefault(name, None)  # type: ignore[arg-type]
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, and the usual threshold has them searched again and again.
    gc.set_threshold(50_000, 20, 20)
