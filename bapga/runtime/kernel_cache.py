"""Where compiled kernels are kept."""

import functools
import os
import tempfile
from pathlib import Path

import platformdirs

from bapga.runtime.ray_job import is_job_copy


@functools.cache
def cache_root() -> Path:
    """The first of these that takes files: BAPGA_CACHE_DIR; beside the source, unless that is a Ray job's passing
    copy; the user's cache folder; a temporary one."""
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
    return Path(tempfile.mkdtemp(prefix="bapga-kernels-"))
