"""Cuts some vessels out of a plan as a small problem of their own, and pastes their new stays back.

Invariants:

- The movable vessels stay within the window's period, and every other stay that reaches into it stands in their way.
- So any solution of the window can be pasted, and changes the plan's cost by as much as the window's.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import NEVER, Ints, Records
from bapga.engines.base.jit import inner_allocating, kernel, plain_kernel
from bapga.engines.base.reference import by_reference
from bapga.engines.general.costing import priced
from bapga.engines.general.layout import Layout, load, new_layout
from bapga.engines.general.rail import fix_blocks
from bapga.engines.rules.stay import times_in
from bapga.engines.rules.tables import UNPLACED, Problem, Schedule


class Window(NamedTuple):
    """A small problem with its present stays. `rows` are its vessels in the whole problem, the `movable` ones first."""

    problem: Problem
    schedule: Schedule
    rows: Ints

    @property
    def movable(self) -> int:
        return self.problem.movable

    def layout(self, seed: int = 0, *, is_empty: bool = False) -> Layout:
        """Return the layout of its stays, or with `is_empty` only of those that cannot be moved."""
        layout = new_layout(self.problem, self.movable, seed, self.schedule.rosters)
        load(self.problem, layout, self.schedule, self.movable if is_empty else 0)
        return layout


def cut(problem: Problem, plan: Schedule, movable: NDArray[Any], begin: int = 0, end: int = NEVER) -> Window:
    """Return the window in which these vessels may move between two steps. Their own stays must lie between them."""
    begin = max(begin, int(problem.vessels["earliest"][movable].min()))
    if rules := problem.crane_rules:
        rules = rules._replace(begin=max(begin, rules.begin), end=min(int(end), rules.end), has_claims=False)
    # The gangs of a shift depend on all its stays.
    margin = int((rules.shifts["end"] - rules.shifts["begin"]).max(initial=0)) if rules else 0
    rows, vessels = _window_vessels(problem, plan, movable.astype(np.int32), begin, end, margin)
    obstacles, blocks = (
        one[(one["end"] > begin) & (one["begin"] < end)] for one in (problem.obstacles, problem.blocks)
    )
    part = problem._replace(vessels=vessels, obstacles=obstacles, blocks=blocks, base_cost=0.0, crane_rules=rules)
    return Window(part._replace(movable=len(movable)), priced(part, plan.of_vessels(rows)), rows)


def paste(problem: Problem, plan: Schedule, window: Window, layout: Layout) -> Schedule:
    """Return the plan with the window's vessels as the layout has them."""
    write_stays(plan := plan.copy(), window, layout)
    return priced(problem, plan)


def write_stays(plan: Schedule, window: Window, layout: Layout) -> None:
    """Give the window's vessels the layout's stays, in place and without a new cost."""
    stays, rows = layout.stays[: layout.size[0]], window.rows
    for field in ("mode", "position", "start"):
        getattr(plan, field)[rows[stays["vessel"]]] = stays[field]
    if layout.dispatch:
        for name, own in layout.dispatch.rosters._asdict().items():
            whole = getattr(plan.rosters, name)
            whole[rows] = own
            whole[rows[plan.mode[rows] == UNPLACED]] = 0
        if window.problem.rail:
            plan.first_crane[rows] = np.where(plan.rosters.counts[rows, 0], plan.rosters.blocks[rows, 0], -1)
    elif window.problem.rail:
        plan.first_crane[rows] = rail_blocks(window.problem, layout, window.schedule.first_crane)


@plain_kernel
def rail_blocks(problem: Problem, layout: Layout, wanted: Ints) -> Ints:
    """Return each vessel's first crane, as near to the wanted one as the others allow."""
    problem, layout = by_reference(problem), by_reference(layout)
    first_crane = wanted.copy()
    fix_blocks(problem, layout, first_crane)
    return first_crane


@kernel
def _window_vessels(
    problem: Problem, plan: Schedule, movable: Ints, begin: int, end: int, margin: int
) -> tuple[Ints, Records]:
    """Return the window's rows, and their VESSEL records with the window's limits and links.

    It has the other stays up to `margin` steps beyond its period too.
    """
    rows, own_row, count = np.empty_like(plan.mode), np.full_like(plan.mode, -1), len(movable)
    for index in range(count):
        rows[index], own_row[movable[index]] = movable[index], index
    for row in range(len(own_row)):
        if own_row[row] < 0 and plan.mode[row] != UNPLACED and plan.start[row] < end + margin:
            rows[count] = row
            count += times_in(problem, plan, row).release > begin - margin
    vessels = np.empty(count, problem.vessels.dtype)
    for index in range(count):
        vessels[index] = problem.vessels[rows[index]]
        vessel = vessels[index]
        vessel.first_obstacle = vessel.first_block = 0
        if index >= len(movable):
            vessel.first_crane = plan.first_crane[rows[index]]
            continue
        vessel.earliest, vessel.deadline = max(vessel.earliest, begin), min(vessel.deadline, end - problem.buffer)
        call = vessel.previous_call
        while call >= 0 and own_row[call] < 0:
            if plan.mode[call] != UNPLACED:
                vessel.earliest = max(vessel.earliest, times_in(problem, plan, call).leaves)
            call = problem.vessels[call].previous_call
        vessel.previous_call, call = own_row[call] if call >= 0 else -1, vessel.next_call
        while call >= 0 and own_row[call] < 0:
            if plan.mode[call] != UNPLACED:
                vessel.deadline = min(vessel.deadline, plan.start[call])
            call = problem.vessels[call].next_call
        vessel.next_call = own_row[call] if call >= 0 else -1
    _pass_limits_along_calls(vessels, len(movable))
    return rows[:count], vessels


@inner_allocating
def _pass_limits_along_calls(vessels: Records, movable: int) -> None:
    """Give each call the limits of its ship's other calls, which must hold even while those are not placed."""
    for index in range(movable):
        vessel, call = vessels[index], vessels[index].previous_call
        while call >= 0:
            vessel.earliest = max(vessel.earliest, vessels[call].earliest)
            vessels[call].deadline = min(vessels[call].deadline, vessel.deadline)
            call = vessels[call].previous_call
