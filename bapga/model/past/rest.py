"""Divides a stay at work into its past and its rest, which is planned like any other call, and joins them again."""

import math
from dataclasses import replace

from bapga.model.instance import Instance, Pin, RateOverrides, Vessel
from bapga.model.past.begun_stay import BegunStay, with_change
from bapga.model.past.intervals import SLACK
from bapga.model.past.outlook import with_first_cranes
from bapga.model.plan import Assignment
from bapga.model.quay import closures_of
from bapga.model.stay import departure, on_grid, spells_of, work_rate
from bapga.model.vessel import NO_PIN

# Hours. Later than any plan ends.
_FAR = 3 * 366 * 24


def past_of_stay(instance: Instance, stay: BegunStay, now: float) -> tuple[Vessel, Assignment]:
    """Return the stay up to now, with a call for which it costs what the whole has cost so far."""
    record = {"work_start": min(stay.work_start, now), "actual_until": now, "crane_hours_left": 0.0}
    so_far = stay.with_cranes_until(now, now).model_copy(update=record)
    rates = (stay.call.costs or RateOverrides()).model_copy(update={"delay": 0, "port_time": 0})
    done = (stay.call.crane_hours or 0) - stay.work_left(instance, now)
    return stay.call.model_copy(update={"costs": rates, "crane_hours": done}), so_far


def rest_of_stay(instance: Instance, stay: BegunStay, now: float) -> Vessel:
    """Return the call that is left to plan. It is pinned to its place, from the start of the present time step.

    It has the limits that its most cranes could still keep.
    """
    call, line, pin = stay.call, 0.0 - on_grid(instance, -now), stay.call.pinned or NO_PIN
    left, mooring = stay.work_left(instance, now), max(0.0, stay.work_start - line) * (stay.work_start > now + SLACK)
    soonest = departure(
        instance, call, on_grid(instance, max(now, stay.work_start) + left / work_rate(instance, call.max_cranes or 1))
    )
    [berth], low = (one for one in instance.berths if one.id == stay.berth), stay.metre or 0
    closures = (one for one in closures_of(berth) if one.low < low + (call.length or 0) and low < one.high)
    last_tide = max((end for _, end in call.tide_windows or ()), default=None)
    limits = (call.latest_departure, last_tide, *(one.begin for one in closures if one.end > one.begin))
    count = pin.crane_count if instance.crane_assignment == "variable" else None
    return call.model_copy(
        update={
            "arrival": min(call.arrival, stay.start),
            "crane_hours": left,
            "min_cranes": min(call.min_cranes or 1, stay.cranes),
            "mooring_hours": mooring,
            "latest_departure": min((one for one in limits if one is not None and one >= soonest), default=None),
            "tide_windows": _windows(call, line, stay.stays_until),
            "pinned": Pin.model_construct(
                berth=stay.berth, metre=stay.metre, start=line, cranes=count, cranes_from=pin.cranes_from
            ),
            "costs": (call.costs or RateOverrides()).model_copy(
                update={"waiting": 0, "deviation": 0, "displacement": 0}
            ),
            "actual": None,
        }
    )


def _windows(call: Vessel, line: float, stays_until: float | None) -> tuple[tuple[float, float], ...] | None:
    """Return tide windows in which the rest can start at once, and leaves as the vessel would."""
    if stays_until is None and not call.tide_windows:
        return None
    last, since = max((end for _, end in call.tide_windows or ()), default=line), max(line, stays_until or -math.inf)
    windows = ((max(begin, since), end) for begin, end in (*(call.tide_windows or ()), (last, max(last, since) + _FAR)))
    return ((line, line), *((begin, end) for begin, end in windows if begin <= end))


def joined(stay: BegunStay, rest: Assignment, now: float) -> BegunStay:
    """Return the stay with the cranes that were planned for its rest, and with that's departure."""
    first, *later = spells_of(rest)
    roster = [(max(first.begin, stay.work_start), first.crane_ids)]
    if stay.work_start < now - SLACK:
        roster = with_change(stay.roster, now, first.crane_ids or ())
    roster += ((spell.begin, spell.crane_ids) for spell in later)
    return with_first_cranes(replace(stay, roster=roster, stays_until=rest.end))
