"""Prices that make the bound heed the rail, on which the vessels at work have their cranes in order.

Draw one step with the quay across and the cranes upwards. A vessel is a rectangle of its cells and its block of cranes,
and each one lies above and to the right of the one before. So a staircase that descends from left to right cuts through
at most one of them. Each staircase has a price, which the vessels that it cuts pay. A vessel keeps its block for its
whole stay, which is what a pool of cranes does not ask.

There are too many staircases to price all. Each step has a few, and the most overused of all replaces one that is free.
"""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import FloatTable, ShortTable
from bapga.engines.base.jit import inner, inner_allocating, kernel, unsigned
from bapga.engines.base.smoothing import nesterov_step

STAIRCASES_PER_STEP = 32

# A new staircase must be overused by this much more than any that the step has.
LEAST_EXCESS = 0.01


class Staircases(NamedTuple):
    """Per step, a row of `prices` and of their `velocity`. `size` is the step size per unit of temperature.

    `edges` has a row for each staircase. For each level, from below the first crane to above the last, it has the first
    priced cell beyond the staircase. Tables by level have `levels` rows for each step, and a column for each cell.
    """

    prices: FloatTable
    velocity: FloatTable
    edges: ShortTable
    size: float

    def at_rest(self) -> "Staircases":
        """Return a copy with no velocity."""
        return Staircases(self.prices.copy(), np.zeros_like(self.velocity), self.edges.copy(), self.size)


def free_staircases(steps: int = 0, cranes: int = 0, size: float = 0.0) -> Staircases:
    prices, velocity = np.zeros((2, steps, STAIRCASES_PER_STEP))
    return Staircases(prices, velocity, np.zeros((prices.size, cranes + 1), np.int16), size)


@kernel
def accumulate_staircases(staircases: Staircases, sums: FloatTable) -> None:
    """Set, in a table by level, the prices of all earlier steps' staircases that each point is beyond."""
    prices, edges, levels, columns = staircases.prices, staircases.edges, staircases.edges.shape[1], sums.shape[1]
    rises, totals = np.zeros((levels, columns + 1)), np.zeros((levels, columns))
    for step in range(len(prices)):
        for slot in range(STAIRCASES_PER_STEP):
            for level in range(levels if prices[step, slot] > 0 else 0):
                rises[level, edges[step * STAIRCASES_PER_STEP + slot, level]] += prices[step, slot]
        is_priced = prices[step].any()
        for level in range(levels):
            row, own, after, total = rises[level], totals[level], sums[(step + 1) * levels + level], 0.0
            for column in range(columns if is_priced else 0):
                total += row[column]
                own[column], row[column] = own[column] + total, 0.0
            for column in range(columns):
                after[column] = own[column]


@inner_allocating
def move_staircase_prices(staircases: Staircases, change: FloatTable, temperature: float, renews: bool) -> None:
    """Take a step on the prices, and reset `change`. That has each stay's upper right corner less its lower left."""
    (prices, velocity, edges, size), levels, columns = staircases, staircases.edges.shape[1], change.shape[1]
    corners, beyond, best = (
        np.zeros((levels, columns)),
        np.zeros((levels, columns + 1)),
        np.zeros((levels, columns + 1)),
    )
    for step in range(len(prices)):
        priced = np.count_nonzero(prices[step])
        for level in range(levels):
            row, own, sums, total = change[step * levels + level], corners[level], beyond[level], 0.0
            for column in range(columns):
                own[column], row[column] = own[column] + row[column], 0.0
            for back in range(columns if priced or renews else 0):
                total += own[unsigned(columns - 1 - back)]
                sums[unsigned(columns - 1 - back)] = total
        # A step's staircases overlap, so each moves less where there are many.
        push, most, spare, least = size * temperature / np.sqrt(1 + priced), 1.0, -1, np.inf
        for slot in range(STAIRCASES_PER_STEP if priced or renews else 0):
            use = 0.0
            for level in range(levels):
                use += beyond[level, unsigned(edges[step * STAIRCASES_PER_STEP + slot, level])]
            prices[step, slot], velocity[step, slot] = nesterov_step(
                prices[step, slot], velocity[step, slot], push * min(use - 1, 1.0)
            )
            most = max(most, use)
            if prices[step, slot] == 0 and use < least:
                spare, least = slot, use
        if renews and spare >= 0:
            _take_most_used(beyond, best, most + LEAST_EXCESS, edges, step * STAIRCASES_PER_STEP + spare)


@inner
def _take_most_used(beyond: FloatTable, best: FloatTable, limit: float, edges: ShortTable, row: int) -> None:
    """Put the most used staircase into a row of `edges`, if its use is above the limit.

    `best` becomes the most use up to each level, with the edge there at or after each cell.
    """
    levels, columns = beyond.shape
    for level in range(levels):
        most = -np.inf
        for column in range(columns - 1, -1, -1):
            most = max(most, beyond[level, column] + (best[level - 1, column] if level else 0.0))
            best[level, column] = most
    column = 0
    for level in range(levels - 1 if best[levels - 1, 0] > limit else -1, -1, -1):
        while column < columns - 1 and best[level, column + 1] >= best[level, column]:
            column += 1
        edges[row, level] = column
