"""A general solver on a rolling window: plan the next arrivals, fix the half that start first, and move on.

The time that is left after one pass goes into planning windows of the finished plan again, with all else fixed.
"""

import random
import time
from collections.abc import Callable

from bapga import Assignment, Instance, Pin, Vessel
from bapga.model.checker.cost import cost_of
from peers.capacity import completed, is_plain
from peers.common import PeerResult, Status, Stays, modes_of, plan_from
from peers.variable import completed_on_quay, with_real_cranes

# It gets the window's instance, stays to start from, the last hour, its seconds and a seed.
WindowSolver = Callable[[Instance, Stays, int, float, int], PeerResult]

# A window may take this many times its even share of the time left, since many end early.
TIME_FACTOR = 1.5

# When a finished plan's window is planned again, its vessels may leave this many hours after the last does now.
EXTRA_HOURS = 8


def rolling_window(instance: Instance, solver: WindowSolver, size: int, seconds: float, seed: int = 0) -> PeerResult:
    """Plan `size` vessels at a time, on one core. The vessels may have no pins, and no ship a second call."""
    deadline = time.monotonic() + seconds
    if (stays := first_pass(instance, solver, size, deadline, seed)) is None:
        return PeerResult(Status.NO_PLAN)
    improve(instance, solver, stays, size, deadline, max(0.5, seconds * size / len(stays) / 4), seed)
    stays = with_real_cranes(instance, stays) if instance.crane_assignment == "variable" else stays
    return PeerResult(Status.FEASIBLE, plan_from(instance, (stays[vessel.id] for vessel in instance.vessels)))


def improve(
    instance: Instance, solver: WindowSolver, stays: Stays, size: int, deadline: float, each: float, seed: int
) -> None:
    """Plan random windows again, in place, for at most `each` seconds apiece."""
    rng = random.Random(seed)
    while (left := deadline - time.monotonic()) > 0.05:
        by_start = sorted(instance.vessels, key=lambda vessel: stays[vessel.id].start)
        first = max(0, min(rng.randrange(-size // 2, len(by_start)), len(by_start) - size))
        free = by_start[first : first + rng.randint(size // 2 + 1, size)]
        horizon = int(max(stays[vessel.id].end for vessel in free)) + EXTRA_HOURS
        found = _solve(instance, solver, free, stays, horizon, min(left, each), rng.randrange(2**30))
        if found and _cost(instance, free, found) <= _cost(instance, free, stays):
            stays |= found


def first_pass(instance: Instance, solver: WindowSolver, size: int, deadline: float, seed: int) -> Stays | None:
    """Return a stay for every vessel, or None if a window finds none by the deadline."""
    waiting, stays = sorted(instance.vessels, key=lambda vessel: vessel.arrival), Stays()
    while waiting:
        free, step = waiting[:size], len(waiting) if len(waiting) <= size else size // 2
        last = max([*(vessel.arrival for vessel in free), *(stay.end for stay in stays.values())])
        closures = [entry[1] for berth in instance.berths for entry in berth.closed]
        one_by_one = sum(min(mode.hours for mode in modes_of(instance, vessel)) for vessel in free)
        horizon = int(max([last, *closures]) + one_by_one + size * instance.buffer_hours) + EXTRA_HOURS
        left = deadline - time.monotonic()
        seconds = min(left, TIME_FACTOR * left * step / len(waiting))
        while not (found := _solve(instance, solver, free, stays, horizon, seconds, seed)):
            if time.monotonic() > deadline:
                return None
            seconds = min(2 * seconds, deadline - time.monotonic())
        stays |= found
        fixed = {vessel.id for vessel in sorted(free, key=lambda vessel: stays[vessel.id].start)[:step]}
        waiting = [vessel for vessel in waiting if vessel.id not in fixed]
    return stays


def _solve(
    instance: Instance, solver: WindowSolver, free: list[Vessel], stays: Stays, horizon: int, seconds: float, seed: int
) -> Stays | None:
    """Plan the free vessels among the others that have a stay. Without a result, a complete hint stands."""
    began, ids, opens = time.monotonic(), {vessel.id for vessel in free}, min(vessel.arrival for vessel in free)
    near = {
        name: stay
        for name, stay in stays.items()
        if name in ids or (stay.end + instance.buffer_hours > opens and stay.start < horizon + instance.buffer_hours)
    }
    fixed = [_pinned(one, near[one.id]) for one in instance.vessels if one.id in near and one.id not in ids]
    last_end = max([horizon, *(stay.end for stay in near.values())])
    hint = _completed(instance.part([*_limited(free, horizon), *fixed]), near, int(last_end))
    if instance.crane_assignment == "variable" and ids <= hint.keys():
        # Each vessel has variables for every hour up to the horizon.
        horizon = min(horizon, int(max(hint[name].end for name in ids)) + EXTRA_HOURS)
    window, horizon = instance.part([*_limited(free, horizon), *fixed]), int(last_end)
    seconds -= time.monotonic() - began
    if seconds > 0 and (plan := solver(window, hint, horizon, seconds, seed).plan):
        return {stay.vessel: stay for stay in plan.assignments if stay.vessel in ids}
    return {name: hint[name] for name in ids} if ids <= hint.keys() else None


def _limited(vessels: list[Vessel], horizon: int) -> list[Vessel]:
    return [
        one.model_copy(update={"latest_departure": min(horizon, one.latest_departure or horizon)}) for one in vessels
    ]


def _completed(window: Instance, stays: Stays, horizon: int) -> Stays:
    if is_plain(window):
        return completed(window, stays, horizon)
    has_one_quay = [berth.continuous for berth in window.berths] == [True]
    return (
        completed_on_quay(window, stays, horizon) if has_one_quay and window.crane_assignment == "variable" else stays
    )


def _pinned(vessel: Vessel, stay: Assignment) -> Vessel:
    pin = Pin(berth=stay.berth, start=stay.start, cranes=stay.cranes, crane_ids=stay.crane_ids, metre=stay.metre)
    return vessel.model_copy(update={"pinned": pin})


def _cost(instance: Instance, vessels: list[Vessel], stays: Stays) -> float:
    return cost_of(instance.part(vessels), [stays[vessel.id] for vessel in vessels]).total
