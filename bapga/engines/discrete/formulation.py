"""The `Formulation` protocol for discrete berths. `engines/protocol.py` documents the methods."""

from dataclasses import replace

import numpy as np

from bapga.engines.base.rail import AT_BERTH
from bapga.engines.base.time_grid import TimeGrid
from bapga.engines.discrete.bound.unavoidable import unavoidable_cost
from bapga.engines.discrete.build import compact_problem, whole_problem
from bapga.engines.discrete.conflicts import competing_vessels
from bapga.engines.discrete.construction import nearest_plan, repair_earlier_plan
from bapga.engines.discrete.engine import DiscreteEngine
from bapga.engines.discrete.merge import merge
from bapga.engines.discrete.plans import cost_parts, hours_in_port, plan_of
from bapga.engines.discrete.problem import Schedule
from bapga.engines.discrete.rail import fits_rail
from bapga.engines.discrete.search.stretch import late_vessels
from bapga.engines.population import Population, join
from bapga.model.instance import Instance
from bapga.model.plan import Cost, Plan
from bapga.model.replan import Replan
from bapga.runtime.deadline import Deadline


class DiscreteFormulation:
    def __init__(self, instance: Instance, replan: Replan) -> None:
        self._instance, self._replan, self._compact = instance, replan, compact_problem(instance, replan)
        self._problem = whole_problem(self._compact)
        self.engine = DiscreteEngine(self._problem)

    def without_change_prices(self) -> "DiscreteFormulation":
        replan = self._replan
        if replan.earlier and (replan.berth_change or replan.start_change):
            return DiscreteFormulation(self._instance, replace(replan, berth_change=0, start_change=0))
        return self

    def repair_earlier_plan(self) -> Schedule | None:
        if not self._replan.earlier:
            return None
        return repair_earlier_plan(self._instance.in_hours(), self._problem, self._replan)

    def refit(self, population: Population, whole: Instance) -> Population:
        if not len(population):
            return population
        columns = np.flatnonzero([call.id not in self._replan.begun for call in whole.vessels]).astype(np.int32)
        shift = TimeGrid.of(self._instance.in_hours()).origin - TimeGrid.of(whole.in_hours()).origin
        stays = zip(*(population.genes[name][:, columns] for name in ("berth", "cranes", "start")), strict=True)
        anywhere = np.full_like(columns, AT_BERTH)
        plans = (nearest_plan(self._problem, berth, cranes, start - shift, anywhere) for berth, cranes, start in stays)
        return join([self.engine.encode(plan) for plan in plans])

    def unavoidable_cost(self) -> float:
        return unavoidable_cost(self._instance, self._replan, self._compact)

    def late_vessels(self, solution: Schedule) -> list[int]:
        return late_vessels(self._problem, solution)

    def conflicting_vessels(self, solution: Schedule, deadline: Deadline) -> list[int]:
        return competing_vessels(self._instance, self._problem, self._replan, solution, deadline)

    def plan(self, solution: Schedule, lower_bound: float | None) -> Plan:
        return plan_of(self._instance, self._problem, solution, lower_bound, self._replan)

    def cost_parts(self, solution: Schedule) -> Cost:
        return cost_parts(self._instance, self._problem, solution)

    def hours_in_port(self, solution: Schedule) -> float:
        return hours_in_port(self._instance, self._problem, solution)

    def warm_up(self) -> None:
        problem, greedy = self._problem, self.engine.greedy()
        fits_rail(problem._replace(rail=int(problem.cranes[0])), greedy)
        merge(problem, greedy, greedy._replace(start=greedy.start + 1))
