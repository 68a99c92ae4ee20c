"""The running sums of prices, from which a stay's price takes a few look-ups."""

import numpy as np

from bapga.engines.base.jit import kernel
from bapga.engines.rules.prices import Prices


@kernel
def zeros_like(prices: Prices) -> Prices:
    cells, cranes, packing = np.zeros_like(prices.cells), np.zeros_like(prices.cranes), np.zeros_like(prices.packing)
    return Prices(cells, cranes, packing, prices.first, prices.origin, prices.stride)


@kernel
def accumulate(prices: Prices, sums: Prices) -> None:
    """Set each entry of `sums` to the sum of the prices before it."""
    for step in range(len(prices.cranes) - 1):
        row, before, after, total = prices.cells[step], sums.cells[step], sums.cells[step + 1], 0.0
        for cell in range(len(row) - 1):
            total += row[cell]
            after[cell + 1] = before[cell + 1] + total
        sums.cranes[step + 1] = sums.cranes[step] + prices.cranes[step]
    for mode in range(len(prices.first) - 1):
        for index in range(prices.first[mode], prices.first[mode + 1] - 1):
            sums.packing[index + 1] = sums.packing[index] + prices.packing[index]


def sums_of(prices: Prices) -> Prices:
    accumulate(prices, sums := zeros_like(prices))
    return sums
