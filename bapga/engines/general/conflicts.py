"""Proves infeasibility by finding a small group of vessels whose limits cannot all be kept.

Nothing costs anything in the group's problem, so any plan for it would cost 0. A lower bound above 0 shows that there
is none.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.conflict_groups import impossible_group
from bapga.engines.base.smoothing import Climb, CoolingSchedule
from bapga.engines.general.bound.branching import BranchAndBound
from bapga.engines.general.bound.dual import DualSolution, find_prices, new_ascent, priced_steps, relaxed, zero_prices
from bapga.engines.general.construction import first_come_first_served
from bapga.engines.general.costing import late_vessels
from bapga.engines.rules.stay import berth_steps
from bapga.engines.rules.tables import Problem, Schedule, has_variable_cranes
from bapga.runtime.deadline import Deadline

COOLING = CoolingSchedule(first=1.0, last=0.1, iterations=240, refresh=10)

# The scale is such that the nodes' temperatures are like those above.
MOST_SPLITS, BRANCHING_SCALE = 100, 50.0

# Far above rounding error, at prices that are of the order of 1.
PROOF = 1e-4


def competing_vessels(problem: Problem, plan: Schedule, deadline: Deadline) -> list[int]:
    """Return a group of vessels that has no feasible plan even alone, or an empty list if none is found in time."""
    problem, vessels = relaxed(problem), problem.vessels
    longest = np.maximum.reduceat(berth_steps(problem.modes), vessels["first_mode"]).astype(np.int64)
    longest += problem.crane_rules.jobs["longest"] if problem.crane_rules else 0
    limits = np.array([vessels["earliest"], np.minimum(vessels["deadline"], vessels["latest_start"] + longest)])
    return impossible_group(
        late_vessels(problem, plan),
        limits,
        len(problem.cranes),
        functools.partial(_is_impossible, problem, limits[1]),
        deadline,
    )


def _is_impossible(problem: Problem, last_ends: NDArray[np.int64], group: tuple[int, ...], deadline: Deadline) -> bool:
    if not group or deadline.has_passed:
        return False
    part = _without_costs(problem, group)
    if not late_vessels(part, first_come_first_served(part)):
        return False
    steps = priced_steps(part, int(last_ends[list(group)].max()) + part.buffer)
    spans = np.clip(np.minimum(last_ends[list(group)], steps) - part.vessels["earliest"], 0, None)
    packed = np.repeat(spans, part.vessels["end_mode"] - part.vessels["first_mode"]).astype(np.int32)
    ascent = new_ascent(part, zero_prices(part, steps, part.stride, packed))
    if (bound := find_prices(part, ascent, Climb(COOLING, 1.0, deadline, PROOF))) >= PROOF:
        return True
    dual = DualSolution(ascent.prices, ascent.starts, bound, BRANCHING_SCALE, 1.0)
    # A thorough search takes too long for the many groups that are tried.
    search = BranchAndBound(part, dual, PROOF, deadline, is_thorough=False)
    return not has_variable_cranes(part) and search.run(MOST_SPLITS) >= PROOF


def _without_costs(problem: Problem, group: tuple[int, ...]) -> Problem:
    vessels = problem.vessels[list(group)]
    modes = np.concatenate([problem.modes[first:end] for first, end in vessels[["first_mode", "end_mode"]].tolist()])
    counts = vessels["end_mode"] - vessels["first_mode"]
    vessels["first_mode"], vessels["end_mode"] = np.cumsum(counts) - counts, np.cumsum(counts)
    vessels["previous_call"] = vessels["next_call"] = -1
    for name in ("waiting_rate", "delay_rate", "port_rate", "start_change", "least_cost"):
        vessels[name] = 0
    for name in ("fixed_cost", "displacement_rate", "move_rate", "least_place_cost"):
        modes[name] = 0
    modes["row"] = np.arange(len(modes))
    if rules := problem.crane_rules:
        rules = rules._replace(jobs=rules.jobs.copy(), shifts=rules.shifts.copy())
        rules.jobs[["bill_rate", "prepaid", "change_rate"]], rules.shifts["rate"] = 0, 0
    return problem._replace(vessels=vessels, modes=modes, base_cost=0.0, crane_rules=rules)
