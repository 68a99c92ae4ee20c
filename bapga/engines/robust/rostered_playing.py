"""The policy `hold` where stays have rosters.

A vessel that berths on time has its planned cranes if they are free. Any other takes those that the vessels before it
leave, up to the most that its plan gave it.
"""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Floats, Ints, IntTable, Record, Records
from bapga.engines.base.jit import inner, inner_copied, rostered_kernel, wide
from bapga.engines.base.reference import by_reference
from bapga.engines.general.construction import by_departure
from bapga.engines.general.dispatch import Dispatch, copy_roster, counts_of, gang_cost
from bapga.engines.general.layout import STAY, Layout, change_cranes, new_layout, remove_stay, slot_of, works_during
from bapga.engines.general.naming import AS_THEY_ARE, is_at_fault, review
from bapga.engines.general.placement import place_vessel
from bapga.engines.general.request import Choices, Ranking
from bapga.engines.robust.holding import LIMITS, PLAYED, delayed_cost, missed_limits
from bapga.engines.rules.stay import change_cost, time_cost
from bapga.engines.rules.tables import Problem, Rosters, Schedule, resized


class Run(NamedTuple):
    """A plan to be played: its vessels, or some of them, in planned `order`, and the `stays` of the last scenario.

    `played` has a row for each scenario.
    """

    plan: Schedule
    order: Ints
    limits: Annotated[Records, LIMITS]
    ranking: Ranking
    stays: Annotated[Records, STAY]
    played: Annotated[Records, PLAYED, 2]


def play_rostered(
    problem: Problem, limits: Records, plan: Schedule, order: Ints, delays: IntTable
) -> tuple[Floats, Records, Rosters]:
    """Return each scenario's cost and PLAYED records, and the last one's rosters.

    The cost is infinite if a vessel finds no stay, whose start is then NEVER. It leaves out the naming of a pool.
    """
    plan, costs = resized(problem, plan), np.zeros(len(delays))
    layout, played = new_layout(problem, rosters=plan.rosters), np.zeros(delays.shape, PLAYED)
    _play(problem, layout, Run(plan, order, limits, by_departure(problem), layout.stays.copy(), played), delays, costs)
    assert layout.dispatch
    return costs, played, layout.dispatch.rosters


@rostered_kernel
def _play(problem: Problem, layout: Layout, run: Run, delays: IntTable, costs: Floats) -> None:
    problem, layout, run = by_reference(problem), by_reference(layout), by_reference(run)
    dispatch = layout.dispatch
    assert dispatch is not None
    for scenario in range(len(delays)):
        served = 0
        for row in run.order:
            _forget(layout, run.plan.start[row])
            costs[scenario] += _serve(problem, dispatch, layout, run, row, (scenario, wide(delays[scenario, row])))
            if costs[scenario] == np.inf:
                break
            served += 1
        costs[scenario], layout.size[0] = costs[scenario] + gang_cost(dispatch), 0
        for row in run.order[:served]:
            change_cranes(problem, dispatch, layout, run.stays[row], 1)


@inner
def _forget(layout: Layout, floor: int) -> None:
    """Take the stays that are released by this step out of the order. Their cranes and gangs stay taken."""
    kept = 0
    for slot in range(layout.size[0]):
        layout.stays[kept] = layout.stays[slot]
        kept += layout.stays[slot].release > floor
    layout.size[0] = kept


@inner_copied
def _serve(problem: Problem, dispatch: Dispatch, layout: Layout, run: Run, row: int, turn: tuple[int, int]) -> float:
    """Add a vessel's stay in a scenario in which it has a delay, and return its cost."""
    (scenario, delay), plan, vessel = turn, run.plan, problem.vessels[row]
    mode, position, planned = wide(plan.mode[row]), wide(plan.position[row]), wide(plan.start[row])
    ready, own = max(planned, vessel.earliest, run.limits[row].arrival + delay), run.played[scenario, row]
    start, own.late_vessel = _behind(problem, dispatch, layout, run.played[scenario], (row, mode, position), ready)
    most, block = 0, -1
    for step in range(plan.rosters.steps[row]):
        most, block = max(most, plan.rosters.counts[row, step]), plan.rosters.blocks[row, step] if not most else block
    copy_roster(plan.rosters, dispatch.rosters, row)
    dispatch.state[0].most, steps, free_from = most, wide(plan.rosters.steps[row]) * (start == planned), start
    while True:
        choices = Choices(mode, mode + 1, start, start if steps else NEVER, position, position, steps)
        if place_vessel(problem, layout, row, choices, run.ranking, np.inf):
            stay = layout.stays[slot_of(layout, row)]
            if _finds_blocks(problem, dispatch, layout, stay, block if not steps else NEVER):
                break
            start = start if steps else stay.start + 1
            remove_stay(problem, layout, slot_of(layout, row))
        elif not steps:
            own.start = NEVER
            return np.inf
        steps = 0
    run.stays[row] = stay
    own.start, own.leaves, own.first_crane = stay.start, stay.release - problem.buffer, dispatch.rosters.blocks[row, 0]
    has_block = own.first_crane if dispatch.rosters.counts[row, 0] else run.limits[row].pinned_block
    own.missed = missed_limits(run.limits[row], own.start, own.leaves, has_block)
    if own.start > free_from:
        own.late_vessel = max(own.late_vessel, _late_at_work(layout, run.played[scenario], stay))
    if own.late_vessel < 0 and own.start > planned:
        own.late_vessel = row
    as_planned: float = stay.cost - time_cost(vessel, own.start, own.leaves) - change_cost(vessel, own.start)
    return as_planned + change_cost(vessel, planned) + delayed_cost(vessel, delay, own.start, own.leaves)


@inner
def _behind(
    problem: Problem, dispatch: Dispatch, layout: Layout, played: Records, spot: tuple[int, int, int], start: int
) -> tuple[int, int]:
    """Return the first start from this one on behind all stays at a place, and the late vessel that it is due to."""
    (row, mode, position), late = spot, -1
    for slot in range(0 if dispatch.rules.jobs[problem.vessels[row].job].has_begun else layout.size[0]):
        other = layout.stays[slot]
        if other.position < position + problem.modes[mode].width and position < other.position + other.width:
            start, late = max(start, other.release), played[other.vessel].late_vessel if other.release > start else late
        elif other.vessel == problem.vessels[row].previous_call and played[other.vessel].leaves > start:
            start, late = played[other.vessel].leaves, played[other.vessel].late_vessel
    return int(start), int(late)


@inner_copied
def _finds_blocks(problem: Problem, dispatch: Dispatch, layout: Layout, stay: Record, wanted: int) -> bool:
    """Give a new stay its planned blocks if it has them and they are free, or else the nearest to the wanted one."""
    for turn in range(len(counts_of(dispatch, stay)) if wanted < NEVER else 0):
        dispatch.rosters.blocks[stay.vessel, turn] = wanted * (
            dispatch.rules.is_rail and dispatch.rosters.counts[stay.vessel, turn] > 0
        )
    for is_renamed in range(int(wanted < NEVER), 2 if dispatch.rules.is_rail else 0):
        dispatch.is_touched[stay.vessel] = is_renamed > 0
        review(problem, dispatch, layout, 1, AS_THEY_ARE)
        dispatch.is_touched[stay.vessel], faults = False, 0
        for slot in range(layout.size[0]):
            faults += is_at_fault(problem, layout.stays[slot])
        if not faults:
            return True
    return not dispatch.rules.is_rail


@inner
def _late_at_work(layout: Layout, played: Records, stay: Record) -> int:
    """Return a late vessel that had cranes just before a stay's work began, or -1."""
    late = -1
    for slot in range(layout.size[0]):
        if works_during(layout.stays[slot], stay.work_start - 1, stay.work_start):
            late = max(late, played[layout.stays[slot].vessel].late_vessel)
    return int(late)
