"""Chooses the folder in which compiled kernels are cached."""

import functools
import os
import tempfile
from pathlib import Path

import platformdirs

from bapga.runtime.ray_job import is_job_copy


@functools.cache
def cache_root() -> Path:
    """Return the first writable folder of four.

    They are BAPGA_CACHE_DIR, a folder in the package, the user's cache folder and a new temporary folder. The package
    is skipped if it is a Ray job's copy, which Ray deletes.
    """
    here, chosen = Path(__file__).parent.parent, os.environ.get("BAPGA_CACHE_DIR")
    places = [Path(chosen).expanduser().absolute()] if chosen else []
    places += [] if is_job_copy(here) else [here / "__pycache__" / "kernels"]
    for place in (*places, platformdirs.user_cache_path("bapga")):
        try:
            place.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=place).close()
        except OSError:
            continue
        return place
    try:
        return Path(tempfile.mkdtemp(prefix="bapga-kernels-"))
    except OSError:
        # Nothing can be saved anywhere, but what is already cached can still be loaded.
        return places[0] if places else place
