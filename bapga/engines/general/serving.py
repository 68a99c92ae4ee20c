"""Serves vessels in turn, each in a given mode and position, at the first start that those before it leave."""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Ints, Record, Records, record_type
from bapga.engines.base.jit import inner, unsigned
from bapga.engines.general.layout import Spot, set_stay, works_during
from bapga.engines.rules.cranes import nearest_block, start_with_cranes, take, work_at
from bapga.engines.rules.quay import next_clearing, open_run
from bapga.engines.rules.rail import Work
from bapga.engines.rules.stay import Times, next_tide, start_for_work, times_of
from bapga.engines.rules.tables import Problem

# Like a layout's STAY, but it cannot be moved any more.
SERVED = record_type(ints="vessel mode start work_start work_end release position width cranes first_crane")

# How many stays are in use, and the steps within which cranes have been taken.
_EXTENT = record_type(ints="stays begin end")


class Port(NamedTuple):
    """The stays that have been served and may still be in another's way, and the cranes that all have left free."""

    stays: Annotated[Records, SERVED]
    cranes_free: Ints
    extent: Annotated[Records, _EXTENT]


class Fit(NamedTuple):
    """A start, or NEVER, and its first crane on a rail. `short_at` is the last step that had too few cranes, or -1."""

    start: int
    first_crane: int
    short_at: int


def empty_port(problem: Problem) -> Port:
    return Port(np.zeros(len(problem.vessels), SERVED), problem.cranes.copy(), np.array([(0, NEVER, 0)], _EXTENT))


@inner
def clear_port(problem: Problem, port: Port) -> None:
    extent = port.extent[0]
    for step in range(extent.begin, extent.end):
        port.cranes_free[unsigned(step)] = problem.cranes[unsigned(step)]
    extent.stays, extent.begin, extent.end = 0, NEVER, 0


@inner
def enter_stay(problem: Problem, port: Port, index: int, spot: Spot, first_crane: int) -> Times:
    """Add a vessel's stay, and return its times. On a rail its block stands for its cranes, so they are not counted."""
    extent = port.extent[0]
    stay = port.stays[unsigned(extent.stays)]
    times, stay.first_crane = set_stay(problem, stay, index, spot), first_crane
    extent.stays += 1
    if not problem.rail:
        take(port.cranes_free, times.work_start, times.work_end, stay.cranes)
        extent.begin, extent.end = min(extent.begin, times.work_start), max(extent.end, times.work_end)
    return times


@inner
def last_at_place(problem: Problem, port: Port, spot: Spot, floor: int) -> tuple[int, int]:
    """Return the first start from the spot's on behind all stays at its place, and the last one's vessel or -1.

    This forgets the stays that are released by the step `floor`, before which no vessel may start any more.
    """
    start, last, end, kept = spot.start, -1, spot.position + problem.modes[spot.mode].width, 0
    for slot in range(port.extent[0].stays):
        other = port.stays[unsigned(slot)]
        if other.release > floor:
            if (other.release > start) & (other.position < end) & (spot.position < other.position + other.width):
                start, last = other.release, other.vessel
            if kept < slot:
                port.stays[unsigned(kept)] = other
            kept += 1
    port.extent[0].stays = kept
    return start, last


@inner
def first_fit(problem: Problem, port: Port, index: int, spot: Spot, first_crane: int) -> Fit:
    """Return the first start from the spot's on that the tide, the obstacles and the cranes allow.

    On a rail, the vessel gets the free block that is nearest to `first_crane`.
    """
    vessel, mode, short_at = problem.vessels[index], problem.modes[spot.mode], -1
    start = next_tide(problem, vessel, spot.start)
    while start <= vessel.latest_start:
        times, block = times_of(problem, vessel, mode, start), first_crane
        if times.leaves > vessel.deadline:
            break
        if open_run(problem, vessel, mode, times, spot.position)[0] != spot.position:
            following = next_clearing(problem, vessel, mode, times)
        else:
            if problem.rail and mode.cranes:
                block, freed = _block_for(problem, port, vessel, work_at(mode, spot.position, times), first_crane)
                following = start
                if block < 0:
                    following = min(start_for_work(times, freed), next_clearing(problem, vessel, mode, times))
            else:
                following = start_with_cranes(port.cranes_free, mode, times)
            if following == start:
                return Fit(start, block, short_at)
            short_at = times.work_start + following - start - 1
        start = next_tide(problem, vessel, following)
    return Fit(NEVER, first_crane, short_at)


@inner
def _block_for(problem: Problem, port: Port, vessel: Record, work: Work, wanted: int) -> tuple[int, int]:
    """Return the nearest block between the other stays' blocks or -1, and when the first of those is free again."""
    first, limit, freed = 0, problem.rail, NEVER
    for slot in range(port.extent[0].stays):
        other = port.stays[unsigned(slot)]
        if works_during(other, work.begin, work.end):
            freed = min(freed, other.work_end)
            if other.position < work.position:
                first = max(first, other.first_crane + other.cranes)
            else:
                limit = min(limit, other.first_crane)
    return nearest_block(problem, vessel, work, first, limit, wanted), freed
