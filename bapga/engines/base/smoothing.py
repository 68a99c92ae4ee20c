"""What the engines' smoothed ascents have in common: the weights, the steps and the cooling."""

import math
import time
from typing import NamedTuple

from bapga.engines.base.jit import inner
from bapga.runtime.deadline import NO_DEADLINE, Deadline

# A stay that costs x temperatures more than the cheapest has the weight max(0, 1 - x / REACH) ** 8. That is close to
# exp(-x), and faster to compute.
REACH = 8.0
MOMENTUM = 0.95
# Damps the velocity more strongly where the gradient opposes it.
MOMENTUM_UPHILL = 0.8


class CoolingSchedule(NamedTuple):
    """How the smoothing temperature falls during an ascent.

    Attributes:
        first: The initial temperature, as a fraction of the problem's cost scale.
        last: The final temperature, in the same unit. The fall is geometric.
        iterations: The nominal number of gradient steps.
        refresh: The most gradient steps between two choices of columns.
    """

    first: float
    last: float
    iterations: int
    refresh: int

    def temperature(self, scale: float, progress: float) -> float:
        """Return the temperature at a progress from 0 to 1."""
        return float(scale * self.first * (self.last / self.first) ** min(1.0, progress))

    def advanced(self, progress: float, steps: int) -> float:
        """Return the progress after so many more steps."""
        # Cool more slowly while the columns go out of date early: the prices still have far to move.
        return progress + (steps if steps == self.refresh else steps / 4) / self.iterations


class Climb(NamedTuple):
    """One ascent. `scale` is the unit of its temperatures. It ends early at the deadline or the `target` bound."""

    cooling: CoolingSchedule
    scale: float
    deadline: Deadline = NO_DEADLINE
    target: float = math.inf


def share_of_time(began: float, deadline: Deadline) -> float:
    """Return how much of the time from this moment to the deadline has passed, from 0 to 1."""
    return (time.monotonic() - began) / max(deadline.moment - began, 1e-9)


@inner
def softmin_weight(excess: float) -> float:
    """Return the weight of a stay that costs this share of REACH temperatures more than the cheapest."""
    return max(0.0, 1 - excess) ** 8


@inner
def nesterov_step(price: float, velocity: float, push: float) -> tuple[float, float]:
    """Return the next price, which is never negative, and its velocity. `push` is the step size times the gradient."""
    speed = velocity * (MOMENTUM if velocity * push >= 0 else MOMENTUM_UPHILL) + push
    price = price + MOMENTUM * speed + push
    return max(0.0, price), speed if price > 0 else 0.0
