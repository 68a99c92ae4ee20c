"""Accelerated projected gradient ascent on the smoothed Lagrangian dual.

A subgradient of the dual is the capacity used by each vessel's cheapest stay, minus the capacity available. It jumps
whenever a cheapest stay changes, which makes plain subgradient steps zigzag. Here each vessel instead takes a weighted
mix of its columns (its nearly cheapest stays), as in a softmin with a temperature.

Prices rise where the expected use exceeds the capacity, and fall elsewhere. Smoothing limits the curvature in inverse
proportion to the temperature, so the step size is simply proportional to the temperature, with no line search.

Invariants:

- Prices never fall below zero, so they always give a valid bound.
- No bound is computed here. `find_prices` evaluates it without smoothing and over all stays.
"""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import Floats, FloatTable, Records
from bapga.engines.base.jit import inner, kernel, unsigned
from bapga.engines.base.smoothing import REACH, nesterov_step, softmin_weight
from bapga.engines.beam.bound.columns import COLUMNS_PER_VESSEL, Columns, accumulate, span_price


class Ascent(NamedTuple):
    """The state of the ascent. `ascend` updates its arrays in place.

    Attributes:
        prices: The multipliers: one row per berth, a last row for the cranes, and one column per time step.
        velocity: The momentum term of each price.
        capacity: The capacity that each price applies to.
        step: Per row, the step size per unit of temperature.
        mean_start: Per vessel, the weighted mean start of its columns in the last iteration.
    """

    prices: FloatTable
    velocity: FloatTable
    capacity: FloatTable
    step: Floats
    mean_start: Floats


@kernel
def ascend(ascent: Ascent, columns: Columns, temperature: float, iterations: int) -> int:
    """Take up to `iterations` gradient steps, and return how many were taken.

    Stops early, after at least one step, when the columns are out of date. That is when the least priced cost of more
    than a tenth of the vessels has moved by more than the columns' margin.
    """
    rows, width = ascent.prices.shape
    vessels = len(ascent.mean_start)
    sums, change = np.empty((rows, width + 1)), np.zeros((rows, width + 1))
    weight = np.empty(COLUMNS_PER_VESSEL + 1)
    for iteration in range(iterations):
        accumulate(ascent.prices, sums)
        stale = 0
        for vessel in range(vessels):
            stays = columns.stays[columns.first[vessel] : columns.first[vessel + 1]]
            least = _weigh(stays, sums, temperature, weight)
            ascent.mean_start[vessel] = _add_use(stays, weight, change)
            stale += abs(least - columns.least[vessel]) > columns.margin
        if iteration > 0 and stale * 10 > vessels:
            return iteration
        for row in range(rows):
            _move_prices(ascent, row, change[row], temperature)
    return iterations


@inner
def _weigh(stays: Records, sums: FloatTable, temperature: float, weight: Floats) -> float:
    """Write the weights of one vessel's columns, which sum to 1, and return its least priced cost."""
    least = np.inf
    for index in range(len(stays)):
        stay = stays[index]
        weight[index] = stay.cost + span_price(sums, stay.berth, stay.cranes, stay.begin, stay.end, stay.free)
        least = min(least, weight[index])
    total, slope = 0.0, 1 / (REACH * temperature)
    for index in range(len(stays)):
        weight[index] = softmin_weight((weight[index] - least) * slope)
        total += weight[index]
    scale = 1 / total
    for index in range(len(stays)):
        weight[index] *= scale
    return least


@inner
def _add_use(stays: Records, weight: Floats, change: Floats) -> float:
    """Add one vessel's expected use of capacity to `change`, and return its mean start.

    `change` is a difference array: the running sum along a row is the use at each step.
    """
    crane_row, mean_delay = unsigned(len(change) - 1), 0.0
    for index in range(len(stays)):
        stay, share = stays[index], weight[index]
        if share > 1e-4:
            berth, begin, end, free = stay.berth, stay.begin, stay.end, stay.free
            change[berth, begin] += share
            change[berth, free] -= share
            if stay.cranes:
                change[crane_row, begin] += share * stay.cranes
                change[crane_row, end] -= share * stay.cranes
            mean_delay += share * (float(begin) - stays[0].begin)
    return float(stays[0].begin + mean_delay)


@inner
def _move_prices(ascent: Ascent, row: int, change: Floats, temperature: float) -> None:
    """Take one Nesterov step on a row of prices, project it onto the non-negative values, and reset `change` to zero.

    The excess use is capped at the capacity, so that a heavily overloaded step does not make its price overshoot.
    """
    used, size = 0.0, ascent.step[row] * temperature
    prices, velocity, capacity = ascent.prices[row], ascent.velocity[row], ascent.capacity[row]
    for step in range(len(prices)):
        used += change[step]
        change[step] = 0.0
        push = size * min(used - capacity[step], capacity[step])
        prices[step], velocity[step] = nesterov_step(prices[step], velocity[step], push)
    change[len(prices)] = 0.0
