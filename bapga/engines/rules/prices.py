"""The Lagrangian prices of the capacity that a stay takes, looked up in their running sums."""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import Floats, FloatTable, Ints, Record
from bapga.engines.base.jit import inner


class Prices(NamedTuple):
    """Values per step, for the steps that have a price. The same layout holds sums, uses and velocities.

    Attributes:
        cells: A row per step, with a value for every `stride`-th cell.
        cranes: A value per step.
        packing: Per mode, a value for each step from `origin[mode]` on. A mode's are those from `first[mode]` to
            before `first[mode + 1]`, of which the last stays 0.
    """

    cells: FloatTable
    cranes: Floats
    packing: Floats
    first: Ints
    origin: Ints
    stride: int


def no_prices() -> Prices:
    """Return a placeholder that must not be looked up."""
    return Prices(np.zeros((1, 1)), np.zeros(1), np.zeros(1), np.zeros(1, np.int32), np.zeros(1, np.int32), 1)


@inner
def priced_cell(stride: int, position: int) -> int:
    """Return the first priced cell from a position on. A stay covers at least `width // stride` from there."""
    return position if stride == 1 else (position + stride - 1) // stride


@inner
def packing_index(prices: Prices, mode: int, step: int) -> int:
    index: int = min(prices.first[mode] + step - prices.origin[mode], prices.first[mode + 1] - 1)
    return index


@inner
def packing_price(sums: Prices, mode: Record, begin: int, end: int) -> float:
    price: float = sums.packing[packing_index(sums, mode.row, end)] - sums.packing[packing_index(sums, mode.row, begin)]
    return price


@inner
def work_price(sums: Prices, mode: Record, begin: int, end: int) -> float:
    """Return the price of a mode's work between two steps, which does not depend on its position."""
    last, packing = len(sums.cranes) - 1, packing_price(sums, mode, begin, end)
    price: float = packing + mode.cranes * (sums.cranes[min(end, last)] - sums.cranes[min(begin, last)])
    return price


@inner
def area_price(sums: Prices, position: int, width: int, begin: int, end: int) -> float:
    """Return the price of the cells that a stay covers."""
    last, cells = len(sums.cells) - 1, sums.cells
    begin, end = min(begin, last), min(end, last)
    low, high = priced_cell(sums.stride, position), priced_cell(sums.stride, position + width)
    price: float = cells[end, high] - cells[end, low] - cells[begin, high] + cells[begin, low]
    return price
