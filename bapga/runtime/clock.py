"""The clock that a solve runs by."""

import math
import time
from dataclasses import dataclass, field, replace

from bapga.runtime.cancellation import CancelToken
from bapga.runtime.deadline import Deadline


@dataclass(frozen=True)
class Clock:
    """A start on the monotonic clock, a time limit in seconds, and the token that can end the solve sooner.

    A clock never changes. The pipeline derives the one that each stage runs by.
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
        """The clock on which these seconds do not count, such as those of compiling."""
        return replace(self, began=self.began + seconds)

    def reserving(self, seconds: float) -> "Clock":
        """The clock that runs out sooner, to leave these seconds for later work."""
        return replace(self, limit=self.limit - seconds)
