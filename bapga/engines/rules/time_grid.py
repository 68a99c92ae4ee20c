"""Converts between hours and time steps."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bapga.model.instance import Instance

# A tolerance in hours, so that floating-point noise such as 0.1 + 0.2 does not round a time by a whole step.
ON_GRID = 1e-7


@dataclass(frozen=True)
class TimeGrid:
    """A grid with a line every `minutes` from hour 0. Step 0 is line number `origin`."""

    minutes: float
    origin: int

    @classmethod
    def of(cls, instance: Instance) -> "TimeGrid":
        """Return the instance's grid, whose step 0 is the last line at or before the first arrival."""
        first_arrival = min(vessel.arrival for vessel in instance.vessels)
        return cls(instance.time_step_minutes, int(cls(instance.time_step_minutes, 0).step_before(first_arrival)))

    @property
    def step_hours(self) -> float:
        return self.minutes / 60

    def steps(self, time: ArrayLike) -> NDArray[Any]:
        """Convert times to steps without rounding."""
        return np.asarray(time, float) * 60 / self.minutes - self.origin

    def step_after(self, time: ArrayLike) -> NDArray[Any]:
        """Return the first step at or after each time."""
        return np.asarray(np.ceil(self.steps(np.asarray(time, float) - ON_GRID)))

    def step_before(self, time: ArrayLike) -> NDArray[Any]:
        """Return the last step at or before each time."""
        return np.asarray(np.floor(self.steps(np.asarray(time, float) + ON_GRID)))

    def duration(self, hours: ArrayLike) -> NDArray[Any]:
        """Round durations up to whole steps, and to at least one."""
        return np.maximum(1, np.ceil(np.subtract(hours, ON_GRID) / self.step_hours))

    def time(self, step: ArrayLike) -> NDArray[Any]:
        """Convert steps to times in hours."""
        return (np.asarray(step, float) + self.origin) * self.minutes / 60
