"""What the general solvers' models have in common. They are for instances in whole hours, and share no code with
bapga's search. OR-Tools and HiGHS cannot be loaded into one process, so each is imported where it is used."""

import math
from typing import NamedTuple

from bapga import Assignment, Instance, Pin, Plan, Vessel
from bapga.model.cost import cost_of


class Way(NamedTuple):
    berth: str
    cranes: int
    hours: int
    fixed_cost: float


class PeerResult(NamedTuple):
    """`progress` holds the seconds and the cost of each better plan."""

    plan: Plan | None
    bound: float | None
    progress: list[tuple[float, float]]


def rate(instance: Instance, vessel: Vessel, name: str) -> float:
    own = getattr(vessel.costs, name, None)
    return float(getattr(instance.costs, name) if own is None else own)


def ways_of(instance: Instance, vessel: Vessel) -> list[Way]:
    """Each berth and crane count, without the counts that save no hour."""
    position = {berth.id: n if berth.position is None else berth.position for n, berth in enumerate(instance.berths)}
    ways, pin = [], vessel.pinned or Pin()
    for berth in instance.berths:
        too_big = (vessel.length or 0) > (berth.length or math.inf) or (vessel.draft or 0) > (berth.depth or math.inf)
        if (
            too_big
            or pin.berth not in (None, berth.id)
            or any(ids is not None and berth.id not in ids for ids in (vessel.allowed_berths, vessel.handling_hours))
        ):
            continue
        if vessel.handling_hours:
            cranes_for = {math.ceil(vessel.handling_hours[berth.id]): 0}
        else:
            counts = range(min(vessel.max_cranes or 0, instance.cranes or 0), (vessel.min_cranes or 1) - 1, -1)
            cranes_for = {
                math.ceil((vessel.crane_hours or 0) / count): count
                for count in counts
                if pin.crane_count in (None, count)
            }
        deviation = rate(instance, vessel, "deviation") * abs(
            position[berth.id] - position[vessel.preferred_berth or berth.id]
        )
        for hours, cranes in cranes_for.items():
            hourly = rate(instance, vessel, "crane") * cranes + rate(instance, vessel, "port_time")
            ways.append(Way(berth.id, cranes, hours, deviation + hourly * hours))
    return ways


def last_useful_hour(instance: Instance, hint: Plan | None) -> int:
    """A day and a half past the hint's end; without a hint, late enough to cut off no plan."""
    if hint:
        return int(max(stay.end for stay in hint.assignments)) + 36
    events = [end for berth in instance.berths for _, end in berth.closed] + [one.end for one in instance.crane_outages]
    for vessel in instance.vessels:
        events += [
            vessel.arrival,
            (vessel.pinned and vessel.pinned.start) or 0,
            *(end for _, end in vessel.tide_windows or ()),
        ]
    longest = (
        max(way.hours for way in ways_of(instance, vessel)) + instance.buffer_hours for vessel in instance.vessels
    )
    return int(max(events) + sum(longest))


def longest_wait(instance: Instance, hint: Plan) -> int:
    """A day more than any vessel waits in the hint. A model that is cut there stays small, but proves no bound."""
    return 24 + int(
        max(stay.start - call.arrival for stay, call in zip(hint.assignments, instance.vessels, strict=True))
    )


def plan_from(instance: Instance, choices: list[tuple[Way, int]]) -> Plan:
    stays = []
    for vessel, (way, start) in zip(instance.vessels, choices, strict=True):
        done = start + way.hours
        end = min(max(done, begin) for begin, end in vessel.tide_windows or [(done, done)] if end >= done)
        stays.append(Assignment(vessel=vessel.id, berth=way.berth, start=start, end=end, cranes=way.cranes))
    return Plan(instance=instance.name, cost=cost_of(instance, stays), assignments=tuple(stays))


def hinted_choice(ways: list[Way], stay: Assignment) -> Way:
    hours = (stay.work_end or stay.end) - stay.start
    return next(way for way in ways if way.berth == stay.berth and way.hours == hours)
