"""The general engine's `RegionalEngine` and `Decomposition`. `engines/regional.py` documents the methods."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import Records
from bapga.engines.base.smoothing import CoolingSchedule
from bapga.engines.general.bound.dual import DualSolution, typical_duration
from bapga.engines.general.engine import GeneralEngine
from bapga.engines.general.regions.master import Master
from bapga.engines.general.regions.passes import BoundPass, PricingPass
from bapga.engines.general.regions.region import GeneralRegion, cut_region
from bapga.engines.periods import divided, phase_of
from bapga.engines.regional import Period
from bapga.engines.rules.tables import Problem, Schedule

# A region's vessels: the usual number, and the fewest.
USUAL_VESSELS, FEWEST_VESSELS = 400, 120

REPRICING = (
    CoolingSchedule(first=0.07, last=0.003, iterations=200, refresh=8),
    CoolingSchedule(first=0.03, last=0.0015, iterations=400, refresh=8),
)

# A vessel passes only one border a generation, so a region lasts so many of the greedy plan's mean waits, and so many
# typical stays more.
WAITS_PER_REGION, STAYS_PER_REGION = 4, 12

# Where there is room for fewer regions than this, islands that each hold the whole horizon are better.
FEWEST_REGIONS = 2


def most_regions(problem: Problem, greedy: Schedule) -> int:
    earliest = problem.vessels["earliest"]
    steps = WAITS_PER_REGION * (greedy.start - earliest).mean() + STAYS_PER_REGION * typical_duration(problem)
    return max(1, int(min(np.ptp(earliest) / steps, len(earliest) / FEWEST_VESSELS)))


def suits_regions(engine: GeneralEngine) -> bool:
    return most_regions(engine.problem, engine.greedy()) >= FEWEST_REGIONS


class GeneralRegionalEngine(GeneralEngine):
    def left_shift(self, solution: Schedule) -> Schedule:
        """Each region has done that to its own vessels."""
        return solution

    def decompose(self, first: Schedule, stored: dict[str, NDArray[Any]] | None = None) -> "GeneralDecomposition":
        dual = DualSolution.of_arrays(stored) if stored else None
        return GeneralDecomposition(
            Master(self.problem, self.greedy(), first, dual), most_regions(self.problem, self.greedy())
        )


class GeneralDecomposition:
    seconds_per_vessel = 3e-3

    def __init__(self, master: Master, most: int) -> None:
        self._master, self.fewest_regions, self.most_regions = master, 1, most
        self.usual_regions = min(most, math.ceil(len(master.problem.vessels) / USUAL_VESSELS))

    @property
    def bound(self) -> float:
        return self._master.dual.bound

    @property
    def cost(self) -> float:
        return self._master.plan.cost

    def solution(self) -> Schedule:
        return self._master.plan

    def set_solution(self, solution: Schedule) -> None:
        self._master.plan = solution

    def stored(self) -> dict[str, NDArray[Any]]:
        return self._master.dual.arrays()

    def construction(self, parts: int, *, with_plans: bool) -> PricingPass:
        return PricingPass(self._master, parts, 0.0, None, with_plans=with_plans)

    def repricing(self, number: int, parts: int) -> PricingPass:
        return PricingPass(self._master, parts, phase_of(number), REPRICING[min(number, len(REPRICING) - 1)])

    def bounding(self, parts: int) -> BoundPass:
        return BoundPass(self._master, parts)

    def periods(self, count: int, generation: int) -> list[Period]:
        return divided(self._master.plan.start, self._master.traffic, count, phase_of(generation))

    def region(self, period: Period) -> GeneralRegion | None:
        return cut_region(self._master, period)

    def paste(self, stays: Records) -> None:
        self._master.paste(stays)
