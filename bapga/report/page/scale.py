"""An axis of a chart that is drawn without a script."""

import math
from typing import NamedTuple

from bapga.model.text import amount


class Scale(NamedTuple):
    """Places are percentages of the axis's length."""

    low: float
    high: float

    @classmethod
    def around(cls, *values: float, margin: float = 0.04) -> "Scale":
        low, high = min(values), max(values)
        room = (high - low) * margin or abs(high) / 100 or 1
        return cls(low - room, high + room)

    def at(self, value: float) -> float:
        return round(float(100 * (min(value, self.high) - self.low) / (self.high - self.low)), 2)

    def ticks(self, most: int = 7) -> list[tuple[float, str]]:
        """Return the place and the label of each round value."""
        least = (self.high - self.low) / most
        power = 10 ** math.floor(math.log10(least))
        step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
        counts = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        return [(self.at(count * step), amount(count * step)) for count in counts]
