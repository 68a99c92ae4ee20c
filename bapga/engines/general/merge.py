"""Merges two plans by partition crossover: the cheaper of the two for each group of vessels that is independent.

Two vessels depend on each other if the one's stay in the one plan is incompatible with the other's in the other plan.
So do all vessels whose cranes differ at a step where a mix of the plans could run short of them.
"""

import functools
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import Bools, Ints, Longs, Record, Records
from bapga.engines.base.jit import inner, inner_allocating, plain_kernel
from bapga.engines.base.union_find import leader_of, unite
from bapga.engines.general.costing import costs_of, priced
from bapga.engines.general.layout import STAY, overlap, set_stay, spot_in, works_during
from bapga.engines.general.rail import work_together
from bapga.engines.rules.stay import all_times
from bapga.engines.rules.tables import UNPLACED, Problem, Schedule


def merge_all(problem: Problem, plans: list[Schedule]) -> Schedule:
    """Merge each plan in turn into the first."""
    return functools.reduce(functools.partial(merge, problem), plans)


def merge(problem: Problem, base: Schedule, other: Schedule) -> Schedule:
    """Return a plan that costs no more than either. Where they cost the same, it is as `base`."""
    if not (differs := base.differs_from(other)).any():
        return base
    costs = costs_of(problem, base), costs_of(problem, other)
    if problem.crane_rules:
        group, of_shift = _periods(problem, (base, other), differs)
    else:
        stays = np.concatenate([_stays(problem, plan) for plan in (base, other)])
        changed = np.flatnonzero(np.tile(differs, 2) & (stays["mode"] != UNPLACED))
        group = _groups(problem, stays, differs, changed[np.argsort(stays["start"][changed], kind="stable")])
        of_shift = group[:0]
    saving = np.bincount(np.append(group, of_shift), np.concatenate(costs[0]) - np.concatenate(costs[1]))
    merged = priced(problem, base.with_stays_of(other, saving[group] > 1e-9))
    # The naming of a pool's cranes, and faults, may reach across the groups.
    return min((merged, base, other), key=lambda plan: plan.cost) if problem.crane_rules else merged


def _periods(problem: Problem, plans: tuple[Schedule, Schedule], differs: Bools) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return each vessel's group and each shift's, for plans with rosters. Stays that differ at one time form a group.

    So do those in one shift. Two calls of one ship that are in different groups keep their order in any mix.
    """
    assert problem.crane_rules
    times, shifts = [all_times(problem, plan) for plan in plans], problem.crane_rules.shifts
    begin, end = np.minimum(*(one["start"] for one in times)), np.maximum(*(one["release"] for one in times))
    rows = np.flatnonzero(differs)
    begins, ends = np.append(begin[rows], shifts["begin"]), np.append(end[rows], shifts["end"])
    order = np.argsort(begins, kind="stable")
    firsts = begins[order][1:][begins[order][1:] >= np.maximum.accumulate(ends[order])[:-1]]
    return firsts.searchsorted(begin, "right"), firsts.searchsorted(shifts["begin"], "right")


@plain_kernel
def _stays(problem: Problem, plan: Schedule) -> Records:
    """Return a STAY record for each vessel, with its block as `lowest_crane`."""
    stays = np.zeros(len(plan.mode), STAY)
    for index in range(len(stays)):
        stay = stays[index]
        stay.vessel, stay.mode, stay.start, stay.work_start = (
            index,
            plan.mode[index],
            plan.start[index],
            plan.start[index],
        )
        stay.work_end, stay.lowest_crane = -1, plan.first_crane[index]
        if stay.mode != UNPLACED:
            set_stay(problem, stay, index, spot_in(plan, index))
    return stays


@plain_kernel
def _groups(problem: Problem, stays: Annotated[Records, STAY], differs: Bools, by_start: Longs) -> Ints:
    """Return each vessel's group. `stays` are those of both plans, and `by_start` the rows of those that differ."""
    vessels = len(differs)
    parent = np.arange(vessels).astype(np.int32)
    for turn, row in enumerate(by_start):
        for later in by_start[turn + 1 :]:
            if stays[later].start >= stays[row].release:
                break
            if (row < vessels) != (later < vessels) and _clash(problem, stays[row], stays[later]):
                unite(parent, stays[row].vessel, stays[later].vessel)
    for index in range(vessels):
        call = problem.vessels[index].previous_call
        while differs[index] and call >= 0:
            if differs[call]:
                unite(parent, index, call)
            call = problem.vessels[call].previous_call
    if not problem.rail:
        _join_where_cranes_are_short(problem, stays[:vessels], stays[vessels:], parent)
    for index in range(vessels):
        parent[index] = leader_of(parent, index)
    return parent


@inner_allocating
def _join_where_cranes_are_short(problem: Problem, ones: Records, others: Records, parent: Ints) -> None:
    free, first_user = problem.cranes.copy(), np.full_like(problem.cranes, -1)
    for is_joining in (False, True):
        for index in range(len(ones)):
            one, other = ones[index], others[index]
            for step in range(min(one.work_start, other.work_start), max(one.work_end, other.work_end)):
                own = one.cranes * works_during(one, step, step + 1)
                its = other.cranes * works_during(other, step, step + 1)
                if not is_joining:
                    free[step] -= max(own, its)
                elif own != its and free[step] < 0:
                    first_user[step] = index if first_user[step] < 0 else first_user[step]
                    unite(parent, index, first_user[step])


@inner
def _clash(problem: Problem, one: Record, other: Record) -> bool:
    left, right = (one, other) if one.position < other.position else (other, one)
    cross = problem.rail > 0 and work_together(one, other) and left.lowest_crane + left.cranes > right.lowest_crane
    return bool(cross or (overlap(one, other) and left.position + left.width > right.position))
