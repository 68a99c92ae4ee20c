"""Merges two plans into one that is no worse than either, in the manner of partition crossover.

The vessels whose stays differ between the plans are partitioned into independent groups. Costs are sums over vessels,
so each group can then take its stays from the plan in which it is cheaper.

A sweep over time builds the groups with union-find. Vessels are joined when:

- their stays, in either plan, overlap at a berth;
- they use cranes at a step at which some choice of plan per group would need more cranes than are free; or
- they are successive calls of one ship, and mixing the plans would make them overlap.

Invariant: if both plans keep the berth and crane capacities, so does every choice of one plan per group. The groups
ignore the order of cranes on a rail, so a merged plan is checked against the rail separately.
"""

import functools
from collections.abc import Iterable
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import NEVER, Floats, Ints, Records, record_type
from bapga.engines.base.jit import inner, kernel
from bapga.engines.base.union_find import leader_of, unite
from bapga.engines.beam.problem import (
    Problem,
    Schedule,
    add_cranes,
    departures,
    has_idle_stays,
    schedule_of,
    stay_costs,
)
from bapga.engines.beam.rail import fits_rail

MOST_RAIL_TRIALS = 24

# The stay of a differing vessel in one of the plans. `side` is 0 for the first plan and 1 for the second.
_STAY = record_type(ints="vessel side berth cranes start end")


def merge_all(problem: Problem, schedules: Iterable[Schedule]) -> Schedule:
    """Merge each schedule in turn into the first."""
    return functools.reduce(functools.partial(merge, problem), schedules)


def merge(problem: Problem, first: Schedule, second: Schedule) -> Schedule:
    """Return the plan in which each group has its cheaper stays. Ties go to `first`."""
    differs = (first.mode != second.mode) | (first.start != second.start)
    vessels = np.flatnonzero(differs)
    if len(vessels) == 0:
        return first
    stays = _differing_stays(problem, first, second, vessels)

    # The paper's repair may push stays past the horizon, where all cranes are available.
    last_end = int((first.start + problem.modes["duration"][first.mode]).max(initial=stays["end"].max()))
    cranes_free = problem.cranes[np.minimum(np.arange(last_end), len(problem.cranes) - 1)]
    _take_cranes(problem, cranes_free, first.mode[~differs], first.start[~differs])
    group = _independent_groups(stays, cranes_free, len(differs))
    _unite_calls_of_one_ship(problem, first, second, group)

    extra = stay_costs(problem, second.mode, second.start) - stay_costs(problem, first.mode, first.start)
    merged = _mixed(problem, first, second, (np.bincount(group, extra) < 0)[group])
    if problem.rail and not fits_rail(problem, merged):
        by_period = _merge_on_rail(problem, first, second, _periods(stays, len(differs)), extra)
        return min(by_period, _merge_on_rail(problem, first, second, group, extra), key=lambda plan: plan.cost)
    return merged


def _periods(stays: Records, vessels: int) -> Ints:
    """Return coarser groups, between which lies a time in which the plans do not differ.

    On a rail, groups that are at work together often depend on each other for the order of their cranes.
    """
    begin, end = np.full(vessels, NEVER, np.int32), np.zeros(vessels, np.int32)
    np.minimum.at(begin, stays["vessel"], stays["start"])
    np.maximum.at(end, stays["vessel"], stays["end"])
    order, period = np.argsort(begin, kind="stable"), np.zeros(vessels, np.int32)
    period[order[1:]] = np.cumsum(begin[order[1:]] > np.maximum.accumulate(end[order])[:-1])
    return period


def _unite_calls_of_one_ship(problem: Problem, first: Schedule, second: Schedule, group: Ints) -> None:
    """Join, in place, the groups of a ship's successive calls if the two calls could overlap in a mix of the plans."""
    if len(later := np.flatnonzero(problem.vessels["previous_call"] >= 0)):
        earlier = problem.vessels["previous_call"][later]
        leaves = np.maximum(*(departures(problem, plan.mode[earlier], plan.start[earlier]) for plan in (first, second)))
        for pair in np.flatnonzero(leaves > np.minimum(first.start[later], second.start[later])):
            group[group == group[later[pair]]] = group[earlier[pair]]


def _mixed(problem: Problem, first: Schedule, second: Schedule, follows_second: NDArray[np.bool_]) -> Schedule:
    """Return the plan that takes the marked vessels from `second`, and the others from `first`."""
    mode, start = np.where(follows_second, second.mode, first.mode), np.where(follows_second, second.start, first.start)
    return schedule_of(problem, mode, start)


def _merge_on_rail(problem: Problem, first: Schedule, second: Schedule, group: Ints, extra: Floats) -> Schedule:
    """Merge greedily, for when the full merge does not fit the rail.

    Starts from the cheaper plan and tries the other plan's groups one by one, largest saving first, keeping each that
    fits. `extra` is each vessel's cost in `second` minus its cost in `first`.
    """
    extra = np.asarray(np.bincount(group, extra), float)
    if second.cost < first.cost:
        first, second, extra = second, first, -extra
    for leader in np.argsort(extra, kind="stable")[: min(MOST_RAIL_TRIALS, int((extra < 0).sum()))]:
        if fits_rail(problem, trial := _mixed(problem, first, second, group == leader)):
            first = trial
    return first


def _differing_stays(problem: Problem, first: Schedule, second: Schedule, vessels: NDArray[np.intp]) -> Records:
    """Return the stays of these vessels in both plans, sorted by start.

    If cranes can be released before the berth is, each stay gets a second record, without cranes, for its berth time.
    """
    mode = np.concatenate([first.mode[vessels], second.mode[vessels]])
    start, modes = np.concatenate([first.start[vessels], second.start[vessels]]), problem.modes[mode]
    stays = np.empty(len(modes), _STAY)
    stays["vessel"], stays["side"] = np.tile(vessels, 2), np.repeat([0, 1], len(vessels))
    stays["berth"], stays["cranes"] = modes["berth"], modes["cranes"]
    stays["start"], stays["end"] = start, start + modes["duration"]
    if has_idle_stays(problem):
        at_berth = stays.copy()
        at_berth["cranes"], at_berth["end"] = 0, departures(problem, mode, start) + problem.buffer
        stays = np.concatenate([stays, at_berth])
    return stays[np.argsort(stays["start"], kind="stable")]


@kernel
def _take_cranes(problem: Problem, cranes_free: Ints, modes: Ints, starts: Ints) -> None:
    """Subtract the cranes of these stays from `cranes_free`."""
    for index in range(len(modes)):
        mode = problem.modes[modes[index]]
        add_cranes(cranes_free, mode, starts[index], -mode.cranes)


@kernel
def _independent_groups(stays: Annotated[Records, _STAY], cranes_free: Ints, vessels: int) -> Ints:
    """Return each vessel's group, as the index of the group's representative vessel.

    `stays` must be sorted by start. `cranes_free` is what the vessels common to both plans leave at each step.
    """
    leader = np.arange(vessels).astype(np.int32)
    present, count = np.empty(len(stays), np.int32), 0
    demand = np.zeros((vessels, 2), np.int32)
    upcoming = 0
    for step in range(stays[0].start, len(cranes_free)):
        before, count = count, 0
        for index in present[:before]:
            if stays[index].end > step:
                present[count] = index
                count += 1
        began = upcoming
        while upcoming < len(stays) and stays[upcoming].start == step:
            for index in present[:count]:
                if stays[index].berth == stays[upcoming].berth:
                    unite(leader, stays[index].vessel, stays[upcoming].vessel)
            present[count] = upcoming
            count += 1
            upcoming += 1
        changed = upcoming > began or count != before or cranes_free[step] != cranes_free[step - 1]
        if changed and _peak_demand(stays, present[:count], leader, demand) > cranes_free[step]:
            _unite_crane_users(stays, present[:count], leader)
    for vessel in range(vessels):
        leader[vessel] = leader_of(leader, vessel)
    return leader


@inner
def _peak_demand(stays: Records, present: Ints, leader: Ints, demand: Ints) -> int:
    """Return the cranes needed now if each group follows the plan in which it needs more.

    `demand` is scratch space, and is zero before and after.
    """
    for index in present:
        demand[leader_of(leader, stays[index].vessel), stays[index].side] += stays[index].cranes
    peak = 0
    for index in present:
        group = leader_of(leader, stays[index].vessel)
        peak += max(demand[group, 0], demand[group, 1])
        demand[group, 0] = demand[group, 1] = 0
    return peak


@inner
def _unite_crane_users(stays: Records, present: Ints, leader: Ints) -> None:
    """Join the groups of all the present stays that use cranes."""
    previous = -1
    for index in present:
        if stays[index].cranes > 0:
            if previous >= 0:
                unite(leader, previous, stays[index].vessel)
            previous = stays[index].vessel
