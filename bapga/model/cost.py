"""The objective in plain Python. The search computes costs on its own, and the checker compares them with these."""

from collections.abc import Iterable
from math import ceil, fsum, inf
from typing import NamedTuple

from bapga.model.instance import Instance, Vessel
from bapga.model.mooring import berth_of_metre
from bapga.model.plan import Assignment, Cost, stays_in_hours

PARTS = ("waiting", "deviation", "delay", "crane", "port_time")


def work_rate(instance: Instance, cranes: int) -> float:
    """Return the crane-hours of work that so many cranes do on one vessel in an hour."""
    return float(max(0, cranes) ** instance.crane_interference)


def handling_hours(instance: Instance, vessel: Vessel, stay: Assignment) -> float | None:
    """Return a stay's hours of handling, rounded up to whole steps. None if its berth or cranes allow no handling."""
    if vessel.handling_hours is not None:
        hours = vessel.handling_hours.get(stay.berth)
    else:
        hours = (vessel.crane_hours or 0) / work_rate(instance, stay.cranes) if stay.cranes > 0 else None
    step = instance.time_step_minutes / 60
    return None if hours is None else max(1, ceil((hours - 1e-7) / step)) * step


def first_departure(instance: Instance, vessel: Vessel, done: float) -> float | None:
    """Return the first hour at which a vessel finished at `done` can leave, or None if no tide window is left.

    That is at once, or else on the first grid line in a tide window.
    """
    step = instance.time_step_minutes / 60
    chances = ((max(done, ceil((begin - 1e-7) / step) * step), end) for begin, end in vessel.tide_windows or ())
    return min(
        (chance for chance, end in chances if chance <= end + 1e-7), default=None if vessel.tide_windows else done
    )


def work_end(instance: Instance, vessel: Vessel, stay: Assignment) -> float:
    """Return when a stay in hours frees its cranes. Only the tide keeps a vessel at its berth beyond that."""
    if stay.actual_until is not None:
        return float(stay.end if stay.work_end is None else stay.work_end)
    hours = vessel.tide_windows and handling_hours(instance, vessel, stay)
    return float(min(stay.end, stay.start + hours) if hours else stay.end)


class Spell(NamedTuple):
    """A period in which a stay has the same cranes. `crane_ids` is None where the plan does not name them."""

    begin: float
    end: float
    cranes: int
    crane_ids: tuple[int, ...] | None


def spells_of(stay: Assignment, until: float) -> list[Spell]:
    """Split a stay in hours at its crane changes. The last spell ends at `until`."""
    changes = stay.crane_changes or ()
    first, *ends = *(change.at for change in changes), until
    later = (Spell(one.at, end, len(one.crane_ids), one.crane_ids) for one, end in zip(changes, ends, strict=True))
    return [Spell(stay.start, first, stay.cranes, stay.crane_ids), *later]


def billed_crane_hours(instance: Instance, vessel: Vessel, stay: Assignment) -> float:
    """Return the crane-hours billed for a stay in hours: the work itself, or the cranes' whole time steps."""
    if instance.crane_billing == "work":
        return _unrounded_crane_hours(instance, vessel, stay) if vessel.handling_hours is None else 0.0
    until = work_end(instance, vessel, stay)
    if not stay.crane_changes:
        return float(stay.cranes * (until - stay.start))
    return fsum(spell.cranes * (spell.end - spell.begin) for spell in spells_of(stay, until))


def _unrounded_crane_hours(instance: Instance, vessel: Vessel, stay: Assignment) -> float:
    """Return the crane-hours that the work takes, with those that the cranes lose by hindering each other."""
    work = left = vessel.crane_hours or 0.0
    lost = 0.0
    for spell in spells_of(stay, inf) if instance.crane_interference < 1 else ():
        if rate := work_rate(instance, spell.cranes):
            hours = min(left / rate, spell.end - spell.begin)
            left, lost = left - rate * hours, lost + (spell.cranes - rate) * hours
    return work + lost


def arrival_for(arrival: float, stay: Assignment) -> float:
    """Return the arrival from which costs count. A vessel that really berthed early had arrived by then."""
    return arrival if stay.actual_until is None else min(arrival, stay.start)


def _rate(instance: Instance, vessel: Vessel, name: str) -> float:
    own = None if vessel.costs is None else getattr(vessel.costs, name)
    return float(getattr(instance.costs, name) if own is None else own)


def _displacement(instance: Instance, vessel: Vessel, stay: Assignment) -> float:
    """Return the metres from the vessel's preferred metre, which count only at the berth that it refers to."""
    if vessel.preferred_metre is None or stay.metre is None:
        return 0.0
    is_there = stay.berth == berth_of_metre(instance.berths, vessel.preferred_berth)
    return abs(stay.metre - vessel.preferred_metre) if is_there else 0.0


def cost_of(instance: Instance, assignments: Iterable[Assignment]) -> Cost:
    """Compute the cost of stays whose vessels and berths all belong to the instance."""
    assignments, instance = stays_in_hours(assignments, instance.calendar), instance.in_hours()
    vessels = {vessel.id: vessel for vessel in instance.vessels}
    position = {
        berth.id: index if berth.position is None else berth.position for index, berth in enumerate(instance.berths)
    }
    charges: dict[str, list[float]] = {part: [] for part in PARTS}
    for stay in assignments:
        vessel = vessels[stay.vessel]
        arrival = arrival_for(vessel.arrival, stay)
        amounts = {
            "waiting": stay.start - arrival,
            "deviation": abs(position[stay.berth] - position[vessel.preferred_berth or stay.berth]),
            "delay": 0.0 if vessel.due is None else max(0.0, stay.end - vessel.due),
            "crane": billed_crane_hours(instance, vessel, stay),
            "port_time": stay.end - arrival,
        }
        for part, amount in amounts.items():
            charges[part].append(amount * _rate(instance, vessel, part))
        if metres := _displacement(instance, vessel, stay):
            charges["deviation"].append(metres * _rate(instance, vessel, "displacement"))
    parts = {part: fsum(values) for part, values in charges.items()}
    return Cost(total=fsum(parts.values()), **parts)


def time_in_port(instance: Instance, assignments: Iterable[Assignment]) -> float:
    """Sum the hours from arrival to departure over the stays."""
    calendar = instance.calendar
    arrival = {vessel.id: calendar.hours(vessel.arrival) for vessel in instance.vessels}
    return fsum(stay.end - arrival_for(arrival[stay.vessel], stay) for stay in stays_in_hours(assignments, calendar))
