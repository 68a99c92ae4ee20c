"""Chooses the blocks of stays that have rosters, and judges the rosters together.

A vessel is placed by crane counts alone. On a rail, the blocks are then named from one end to the other: each stay
takes those for which the fewest cranes join it, among those that leave enough to the stays still to come.

A stay is at fault if its blocks break a rule, or if it has too few cranes without good reason. It then costs as much
as if it were unplaced, so the search drops or mends it.
"""

import numpy as np

from bapga.engines.base.arrays import NEVER, Record
from bapga.engines.base.jit import inner, inner_called, unsigned
from bapga.engines.general.crane_room import as_pinned, hull_of_stay, matched_cranes, press
from bapga.engines.general.dispatch import TIE_BREAK, Dispatch, counts_of, roster_cost, settle_rosters
from bapga.engines.general.layout import Layout, times_of_stay, total_cost, works_during
from bapga.engines.rules.crane_rules import CraneRules, crane_range
from bapga.engines.rules.roster import rises
from bapga.engines.rules.standing import clear_edge, cranes_in_reach, is_block, largest_block, most_abreast, within_edge
from bapga.engines.rules.stay import stay_cost
from bapga.engines.rules.tables import UNPLACED, Problem

# What a renamed stay aims for among blocks that cost the same.
AS_THEY_ARE, OUTERMOST, IN_FRONT = range(3)


@inner
def touch_stays(dispatch: Dispatch, layout: Layout, begin: int, end: int) -> None:
    """Mark the movable stays that work between two steps for renaming. Fixed blocks bind each other at any distance."""
    for slot in range(layout.size[0]):
        stay = layout.stays[slot]
        if stay.vessel < layout.movable and (works_during(stay, begin, end) or not dispatch.rules.is_variable):
            dispatch.is_touched[stay.vessel] = True


@inner_called
def review(problem: Problem, dispatch: Dispatch, layout: Layout, side: int, aim: int) -> int:
    """Rename the blocks of the touched stays, from the low end if `side` is positive.

    Sets the costs of all stays, and returns how many are at fault.
    """
    rules, count, faults, begin, end = dispatch.rules, layout.size[0], 0, NEVER, 0
    for slot in range(count):
        if layout.stays[slot].work_end >= 0:
            begin, end = min(begin, layout.stays[slot].work_start), max(end, layout.stays[slot].work_end)
    for way in (-side, side):
        for step in range(begin, end if rules.is_rail else begin):
            clear_edge(rules, dispatch.naming.edges[unsigned(step)])
        for turn in range(count):
            stay = layout.stays[turn if way > 0 else count - 1 - turn]
            if stay.work_end < 0:
                continue
            is_renamed = dispatch.is_touched[stay.vessel]
            if rules.is_rail:
                _narrow(problem, dispatch, stay, way != side)
                if is_renamed and way == side:
                    _set_aim(problem, dispatch, stay, aim, side)
                    name_blocks(problem, dispatch, stay, TIE_BREAK)
                press(problem, dispatch, stay, (begin, end), way, is_renamed and way != side)
            if way == side:
                faults += _judge(problem, dispatch, layout, stay)
    return faults


@inner
def _narrow(problem: Problem, dispatch: Dispatch, stay: Record, is_afresh: bool) -> None:
    """Narrow a stay's ranges of cranes to what the edges leave."""
    rules, counts, naming = dispatch.rules, counts_of(dispatch, stay), dispatch.naming
    hull, stand, reach, is_first = hull_of_stay(problem, rules, stay), -1, (0, len(rules.speed) - 1), True
    firsts, ends = naming.firsts[stay.vessel], naming.ends[stay.vessel]
    for turn in range(len(counts)):
        step, first, end = unsigned(stay.work_start + turn), int(firsts[turn]), int(ends[turn])
        if is_afresh:
            if rules.has_limits and rules.steps[step].stand != stand:
                stand = rules.steps[step].stand
                reach = cranes_in_reach(rules, hull, stand)
            first, end = as_pinned(rules, problem.vessels[stay.vessel], reach[0], reach[1]) if is_first else reach
        firsts[turn], ends[turn] = within_edge(rules, hull, naming.edges[step], first, end)
        is_first &= counts[turn] == 0


@inner
def _set_aim(problem: Problem, dispatch: Dispatch, stay: Record, aim: int, side: int) -> None:
    counts, blocks, cranes = (
        counts_of(dispatch, stay),
        dispatch.rosters.blocks[stay.vessel],
        len(dispatch.rules.speed) - 1,
    )
    usual = dispatch.rules.jobs[problem.vessels[stay.vessel].job].usual_crane
    for turn in range(len(counts)):
        if aim == OUTERMOST:
            blocks[turn] = 0 if side > 0 else cranes
        elif aim == IN_FRONT or blocks[turn] < 0:
            in_front = ((2 * stay.position + stay.width) * cranes // problem.first_cell[-1] - counts[turn]) // 2
            blocks[turn] = max(0, in_front) if usual < 0 else usual


@inner
def _had(rules: CraneRules, job: Record, first: int, count: int) -> int:
    """Return how many of a block's cranes a vessel at work has had until now. Unnamed ones may have been any."""
    if job.named < 0:
        return int(min(count, job.had))
    total = 0
    for crane in range(first, first + count):
        total += rules.named[job.named, crane]
    return total


@inner_called
def name_blocks(problem: Problem, dispatch: Dispatch, stay: Record, pull: float) -> None:
    """Replace the stay's blocks by those within its ranges for which the fewest cranes join it, if it has any.

    Each crane's distance from the present blocks counts as `pull` cranes that join. This is dynamic programming over
    the steps at which anything changes.
    """
    rules, counts, blocks = dispatch.rules, counts_of(dispatch, stay), dispatch.rosters.blocks[stay.vessel]
    job, hull = rules.jobs[problem.vessels[stay.vessel].job], hull_of_stay(problem, rules, stay)
    firsts, ends, before = (
        dispatch.naming.firsts[stay.vessel],
        dispatch.naming.ends[stay.vessel],
        dispatch.chooser.before,
    )
    old, new, last, best, is_apart = dispatch.naming.values[0], dispatch.naming.values[1], -1, 0, False
    for turn in range(len(counts)):
        step, count = rules.steps[unsigned(stay.work_start + turn)], counts[turn]
        before[turn, -1], is_apart = False, is_apart or (count == 0 and step.hours > 0)
        if count == 0 or (
            last >= 0
            and not is_apart
            and (count, firsts[turn], ends[turn], blocks[turn])
            == (counts[last], firsts[last], ends[last], blocks[last])
            and step.stand == rules.steps[stay.work_start + last].stand
        ):
            continue
        least, chosen = np.inf, -1
        for first in range(firsts[turn], ends[turn] - count + 1):
            value, source = old[best] + count if last >= 0 else 0.0, best
            if last < 0 and job.had > 0 and not is_apart:
                value -= _had(rules, job, first, count)
            elif last >= 0 and not is_apart:
                held = counts[last]
                for other in range(max(firsts[last], first - held + 1), min(ends[last] - held + 1, first + count)):
                    joined = old[unsigned(other)] + count - min(first + count, other + held) + max(first, other)
                    if joined < value:
                        value, source = joined, other
            value = (
                value + pull * abs(first - blocks[turn]) if is_block(rules, hull, step.stand, first, count) else np.inf
            )
            new[unsigned(first)], before[turn, unsigned(first)] = value, source
            if value < least:
                least, chosen = value, first
        if chosen < 0:
            return
        old, new, last, best, is_apart, before[turn, -1] = new, old, turn, chosen, False, True
    for turn in range(len(counts) - 1, -1, -1):
        blocks[turn] = best if counts[turn] else 0
        best = before[turn, best] if before[turn, -1] else best


@inner
def block_joins(rules: CraneRules, job: Record, stay: Record, dispatch: Dispatch) -> int:
    """Return how many cranes join a stay on a rail."""
    counts, blocks = counts_of(dispatch, stay), dispatch.rosters.blocks[stay.vessel]
    joins, low, high, has_begun = 0, -1, -1, job.had >= 0
    for turn in range(len(counts)):
        first, count = int(blocks[turn]), int(counts[turn])
        if (count or has_begun) and (rules.steps[unsigned(stay.work_start + turn)].hours or not rules.is_variable):
            if low >= 0:
                joins += count - max(0, min(first + count, high) - max(first, low))
            elif has_begun:
                joins += count - _had(rules, job, min(max(0, first), len(rules.speed) - 1 - count), count)
            low, high, has_begun = max(0, first), first + count, True
    return joins


@inner
def _judge(problem: Problem, dispatch: Dispatch, layout: Layout, stay: Record) -> bool:
    """Set a stay's cost, and return whether it is at fault."""
    rules, counts, blocks = dispatch.rules, counts_of(dispatch, stay), dispatch.rosters.blocks[stay.vessel]
    vessel, mode, hull = problem.vessels[stay.vessel], problem.modes[stay.mode], hull_of_stay(problem, rules, stay)
    job, firsts, ends = rules.jobs[vessel.job], dispatch.naming.firsts[stay.vessel], dispatch.naming.ends[stay.vessel]
    joins = block_joins(rules, job, stay, dispatch) if rules.is_rail else rises(rules, job, stay.work_start, counts)
    is_faulty, abreast = joins > 0 and not rules.is_variable, most_abreast(rules, hull)
    for turn in range(len(counts)):
        step, count = stay.work_start + turn, counts[turn]
        own = rules.steps[unsigned(step)]
        if rules.is_rail and count:
            is_within = firsts[turn] <= blocks[turn] <= ends[turn] - count and count <= abreast
            is_faulty |= not (is_within and is_block(rules, hull, own.stand, blocks[turn], count))
        if rules.may_be_short and rules.begin <= step < rules.end and count < crane_range(rules, job, mode, step)[0]:
            most = count + layout.cranes_free[step] + dispatch.surplus[step]
            if most > count and own.has_outage and rules.is_rail:
                most = largest_block(rules, hull, own.stand, firsts[turn], ends[turn])
            elif most > count and own.has_outage and rules.has_limits:
                most = matched_cranes(dispatch, layout, stay.vessel, step, count + 1)
            is_faulty |= most > count or not own.is_reduced or dispatch.spare[step] < 0
    stay.cost = stay_cost(problem, vessel, mode, stay.position, times_of_stay(problem, stay))
    stay.cost += roster_cost(problem, dispatch, stay, joins) + problem.unplaced_cost * is_faulty
    return bool(is_faulty)


@inner
def is_at_fault(problem: Problem, stay: Record) -> bool:
    return bool(stay.mode != UNPLACED and stay.cost >= problem.unplaced_cost)


@inner_called
def name_well(problem: Problem, dispatch: Dispatch, layout: Layout, span: tuple[int, int], most_faults: int) -> int:
    """Name the touched stays' blocks, and try some other ways for all that work in a span. Return the faults.

    The cheapest way is kept, unless it has more than `most_faults`. The other stays' blocks are then as they were.
    """
    faults = review(problem, dispatch, layout, 1, AS_THEY_ARE)
    least = total_cost(layout)
    settle_rosters(dispatch, True)
    for side, aim in ((1, AS_THEY_ARE), (-1, AS_THEY_ARE), (1, OUTERMOST), (-1, OUTERMOST)):
        if dispatch.rules.is_rail and (faults or dispatch.rules.is_variable):
            touch_stays(dispatch, layout, span[0], span[1])
            found = review(problem, dispatch, layout, side, aim)
            is_better = found <= most_faults and total_cost(layout) < least - 1e-9 * (1 + least * 1e-3)
            faults, least = (found, total_cost(layout)) if is_better else (faults, least)
            settle_rosters(dispatch, is_better)
    return review(problem, dispatch, layout, 1, AS_THEY_ARE) if dispatch.rules.is_rail else faults
