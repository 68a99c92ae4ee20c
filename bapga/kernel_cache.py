"""Where compiled kernels are kept."""

import os
from pathlib import Path

import platformdirs


def cache_root() -> Path:
    """BAPGA_CACHE_DIR, else beside the source, else (for a read-only installation) the user's cache folder."""
    if chosen := os.environ.get("BAPGA_CACHE_DIR"):
        return Path(chosen).absolute()
    here = Path(__file__).parent
    return here / "__pycache__" / "kernels" if os.access(here, os.W_OK) else platformdirs.user_cache_path("bapga")
