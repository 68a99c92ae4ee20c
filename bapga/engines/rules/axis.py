"""Lays all berths out on one axis of cells."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import Floats, Ints
from bapga.engines.rules.tables import ON_MARK
from bapga.errors import TooLargeError
from bapga.model.instance import Instance
from bapga.model.plan import Assignment

MOST_CELLS = 100_000

# On a finer grid, only so many of a typical vessel's cells have a price.
PRICED_CELLS_PER_VESSEL = 16


class Axis(NamedTuple):
    """The cells of a terminal. `first_cell` and `stride` are as in `Problem`."""

    step: float
    clearance: float
    first_cell: Ints
    is_continuous: NDArray[np.bool_]
    stride: int
    berth_index: dict[str, int]

    @classmethod
    def of(cls, instance: Instance) -> "Axis":
        """Return the instance's axis, on which a discrete berth is about as wide as a typical vessel, or one cell.

        Raises TooLargeError if there are too many cells.
        """
        step, clearance = float(instance.quay_step_metres), float(instance.clearance_metres)
        metres = sum((berth.length or 0) + clearance for berth in instance.berths if berth.continuous)
        if metres / step > MOST_CELLS:
            raise TooLargeError(
                f"quay_step_metres: {step:g} m divides {metres:,.0f} m of quay and clearance into {metres / step:,.0f} "
                f"steps, and the limit is {MOST_CELLS:,}; use a longer step"
            )
        typical = np.median([min(call.length or step, metres) for call in instance.vessels]) / step if metres else 1
        stride = max(1, int(typical // PRICED_CELLS_PER_VESSEL))
        spans = [((berth.length or 0) + clearance) / step if berth.continuous else typical for berth in instance.berths]
        first_cell = np.cumsum([0, *(stride * math.ceil(span / stride) for span in spans)], dtype=np.int32)
        is_continuous = np.array([berth.continuous for berth in instance.berths])
        index = {berth.id: number for number, berth in enumerate(instance.berths)}
        return cls(step, clearance, first_cell, is_continuous, stride, index)

    def cell(self, berth: int, metre: float) -> float:
        """Return where a metre of a berth lies on the axis, unrounded."""
        return int(self.first_cell[berth]) + metre / self.step

    def width(self, berth: int, length: float) -> int:
        """Return the cells that a vessel of this length takes, with its clearance."""
        if self.is_continuous[berth]:
            return max(1, math.ceil((length + self.clearance) / self.step - ON_MARK))
        return int(self.first_cell[berth + 1] - self.first_cell[berth])

    def metres(self, berth: Ints, position: Ints) -> Floats:
        """Convert positions to metres, which are NaN at a discrete berth."""
        return np.where(self.is_continuous[berth], np.round((position - self.first_cell[berth]) * self.step, 9), np.nan)

    def positions(self, berth: Ints, metres: Floats) -> Ints:
        """The inverse of `metres`."""
        return (self.first_cell[berth] + np.round(np.nan_to_num(metres) / self.step)).astype(np.int32)

    def place_of(self, stay: Assignment) -> int:
        """Return a position that is above those of the vessels to a stay's left, and at most those to its right."""
        berth = self.berth_index[stay.berth]
        cell = math.ceil(self.cell(berth, stay.metre or 0) - ON_MARK)
        return int(np.clip(cell, self.first_cell[berth], self.first_cell[berth + 1]))
