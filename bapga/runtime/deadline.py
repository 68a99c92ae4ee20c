"""The time by which a piece of work must end."""

import math
import time
from typing import NamedTuple

from bapga.runtime.cancellation import CancelToken


class Deadline(NamedTuple):
    """A moment on the monotonic clock. It also counts as passed once its token is cancelled."""

    moment: float
    cancel: CancelToken

    @property
    def has_passed(self) -> bool:
        return time.monotonic() >= self.moment or self.cancel.is_cancelled

    def at(self, moment: float) -> "Deadline":
        """Return a deadline at another moment, with the same token."""
        return Deadline(moment, self.cancel)


NO_DEADLINE = Deadline(math.inf, CancelToken())
