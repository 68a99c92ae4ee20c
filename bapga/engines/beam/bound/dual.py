"""The solution of the Lagrangian dual, which the driver computes once and all islands share.

The ascent runs in two phases. The first, at a high temperature, moves the prices quickly from zero. The second
continues at a low temperature to tighten the bound. The search uses the prices of both phases.
"""

import time
from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import Floats
from bapga.engines.base.cost_lattice import CostLattice
from bapga.engines.base.smoothing import Climb, CoolingSchedule
from bapga.engines.beam.bound.prices import cost_scale, find_prices, zero_prices
from bapga.engines.beam.problem import Problem, Schedule
from bapga.runtime.deadline import NO_DEADLINE, Deadline

WARM = CoolingSchedule(first=0.1, last=0.015, iterations=400, refresh=12)
COLD = CoolingSchedule(first=0.015, last=0.001, iterations=700, refresh=20)


class DualSolution(NamedTuple):
    """Prices, their lower bound, and the scales in which the search's settings are expressed.

    Attributes:
        smooth: The prices after the high-temperature phase.
        sharp: The prices after the low-temperature phase.
        mean_start: Per vessel, its mean start in the smoothed relaxation at the end of the ascent.
        bound: The best Lagrangian bound found, not yet rounded up.
        scale: A typical cost at stake for one vessel; see `cost_scale`.
        duration: The mean handling time in steps.
        lattice: The values that a plan's cost can take.
    """

    smooth: Floats
    sharp: Floats
    mean_start: Floats
    bound: float
    scale: float
    duration: float
    lattice: CostLattice

    @classmethod
    def of_prices(cls, prices: Floats, mean_start: Floats, scale: float, duration: float) -> "DualSolution":
        """Return a dual solution that only guides the search: it has one set of prices, no bound and no lattice."""
        return cls(prices, prices, mean_start, 0.0, scale, duration, CostLattice(0.0, 0.0))

    @classmethod
    def none(cls) -> "DualSolution":
        """Return a placeholder, for a beam search whose caller supplies the prices."""
        return cls.of_prices(np.zeros((0, 0)), np.zeros(0), 1.0, 1.0)

    def arrays(self) -> dict[str, Floats]:
        """Return the fields as arrays for a checkpoint, except the lattice, which is cheap to recompute."""
        return {name: np.asarray(value) for name, value in self._asdict().items() if name != "lattice"}

    @classmethod
    def of_arrays(cls, problem: Problem, arrays: dict[str, Floats]) -> "DualSolution":
        """Restore a dual solution from the result of `arrays`."""
        bound, scale, duration = (float(arrays[name]) for name in ("bound", "scale", "duration"))
        return cls(
            arrays["smooth"], arrays["sharp"], arrays["mean_start"], bound, scale, duration, cost_lattice(problem)
        )


def solve_dual(problem: Problem, plan: Schedule, deadline: Deadline = NO_DEADLINE) -> DualSolution:
    """Optimise the prices from zero. Stops early at the deadline, or once the bound proves `plan` optimal.

    The first phase gets at most half of the time.
    """
    scale, lattice = cost_scale(problem, plan), cost_lattice(problem)
    halfway, target = deadline.at((time.monotonic() + deadline.moment) / 2), lattice.just_below(plan.cost)
    warm = find_prices(problem, plan, zero_prices(problem, plan), Climb(WARM, scale, halfway, target))
    cold = find_prices(problem, plan, warm.prices.copy(), Climb(COLD, scale, deadline, target))
    duration = float(problem.modes["duration"][plan.mode].mean())
    return DualSolution(
        warm.prices, cold.prices, cold.mean_start, max(warm.bound, cold.bound, 0.0), scale, duration, lattice
    )


def cost_lattice(problem: Problem) -> CostLattice:
    """Return the values that a feasible plan's cost can take."""
    vessels, fixed = problem.vessels, problem.modes["fixed_cost"]
    reference = fixed[vessels["first_mode"]]
    delay_rate = vessels["delay_rate"] * (vessels["due"] < len(problem.cranes))
    differences = np.unique(fixed - np.repeat(reference, vessels["end_mode"] - vessels["first_mode"]))
    rates = [vessels["waiting_rate"], vessels["start_change"], vessels["port_rate"] * bool(len(problem.tides))]
    base = float((reference - vessels["waiting_rate"] * vessels["arrival"]).sum())
    return CostLattice.of(base, np.concatenate([differences, *rates, delay_rate, delay_rate * (vessels["due"] % 1)]))
