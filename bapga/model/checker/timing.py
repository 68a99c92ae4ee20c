"""When a stay in hours has its cranes, and when it can leave. Planning has its own account, which this one tests."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from bapga.model.instance import Instance, Vessel
from bapga.model.plan import Assignment


class Crew(NamedTuple):
    """The cranes that work a vessel from `begin` to `end`. `crane_ids` is None where the plan does not name them."""

    begin: float
    end: float
    cranes: int
    crane_ids: tuple[int, ...] | None


def rounded_up(instance: Instance, hours: float) -> float:
    """Round a time or a duration up to the time grid."""
    return math.ceil((hours - 1e-7) * 60 / instance.time_step_minutes) * instance.time_step_minutes / 60


def speed(instance: Instance, cranes: int) -> float:
    """Return the crane-hours that so many cranes get done in an hour."""
    return math.pow(cranes, instance.crane_interference) if cranes > 0 else 0.0


def handling_hours(instance: Instance, vessel: Vessel, stay: Assignment) -> float | None:
    """Return a stay's hours of handling, rounded up to whole steps. None if its berth or cranes allow no handling."""
    if vessel.handling_hours is not None:
        hours = vessel.handling_hours.get(stay.berth)
    else:
        hours = (vessel.crane_hours or 0) / speed(instance, stay.cranes) if stay.cranes > 0 else None
    return None if hours is None else max(instance.time_step_minutes / 60, rounded_up(instance, hours))


def first_departure(instance: Instance, vessel: Vessel, done: float) -> float | None:
    """Return the first hour at which a vessel finished at `done` can leave, or None if no tide window is left."""
    for begin, end in sorted(vessel.tide_windows or [(done - 24, done)]):
        if (chance := max(done, rounded_up(instance, begin))) <= end + 1e-7:
            return chance
    return None


def work_end(instance: Instance, vessel: Vessel, stay: Assignment) -> float:
    """Return when a stay frees its cranes. Only the tide keeps a vessel at its berth beyond that."""
    if stay.actual_until is not None:
        return float(stay.end if stay.work_end is None else stay.work_end)
    hours = vessel.tide_windows and handling_hours(instance, vessel, stay)
    return float(min(stay.end, stay.start + hours) if hours else stay.end)


def crews_of(instance: Instance, vessel: Vessel, stay: Assignment, until: float | None = None) -> Iterator[Crew]:
    """Yield a stay's cranes from each change to the next. The last crew stays to the end of the work, or `until`."""
    begin, cranes, names = stay.start, stay.cranes, stay.crane_ids
    for change in stay.crane_changes or ():
        yield Crew(begin, change.at, cranes, names)
        begin, cranes, names = change.at, len(change.crane_ids), change.crane_ids
    yield Crew(begin, work_end(instance, vessel, stay) if until is None else until, cranes, names)
