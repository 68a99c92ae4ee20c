"""Prices for berth-steps and crane-steps, and the lower bound that they prove.

With capacity priced instead of limited, each vessel picks its cheapest stay alone. The sum of those, less the price
of all capacity, is a lower bound for any prices of at least zero.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import Floats
from bapga.engines.discrete.bound.ascent import REACH, Ascent, ascend
from bapga.engines.discrete.bound.columns import cheapest_stays, near_columns, running_sums
from bapga.engines.discrete.problem import Problem, Schedule
from bapga.runtime.deadline import NO_DEADLINE, Deadline

MOST_PRICES = 4_000_000


class CoolingSchedule(NamedTuple):
    """From the first temperature to the last, as shares of the problem's cost scale, in so many iterations. The
    columns are chosen anew at least every `refresh` iterations."""

    first: float
    last: float
    iterations: int
    refresh: int


class Pricing(NamedTuple):
    prices: Floats
    mean_start: Floats
    bound: float


def cost_scale(problem: Problem, plan: Schedule) -> float:
    """What is typically at stake for one vessel: waiting out one stay, or taking a dearer mode."""
    vessels, modes = problem.vessels, problem.modes[plan.mode]
    may_be_late = vessels["due"] < plan.start + 4 * modes["duration"]
    waiting = (vessels["waiting_rate"] + may_be_late * vessels["delay_rate"] / 2) * modes["duration"]
    if waiting.any():
        return float(waiting.mean())
    return float(np.ptp(problem.modes["fixed_cost"])) or 1.0


def zero_prices(problem: Problem, plan: Schedule) -> Floats:
    """Prices for the time that the plan takes and a little more."""
    duration = problem.modes["duration"][plan.mode]
    width = min(int((plan.start + duration).max() + duration.mean()), len(problem.cranes))
    return np.zeros((problem.berths + 1, max(1, min(width, MOST_PRICES // (problem.berths + 1)))))


def find_prices(
    problem: Problem,
    plan: Schedule,
    prices: Floats,
    scale: float,
    cooling: CoolingSchedule,
    deadline: Deadline = NO_DEADLINE,
    target: float = math.inf,
) -> Pricing:
    """Improve `prices` in place. Stops early at the deadline, or once the bound is `target`."""
    modes = problem.modes[plan.mode]
    capacity = np.ones_like(prices)
    capacity[-1] = problem.cranes[: prices.shape[1]]
    # A price moves each stay that covers it, and a crane's price moves every vessel at work, once per crane.
    step = np.full(len(prices), 0.7 / modes["duration"].mean())
    step[-1] *= 1.4 / (max(1.0, modes["cranes"].mean()) * max(1.0, capacity[-1].max()))
    ascent = Ascent(prices, np.zeros_like(prices), capacity, step, plan.start.astype(float))
    hint, bound, progress, began = plan.mode.copy(), -math.inf, 0.0, time.monotonic()
    while True:
        temperature = scale * cooling.first * (cooling.last / cooling.first) ** min(1.0, progress)
        sums = running_sums(prices)
        least, per_mode = cheapest_stays(problem, sums, REACH * temperature, hint)
        bound = max(bound, float(least.sum() - (prices * capacity).sum()))
        if progress >= 1 or bound >= target or deadline.has_passed:
            return Pricing(prices, ascent.mean_start, bound)
        columns = near_columns(problem, sums, least, per_mode, REACH * temperature, plan)
        done = ascend(ascent, columns, temperature, cooling.refresh)
        # While prices are still on their way, cooling would only shorten their steps.
        progress += (done if done == cooling.refresh else done / 4) / cooling.iterations
        # When time is short, the last two thirds of it set the pace.
        progress = max(progress, 1.5 * (time.monotonic() - began) / max(deadline.moment - began, 1e-9) - 0.5)
