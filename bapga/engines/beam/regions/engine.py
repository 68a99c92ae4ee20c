"""The `RegionalEngine` protocol for discrete berths. `engines/protocol.py` and `regional.py` document the methods."""

from typing import Any

from numpy.typing import NDArray

from bapga.engines.beam.chromosomes import encode
from bapga.engines.beam.compact import CompactProblem
from bapga.engines.beam.decode import left_shift
from bapga.engines.beam.regions.decomposition import BeamDecomposition
from bapga.engines.beam.regions.master import Master
from bapga.engines.beam.regions.whole_plans import CompactPlan, greedy_plan, tabulated
from bapga.engines.population import Population


class BeamRegionalEngine:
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

    def decompose(self, first: CompactPlan, stored: dict[str, NDArray[Any]] | None = None) -> BeamDecomposition:
        return BeamDecomposition(Master(self._compact, self._greedy, first), stored)
