"""The clock that a solve runs by."""

import math
import time
from dataclasses import dataclass, field


@dataclass
class Clock:
    """Moments are on the monotonic clock. Time that is excused moves `began` forward."""

    began: float = field(default_factory=time.monotonic)
    limit: float = math.inf

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.began

    @property
    def deadline(self) -> float:
        return self.began + self.limit

    @property
    def remaining(self) -> float:
        return self.limit - self.elapsed
