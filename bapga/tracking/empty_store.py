"""Caches an empty SQLite store, because MLflow takes seconds of CPU to create one."""

import contextlib
from importlib.metadata import version
from pathlib import Path

from bapga.errors import InputError
from bapga.formats.files import write_bytes
from bapga.runtime.kernel_cache import cache_root
from bapga.tracking.relocation import place_default_experiment


def cache_empty_store(database: Path) -> None:
    """Keep a copy of a store that MLflow has just created."""
    with contextlib.suppress(InputError):
        write_bytes(_cached(), database.read_bytes())


def create_from_cache(database: Path) -> None:
    """Create the store if it is missing and an empty one is cached. The caller holds the creation lock."""
    # SQLite would apply a journal that a deleted store has left behind to the copy.
    if not any(Path(f"{database}{suffix}").exists() for suffix in ("", "-journal", "-wal")) and _cached().is_file():
        write_bytes(database, _cached().read_bytes())
        place_default_experiment(database)


def _cached() -> Path:
    return cache_root() / f"empty-mlflow-{version('mlflow')}.db"
