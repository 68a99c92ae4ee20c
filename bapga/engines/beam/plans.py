"""Converts a schedule to a Plan."""

import numpy as np

from bapga.engines.beam.problem import Problem, Schedule, departures
from bapga.engines.beam.rail import stays_of
from bapga.engines.rules.plans import Berthings, RailOrder, plan_from
from bapga.engines.rules.rail import AT_BERTH
from bapga.engines.rules.spans import berth_place
from bapga.model.instance import Instance
from bapga.model.plan import Plan
from bapga.model.replan import Replan


def plan_of(
    instance: Instance,
    problem: Problem,
    schedule: Schedule,
    lower_bound: float | None = None,
    replan: Replan | None = None,
) -> Plan:
    """Convert a schedule to a Plan, and assign crane numbers to its stays."""
    berthings = berthings_of(instance, problem, schedule)
    berth = berthings.stays.berth
    order = RailOrder(berth, problem.berths, np.full_like(berth, AT_BERTH), berth_place(instance))
    return plan_from(instance, berthings, order, lower_bound, replan or Replan())


def berthings_of(instance: Instance, problem: Problem, schedule: Schedule) -> Berthings:
    """Return the schedule's stays, with the crane counts restored that `with_pins` set to 0 for fully fixed vessels."""
    stays, leaves = stays_of(problem, schedule), departures(problem, schedule.mode, schedule.start)
    for row in np.flatnonzero(stays.cranes == 0).tolist():
        if (call := instance.vessels[row]).handling_hours is None and call.pinned:
            stays.cranes[row] = call.pinned.crane_count or call.min_cranes or 0
    return Berthings(stays, leaves, np.full(len(leaves), np.nan), schedule.cost)
