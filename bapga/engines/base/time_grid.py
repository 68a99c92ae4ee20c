"""Hours to steps and back."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bapga.model.instance import Instance

# Hours. A time this close to a grid line is on it: 0.1 + 0.2 must not round up a whole step.
_ON_GRID = 1e-7


@dataclass(frozen=True)
class TimeGrid:
    """Grid lines fall on multiples of `minutes` from hour 0. Step 0 is the line `origin` such multiples from it."""

    minutes: float
    origin: int

    @classmethod
    def of(cls, instance: Instance) -> "TimeGrid":
        first_arrival = min(vessel.arrival for vessel in instance.vessels)
        return cls(instance.time_step_minutes, int(cls(instance.time_step_minutes, 0).step_before(first_arrival)))

    @property
    def step_hours(self) -> float:
        return self.minutes / 60

    def steps(self, time: ArrayLike) -> NDArray[Any]:
        return np.asarray(time, float) * 60 / self.minutes - self.origin

    def step_after(self, time: ArrayLike) -> NDArray[Any]:
        return np.asarray(np.ceil(self.steps(np.asarray(time, float) - _ON_GRID)))

    def step_before(self, time: ArrayLike) -> NDArray[Any]:
        return np.asarray(np.floor(self.steps(np.asarray(time, float) + _ON_GRID)))

    def duration(self, hours: ArrayLike) -> NDArray[Any]:
        return np.maximum(1, np.ceil(np.subtract(hours, _ON_GRID) / self.step_hours))

    def time(self, step: ArrayLike) -> NDArray[Any]:
        return (np.asarray(step, float) + self.origin) * self.minutes / 60
