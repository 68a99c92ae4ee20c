"""The stays of a window while it is searched, in their order along the quay.

Invariants:

- The stays are sorted by their middle. So of two that overlap in time, the one on the left comes first.
- `cranes_free` is what the stays leave of the problem's cranes.
- An unplaced vessel has a stay that overlaps nothing.
"""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import Bits, Ints, IntTable, Record, Records, record_type
from bapga.engines.base.jit import inner, kernel, wide
from bapga.engines.base.reference import by_reference
from bapga.engines.general.dispatch import Dispatch, change_roster, counts_of, gang_cost, new_dispatch, roster_cost
from bapga.engines.rules.crane_rules import CraneRules
from bapga.engines.rules.cranes import take
from bapga.engines.rules.matching import set_eligible
from bapga.engines.rules.quay import open_run_at
from bapga.engines.rules.rail import Work
from bapga.engines.rules.roster import rises
from bapga.engines.rules.standing import hull_of
from bapga.engines.rules.stay import Times, stay_cost, times_for, times_of
from bapga.engines.rules.tables import UNPLACED, Problem, Rosters, Schedule

# - work_end: when its cranes are free again, or -1 if it has none.
# - low, high: the positions between which it can slide without meeting an obstacle.
# - lowest, highest: how far it can be pushed, if it may push its neighbours in turn.
# - lowest_crane, highest_crane: on a rail, the same for the first crane of its block.
STAY = record_type(
    "cost",
    "vessel mode start work_start work_end release position width cranes "
    "low high lowest highest lowest_crane highest_crane",
)


class Layout(NamedTuple):
    """A plan that kernels change in place.

    Attributes:
        stays: The first `size[0]` are in use. The last is working space.
        movable: The problem's first so many vessels may be moved. The others only stand in their way.
        cranes_free: Per step, the cranes that are not at work.
        scratch: Four rows of working space, each with an entry for every vessel and one more.
        random: The state of the random numbers.
        dispatch: None, unless the stays have rosters.
    """

    stays: Annotated[Records, STAY]
    size: Ints
    movable: int
    cranes_free: Ints
    scratch: IntTable
    random: Bits
    dispatch: Dispatch | None


def new_layout(problem: Problem, movable: int = 0, seed: int = 0, rosters: Rosters | None = None) -> Layout:
    """Return a layout with no stays. Where they have `rosters`, those must be given."""
    vessels, random = len(problem.vessels), np.full(1, seed | 1, np.uint64)
    stays, scratch = np.zeros(vessels + 1, STAY), np.empty((4, vessels + 1), np.int32)
    dispatch = new_dispatch(problem.crane_rules, rosters) if problem.crane_rules and rosters else None
    return Layout(stays, np.zeros(1, np.int32), movable, problem.cranes.copy(), scratch, random, dispatch)


@kernel
def load(problem: Problem, layout: Layout, schedule: Schedule, first: int) -> None:
    """Add the stays that the schedule has for the vessels from `first` on."""
    problem, layout = by_reference(problem), by_reference(layout)
    for index in range(first, len(schedule.mode)):
        add_stay(problem, layout, index, spot_in(schedule, index), layout.size[0])
        sort_stays(layout)


class Spot(NamedTuple):
    """What is chosen for a vessel: its row of the mode table, its position and its start."""

    mode: int
    position: int
    start: int


@inner
def spot_in(schedule: Schedule, index: int) -> Spot:
    return Spot(wide(schedule.mode[index]), wide(schedule.position[index]), wide(schedule.start[index]))


@inner
def spot_of(stay: Record) -> Spot:
    return Spot(wide(stay.mode), wide(stay.position), wide(stay.start))


@inner
def work_of(stay: Record) -> Work:
    return Work(wide(stay.cranes), wide(stay.position), wide(stay.work_start), wide(stay.work_end))


@inner
def uniform(layout: Layout) -> float:
    """Return a random number above 0 and below 1. Xorshift is several times faster here than NumPy's generator."""
    bits = layout.random[0]
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    layout.random[0] = bits
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@inner
def random_below(layout: Layout, count: float) -> int:
    return int(uniform(layout) * count)


@inner
def overlap(one: Record, other: Record) -> bool:
    """Return whether two stays hold their places at the same time."""
    return bool((one.start < other.release) & (other.start < one.release))


@inner
def works_during(stay: Record, begin: int, end: int) -> bool:
    return bool((stay.work_start < end) & (begin < stay.work_end))


@inner
def set_stay(problem: Problem, stay: Record, index: int, spot: Spot) -> Times:
    """Make a STAY record that of a vessel at this spot, apart from its cost and its room to move. Return its times."""
    mode = problem.modes[spot.mode]
    times = times_of(problem, problem.vessels[index], mode, spot.start)
    stay.vessel, stay.mode, stay.position, stay.width = index, spot.mode, spot.position, mode.width
    stay.start, stay.release, stay.cranes = spot.start, times.release, mode.cranes
    stay.work_start, stay.work_end = times.work_start, times.work_end if mode.cranes else -1
    return times


@inner
def add_stay(problem: Problem, layout: Layout, index: int, spot: Spot, slot: int) -> None:
    """Insert a vessel's stay at this slot of the order, and take its cranes."""
    stays, vessel = layout.stays, problem.vessels[index]
    slot = _slot_for(problem, layout.dispatch, layout, index, spot, slot)
    for later in range(layout.size[0], slot, -1):
        stays[later] = stays[later - 1]
    layout.size[0] += 1
    stay = stays[slot]
    stay.low = stay.high = spot.position
    if spot.mode == UNPLACED:
        stay.vessel, stay.mode, stay.position, stay.start = index, UNPLACED, spot.position, spot.start
        stay.cost, stay.work_start, stay.work_end, stay.release = vessel.unplaced_cost, 0, -1, -1
        stay.width = stay.cranes = 0
        return
    mode, times = problem.modes[spot.mode], set_stay(problem, stay, index, spot)
    times, roster, may_slide = _with_roster(problem, layout.dispatch, stay, times)
    stay.cost = stay_cost(problem, vessel, mode, spot.position, times) + roster
    change_cranes(problem, layout.dispatch, layout, stay, -1)
    if index < layout.movable and may_slide:
        stay.low, stay.high = open_run_at(problem, vessel, mode, times, spot.position)


@inner
def _with_roster(problem: Problem, dispatch: Dispatch | None, stay: Record, times: Times) -> tuple[Times, float, bool]:
    """Lengthen a stay to its roster. Return its times, the least that the roster costs, and whether it may slide."""
    if dispatch is None:
        return times, 0.0, True
    rules, vessel, mode = dispatch.rules, problem.vessels[stay.vessel], problem.modes[stay.mode]
    job, times = (
        rules.jobs[vessel.job],
        times_for(problem, vessel, mode, times.start, dispatch.rosters.steps[stay.vessel]),
    )
    stay.release, stay.work_end = times.release, times.work_end if job.work else -1
    if rules.has_limits and not rules.is_rail:
        set_eligible(rules, dispatch.matching, stay.vessel, hull_of(problem, rules, job, mode, stay.position))
    joins = rises(rules, job, stay.work_start, counts_of(dispatch, stay))
    return times, roster_cost(problem, dispatch, stay, joins), rules.may_slide


@inner
def times_of_stay(problem: Problem, stay: Record) -> Times:
    """Return the times of a stay that has cranes."""
    release = wide(stay.release)
    return Times(wide(stay.start), wide(stay.work_start), wide(stay.work_end), release - problem.buffer, release)


@inner
def add_unplaced(problem: Problem, layout: Layout, index: int) -> None:
    add_stay(problem, layout, index, Spot(UNPLACED, 0, wide(problem.vessels[index].earliest)), 0)


@inner
def remove_stay(problem: Problem, layout: Layout, slot: int) -> None:
    """Take a stay out of the order, and give its cranes back."""
    change_cranes(problem, layout.dispatch, layout, layout.stays[slot], 1)
    layout.size[0] -= 1
    for later in range(slot, layout.size[0]):
        layout.stays[later] = layout.stays[later + 1]


@inner
def change_cranes(problem: Problem, dispatch: Dispatch | None, layout: Layout, stay: Record, sign: int) -> None:
    """Give a stay's cranes back if the sign is positive, and otherwise take them."""
    if dispatch is None:
        take(layout.cranes_free, stay.work_start, stay.work_end, -sign * stay.cranes)
    else:
        change_roster(problem, dispatch, layout.cranes_free, stay, sign)


@inner
def slot_of(layout: Layout, vessel: int) -> int:
    """Return the slot of a vessel's stay, or -1 if the layout has none."""
    for slot in range(layout.size[0]):
        if layout.stays[slot].vessel == vessel:
            return slot
    return -1


@inner
def total_cost(layout: Layout) -> float:
    total = gang_cost(layout.dispatch)
    for slot in range(layout.size[0]):
        total += layout.stays[slot].cost
    return total


@inner
def slot_at_work(problem: Problem, rules: CraneRules, layout: Layout, job: int, middle: int) -> int:
    """Return the slot for a vessel at work. If others are reported at the same place, their jobs put them in order."""
    for slot in range(layout.size[0]):
        stay = layout.stays[slot]
        other, its_middle = problem.vessels[stay.vessel].job, 2 * stay.position + stay.width
        if its_middle > middle or (its_middle == middle and (other >= job or not rules.jobs[other].has_begun)):
            return wide(slot)
    return wide(layout.size[0])


@inner
def _slot_for(problem: Problem, dispatch: Dispatch | None, layout: Layout, index: int, spot: Spot, slot: int) -> int:
    if dispatch is None:
        return slot
    job = problem.vessels[index].job
    if spot.mode == UNPLACED or not dispatch.rules.jobs[job].has_begun:
        return slot
    return slot_at_work(problem, dispatch.rules, layout, job, 2 * spot.position + problem.modes[spot.mode].width)


@inner
def sort_stays(layout: Layout) -> None:
    """Restore the order. Insertion sort is the fastest here, since few stays are out of place."""
    stays, spare = layout.stays, len(layout.stays) - 1
    for slot in range(1, layout.size[0]):
        middle, place = 2 * stays[slot].position + stays[slot].width, slot
        if 2 * stays[slot - 1].position + stays[slot - 1].width > middle:
            stays[spare] = stays[slot]
            while place > 0 and 2 * stays[place - 1].position + stays[place - 1].width > middle:
                stays[place] = stays[place - 1]
                place -= 1
            stays[place] = stays[spare]
