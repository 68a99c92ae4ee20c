"""A stay's times in hours, as planning works them out. The checker has its own account of them."""

import math
from typing import Any, NamedTuple

from bapga.model.instance import Instance, Vessel
from bapga.model.plan import Assignment


def steps_of(hours: float, step_hours: float) -> int:
    """Round hours up to steps of this length. Binary noise, as in 0.1 + 0.2, adds none."""
    return math.ceil((hours - 1e-7) / step_hours)


def whole_steps(instance: Instance, hours: float) -> int:
    return steps_of(hours, instance.time_step_minutes / 60)


def on_grid(instance: Instance, hour: float) -> float:
    """Return the first line of the time grid from this hour on."""
    return whole_steps(instance, hour) * (instance.time_step_minutes / 60)


def work_rate(instance: Instance, cranes: int) -> float:
    """Return the crane-hours of work that so many cranes do on one vessel in an hour."""
    return float(max(0, cranes) ** instance.crane_interference)


def handling_steps(instance: Instance, vessel: Vessel, berth: str, cranes: int) -> int:
    """Return the time steps of a vessel's work, which are at least one.

    At a berth that its fixed handling does not name, that takes its least time. No cranes count as one.
    """
    if (fixed := vessel.handling_hours) is not None:
        hours = fixed[berth] if berth in fixed else min(fixed.values())
    else:
        hours = (vessel.crane_hours or 0) / work_rate(instance, max(1, cranes))
    return max(1, whole_steps(instance, hours))


def idle_steps(instance: Instance, vessel: Vessel) -> tuple[int, int]:
    """Return the time steps that a vessel takes to moor before its work, and to unmoor after it."""
    mooring = instance.mooring_hours if vessel.mooring_hours is None else vessel.mooring_hours
    unmooring = instance.unmooring_hours if vessel.unmooring_hours is None else vessel.unmooring_hours
    return whole_steps(instance, mooring), whole_steps(instance, unmooring)


def idle_hours(instance: Instance, vessel: Vessel) -> tuple[float, float]:
    mooring, unmooring = idle_steps(instance, vessel)
    return mooring * instance.time_step_minutes / 60, unmooring * instance.time_step_minutes / 60


def next_tide(instance: Instance, vessel: Vessel, hour: float) -> float | None:
    """Return the first time from this hour on at which a vessel can berth or leave, or None if no tide is left.

    That is at once, or else on the first grid line in a tide window.
    """
    chances = ((max(hour, on_grid(instance, begin)), end) for begin, end in vessel.tide_windows or ())
    return min(
        (chance for chance, end in chances if chance <= end + 1e-7), default=None if vessel.tide_windows else hour
    )


def departure(instance: Instance, vessel: Vessel, work_end: float, not_before: float = -math.inf) -> float:
    """Return when a vessel leaves after its work. One that has missed its last tide waits for none."""
    ready = max(not_before, work_end + idle_hours(instance, vessel)[1])
    return next_tide(instance, vessel, ready) or ready


def timed(instance: Instance, vessel: Vessel, stay: Assignment) -> Assignment:
    """Return a stay with the times that follow from its start, its berth and its cranes."""
    steps = handling_steps(instance, vessel, stay.berth, stay.cranes)
    work_start = stay.start + idle_hours(instance, vessel)[0]
    work_end = work_start + steps * (instance.time_step_minutes / 60)
    return worked_between(stay.model_copy(update={"end": departure(instance, vessel, work_end)}), work_start, work_end)


def with_work_times(instance: Instance, vessel: Vessel, stay: Assignment) -> Assignment:
    """Fill in the times of the work, which a plan that was written by hand may leave out."""
    if not vessel.tide_windows and idle_steps(instance, vessel) == (0, 0):
        return stay
    work_start, work_end = work_span(timed(instance, vessel, stay))
    if stay.actual_until is None:
        return worked_between(stay, work_start, work_end)
    return worked_between(stay, work_start if stay.work_start is None else stay.work_start, work_span(stay)[1])


def worked_between(stay: Assignment, begin: float, end: float) -> Assignment:
    """Return a stay with these times of its work, as far as it lasts. It states only those that differ from its own."""
    begin = min(begin, end, stay.end)
    times = {
        "work_start": begin if begin > stay.start + 1e-6 else None,
        "work_end": end if end < stay.end - 1e-6 else None,
    }
    return stay.model_copy(update=times)


def work_span(stay: Assignment) -> tuple[Any, Any]:
    """Return when a stay's work begins and ends."""
    return (
        stay.start if stay.work_start is None else stay.work_start,
        stay.end if stay.work_end is None else stay.work_end,
    )


class Spell(NamedTuple):
    """A period in which a stay has the same cranes. `crane_ids` is None where the plan does not name them."""

    begin: float
    end: float
    cranes: int
    crane_ids: tuple[int, ...] | None


def spells_of(stay: Assignment) -> list[Spell]:
    """Split a stay's work at its crane changes."""
    (begin, until), changes = work_span(stay), stay.crane_changes or ()
    first, *ends = *(change.at for change in changes), until
    later = (Spell(one.at, end, len(one.crane_ids), one.crane_ids) for one, end in zip(changes, ends, strict=True))
    return [Spell(begin, first, stay.cranes, stay.crane_ids), *later]
