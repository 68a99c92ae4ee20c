"""Cuts that make the bound heed the rail, on which the vessels at work have their cranes in order.

Draw one step with the quay across and the cranes upwards. A vessel is a rectangle of its cells and its block of cranes,
and each one lies above and to the right of the one before. So a staircase that descends from left to right cuts through
at most one of them. Each staircase has a price, which the vessels that it cuts pay. A vessel keeps its block for its
whole stay, which is what a pool of cranes does not ask.

There are too many staircases to price all. Each step has a few, and the most overused of all replaces one that is free.

A staircase is a row of edges: for each level, from below the first crane to above the last, the first priced cell
beyond it. A table by level has a row for each level of each step, and a column for each cell.
"""

import numpy as np

from bapga.engines.base.arrays import Floats, FloatTable, Record, ShortTable
from bapga.engines.base.jit import inner, inner_allocating, inner_copied, unsigned
from bapga.engines.general.bound.boxes import Extent

STAIRCASES_PER_STEP = 32

# A new staircase must be overused by this much more than any that the step has.
LEAST_EXCESS = 0.01


@inner_allocating
def accumulate_staircases(prices: FloatTable, edges: ShortTable, sums: FloatTable) -> None:
    """Set, in a table by level, the prices of all earlier steps' staircases that each point is beyond."""
    levels, columns = edges.shape[1], sums.shape[1]
    rises = np.zeros((columns + 1, levels))
    for step in range(len(prices)):
        is_priced = False
        for slot in range(STAIRCASES_PER_STEP):
            for level in range(levels if prices[step, slot] > 0 else 0):
                rises[unsigned(edges[step * STAIRCASES_PER_STEP + slot, level]), level] += prices[step, slot]
                is_priced = True
        for level in range(levels):
            before, after, total = sums[step * levels + level], sums[(step + 1) * levels + level], 0.0
            for column in range(columns if is_priced else 0):
                total += rises[column, level]
                after[column], rises[column, level] = before[column] + total, 0.0
            for column in range(0 if is_priced else columns):
                after[column] = before[column]


@inner_copied
def _rows_of(table: FloatTable, levels: int, extent: Extent) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the rows of the boxes' lower and upper edges, first at their begin and then at their end."""
    begin, end = extent.begin * levels, extent.end * levels
    return table[begin + extent.block], table[begin + extent.top], table[end + extent.block], table[end + extent.top]


@inner
def add_staircase_prices(
    sums: FloatTable, levels: int, run: Record, extent: Extent, values: Floats, offset: int
) -> None:
    """Add to the priced costs of the run's cells what the staircases that cut them charge."""
    if extent.top > extent.block:
        low_before, high_before, low_after, high_after = _rows_of(sums, levels, extent)
        for index in range(run.high - run.low + 1):
            low, high = unsigned(run.low + index), unsigned(run.low + index + extent.width)
            values[unsigned(offset + index)] += (high_after[high] - high_before[high]) - (
                low_after[low] - low_before[low]
            )


@inner
def add_corners(corners: FloatTable, levels: int, run: Record, extent: Extent, shares: Floats, offset: int) -> None:
    """Add the shares of the run's upper right corners, less its lower left ones, to a difference table by level."""
    if extent.top > extent.block:
        low_before, high_before, low_after, high_after = _rows_of(corners, levels, extent)
        for index in range(run.high - run.low + 1):
            low, high = unsigned(run.low + index), unsigned(run.low + index + extent.width)
            share = shares[unsigned(offset + index)]
            high_before[high] += share
            low_before[low] -= share
            high_after[high] -= share
            low_after[low] += share


@inner_allocating
def set_staircase_excess(
    prices: FloatTable, edges: ShortTable, change: FloatTable, excess: FloatTable, renews: bool
) -> None:
    """Set by how much each staircase is overused, and reset `change`, which `add_corners` has filled."""
    levels, columns = edges.shape[1], change.shape[1]
    corners, beyond = np.zeros((levels, columns)), np.zeros((levels, columns + 1))
    best = np.zeros_like(beyond)
    for step in range(len(prices)):
        is_wanted = renews or prices[step].any()
        for level in range(levels):
            row, own, sums, total = change[step * levels + level], corners[level], beyond[level], 0.0
            for column in range(columns):
                own[column], row[column] = own[column] + row[column], 0.0
            for back in range(columns if is_wanted else 0):
                total += own[unsigned(columns - 1 - back)]
                sums[unsigned(columns - 1 - back)] = total
        most, spare, least = 0.0, -1, np.inf
        for slot in range(STAIRCASES_PER_STEP if is_wanted else 0):
            excess[step, slot] = -1.0
            for level in range(levels):
                excess[step, slot] += beyond[level, unsigned(edges[step * STAIRCASES_PER_STEP + slot, level])]
            most = max(most, excess[step, slot])
            if prices[step, slot] == 0 and excess[step, slot] < least:
                spare, least = slot, excess[step, slot]
        worst = _most_use(beyond, best) - 1 if renews and spare >= 0 else 0.0
        if worst > most + LEAST_EXCESS:
            _trace_edges(best, edges, step * STAIRCASES_PER_STEP + spare)
            excess[step, spare] = worst


@inner
def _most_use(beyond: FloatTable, best: FloatTable) -> float:
    """Return the use of the most used staircase.

    `best` becomes the most use up to each level, with the edge there at or after each cell.
    """
    levels, columns = beyond.shape
    for level in range(levels):
        most = -np.inf
        for column in range(columns - 1, -1, -1):
            most = max(most, beyond[level, column] + (best[level - 1, column] if level else 0.0))
            best[level, column] = most
    return most


@inner
def _trace_edges(best: FloatTable, edges: ShortTable, row: int) -> None:
    column = 0
    for level in range(len(best) - 1, -1, -1):
        while column < best.shape[1] - 1 and best[level, column + 1] >= best[level, column]:
            column += 1
        edges[row, level] = column
