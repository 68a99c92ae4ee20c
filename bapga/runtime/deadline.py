"""When work must end."""

import time

from bapga.runtime.cancellation import is_interrupted


def is_past(moment: float) -> bool:
    """After an interrupt every moment is, so that all work winds down as it does at a deadline."""
    return time.monotonic() >= moment or is_interrupted()
