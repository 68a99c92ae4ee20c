"""The formulation of a discrete problem that is searched by regions, and the choice of when to use it."""

from typing import Any

import numpy as np

from bapga.engines.beam.build import compact_problem
from bapga.engines.beam.compact import CompactProblem
from bapga.engines.beam.construction import WantedStays
from bapga.engines.beam.formulation import BeamFormulation, WholeFormulation
from bapga.engines.beam.limits import MOST_TABLE_MODES
from bapga.engines.beam.problem import Problem, Schedule
from bapga.engines.beam.regions.decomposition import region_counts
from bapga.engines.beam.regions.engine import BeamRegionalEngine
from bapga.engines.beam.regions.whole_plans import CompactPlan, nearest_compact_plan, tabulated
from bapga.engines.regional import Regions
from bapga.model.instance import Instance
from bapga.model.replan import Replan

# As shares of a region's length: the most that the greedy plan's vessels may wait on average, and that one may wait
# that breaks a limit.
MOST_WAITING_SHARE, MOST_LATE_SHARE = 0.02, 0.25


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
