"""The `RegionalEngine` protocol for discrete berths. `engines/protocol.py` and `regional.py` document the methods."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bapga.engines.discrete.chromosomes import encode
from bapga.engines.discrete.compact import CompactProblem
from bapga.engines.discrete.decode import left_shift
from bapga.engines.discrete.regions.decomposition import DiscreteDecomposition
from bapga.engines.discrete.regions.master import Master
from bapga.engines.discrete.regions.whole_plans import CompactPlan, greedy_plan, tabulated
from bapga.engines.population import Population


class DiscreteRegionalEngine:
    def __init__(self, compact: CompactProblem) -> None:
        self._compact, self.infeasible_cost = compact, compact.outline.overrun_rate
        self._greedy = greedy_plan(compact)

    def greedy(self) -> CompactPlan:
        return self._greedy

    def reprice(self, solution: CompactPlan) -> CompactPlan:
        return solution._replace(cost=tabulated(self._compact, solution)[1].cost)

    def encode(self, solution: CompactPlan) -> Population:
        return encode(*tabulated(self._compact, solution))

    def decode(self, population: Population, row: int) -> CompactPlan:
        berth, cranes, start = (population.genes[name][row].copy() for name in ("berth", "cranes", "start"))
        return CompactPlan(berth, cranes, start, float(population.cost[row]))

    def left_shift(self, solution: CompactPlan) -> CompactPlan:
        problem, schedule = tabulated(self._compact, solution)
        return CompactPlan.of(problem, left_shift(problem, schedule))

    def shorten_stays(self, solution: CompactPlan) -> CompactPlan:
        """Shorten the stays region by region, and move the borders until no vessel has moved for two passes."""
        decomposition, calm_passes = self.decompose(self.left_shift(solution)), 0
        for generation in itertools.count():
            calm_passes += 1
            for period in decomposition.periods(decomposition.usual_regions, generation):
                if region := decomposition.region(period):
                    part = region.problem()
                    shortened = part.engine.shorten_stays(part.current)
                    if not np.array_equal(shortened[:2], part.current[:2]):
                        decomposition.paste(part.stays(shortened, part.current))
                        calm_passes = min(calm_passes, 1)
            if calm_passes >= 2:
                break
        return decomposition.solution()

    def decompose(self, first: CompactPlan, stored: dict[str, NDArray[Any]] | None = None) -> DiscreteDecomposition:
        return DiscreteDecomposition(Master(self._compact, self._greedy, first), stored)
