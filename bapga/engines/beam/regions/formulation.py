"""The beam's formulation and `RegionalEngine` for a search by regions, and the choice of when to use them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bapga.engines.beam.build import compact_problem
from bapga.engines.beam.chromosomes import encode
from bapga.engines.beam.compact import CompactProblem
from bapga.engines.beam.construction import WantedStays
from bapga.engines.beam.decode import left_shift
from bapga.engines.beam.formulation import BeamFormulation, WholeFormulation
from bapga.engines.beam.limits import MOST_TABLE_MODES
from bapga.engines.beam.problem import Problem, Schedule
from bapga.engines.beam.regions.decomposition import BeamDecomposition, region_counts
from bapga.engines.beam.regions.master import Master
from bapga.engines.beam.regions.whole_plans import CompactPlan, greedy_plan, nearest_compact_plan, tabulated
from bapga.engines.population import Population
from bapga.engines.regional import Regions
from bapga.model.instance import Instance
from bapga.model.replan import Replan

# As shares of a region's length: the most that the greedy plan's vessels may wait on average, and that one may wait
# that breaks a limit.
MOST_WAITING_SHARE, MOST_LATE_SHARE = 0.02, 0.25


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


class RegionalFormulation(BeamFormulation[CompactPlan]):
    """The formulation that never makes the whole mode table."""

    def __init__(self, instance: Instance, replan: Replan, compact: CompactProblem) -> None:
        super().__init__(instance, replan, compact)
        self._engine = BeamRegionalEngine(compact)

    @property
    def engine(self) -> BeamRegionalEngine:
        return self._engine

    @property
    def suits_regions(self) -> bool:
        """Whether regions can be joined at little cost, and can reach every vessel's feasible stays.

        Joining needs lulls. A vessel that breaks a limit is brought back by one region at a time, which is too slow if
        it lies far away.
        """
        greedy = self._engine.greedy()
        waiting, late = greedy.start - self._compact.rules.calls["earliest"], self.late_vessels(greedy)
        region_steps = np.ptp(self._compact.rules.calls["earliest"]) / region_counts(self._compact)[1]
        is_near = waiting[late].max(initial=0) <= MOST_LATE_SHARE * region_steps
        return bool(is_near and waiting.mean() <= MOST_WAITING_SHARE * region_steps)

    def _tabulated(self, solution: CompactPlan) -> tuple[Problem, Schedule]:
        return tabulated(self._compact, solution)

    def _nearest(self, wanted: WantedStays) -> CompactPlan:
        return nearest_compact_plan(self._compact, wanted)


def beam_formulation(instance: Instance, replan: Replan, regions: Regions) -> BeamFormulation[Any]:
    """Return the formulation with the whole mode table, or the one by regions if `regions` calls for it."""
    compact = compact_problem(instance, replan)
    if regions == "always" or (regions != "never" and compact.mode_counts.sum() > MOST_TABLE_MODES):
        return RegionalFormulation(instance, replan, compact)
    if regions == "if better":
        regional = RegionalFormulation(instance, replan, compact)
        if regional.suits_regions:
            return regional
    return WholeFormulation(instance, replan, compact)
