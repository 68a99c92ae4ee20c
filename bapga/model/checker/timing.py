"""When a stay in hours has its cranes, and when it can leave. Planning has its own account, which this one tests."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bapga.model.instance import Instance, Vessel
from bapga.model.plan import Assignment
from bapga.model.vessel import NO_PIN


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
        begin = stay.start + mooring_hours(instance, vessel)
        changes = stay.crane_changes if instance.crane_assignment == "variable" else None
        crews = _crews_between(
            stay.model_copy(update={"crane_changes": changes}) if stay.crane_changes else stay, begin, math.inf
        )
        done = finished_at(instance, crews, begin, vessel.crane_hours or 0)
        hours = None if done is None else done - begin
    return None if hours is None else max(instance.time_step_minutes / 60, rounded_up(instance, hours))


def working_spans(instance: Instance, begin: float, end: float) -> Iterable[tuple[float, float, float]]:
    """Return the parts of a period that lie in a shift and outside its breaks, each with the shift's rate."""
    if not instance.shifts:
        return [(begin, end, 1.0)] if end > begin else []
    return ((first, last, shift.rate) for first, last, shift in instance.timetable.working(begin, end))


def finished_at(instance: Instance, crews: Iterable[Crew], since: float, left: float) -> float | None:
    """Return the hour at which the crews have done the crane-hours that were `left` then, or None if they never do."""
    for crew in crews:
        rate = speed(instance, crew.cranes)
        for begin, end, _ in working_spans(instance, max(crew.begin, since), crew.end) if rate else ():
            if left / rate <= end - begin + 1e-7:
                return begin + left / rate
            left -= rate * (end - begin)
    return None


def crane_range(vessel: Vessel, hour: float) -> tuple[int, int]:
    """Return the fewest and the most variable cranes of a vessel at an hour, by its pin or else by its own range."""
    pin = vessel.pinned or NO_PIN
    pinned = [pin.crane_count, *(count for time, count in pin.cranes_from or () if time <= hour + 1e-6)][-1]
    return (vessel.min_cranes or 0, vessel.max_cranes or 0) if pinned is None else (pinned, pinned)


def mooring_hours(instance: Instance, vessel: Vessel, key: str = "mooring_hours") -> float:
    own = getattr(vessel, key)
    return max(0.0, rounded_up(instance, getattr(instance, key) if own is None else own))


def unmooring_hours(instance: Instance, vessel: Vessel) -> float:
    return mooring_hours(instance, vessel, "unmooring_hours")


def first_departure(instance: Instance, vessel: Vessel, ready: float) -> float | None:
    """Return the first hour at which a vessel that is `ready` can leave, or None if no tide window is left."""
    for begin, end in sorted(vessel.tide_windows or [(ready - 24, ready)]):
        if (chance := max(ready, rounded_up(instance, begin))) <= end + 1e-7:
            return chance
    return None


def work_span(instance: Instance, vessel: Vessel, stay: Assignment) -> tuple[float, float]:
    """Return when a stay takes its cranes and frees them. A record's own word counts, and a plan's does not."""
    begin, end = stay.start + mooring_hours(instance, vessel), stay.end - unmooring_hours(instance, vessel)
    if stay.actual_until is not None:
        end = stay.end if stay.work_end is None else stay.work_end
        return max(stay.start, min(begin, end)) if stay.work_start is None else stay.work_start, end
    hours = vessel.tide_windows and handling_hours(instance, vessel, stay)
    end = min(end, begin + hours) if hours else end
    return begin, end if stay.end < stay.start else max(begin, end)


def crews_of(instance: Instance, vessel: Vessel, stay: Assignment, until: float | None = None) -> Iterator[Crew]:
    """Yield a stay's cranes from each change to the next. The last crew stays to the end of the work, or `until`."""
    begin, end = work_span(instance, vessel, stay)
    return _crews_between(stay, begin, end if until is None else until)


def _crews_between(stay: Assignment, begin: float, end: float) -> Iterator[Crew]:
    cranes, names = stay.cranes, stay.crane_ids
    for change in stay.crane_changes or ():
        yield Crew(begin, change.at, cranes, names)
        begin, cranes, names = change.at, len(change.crane_ids), change.crane_ids
    yield Crew(begin, end, cranes, names)
