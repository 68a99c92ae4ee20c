"""The `Formulation` protocol for continuous berths. `engines/protocol.py` documents the methods."""

import numpy as np

from bapga.engines.general.axis import Axis
from bapga.engines.general.build import build_problem
from bapga.engines.general.chromosomes import nearest_modes
from bapga.engines.general.conflicts import competing_vessels
from bapga.engines.general.construction import nearest_plan
from bapga.engines.general.engine import GeneralEngine
from bapga.engines.general.presolve import refuse_infeasible
from bapga.engines.general.problem import UNPLACED, Schedule, departures, unplaced_vessels
from bapga.engines.population import Population
from bapga.engines.rules.plans import Berthings, RailOrder, cost_parts, hours_in_port, plan_from
from bapga.engines.rules.rail import Stays
from bapga.engines.rules.time_grid import TimeGrid
from bapga.model.instance import MOST_CRANES, Instance
from bapga.model.plan import Cost, Plan
from bapga.model.replan import Replan
from bapga.runtime.deadline import Deadline


class GeneralFormulation:
    """Raises TooLargeError if the instance exceeds a limit, and NoPlanError if presolve finds that it has no plan."""

    def __init__(self, instance: Instance, replan: Replan) -> None:
        self._instance, self._replan, self._axis = instance, replan, Axis.of(instance)
        self._problem = build_problem(instance, self._axis, replan)
        refuse_infeasible(instance, self._axis, self._problem, replan)
        self.engine = GeneralEngine(self._problem)

    def without_change_prices(self) -> "GeneralFormulation":
        replan = self._replan
        return GeneralFormulation(self._instance, replan.without_change_prices()) if replan.prices_changes else self

    def repair_earlier_plan(self) -> Schedule | None:
        if not self._replan.earlier:
            return None
        problem, axis, grid = self._problem, self._axis, TimeGrid.of(self._instance.in_hours())
        wanted = np.full((5, len(problem.vessels)), UNPLACED, np.int32)
        for row, call in enumerate(self._instance.vessels):
            if (stay := self._replan.earlier.get(call.id)) and stay.berth in axis.berth_index:
                berth = axis.berth_index[stay.berth]
                cell = round(axis.cell(berth, (stay.metre or 0) * axis.is_continuous[berth]))
                values = [cell, stay.cranes, float(grid.step_after(stay.start)), min(stay.crane_ids or [0]) - 1]
                wanted[:, row] = (
                    berth,
                    *np.clip(values, -1, [axis.first_cell[-1], MOST_CRANES, len(problem.cranes), problem.rail - 1]),
                )
        berths, position, cranes, start, first_crane = wanted
        mode = nearest_modes(problem, berths, position, cranes)
        position = np.clip(position, problem.modes["low"][mode], problem.modes["high"][mode])
        return nearest_plan(
            problem, Schedule(mode, position, np.maximum(start, problem.vessels["earliest"]), first_crane, 0.0)
        )

    def refit(self, population: Population, whole: Instance) -> Population:
        """The first release had no continuous berths, so none of its checkpoints is of this problem."""
        return population

    def unavoidable_cost(self) -> float:
        replan, alone = self._replan, self._problem
        if replan.at_berth or replan.prices_changes:
            alone = build_problem(self._instance, self._axis, Replan(replan.now))
        return replan.begun_cost + float(alone.vessels["least_cost"].sum())

    def late_vessels(self, solution: Schedule) -> list[int]:
        return unplaced_vessels(solution)

    def conflicting_vessels(self, solution: Schedule, deadline: Deadline) -> list[int]:
        return competing_vessels(self._problem, solution, deadline)

    def plan(self, solution: Schedule, lower_bound: float | None) -> Plan:
        berthings, cranes = self._berthings(solution), self._instance.cranes or 0
        positions, place = np.unique(solution.position, return_inverse=True)
        middle = (solution.position + self._problem.modes["width"][solution.mode] / 2) / self._axis.first_cell[-1]
        in_front = np.maximum(0, np.round(middle * cranes - berthings.stays.cranes / 2))
        order = RailOrder(
            place.astype(np.int32),
            len(positions),
            (solution.first_crane if self._problem.rail else in_front).astype(np.int32),
            lambda stay: int(np.searchsorted(positions, self._axis.place_of(stay))),
        )
        return plan_from(self._instance, berthings, order, lower_bound, self._replan)

    def cost_parts(self, solution: Schedule) -> Cost:
        return cost_parts(self._instance, self._berthings(solution))

    def hours_in_port(self, solution: Schedule) -> float:
        return hours_in_port(self._instance, self._berthings(solution))

    def _berthings(self, solution: Schedule) -> Berthings:
        modes, start = self._problem.modes[solution.mode], solution.start
        berth = modes["berth"].copy()
        stays = Stays(berth, start, start + modes["duration"], modes["cranes"].copy(), np.full_like(berth, -1))
        leaves = departures(self._problem, solution.mode, start)
        return Berthings(stays, leaves, self._axis.metres(berth, solution.position), solution.cost)
