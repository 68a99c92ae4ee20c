"""Gives rosters to the stays that a planner has placed by hand, from the cranes that the other stays leave."""

import contextlib
from collections.abc import Collection
from dataclasses import replace

from bapga.engines.rules.plans import planned_berthings
from bapga.engines.selection import formulate
from bapga.errors import NoPlanError, TooLargeError
from bapga.model.checker import check
from bapga.model.instance import Instance, Pin, Vessel
from bapga.model.plan import Assignment, Plan, stays_in_hours
from bapga.model.replan import past_of
from bapga.model.vessel import NO_PIN

Stays = dict[str, Assignment]

# Stays that are further than this from a new one, in hours, keep their very cranes.
NEAR_HOURS = 24

_OF_PLACE = ("length", "draft", "metre", "allowed_berths")


def with_rosters(instance: Instance, stays: Stays, unnamed: Collection[str], begun: Collection[str]) -> Stays:
    """Name the cranes of these stays, where they lie and from when they start. One that finds too few is left as it is.

    Variable cranes take what is free. If that is less than a pin asks for, the vessels beside it give way.
    """
    in_hours = {stay.vessel: stay for stay in stays_in_hours(stays.values(), instance.calendar)}

    def near(hours: float) -> set[str]:
        spans = [(in_hours[name].start - hours, in_hours[name].end + hours) for name in unnamed]
        return {
            name for name, one in in_hours.items() if any(one.start < end and begin < one.end for begin, end in spans)
        } - {*begun}

    nearby = near(NEAR_HOURS)
    part = instance.part(call for call in instance.vessels if call.id in nearby)
    misplaced = check(part, Plan(assignments=tuple(stays[call.id] for call in part.vessels)))
    unfit = {name for one in misplaced if one.rule in _OF_PLACE for name in one.vessels}
    part = part.part(_held_in_place(part, call, stays[call.id]) for call in part.vessels if call.id not in unfit)
    pinned = {
        call.id
        for call in part.vessels
        if call.id in unnamed and call.pinned and (call.pinned.cranes or call.pinned.cranes_from)
    }
    found = _fitted(instance, part, in_hours, set(unnamed) - pinned)
    if pinned - found.keys() and instance.crane_assignment == "variable":
        found = _fitted(instance, part, in_hours, near(0) - pinned)
    return stays | {
        name: stay.model_copy(update={"listed_departure": stays[name].listed_departure}) for name, stay in found.items()
    }


def pin_at(instance: Instance, call: Vessel, stay: Assignment) -> Pin:
    """Return the pin that holds a call to a stay's place and cranes. Variable cranes stay as free as they were."""
    pin = call.pinned or NO_PIN
    count = pin.crane_count if instance.crane_assignment == "variable" else stay.cranes or None
    return Pin.model_construct(berth=stay.berth, metre=stay.metre, cranes=count, cranes_from=pin.cranes_from)


def _held_in_place(instance: Instance, call: Vessel, stay: Assignment) -> Vessel:
    keys = {"pinned": pin_at(instance, call, stay), "arrival": stay.start, "latest_departure": None, "ship": None}
    return call.model_copy(update=keys)


def _fitted(instance: Instance, part: Instance, stays: Stays, loose: set[str]) -> Stays:
    """Return the stays of a part that keep their starts, with the same rosters as before unless they are `loose`."""
    names = {call.id for call in part.vessels}
    wanted = {name: stays[name] for name in names - loose}
    others = {name: stay for name, stay in stays.items() if name not in names}
    since = min((stays[name].start for name in names), default=0.0)
    replan = replace(past_of(instance.in_hours(), since, others), earlier=wanted)
    with contextlib.suppress(NoPlanError, TooLargeError):
        if names:
            formulation = formulate(part, replan)
            solution = formulation.nearest(planned_berthings(part, stays))
            late = {part.vessels[row].id for row in formulation.late_vessels(solution)}
            found = () if late else formulation.plan(solution, None).assignments
            kept = {
                one.vessel: one
                for one in found
                if abs(instance.calendar.hours(one.start) - stays[one.vessel].start) < 1e-6
            }
            return (
                kept
                if len(kept) == len(found)
                else {name: one for name, one in kept.items() if stays[name].crane_ids is None}
            )
    return {}
