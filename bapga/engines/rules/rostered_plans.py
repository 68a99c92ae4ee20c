"""Converts between the rosters of a schedule and the named cranes of a plan's stays."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from bapga.engines.rules.crane_names import Roster
from bapga.engines.rules.pool_names import pool_names
from bapga.engines.rules.stay import all_times
from bapga.engines.rules.tables import UNPLACED, Problem, Schedule, blank_rosters
from bapga.engines.rules.time_grid import TimeGrid
from bapga.model.instance import Instance
from bapga.model.plan import Assignment
from bapga.model.stay import spells_of, with_work_times


def named_rosters(problem: Problem, plan: Schedule) -> list[Roster]:
    """Return each vessel's cranes from the start of its work, and from each change on."""
    rules = problem.crane_rules
    assert rules
    (steps, counts, blocks), listed = plan.rosters, defaultdict(list)
    for vessel, step, crane in () if rules.is_rail else pool_names(problem, rules, plan).duties.tolist():
        listed[vessel, step].append(crane + 1)
    rosters: list[Roster] = []
    for vessel, begin in enumerate(all_times(problem, plan)["work_start"].tolist()):
        rosters.append(roster := Roster())
        own = zip(counts[vessel, : steps[vessel]].tolist(), blocks[vessel].tolist(), strict=False)
        for step, (count, block) in enumerate(own, begin):
            if rules.is_rail or not count:
                names = tuple(range(block + 1, block + count + 1))
            elif (vessel, step) in listed:
                names = tuple(listed[vessel, step])
            if not roster or names != roster[-1][1]:
                roster.append((step, names))
    return rosters


def with_rosters(instance: Instance, problem: Problem, plan: Schedule, stays: Mapping[str, Assignment]) -> Schedule:
    """Return the schedule with the rosters of these stays, which are in hours, if its problem has rosters.

    A roster keeps its times, so that of a vessel at work is what is left of its stay's. Unnamed blocks are -1.
    """
    if (rules := problem.crane_rules) is None:
        return plan
    instance, rosters = instance.in_hours(), blank_rosters(len(plan.mode), rules.jobs["longest"].max())
    grid, begins = TimeGrid.of(instance), (plan.start + problem.modes["mooring"][plan.mode]).tolist()
    for row, call in enumerate(instance.vessels):
        if call.id not in stays or plan.mode[row] == UNPLACED:
            continue
        # The call of a vessel at work has only the work that is left, from which its whole stay's times do not follow.
        stay = stays[call.id] if rules.jobs["has_begun"][row] else with_work_times(instance, call, stays[call.id])
        for spell in spells_of(stay):
            span = np.clip(
                [grid.step_before(spell.begin), grid.step_after(spell.end)] - np.array(begins[row]),
                0,
                rules.jobs["longest"][row],
            )
            first, rosters.steps[row] = span.astype(int)
            rosters.counts[row, first : rosters.steps[row]] = np.clip(spell.cranes, 0, len(rules.speed) - 1)
            block = np.clip(min(spell.crane_ids or [0]) - 1, -1, len(rules.speed)) if spell.cranes else 0
            rosters.blocks[row, first : rosters.steps[row]] = block * rules.is_rail
        if rules.is_variable:
            idle = np.flatnonzero(rules.steps["hours"][begins[row] :][: rosters.steps[row]] == 0)
            rosters.counts[row, idle] = rosters.blocks[row, idle] = 0
    return plan._replace(rosters=rosters)
