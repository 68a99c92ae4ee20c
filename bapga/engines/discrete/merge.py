"""Combines two plans into one that is no worse than either.

The vessels on which the plans differ fall into groups that compete with each other for no berth and no crane,
whichever plan each group follows. So every group can follow the plan in which it is cheaper.
"""

import functools
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import Floats, Ints, Records
from bapga.engines.base.jit import inner, kernel
from bapga.engines.discrete.problem import (
    Problem,
    Schedule,
    add_cranes,
    departures,
    has_idle_stays,
    schedule_of,
    stay_costs,
)
from bapga.engines.discrete.rail import fits_rail

MOST_RAIL_TRIALS = 24

# One differing vessel's stay in one of the plans: side 0 is the first plan, side 1 the second.
_STAY = np.dtype([(name, "i4") for name in ("vessel", "side", "berth", "cranes", "start", "end")], align=True)


def merge_all(problem: Problem, schedules: Iterable[Schedule]) -> Schedule:
    """Merge each schedule in turn into the first."""
    return functools.reduce(functools.partial(merge, problem), schedules)


def merge(problem: Problem, first: Schedule, second: Schedule) -> Schedule:
    """Groups that cost the same in both follow `first`."""
    differs = (first.mode != second.mode) | (first.start != second.start)
    vessels = np.flatnonzero(differs)
    if len(vessels) == 0:
        return first
    stays = _differing_stays(problem, first, second, vessels)

    # The paper's repair may push stays past the horizon, where all cranes are available.
    last_end = int((first.start + problem.modes["duration"][first.mode]).max(initial=stays["end"].max()))
    cranes_free = problem.cranes[np.minimum(np.arange(last_end), len(problem.cranes) - 1)]
    _take_cranes(problem, cranes_free, first.mode[~differs], first.start[~differs])
    group = _rival_groups(stays, cranes_free, len(differs))
    _unite_calls_of_one_ship(problem, first, second, group)

    extra = stay_costs(problem, second.mode, second.start) - stay_costs(problem, first.mode, first.start)
    group_extra = np.asarray(np.bincount(group, extra), float)
    merged = _mixed(problem, first, second, (group_extra < 0)[group])
    if problem.rail and not fits_rail(problem, merged):
        return _merge_on_rail(problem, first, second, group, group_extra)
    return merged


def _unite_calls_of_one_ship(problem: Problem, first: Schedule, second: Schedule, group: Ints) -> None:
    """In place, where a call as one plan has it would run into the ship's next call as the other plan has that."""
    if len(later := np.flatnonzero(problem.vessels["previous_call"] >= 0)):
        earlier = problem.vessels["previous_call"][later]
        leaves = np.maximum(*(departures(problem, plan.mode[earlier], plan.start[earlier]) for plan in (first, second)))
        for pair in np.flatnonzero(leaves > np.minimum(first.start[later], second.start[later])):
            group[group == group[later[pair]]] = group[earlier[pair]]


def _mixed(problem: Problem, first: Schedule, second: Schedule, follows_second: NDArray[np.bool_]) -> Schedule:
    mode, start = np.where(follows_second, second.mode, first.mode), np.where(follows_second, second.start, first.start)
    return schedule_of(problem, mode, start)


def _merge_on_rail(problem: Problem, first: Schedule, second: Schedule, group: Ints, extra: Floats) -> Schedule:
    """Groups that share no crane by count can still be in each other's way, so the cheaper plan takes them singly."""
    if second.cost < first.cost:
        first, second, extra = second, first, -extra
    for leader in np.argsort(extra, kind="stable")[: min(MOST_RAIL_TRIALS, int((extra < 0).sum()))]:
        if fits_rail(problem, trial := _mixed(problem, first, second, group == leader)):
            first = trial
    return first


def _differing_stays(problem: Problem, first: Schedule, second: Schedule, vessels: NDArray[np.intp]) -> Records:
    """In order of start. Where the cranes can leave before the berth is free, each is a stay of its own."""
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
    for index in range(len(modes)):
        mode = problem.modes[modes[index]]
        add_cranes(cranes_free, mode, starts[index], -mode.cranes)


@kernel
def _rival_groups(stays: Records, cranes_free: Ints, vessels: int) -> Ints:
    """Per vessel, the one that stands for its group. `stays` are in order of start."""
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
                    _unite(leader, stays[index].vessel, stays[upcoming].vessel)
            present[count] = upcoming
            count += 1
            upcoming += 1
        changed = upcoming > began or count != before or cranes_free[step] != cranes_free[step - 1]
        if changed and _peak_demand(stays, present[:count], leader, demand) > cranes_free[step]:
            _unite_crane_users(stays, present[:count], leader)
    for vessel in range(vessels):
        leader[vessel] = _leader_of(leader, vessel)
    return leader


@inner
def _peak_demand(stays: Records, present: Ints, leader: Ints, demand: Ints) -> int:
    """The cranes needed if every group followed the plan in which it needs more. Leaves `demand` zero."""
    for index in present:
        demand[_leader_of(leader, stays[index].vessel), stays[index].side] += stays[index].cranes
    peak = 0
    for index in present:
        group = _leader_of(leader, stays[index].vessel)
        peak += max(demand[group, 0], demand[group, 1])
        demand[group, 0] = demand[group, 1] = 0
    return peak


@inner
def _unite_crane_users(stays: Records, present: Ints, leader: Ints) -> None:
    previous = -1
    for index in present:
        if stays[index].cranes > 0:
            if previous >= 0:
                _unite(leader, previous, stays[index].vessel)
            previous = stays[index].vessel


@inner
def _leader_of(leader: Ints, vessel: int) -> int:
    while leader[vessel] != vessel:
        leader[vessel] = leader[leader[vessel]]
        vessel = leader[vessel]
    return vessel


@inner
def _unite(leader: Ints, one: int, other: int) -> None:
    leader[_leader_of(leader, one)] = _leader_of(leader, other)
