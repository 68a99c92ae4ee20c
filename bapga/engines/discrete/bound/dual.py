"""What the driver works out once and all islands share: prices, scales and the first lower bound."""

import time
from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import Floats
from bapga.engines.discrete.bound.cost_lattice import CostLattice
from bapga.engines.discrete.bound.prices import CoolingSchedule, cost_scale, find_prices, zero_prices
from bapga.engines.discrete.problem import Problem, Schedule
from bapga.runtime.deadline import NO_DEADLINE, Deadline

WARM = CoolingSchedule(first=0.1, last=0.015, iterations=400, refresh=12)
COLD = CoolingSchedule(first=0.015, last=0.001, iterations=700, refresh=20)


class DualSolution(NamedTuple):
    """`smooth` prices come from a warm ascent and `sharp` ones from its cold end. `scale` is a typical cost at stake
    for one vessel, and `duration` a typical stay in steps: every setting of the search is a multiple of these."""

    smooth: Floats
    sharp: Floats
    mean_start: Floats
    bound: float
    scale: float
    duration: float
    lattice: CostLattice

    @classmethod
    def none(cls) -> "DualSolution":
        """For a beam that brings its own prices."""
        return cls(np.zeros((0, 0)), np.zeros((0, 0)), np.zeros(0), 0.0, 1.0, 1.0, CostLattice(0.0, 0.0))

    def arrays(self) -> dict[str, Floats]:
        return {name: np.asarray(value) for name, value in self._asdict().items() if name != "lattice"}

    @classmethod
    def of_arrays(cls, problem: Problem, arrays: dict[str, Floats]) -> "DualSolution":
        bound, scale, duration = (float(arrays[name]) for name in ("bound", "scale", "duration"))
        return cls(
            arrays["smooth"], arrays["sharp"], arrays["mean_start"], bound, scale, duration, CostLattice.of(problem)
        )


def solve_dual(problem: Problem, plan: Schedule, deadline: Deadline = NO_DEADLINE) -> DualSolution:
    scale, lattice = cost_scale(problem, plan), CostLattice.of(problem)
    halfway, target = deadline.at((time.monotonic() + deadline.moment) / 2), lattice.just_below(plan.cost)
    warm = find_prices(problem, plan, zero_prices(problem, plan), scale, WARM, halfway, target)
    cold = find_prices(problem, plan, warm.prices.copy(), scale, COLD, deadline, target)
    duration = float(problem.modes["duration"][plan.mode].mean())
    return DualSolution(
        warm.prices, cold.prices, cold.mean_start, max(warm.bound, cold.bound, 0.0), scale, duration, lattice
    )
