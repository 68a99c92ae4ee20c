"""The objective in plain Python. The search computes costs on its own, and the checker holds it to these."""

from collections.abc import Iterable
from math import fsum

from bapga.model.instance import Instance
from bapga.model.plan import Assignment, Cost

PARTS = ("waiting", "deviation", "delay", "crane", "port_time")


def cost_of(instance: Instance, assignments: Iterable[Assignment]) -> Cost:
    """The cost of stays whose vessels and berths all belong to the instance."""
    vessels = {vessel.id: vessel for vessel in instance.vessels}
    position = {
        berth.id: index if berth.position is None else berth.position for index, berth in enumerate(instance.berths)
    }
    charges: dict[str, list[float]] = {part: [] for part in PARTS}
    for stay in assignments:
        vessel = vessels[stay.vessel]
        amounts = {
            "waiting": stay.start - vessel.arrival,
            "deviation": abs(position[stay.berth] - position[vessel.preferred_berth or stay.berth]),
            "delay": 0.0 if vessel.due is None else max(0.0, stay.end - vessel.due),
            "crane": stay.cranes * (stay.end - stay.start),
            "port_time": stay.end - vessel.arrival,
        }
        for part, amount in amounts.items():
            own_rate = None if vessel.costs is None else getattr(vessel.costs, part)
            charges[part].append(amount * (getattr(instance.costs, part) if own_rate is None else own_rate))
    parts = {part: fsum(values) for part, values in charges.items()}
    return Cost(total=fsum(parts.values()), **parts)


def time_in_port(instance: Instance, assignments: Iterable[Assignment]) -> float:
    """Hours from arrival to departure, summed over the vessels."""
    arrival = {vessel.id: vessel.arrival for vessel in instance.vessels}
    return fsum(stay.end - arrival[stay.vessel] for stay in assignments)
