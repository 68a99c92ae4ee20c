"""The values that a plan's cost can take, so that a lower bound can be rounded up to the next such value."""

import math
from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import Floats

# Costs are tested for being multiples of 1 / _DENOMINATOR, which covers rates in cents applied to whole minutes.
_DENOMINATOR = 6000


class CostLattice(NamedTuple):
    """Every feasible plan costs `base` plus a whole multiple of `unit`. A unit of 0 means that no lattice was found."""

    base: float
    unit: float

    @classmethod
    def of(cls, base: float, increments: Floats) -> "CostLattice":
        """Find the lattice whose unit is the greatest common divisor of all the increments in a stay's cost."""
        scaled = np.abs(increments) * _DENOMINATOR
        if scaled.max() > 2**46 or not np.allclose(scaled, scaled.round(), rtol=1e-14, atol=1e-6):
            return cls(0.0, 0.0)
        return cls(base, int(np.gcd.reduce(scaled.round().astype(np.int64))) / _DENOMINATOR)

    def round_up(self, bound: float) -> float:
        """Round a lower bound up to the lattice, with a tolerance so that floating-point noise cannot add a unit."""
        noise = 1e-10 * abs(bound)
        if self.unit <= noise:
            return bound - noise
        return self.base + self.unit * math.ceil((bound - noise - self.base) / self.unit - 1e-7)

    def just_below(self, cost: float) -> float:
        """Return a threshold below `cost` and, floating-point noise aside, above every cheaper plan's cost."""
        return cost - max(0.99 * self.unit, 2e-10 * abs(cost))
