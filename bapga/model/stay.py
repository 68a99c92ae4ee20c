"""A stay's times in hours, as planning works them out. The checker has its own account of them."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from bapga.model.instance import Instance, Vessel
from bapga.model.plan import Assignment
from bapga.model.vessel import NO_PIN


class Spell(NamedTuple):
    """A period in which a stay has the same cranes. `crane_ids` is None where the plan does not name them."""

    begin: float
    end: float
    cranes: int
    crane_ids: tuple[int, ...] | None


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


def has_rosters(instance: Instance) -> bool:
    """Return whether a plan must be worked out crane by crane and step by step, and not by counts alone."""
    is_variable = instance.crane_assignment == "variable"
    return bool(instance.cranes and (is_variable or instance.shifts or instance.crane_reach or instance.crane_width))


def crane_range(instance: Instance, vessel: Vessel) -> tuple[int, int]:
    """Return a vessel's fewest and most cranes at its start."""
    if vessel.handling_hours is not None:
        return 0, 0
    if pinned := vessel.pinned and vessel.pinned.crane_count:
        return pinned, pinned
    return vessel.min_cranes or 0, min(vessel.max_cranes or 0, instance.timetable.most_gangs)


def pinned_count(vessel: Vessel, hour: float) -> int | None:
    """Return how many cranes a vessel is pinned to at an hour, if it is."""
    pin = vessel.pinned or NO_PIN
    return [pin.crane_count, *(count for time, count in pin.cranes_from or () if time <= hour + 1e-6)][-1]


def least_rate(instance: Instance) -> float:
    """Return the lowest factor on the crane rate in any shift."""
    return min((shift.rate for shift in instance.shifts if shift.gangs != 0), default=1.0)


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


def finish(instance: Instance, spells: Iterable[Spell], since: float, left: float) -> float:
    """Return the line of the time grid by which these spells have done the work that was left then, or infinity."""
    for begin, end, rate in working_rates(instance, spells, since):
        if left / rate <= end - begin + 1e-7:
            return on_grid(instance, max(since + 2e-6, begin + left / rate))
        left -= rate * (end - begin)
    return math.inf


def working_rates(instance: Instance, spells: Iterable[Spell], since: float) -> Iterator[tuple[float, float, float]]:
    """Yield each period from a time on in which these spells' cranes work, with their crane-hours an hour."""
    for spell in spells:
        if rate := work_rate(instance, spell.cranes):
            working = instance.timetable.working(max(spell.begin, since), spell.end)
            yield from ((begin, end, rate) for begin, end, _ in working)


def timed(instance: Instance, vessel: Vessel, stay: Assignment) -> Assignment:
    """Return a stay with the times that follow from its start, its berth and its cranes."""
    work_start = stay.start + idle_hours(instance, vessel)[0]
    work_end = work_start + handling_steps(instance, vessel, stay.berth, stay.cranes) * (
        instance.time_step_minutes / 60
    )
    if vessel.handling_hours is None and (instance.shifts or instance.crane_assignment == "variable"):
        spells = spells_of(stay.model_copy(update={"work_start": work_start, "work_end": math.inf}))
        done = finish(instance, spells, work_start, vessel.crane_hours or 0)
        work_end = done if done < math.inf else max(work_end, spells[-1].begin)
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


def most_cranes(stay: Assignment) -> int:
    """Return the most cranes that work a vessel at once."""
    return max([stay.cranes, *(len(change.crane_ids) for change in stay.crane_changes or ())])


def crews_of(instance: Instance, stay: Assignment) -> list[Spell]:
    """Return the spells in which other cranes take up a stay's work. Pauses that the shifts make are passed over."""
    spells, crews = spells_of(stay), list[Spell]()
    for spell in spells:
        is_worked = spell.cranes or any(instance.timetable.working(spell.begin, spell.end))
        if is_worked and (not crews or crews[-1][2:] != spell[2:]):
            crews.append(spell)
    return crews or spells[:1]


def last_crew(instance: Instance, stay: Assignment) -> Spell | None:
    """Return the last spell of a stay that had time to work, or None if no crane has worked it."""
    worked = [spell for spell in spells_of(stay) if any(instance.timetable.working(spell.begin, spell.end))]
    return worked[-1] if any(spell.cranes for spell in worked) else None


def spells_of(stay: Assignment) -> list[Spell]:
    """Split a stay's work at its crane changes."""
    (begin, until), changes = work_span(stay), stay.crane_changes or ()
    first, *ends = *(change.at for change in changes), until
    later = (Spell(one.at, end, len(one.crane_ids), one.crane_ids) for one, end in zip(changes, ends, strict=True))
    return [Spell(begin, first, stay.cranes, stay.crane_ids), *later]
