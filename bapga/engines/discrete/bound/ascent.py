"""Accelerated ascent on the smoothed Lagrangian dual.

Each vessel spreads itself over its columns, with weights that fall off with priced cost on the scale of a
temperature. Prices rise where that overfills a berth or the cranes, and fall towards zero elsewhere. Smoothing bounds
the curvature by the temperature, so the step size follows from it and needs no rule that could stall.
"""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import Floats, Records
from bapga.engines.base.jit import inner, kernel, unsigned
from bapga.engines.discrete.bound.columns import COLUMNS_PER_VESSEL, Columns, accumulate, span_price

# A column's weight is (1 - excess / REACH) ** 8 for an excess in temperatures: close to exp(-excess), and cheaper.
REACH = 8.0
MOMENTUM = 0.95
MOMENTUM_UPHILL = 0.8


class Ascent(NamedTuple):
    """`capacity` and `velocity` have the shape of `prices`; `step` is per row and per unit of temperature."""

    prices: Floats
    velocity: Floats
    capacity: Floats
    step: Floats
    mean_start: Floats


@kernel
def ascend(ascent: Ascent, columns: Columns, temperature: float, iterations: int) -> int:
    """Returns the iterations done: fewer than asked if prices moved so far that the columns must be chosen anew."""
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
def _weigh(stays: Records, sums: Floats, temperature: float, weight: Floats) -> float:
    """Set the weights of one vessel's columns, which sum to 1, and return its least priced cost."""
    least = np.inf
    for index in range(len(stays)):
        stay = stays[index]
        weight[index] = stay.cost + span_price(sums, stay.berth, stay.cranes, stay.begin, stay.end, stay.free)
        least = min(least, weight[index])
    total, slope = 0.0, 1 / (REACH * temperature)
    for index in range(len(stays)):
        weight[index] = max(0.0, 1 - (weight[index] - least) * slope) ** 8
        total += weight[index]
    scale = 1 / total
    for index in range(len(stays)):
        weight[index] *= scale
    return least


@inner
def _add_use(stays: Records, weight: Floats, change: Floats) -> float:
    """Add one vessel's expected use to `change`, which holds differences along each row. Returns its mean start."""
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
    """Nesterov's step on one row. Leaves `change` zero."""
    used, size = 0.0, ascent.step[row] * temperature
    prices, velocity, capacity = ascent.prices[row], ascent.velocity[row], ascent.capacity[row]
    for step in range(len(prices)):
        used += change[step]
        change[step] = 0.0
        push = size * min(used - capacity[step], capacity[step])
        speed = velocity[step] * (MOMENTUM if velocity[step] * push >= 0 else MOMENTUM_UPHILL) + push
        price = prices[step] + MOMENTUM * speed + push
        velocity[step] = speed if price > 0 else 0.0
        prices[step] = max(0.0, price)
    change[len(prices)] = 0.0
