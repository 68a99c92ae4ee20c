"""Chooses how long a vessel's work takes and how many cranes it has in each step, among the stays of a layout.

Many starts, lengths and places are compared, so each is only appraised from running sums. The roster itself is then
worked out once, for the one that wins.
"""

import math
from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Record
from bapga.engines.base.jit import inner, inner_called, unsigned, wide
from bapga.engines.general.crane_room import as_pinned, matched_cranes, set_edges
from bapga.engines.general.dispatch import Dispatch, gangs_at
from bapga.engines.general.layout import Layout
from bapga.engines.general.request import Place, Request
from bapga.engines.rules.crane_rules import NOISE, crane_range
from bapga.engines.rules.matching import set_eligible
from bapga.engines.rules.prices import area_price, packing_price
from bapga.engines.rules.roster import Terms, cheapest_mix, trim
from bapga.engines.rules.standing import cranes_in_reach, hull_of, largest_block, within_edge
from bapga.engines.rules.stay import time_cost, times_for
from bapga.engines.rules.tables import Problem

# Taking only the cheaper steps saves about this many standard deviations of the price, times the two shares' product.
PICKING_GAIN = 1.7


class Lengths(NamedTuple):
    """Work in a mode from a start, which is to take from `fewest` to `most` steps and to rank below `limit`."""

    mode: int
    start: int
    fewest: int
    most: int
    limit: float


class Appraisal(NamedTuple):
    """The best number of `steps` or 0, and what its roster adds to the rank.

    `fastest` are the fewest steps that do the work, and `seen` how many were looked at. If none do, `lack` is how many
    more might, or NEVER.
    """

    steps: int
    rank: float
    fastest: int
    seen: int
    lack: int


@inner
def set_cap(slot: Record, cap: int) -> None:
    """A floor above the cap blocks the step."""
    slot.cap, slot.floor = cap, min(cap, slot.fewest) if slot.is_excused else slot.fewest


@inner
def _fill_slot(
    problem: Problem, dispatch: Dispatch, layout: Layout, request: Request, lengths: Lengths, step: int
) -> None:
    rules, slot, sums = dispatch.rules, dispatch.chooser.slots[unsigned(step)], problem.prices.cranes
    job, mode, own = rules.jobs[request.vessel.job], problem.modes[lengths.mode], rules.steps[unsigned(step)]
    (fewest, most), room = crane_range(rules, job, mode, step), layout.cranes_free[unsigned(step)]
    slot.is_excused = rules.may_be_short and own.is_reduced and dispatch.spare[step] >= fewest
    most = fewest if rules.is_sparing and own.is_reduced else most
    if request.choices.steps:
        wanted = dispatch.rosters.counts[request.row, step - lengths.start - mode.mooring]
        most, fewest = min(most, wanted), wanted if slot.is_excused else max(fewest, wanted)
        slot.is_excused = False
    elif slot.is_excused:
        # It may go without what no other could spare. Only an outage also excuses it for cranes that cannot reach it.
        fewest = min(fewest, room) if dispatch.surplus[step] == 0 else fewest
        slot.is_excused = own.has_outage and room >= fewest
    room = min(room, max(0, dispatch.spare[step])) if rules.may_be_short else room
    slot.fewest, slot.room = fewest, max(0, min(room, max(dispatch.state[0].most, fewest), most))
    set_cap(slot, slot.room)
    price = sums[unsigned(step + 1)] - sums[unsigned(step)] if step + 1 < len(sums) else 0.0
    slot.price = price * (1.0 if step >= problem.open_from else request.ranking.weight)
    slot.hours, slot.bill, slot.gratis, slot.surcharge = own.hours, job.bill_rate * own.pay, NEVER, 0.0
    for shift in range(own.first_shift, own.end_shift if own.hours and step < problem.open_from else 0):
        ordered = max(dispatch.peaks[shift], dispatch.orders[shift] * dispatch.state[0].keeps_orders)
        slot.gratis = min(slot.gratis, ordered - gangs_at(rules, layout.cranes_free, step))
        slot.surcharge = rules.shifts[shift].rate * dispatch.state[0].gang_weight


@inner_called
def appraise(problem: Problem, dispatch: Dispatch, layout: Layout, request: Request, lengths: Lengths) -> Appraisal:
    """Find the length at which the work ranks best, as far as the slots' floors and caps tell."""
    rules, vessel, state, mode = dispatch.rules, request.vessel, dispatch.state[0], problem.modes[lengths.mode]
    job, speed, begin = rules.jobs[vessel.job], rules.speed, lengths.start + mode.mooring
    needed, best, least, fastest = job.work - NOISE, Appraisal(0, np.inf, 0, 0, NEVER), np.inf, 0
    at_floors = at_caps = unchanged = gratis = base = in_mode = extra = squares = gangs = gang_rate = 0.0
    had, level, rises, shift, raised = job.had, job.had if job.had >= 0 else NEVER, 0, -1, 0
    turn, worth_trying, most = 0, np.inf, min(lengths.most, len(layout.cranes_free) - begin)
    while turn < most and at_floors < needed:
        if begin + turn >= state.filled:
            _fill_slot(problem, dispatch, layout, request, lengths, begin + turn)
            state.filled = begin + turn + 1
        slot, turn = dispatch.chooser.slots[unsigned(begin + turn)], turn + 1
        floor, cap, unit = unsigned(slot.floor), unsigned(slot.cap), slot.price + slot.bill
        if floor > cap:
            return Appraisal(best.steps, best.rank, fastest, turn, NEVER)
        base, in_mode = base + unit * floor, in_mode + slot.price * mode.cranes
        if not slot.hours or (not cap and had < 0):
            continue
        rises, had, level = rises + max(0, slot.cap - had) * (had >= 0), slot.cap, max(slot.floor, min(level, slot.cap))
        gain, price = (speed[cap] - speed[floor]) * slot.hours, unit * (cap - floor)
        at_floors, at_caps = at_floors + speed[floor] * slot.hours, at_caps + speed[cap] * slot.hours
        unchanged, extra = unchanged + speed[unsigned(level)] * slot.hours, extra + price
        squares += price * price / gain if gain else 0.0
        if slot.surcharge:
            own = rules.steps[unsigned(begin + turn - 1)].end_shift - 1
            shift, raised = own, raised * (own == shift)
            gangs, raised = (
                gangs + slot.surcharge * max(0, slot.floor - slot.gratis - raised),
                max(raised, slot.floor - slot.gratis),
            )
            gang_rate = slot.surcharge / (rules.shifts[own].end - rules.shifts[own].begin)
        gratis += speed[unsigned(min(slot.cap, slot.gratis + raised))] * slot.hours
        if at_caps < needed or not cap:
            continue
        fastest = fastest or turn
        if turn < lengths.fewest:
            continue
        times = times_for(problem, vessel, mode, lengths.start, turn)
        cost = time_cost(vessel, times.start, times.leaves) + request.ranking.departure_rate * (
            times.leaves - request.earliest
        )
        if times.leaves > request.deadline or cost >= min(lengths.limit, worth_trying):
            break
        rank, room = base + gangs + gang_rate * max(0.0, needed - gratis) - job.prepaid, at_caps - at_floors
        if at_floors < needed:
            share = (needed - at_floors) / room
            spread = math.sqrt(max(0.0, squares * room - extra * extra))
            rank += share * max(0.0, extra - PICKING_GAIN * (1 - share) * spread)
        if unchanged < needed:
            rank += job.change_rate * math.ceil(rises * (needed - unchanged) / (at_caps - unchanged))
        time_part, cost = cost, cost + rank + state.haste * turn
        if request.ranking.weight:
            quay = area_price(problem.prices, 0, problem.first_cell[-1], times.start, times.release)
            packing = packing_price(problem.prices, mode, times.work_start, times.work_end)
            cost += request.ranking.weight * (quay * mode.width / problem.first_cell[-1] + packing)
        if cost < least:
            best, least = Appraisal(turn, rank - in_mode, 0, 0, NEVER), cost
            worth_trying = cost - state.thrift * (cost - time_part) if state.thrift and cost > time_part else np.inf
    lack = NEVER if fastest else math.ceil((needed - at_caps) / speed[max(1, job.most)])
    return Appraisal(best.steps, best.rank, fastest, turn, lack)


@inner_called
def limit_caps(problem: Problem, dispatch: Dispatch, layout: Layout, request: Request, place: Place) -> None:
    """Lower the slots' caps to the cranes that can work the vessel at this place."""
    rules, mode, vessel, slots = dispatch.rules, problem.modes[place.spot.mode], request.vessel, dispatch.chooser.slots
    hull, begin = (
        hull_of(problem, rules, rules.jobs[vessel.job], mode, place.spot.position),
        place.spot.start + mode.mooring,
    )
    stand, reach, is_first = -1, (0, 0), True
    if rules.is_rail:
        set_edges(problem, dispatch, layout, (begin, begin + place.steps), place.slot)
    else:
        set_eligible(rules, dispatch.matching, request.row, hull)
    for step in range(begin, begin + place.steps):
        slot = slots[unsigned(step)]
        if not rules.is_rail:
            set_cap(slot, matched_cranes(dispatch, layout, request.row, step, slot.room))
            continue
        if rules.steps[unsigned(step)].stand != stand:
            stand = rules.steps[unsigned(step)].stand
            reach = cranes_in_reach(rules, hull, stand)
        first, end = as_pinned(rules, vessel, reach[0], reach[1]) if is_first else reach
        first, end = within_edge(rules, hull, dispatch.naming.edges[unsigned(step)], first, end)
        set_cap(slot, min(slot.room, largest_block(rules, hull, stand, first, end)))
        is_first &= slot.cap == 0


@inner
def roster_rank(
    problem: Problem, dispatch: Dispatch | None, layout: Layout, request: Request, place: Place, rank: float
) -> float:
    """Return what a roster adds to the rank at a place, where `rank` is that if all free cranes could work there."""
    if dispatch is None:
        return rank
    has_limits = dispatch.rules.has_limits or dispatch.state[0].keeps_blocks
    if not (has_limits and dispatch.rules.jobs[request.vessel.job].work):
        return rank
    limit_caps(problem, dispatch, layout, request, place)
    begin, is_limited = place.spot.start + problem.modes[place.spot.mode].mooring, False
    slots = dispatch.chooser.slots[begin : begin + place.steps]
    for turn in range(place.steps):
        is_limited |= slots[turn].cap < slots[turn].room
    if is_limited:
        lengths = Lengths(place.spot.mode, place.spot.start, place.steps, place.steps, np.inf)
        found = appraise(problem, dispatch, layout, request, lengths)
        rank, dispatch.state[0].lack = found.rank, min(dispatch.state[0].lack, found.lack)
        for turn in range(place.steps):
            set_cap(slots[turn], slots[turn].room)
    return rank


@inner_called
def shape_roster(problem: Problem, dispatch: Dispatch, layout: Layout, request: Request, place: Place) -> None:
    """Give the vessel the cheapest roster at its place. That may take fewer steps. Its blocks are yet to be named."""
    rules, rosters, state, index = dispatch.rules, dispatch.rosters, dispatch.state[0], request.row
    job, begin = rules.jobs[request.vessel.job], place.spot.start + problem.modes[place.spot.mode].mooring
    slots, steps = dispatch.chooser.slots[begin : begin + place.steps], place.steps
    if job.work:
        lengths = Lengths(place.spot.mode, place.spot.start, steps, steps, np.inf)
        for turn in range(steps):
            _fill_slot(problem, dispatch, layout, request, lengths, begin + turn)
            slots[turn].price += state.tilt * (turn if state.tilt > 0 else turn - steps)
        if rules.has_limits or state.keeps_blocks:
            limit_caps(problem, dispatch, layout, request, place)
        for shift in range(rules.steps[begin].first_shift, rules.steps[begin + steps - 1].end_shift):
            _spread_gang_price(slots[max(0, rules.shifts[shift].begin - begin) : rules.shifts[shift].end - begin])
        terms = Terms(job, state.bend, False)
        cheapest_mix(rules, dispatch.chooser, slots, terms, np.inf)
        steps = trim(rules, slots, terms)
    for turn in range(max(steps, rosters.steps[index])):
        is_worked = turn < steps and job.work > 0
        rosters.counts[index, turn] = slots[turn].over if is_worked else 0
        rosters.blocks[index, turn] = (rosters.blocks[index, turn] if request.choices.steps else -1) * is_worked
    rosters.steps[index], dispatch.is_touched[index] = wide(steps), True


@inner
def _spread_gang_price(slots: Record) -> None:
    """Share the price of a further gang among a stay's steps in one shift. Those that its floors need are gratis."""
    raised = 0
    for turn in range(len(slots)):
        raised = max(raised, slots[turn].floor - slots[turn].gratis)
    for turn in range(len(slots)):
        slots[turn].gratis, slots[turn].surcharge = slots[turn].gratis + raised, slots[turn].surcharge / len(slots)
