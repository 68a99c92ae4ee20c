"""The `Formulation` protocol of the general engine. `engines/protocol.py` documents the methods."""

import math

import numpy as np

from bapga.engines.base.arrays import Records
from bapga.engines.general.bound.rostered_runs import least_rostered_costs
from bapga.engines.general.conflicts import competing_vessels
from bapga.engines.general.construction import nearest_plan
from bapga.engines.general.costing import late_vessels, with_roster_parts
from bapga.engines.general.engine import GeneralEngine
from bapga.engines.general.layout import new_layout
from bapga.engines.general.placement import least_costs
from bapga.engines.general.presolve import refuse_infeasible
from bapga.engines.general.regions.decomposition import GeneralRegionalEngine, suits_regions
from bapga.engines.regional import Regions
from bapga.engines.rules.axis import Axis
from bapga.engines.rules.build import build_problem
from bapga.engines.rules.crane_rules import least_gang_cost
from bapga.engines.rules.modes import nearest_modes
from bapga.engines.rules.plans import cost_parts, hours_in_port, plan_from, plan_of
from bapga.engines.rules.rostered_plans import named_rosters, with_rosters
from bapga.engines.rules.stay import berth_steps, berthings_of
from bapga.engines.rules.tables import Problem, Schedule
from bapga.engines.rules.time_grid import TimeGrid
from bapga.errors import TooLargeError
from bapga.model.instance import Instance
from bapga.model.plan import Cost, Plan
from bapga.model.replan import Replan
from bapga.runtime.deadline import Deadline

# The most quay steps times time steps, from the first arrival to the last departure.
MOST_GRID_CELLS = 200_000_000


def search_problem(instance: Instance, axis: Axis, replan: Replan, last_hour: float = -math.inf) -> Problem:
    """Build the problem. A vessel that has no stay even alone gets an infinite `least_cost`. Raises TooLargeError."""
    problem = build_problem(instance, axis, replan, last_hour)
    vessels, cells = problem.vessels, int(axis.first_cell[-1])
    leaves = vessels["earliest"] + np.maximum.reduceat(berth_steps(problem.modes), vessels["first_mode"])
    if cells * (steps := int(leaves.max()) + problem.buffer) > MOST_GRID_CELLS:
        raise TooLargeError(
            f"the grid is too fine for the horizon: {cells:,} quay steps of {axis.step:g} m times {steps:,} time steps "
            f"of {instance.time_step_minutes:g} minutes are above the limit of {MOST_GRID_CELLS:,}; "
            "raise quay_step_metres or time_step_minutes"
        )
    vessels["least_cost"] = (
        least_rostered_costs(problem) if problem.crane_rules else least_costs(problem, new_layout(problem))
    )
    return problem


def rostered_plan(
    instance: Instance, axis: Axis, problem: Problem, solution: Schedule, lower_bound: float | None
) -> Plan:
    berthings = berthings_of(axis, problem, solution)
    cost = with_roster_parts(instance, problem, solution, cost_parts(instance, berthings, solution.cost))
    return plan_of(instance, berthings, named_rosters(problem, solution), cost, lower_bound)


def _engine_for(problem: Problem, regions: Regions) -> GeneralEngine:
    engine = GeneralEngine(problem)
    if regions == "always" or (regions == "if better" and suits_regions(engine)):
        return GeneralRegionalEngine(problem, engine.greedy())
    return engine


class GeneralFormulation:
    """Raises TooLargeError if the instance exceeds a limit, and NoPlanError if presolve finds that it has no plan."""

    def __init__(
        self, instance: Instance, replan: Replan, regions: Regions = "never", last_hour: float = -math.inf
    ) -> None:
        self._instance, self._replan, self._axis = instance, replan, Axis.of(instance)
        self._problem = search_problem(instance, self._axis, replan, last_hour)
        refuse_infeasible(instance, self._axis, self._problem, replan)
        self.engine = _engine_for(self._problem, regions)

    def without_change_prices(self) -> "GeneralFormulation":
        if not self._replan.prices_changes:
            return self
        # Its horizon must hold this problem's plans, which may keep a start that is far off.
        last_hour = float(TimeGrid.of(self._instance.in_hours()).time(self._problem.vessels["usual_start"].max()))
        regions: Regions = "always" if isinstance(self.engine, GeneralRegionalEngine) else "never"
        return GeneralFormulation(self._instance, self._replan.without_change_prices(), regions, last_hour)

    def nearest(self, wanted: Records) -> Schedule:
        problem, axis, berth = self._problem, self._axis, wanted["berth"].copy()
        metre = np.clip(wanted["metre"], -axis.step, axis.first_cell[-1] * axis.step) * axis.is_continuous[berth]
        position = axis.positions(berth, metre)
        mode = nearest_modes(problem, berth, position, wanted["cranes"].copy())
        position = np.clip(position, problem.modes["low"][mode], problem.modes["high"][mode])
        start = np.clip(wanted["start"], problem.vessels["earliest"], len(problem.cranes))
        first_crane = np.where(berth < 0, -1, np.minimum(wanted["first_crane"], problem.rail - 1))
        plan = Schedule(mode, position, start, first_crane, 0.0)
        return nearest_plan(problem, with_rosters(self._instance, problem, plan, self._replan.meant_stays()))

    def unavoidable_cost(self) -> float:
        replan, alone = self._replan, self._problem
        if replan.at_berth or replan.prices_changes:
            alone = search_problem(self._instance, self._axis, Replan(replan.now, at_work=replan.at_work))
        gangs = least_gang_cost(self._problem.crane_rules) if self._problem.crane_rules else 0.0
        return replan.begun_cost + float(alone.vessels["least_cost"].sum()) + gangs

    def late_vessels(self, solution: Schedule) -> list[int]:
        return late_vessels(self._problem, solution)

    def conflicting_vessels(self, solution: Schedule, deadline: Deadline) -> list[int]:
        return competing_vessels(self._problem, solution, deadline)

    def plan(self, solution: Schedule, lower_bound: float | None) -> Plan:
        if self._problem.crane_rules:
            return rostered_plan(self._instance, self._axis, self._problem, solution, lower_bound)
        berthings = berthings_of(self._axis, self._problem, solution)
        if not self._problem.rail:
            middle = (solution.position + self._problem.modes["width"][solution.mode] / 2) / self._axis.first_cell[-1]
            in_front = np.round(middle * (self._instance.cranes or 0) - berthings["cranes"] / 2)
            berthings["first_crane"] = np.maximum(0, in_front)
        return plan_from(self._instance, berthings, solution.cost, lower_bound, self._replan)

    def cost_parts(self, solution: Schedule) -> Cost:
        cost = cost_parts(self._instance, berthings_of(self._axis, self._problem, solution), solution.cost)
        return with_roster_parts(self._instance, self._problem, solution, cost)

    def hours_in_port(self, solution: Schedule) -> float:
        return hours_in_port(self._instance, berthings_of(self._axis, self._problem, solution))
