"""Converts a schedule to a Plan."""

import numpy as np

from bapga.engines.base.arrays import BERTHING, Records
from bapga.engines.beam.problem import Problem, Schedule, departures
from bapga.engines.beam.rail import stays_of
from bapga.engines.rules.plans import plan_from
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
    return plan_from(
        instance, berthings_of(instance, problem, schedule), schedule.cost, lower_bound, replan or Replan()
    )


def berthings_of(instance: Instance, problem: Problem, schedule: Schedule) -> Records:
    """Return the schedule's stays, with the crane counts restored that `with_pins` set to 0 for fully fixed vessels."""
    stays, berthings = stays_of(problem, schedule), np.empty(len(schedule.mode), BERTHING)
    for row in np.flatnonzero(stays.cranes == 0).tolist():
        if (call := instance.vessels[row]).handling_hours is None and call.pinned:
            stays.cranes[row] = call.pinned.crane_count or call.min_cranes or 0
    berthings["berth"], berthings["cranes"], berthings["metre"] = stays.berth, stays.cranes, np.nan
    berthings["start"] = berthings["work_start"] = stays.start
    berthings["work_end"], berthings["leaves"] = stays.end, departures(problem, schedule.mode, schedule.start)
    in_front = ((2 * stays.berth + 1) * (instance.cranes or 0) // problem.berths - stays.cranes) // 2
    berthings["first_crane"] = np.maximum(0, in_front)
    return berthings
