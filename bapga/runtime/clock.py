"""Measures a solve's time against its limit."""

import math
import time
from dataclasses import dataclass, field, replace

from bapga.runtime.cancellation import CancelToken
from bapga.runtime.deadline import Deadline


@dataclass(frozen=True)
class Clock:
    """A start on the monotonic clock, a time limit in seconds, and the token that can end the solve sooner.

    A clock is immutable. The pipeline derives a new one for a stage that needs another start or limit.
    """

    began: float = field(default_factory=time.monotonic)
    limit: float = math.inf
    cancel: CancelToken = field(default_factory=CancelToken)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.began

    @property
    def remaining(self) -> float:
        return self.limit - self.elapsed

    def deadline_in(self, seconds: float) -> Deadline:
        return Deadline(time.monotonic() + seconds, self.cancel)

    def excluding(self, seconds: float) -> "Clock":
        """Return a clock on which these seconds do not count, such as those spent compiling."""
        return replace(self, began=self.began + seconds)

    def reserving(self, seconds: float) -> "Clock":
        """Return a clock that runs out this many seconds sooner, to leave time for later work."""
        return replace(self, limit=self.limit - seconds)
