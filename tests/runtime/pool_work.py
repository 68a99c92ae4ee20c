"""Functions for pools' workers to run."""

import importlib
import os
from pathlib import Path


def add_shared(task, worker):
    return task + worker.shared


def die_so_often(task, worker):
    """Kills its process until the file has that many lines."""
    path, deaths = Path(task[0]), task[1]
    if (died := len(path.read_text()) if path.exists() else 0) < deaths:
        path.write_text("\n" * (died + 1))
        os._exit(1)
    return died


def import_after_kernels(task, worker):
    importlib.import_module("bapga.pipeline.run")
    return importlib.import_module(task).__name__


def run_out_of_memory(task, worker):
    raise MemoryError
