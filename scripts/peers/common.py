"""What the general solvers' models have in common. They are for instances in whole hours, and share no code with
bapga's search. Each solver is imported where it is used, so that neither waits for the other to load."""

import math
from collections.abc import Iterable
from enum import StrEnum
from typing import Any, NamedTuple

from bapga import Assignment, Instance, Pin, Plan, Vessel
from bapga.model.checker.cost import cost_of


class Mode(NamedTuple):
    berth: str
    cranes: int
    hours: int
    fixed_cost: float


class Status(StrEnum):
    """How a peer ended. The last three are set by whoever ran it."""

    OPTIMAL = "proven optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "proven infeasible"
    NO_PLAN = "no plan found"
    NOT_IMPROVED = "no better than greedy"
    TIMED_OUT = "overran its limit"
    CRASHED = "crashed"


class PeerResult(NamedTuple):
    """`bound` is None unless it holds for the whole instance."""

    status: Status
    plan: Plan | None = None
    bound: float | None = None


# Stays by vessel id, for some or all of the vessels.
Stays = dict[str, Assignment]


def rate(instance: Instance, vessel: Vessel, name: str) -> float:
    own = getattr(vessel.costs, name, None)
    return float(getattr(instance.costs, name) if own is None else own)


def modes_of(instance: Instance, vessel: Vessel) -> list[Mode]:
    """Each berth and crane count, without the counts that save no hour."""
    position = {berth.id: n if berth.position is None else berth.position for n, berth in enumerate(instance.berths)}
    modes, pin = [], vessel.pinned or Pin()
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
            modes.append(Mode(berth.id, cranes, hours, deviation + hourly * hours))
    return modes


def is_fixed(vessel: Vessel) -> bool:
    """Whether the vessel is pinned to a berth, a start and its cranes."""
    pin = vessel.pinned or Pin()
    return None not in (pin.berth, pin.start) and (pin.crane_count is not None or bool(vessel.handling_hours))


def last_useful_hour(instance: Instance) -> int:
    """An hour that is late enough to cut off no plan."""
    events = [entry[1] for berth in instance.berths for entry in berth.closed] + [
        one.end for one in instance.crane_outages
    ]
    for vessel in instance.vessels:
        events += [
            vessel.arrival,
            (vessel.pinned and vessel.pinned.start) or 0,
            *(end for _, end in vessel.tide_windows or ()),
        ]
    longest = (
        max(mode.hours for mode in modes_of(instance, vessel)) + instance.buffer_hours for vessel in instance.vessels
    )
    return int(max(events) + sum(longest))


def stay_of(vessel: Vessel, mode: Mode, start: int, **more: Any) -> Assignment:
    done = start + mode.hours
    end = min(max(done, begin) for begin, end in vessel.tide_windows or [(done, done)] if end >= done)
    return Assignment(vessel=vessel.id, berth=mode.berth, start=start, end=end, cranes=mode.cranes, **more)


def plan_from(instance: Instance, stays: Iterable[Assignment]) -> Plan:
    assignments = tuple(stays)
    return Plan(instance=instance.name, cost=cost_of(instance, assignments), assignments=assignments)


def stays_in(plan: Plan | None) -> Stays:
    return {stay.vessel: stay for stay in plan.assignments} if plan else {}


def mode_of(modes: list[Mode], stay: Assignment) -> Mode:
    hours = (stay.work_end or stay.end) - stay.start
    return next(mode for mode in modes if mode.berth == stay.berth and mode.hours == hours)
