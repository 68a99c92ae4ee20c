"""The objective in plain Python. The search computes costs on its own, and the checker compares them with these."""

from collections.abc import Iterable
from math import fsum, inf

from bapga.model.checker.timing import crews_of, speed
from bapga.model.instance import Instance, Vessel
from bapga.model.plan import Assignment, Cost, stays_in_hours

PARTS = ("waiting", "deviation", "delay", "crane", "port_time")


def billed_crane_hours(instance: Instance, vessel: Vessel, stay: Assignment) -> float:
    """Return the crane-hours billed for a stay in hours: the work itself, or the cranes' whole time steps."""
    if instance.crane_billing == "work":
        return _unrounded_crane_hours(instance, vessel, stay) if vessel.handling_hours is None else 0.0
    return fsum(crew.cranes * (crew.end - crew.begin) for crew in crews_of(instance, vessel, stay))


def _unrounded_crane_hours(instance: Instance, vessel: Vessel, stay: Assignment) -> float:
    """Return the crane-hours that the work takes, with those that the cranes lose by hindering each other."""
    work = left = vessel.crane_hours or 0.0
    lost = 0.0
    for crew in crews_of(instance, vessel, stay, inf) if instance.crane_interference < 1 else ():
        if rate := speed(instance, crew.cranes):
            hours = min(left / rate, crew.end - crew.begin)
            left, lost = left - rate * hours, lost + (crew.cranes - rate) * hours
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
    quays = [berth.id for berth in instance.berths if berth.continuous]
    is_there = stay.berth in quays and (stay.berth == vessel.preferred_berth or len(quays) == 1)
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
