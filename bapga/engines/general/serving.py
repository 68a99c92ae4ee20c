"""Serves vessels in turn, each in a given mode and position, at the first start that those before it leave.

The layout's stays keep their positions and their blocks of cranes, and need not be in quay order.
"""

from typing import NamedTuple

from bapga.engines.base.arrays import NEVER, Record
from bapga.engines.base.jit import inner
from bapga.engines.general.layout import Layout, Spot, change_cranes, set_stay, works_during
from bapga.engines.rules.cranes import nearest_block, start_with_cranes, work_at
from bapga.engines.rules.quay import next_clearing, open_run
from bapga.engines.rules.stay import Times, next_tide, start_for_work, times_of
from bapga.engines.rules.tables import Problem


class Fit(NamedTuple):
    """A start, or NEVER, and its first crane on a rail. `short_at` is the last step that had too few cranes, or -1."""

    start: int
    first_crane: int
    short_at: int


@inner
def first_fit(problem: Problem, layout: Layout, index: int, spot: Spot, first_crane: int) -> Fit:
    """Return the vessel's first start from the spot's on, with the free block that is nearest to `first_crane`."""
    vessel, mode, short_at = problem.vessels[index], problem.modes[spot.mode], -1
    start = next_tide(problem, vessel, spot.start)
    while start <= vessel.latest_start:
        times = times_of(problem, vessel, mode, start)
        if times.leaves > vessel.deadline:
            break
        following, block = _start_with_place(problem, layout, vessel, mode, spot.position, times), first_crane
        if following == start:
            if problem.rail and mode.cranes:
                following, block = _start_on_rail(problem, layout, vessel, mode, spot.position, times, first_crane)
            else:
                following = start_with_cranes(layout.cranes_free, mode, times)
            if following == start:
                return Fit(start, block, short_at)
            short_at = times.work_start + following - start - 1
        start = next_tide(problem, vessel, following)
    return Fit(NEVER, first_crane, short_at)


@inner
def shares_place(stay: Record, position: int, width: int) -> bool:
    return bool((stay.position < position + width) & (position < stay.position + stay.width))


@inner
def _start_with_place(
    problem: Problem, layout: Layout, vessel: Record, mode: Record, position: int, times: Times
) -> int:
    """Return the stay's start if its place is free, and otherwise the next start at which it may be."""
    following = times.start
    for slot in range(layout.size[0]):
        other = layout.stays[slot]
        is_in_way = shares_place(other, position, mode.width) & (other.start < times.release)
        following = max(following, other.release * is_in_way)
    if following == times.start and open_run(problem, vessel, mode, times, position)[0] != position:
        return next_clearing(problem, vessel, mode, times)
    return following


@inner
def _start_on_rail(
    problem: Problem, layout: Layout, vessel: Record, mode: Record, position: int, times: Times, wanted: int
) -> tuple[int, int]:
    """Return the stay's start and its nearest block if it has one, and otherwise the next start at which it may."""
    first, limit, freed = 0, problem.rail, NEVER
    for slot in range(layout.size[0]):
        other = layout.stays[slot]
        if works_during(other, times.work_start, times.work_end):
            freed = min(freed, other.work_end)
            if other.position < position:
                first = max(first, other.lowest_crane + other.cranes)
            else:
                limit = min(limit, other.lowest_crane)
    block = nearest_block(problem, vessel, work_at(mode, position, times), first, limit, wanted)
    if block >= 0:
        return times.start, block
    return min(start_for_work(times, freed), next_clearing(problem, vessel, mode, times)), wanted


@inner
def append_stay(problem: Problem, layout: Layout, index: int, spot: Spot, first_crane: int) -> Times:
    """Add a vessel's stay after the others, take its cranes, and return its times."""
    stay = layout.stays[layout.size[0]]
    layout.size[0] += 1
    times, stay.lowest_crane = set_stay(problem, stay, index, spot), first_crane
    change_cranes(layout, stay, -1)
    return times


@inner
def forget_stays(layout: Layout, step: int) -> None:
    """Drop the stays that are released by a step, before which no vessel will start any more."""
    kept = 0
    for slot in range(layout.size[0]):
        if layout.stays[slot].release <= step:
            change_cranes(layout, layout.stays[slot], 1)
        else:
            if kept < slot:
                layout.stays[kept] = layout.stays[slot]
            kept += 1
    layout.size[0] = kept
