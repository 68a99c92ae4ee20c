"""When a piece of work must end."""

import math
import time
from typing import NamedTuple

from bapga.runtime.cancellation import CancelToken


class Deadline(NamedTuple):
    """A moment on the monotonic clock. Cancelling brings it forward to now, so work ends the same way for both."""

    moment: float
    cancel: CancelToken

    @property
    def has_passed(self) -> bool:
        return time.monotonic() >= self.moment or self.cancel.is_cancelled

    def at(self, moment: float) -> "Deadline":
        """Another moment, under the same token."""
        return Deadline(moment, self.cancel)


NO_DEADLINE = Deadline(math.inf, CancelToken())
