"""The `Formulation` protocol of the beam. `engines/protocol.py` documents the methods."""

from abc import ABC, abstractmethod
from typing import Generic, Self

import numpy as np

from bapga.engines.base.arrays import Records
from bapga.engines.beam.build import compact_problem, whole_problem
from bapga.engines.beam.compact import CompactProblem
from bapga.engines.beam.conflicts import competing_vessels
from bapga.engines.beam.construction import WantedStays, nearest_plan
from bapga.engines.beam.engine import BeamEngine
from bapga.engines.beam.plans import berthings_of, plan_of
from bapga.engines.beam.problem import Problem, Schedule
from bapga.engines.beam.search.stretch import late_vessels
from bapga.engines.beam.unavoidable import unavoidable_cost
from bapga.engines.protocol import PlanEngine, S
from bapga.engines.rules.plans import cost_parts, hours_in_port
from bapga.model.instance import Instance
from bapga.model.plan import Cost, Plan
from bapga.model.replan import Replan
from bapga.runtime.deadline import Deadline


class BeamFormulation(ABC, Generic[S]):
    """All that does not depend on whether the engine has the whole mode table."""

    def __init__(self, instance: Instance, replan: Replan, compact: CompactProblem) -> None:
        self._instance, self._replan, self._compact = instance, replan, compact

    @property
    @abstractmethod
    def engine(self) -> PlanEngine[S]: ...

    @abstractmethod
    def _tabulated(self, solution: S) -> tuple[Problem, Schedule]:
        """Return a problem that has at least the solution's modes, and the solution as its schedule."""

    @abstractmethod
    def _nearest(self, wanted: WantedStays) -> S:
        """Return a solution close to the wanted stays."""

    def without_change_prices(self) -> Self:
        if self._replan.prices_changes:
            replan = self._replan.without_change_prices()
            return type(self)(self._instance, replan, compact_problem(self._instance, replan))
        return self

    def nearest(self, wanted: Records) -> S:
        is_pinned = [call.pinned is not None and call.pinned.start is not None for call in self._instance.vessels]
        start = np.where(is_pinned, 0, wanted["start"]).astype(np.int32)
        first_crane = np.minimum(wanted["first_crane"], max(0, self._compact.outline.rail - 1))
        return self._nearest(WantedStays(wanted["berth"].copy(), wanted["cranes"].copy(), start, first_crane))

    def unavoidable_cost(self) -> float:
        return unavoidable_cost(self._instance, self._replan, self._compact)

    def late_vessels(self, solution: S) -> list[int]:
        return late_vessels(*self._tabulated(solution))

    def conflicting_vessels(self, solution: S, deadline: Deadline) -> list[int]:
        problem, schedule = self._tabulated(solution)
        return competing_vessels(self._instance, problem, self._replan, schedule, deadline)

    def plan(self, solution: S, lower_bound: float | None) -> Plan:
        problem, schedule = self._tabulated(solution)
        return plan_of(self._instance, problem, schedule._replace(cost=solution.cost), lower_bound, self._replan)

    def cost_parts(self, solution: S) -> Cost:
        problem, schedule = self._tabulated(solution)
        return cost_parts(self._instance, berthings_of(self._instance, problem, schedule), schedule.cost)

    def hours_in_port(self, solution: S) -> float:
        return hours_in_port(self._instance, berthings_of(self._instance, *self._tabulated(solution)))


class WholeFormulation(BeamFormulation[Schedule]):
    """The formulation whose engine has the whole mode table. Raises TooLargeError if that exceeds its limit."""

    def __init__(self, instance: Instance, replan: Replan, compact: CompactProblem) -> None:
        super().__init__(instance, replan, compact)
        self._engine = BeamEngine(whole_problem(compact))

    @property
    def engine(self) -> BeamEngine:
        return self._engine

    def _tabulated(self, solution: Schedule) -> tuple[Problem, Schedule]:
        return self._engine.problem, solution

    def _nearest(self, wanted: WantedStays) -> Schedule:
        return nearest_plan(self._engine.problem, wanted)
