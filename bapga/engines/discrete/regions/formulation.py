"""The formulation of a discrete problem that is searched by regions, and the choice of when to use it."""

import numpy as np

from bapga.engines.discrete.compact import CompactProblem
from bapga.engines.discrete.construction import WantedStays
from bapga.engines.discrete.formulation import DiscreteFormulation
from bapga.engines.discrete.problem import Problem, Schedule
from bapga.engines.discrete.regions.decomposition import region_counts
from bapga.engines.discrete.regions.engine import DiscreteRegionalEngine
from bapga.engines.discrete.regions.whole_plans import CompactPlan, nearest_compact_plan, tabulated
from bapga.model.instance import Instance
from bapga.model.replan import Replan

# Regions pay while the greedy plan's mean wait is at most this share of a region's length.
MOST_WAITING_SHARE = 0.02


class RegionalFormulation(DiscreteFormulation[CompactPlan]):
    """The formulation that never makes the whole mode table."""

    def __init__(self, instance: Instance, replan: Replan, compact: CompactProblem) -> None:
        super().__init__(instance, replan, compact)
        self._engine = DiscreteRegionalEngine(compact)

    @property
    def engine(self) -> DiscreteRegionalEngine:
        return self._engine

    @property
    def has_lulls(self) -> bool:
        """Whether the terminal is likely to fall quiet now and then, so that regions can be joined at little cost.

        A rail is taken never to, since its plans do not recover from the delays at a join.
        """
        start = self._engine.greedy().start
        waiting = (start - self._compact.rules.calls["earliest"]).mean()
        region_steps = np.ptp(start) / region_counts(self._compact)[0]
        return not self._compact.outline.rail and bool(waiting <= MOST_WAITING_SHARE * region_steps)

    def _tabulated(self, solution: CompactPlan) -> tuple[Problem, Schedule]:
        return tabulated(self._compact, solution)

    def _nearest(self, wanted: WantedStays) -> CompactPlan:
        return nearest_compact_plan(self._compact, wanted)
