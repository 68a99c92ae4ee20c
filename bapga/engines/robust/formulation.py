"""Translates between an instance with its plan and the arrays that are played."""

import contextlib
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bapga.engines.base.arrays import NEVER, SPAN, Records
from bapga.engines.general.formulation import rostered_plan
from bapga.engines.robust.endless import ENDLESS_HOURS, with_endless_at, without_endless
from bapga.engines.robust.holding import LIMITS, Hold
from bapga.engines.rules.axis import Axis
from bapga.engines.rules.build import build_problem
from bapga.engines.rules.call_times import link_calls
from bapga.engines.rules.crane_names import CraneShortageError
from bapga.engines.rules.modes import nearest_modes
from bapga.engines.rules.plans import plan_from, rosters_of
from bapga.engines.rules.rail import AT_BERTH
from bapga.engines.rules.rostered_plans import with_rosters
from bapga.engines.rules.stay import berthings_of
from bapga.engines.rules.tables import Problem, Schedule, has_pinned_start, resized
from bapga.engines.rules.time_grid import TimeGrid
from bapga.model.delays import LONGEST_DELAY_HOURS
from bapga.model.instance import Instance
from bapga.model.plan import Assignment, Plan
from bapga.model.record import LARGEST_NUMBER
from bapga.model.replan import Replan
from bapga.model.stay import has_rosters


class HoldFormulation:
    """The problem of the vessels of `instance`, around those that have begun in `replan`. Raises TooLargeError.

    `horizon` is the hour at which the plan ends. With `only`, which are BERTHING records, no other modes are made.
    """

    def __init__(self, instance: Instance, replan: Replan, horizon: float, only: Records | None = None) -> None:
        self.instance, self.hourly, self.replan, self.axis = instance, instance.in_hours(), replan, Axis.of(instance)
        self._only, self._last_hour = only, horizon + ENDLESS_HOURS + LONGEST_DELAY_HOURS
        strict, reopened = with_endless_at(self.hourly, horizon, LARGEST_NUMBER), without_endless(self.hourly, horizon)
        problem, limits = self._without_limits(strict)
        has_endless = (strict.berths, strict.crane_outages) != (reopened.berths, reopened.crane_outages)
        self.hold = Hold(problem, self._without_limits(reopened)[0] if has_endless else problem, limits)

    def _without_limits(self, hourly: Instance) -> tuple[Problem, Records]:
        """Return the problem in which every vessel can be served however late, and the LIMITS that it has lost."""
        modes = {"keeps_every_count": not has_rosters(hourly), "only": self._only}
        problem = build_problem(hourly, self.axis, self.replan, self._last_hour, **modes)
        grid, vessels, limits = TimeGrid.of(hourly), problem.vessels, np.zeros(len(hourly.vessels), LIMITS)
        latest = [math.inf if call.latest_departure is None else call.latest_departure for call in hourly.vessels]
        limits["arrival"] = grid.step_after([call.arrival for call in hourly.vessels])
        limits["deadline"], limits["last_tide"] = np.clip(grid.step_before(latest), -1, NEVER), NEVER
        limits["pinned_start"] = np.where(has_pinned_start(problem), np.maximum(0, vessels["latest_start"]), -1)
        limits["pinned_block"], vessels["first_crane"] = vessels["first_crane"], -1
        vessels["deadline"] = vessels["latest_start"] = len(problem.cranes)
        link_calls(hourly, vessels, links_pinned=True)
        tides: list[tuple[int, int]] = []
        for row in np.flatnonzero(vessels["first_tide"] >= 0).tolist():
            own = problem.tides[vessels["first_tide"][row] : vessels["end_tide"][row]].tolist()
            last = limits["last_tide"][row] = own[-1][1] if own else -1
            vessels["first_tide"][row], vessels["end_tide"][row] = len(tides), len(tides) + len(own) + 1
            tides += [*own, (last, NEVER)]
        # The blocks of those that are served stay as they are, and no vessel is at fault for having few cranes.
        rules = problem.crane_rules
        rules = rules and rules._replace(has_limits=rules.has_limits or rules.is_rail, end=0)
        return problem._replace(tides=np.array(tides, SPAN), crane_rules=rules), limits

    def schedule(self, berthings: Records, stays: Mapping[str, Assignment]) -> Schedule:
        """Return the schedule of these stays, with no cost. On a rail, those that name no cranes get a block.

        Their rosters, if they have any, are those of `stays`, which are in hours and by vessel.
        """
        berth, cranes, start, first_crane = (
            berthings[name].copy() for name in ("berth", "cranes", "start", "first_crane")
        )
        position = self.axis.positions(berth, berthings["metre"])
        if (problem := self.hold.problem).crane_rules:
            mode = nearest_modes(problem, berth, position, cranes)
            position = np.clip(position, problem.modes["low"][mode], problem.modes["high"][mode])
            start = np.where(problem.crane_rules.jobs["has_begun"], problem.vessels["earliest"], start)
            plan = Schedule(mode, position, start, first_crane if problem.rail else np.full_like(mode, -1), 0.0)
            return with_rosters(self.instance, problem, plan, stays)
        if self.hold.problem.rail and (first_crane[cranes > 0] < 0).any():
            first_crane = np.maximum(0, first_crane)
            with contextlib.suppress(CraneShortageError):
                rosters = rosters_of(self.hourly, berthings, replace(self.replan, earlier={}))[0]
                first_crane[:] = [min(roster[0][1], default=1) - 1 for roster in rosters]
        return Schedule(nearest_modes(self.hold.problem, berth, position, cranes), position, start, first_crane, 0.0)

    def plan(self, schedule: Schedule, lower_bound: float | None = None, instance: Instance | None = None) -> Plan:
        """Convert a schedule to a Plan with crane numbers. `instance` may differ from the own one in its limits."""
        if self.hold.problem.crane_rules:
            is_reopened = instance is not None and instance.in_hours().crane_outages != self.hourly.crane_outages
            problem = self.hold.reopened if is_reopened else self.hold.problem
            return rostered_plan(self.instance, self.axis, problem, resized(problem, schedule), lower_bound)
        berthings, replan = berthings_of(self.axis, self.hold.problem, schedule), self.replan
        if self.hold.problem.rail:
            replan = replace(replan, earlier={})
        else:
            berthings["first_crane"] = AT_BERTH
        return plan_from(instance or self.instance, berthings, schedule.cost, lower_bound, replan)
