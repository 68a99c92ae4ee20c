"""Lagrangian relaxation of the capacity constraints: its multipliers (prices) and its lower bound.

Two constraints are relaxed at each time step: a berth holds at most one vessel, and the cranes in use do not exceed
those available. Each gets a non-negative price. The problem then separates by vessel, and

    bound = sum over the vessels of the least priced cost - sum of price times capacity.

Invariants:

- The bound is valid for any non-negative prices, so the ascent can stop at any time.
- The bound is evaluated over all stays and without smoothing. Columns and temperature only steer the prices.
- The rail and the order of a ship's calls are ignored. That relaxes the problem further, so the bound still holds.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import Floats
from bapga.engines.base.smoothing import REACH, Climb, share_of_time
from bapga.engines.beam.bound.ascent import Ascent, ascend
from bapga.engines.beam.bound.columns import cheapest_stays, near_columns, running_sums
from bapga.engines.beam.problem import Problem, Schedule

# The most entries in the price matrix. Steps that do not fit are free.
MOST_PRICES = 4_000_000


class Pricing(NamedTuple):
    """The final prices of an ascent, each vessel's mean start, and the best bound of all the prices it evaluated."""

    prices: Floats
    mean_start: Floats
    bound: float


def cost_scale(problem: Problem, plan: Schedule) -> float:
    """Return a typical cost at stake for one vessel: the mean cost of waiting for as long as its handling takes.

    If waiting is free, the result is the range of the modes' fixed costs, or 1 if that is zero too.
    """
    vessels, modes = problem.vessels, problem.modes[plan.mode]
    may_be_late = vessels["due"] < plan.start + 4 * modes["duration"]
    waiting = (vessels["waiting_rate"] + may_be_late * vessels["delay_rate"] / 2) * modes["duration"]
    if waiting.any():
        return float(waiting.mean())
    return float(np.ptp(problem.modes["fixed_cost"])) or 1.0


def zero_prices(problem: Problem, plan: Schedule) -> Floats:
    """Return a matrix of zero prices that covers the plan's makespan plus one mean handling time."""
    duration = problem.modes["duration"][plan.mode]
    width = min(int((plan.start + duration).max() + duration.mean()), len(problem.cranes))
    return np.zeros((problem.berths + 1, max(1, min(width, MOST_PRICES // (problem.berths + 1)))))


def capacity_worth(problem: Problem, prices: Floats) -> Floats:
    """Return, per priced step, the price of all berths and cranes."""
    worth: Floats = prices[:-1].sum(axis=0) + prices[-1] * problem.cranes[: prices.shape[1]]
    return worth


def find_prices(problem: Problem, plan: Schedule, prices: Floats, climb: Climb, owned: slice | None = None) -> Pricing:
    """Improve `prices` in place, by alternately choosing columns and taking gradient steps on them.

    With `owned`, only the prices of those steps change.
    """
    cooling, scale, deadline, target = climb
    modes = problem.modes[plan.mode]
    capacity = np.ones_like(prices)
    capacity[-1] = problem.cranes[: prices.shape[1]]
    # Scale the steps to the curvature: it grows with a stay's length, and for the crane row also with the cranes per
    # stay and in total.
    step = np.full(len(prices), 0.7 / modes["duration"].mean())
    step[-1] *= 1.4 / (max(1.0, modes["cranes"].mean()) * max(1.0, capacity[-1].max()))
    # The ascent moves no price whose capacity is zero.
    is_owned = np.zeros(prices.shape[1])
    is_owned[owned or slice(None)] = 1
    ascent = Ascent(prices, np.zeros_like(prices), capacity * is_owned, step, plan.start.astype(float))
    hint, bound, progress, began = plan.mode.copy(), -math.inf, 0.0, time.monotonic()
    while True:
        temperature = cooling.temperature(scale, progress)
        sums = running_sums(prices)
        least, per_mode = cheapest_stays(problem, sums, REACH * temperature, hint)
        bound = max(bound, float(least.sum() - capacity_worth(problem, prices).sum()))
        if progress >= 1 or bound >= target or deadline.has_passed:
            return Pricing(prices, ascent.mean_start, bound)
        columns = near_columns(problem, sums, least, per_mode, REACH * temperature, plan)
        done = ascend(ascent, columns, temperature, cooling.refresh)
        # They are the largest array here, so free them before the next are chosen.
        del columns
        # If time is short, cool by the clock instead, over the last two thirds of the time allowed.
        progress = max(cooling.advanced(progress, done), 1.5 * share_of_time(began, deadline) - 0.5)
