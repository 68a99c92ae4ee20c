"""Matches the stays of an earlier plan to the vessels of an instance."""

import re
from collections import defaultdict

from bapga.errors import Fault, InputError
from bapga.model.instance import Instance, Vessel
from bapga.model.plan import Assignment, Plan, stays_in_hours


def earlier_stays(instance: Instance, plan: Plan) -> dict[str, Assignment]:
    """Return each vessel's stay in an earlier plan, in hours, by vessel id.

    A stay keeps the vessel name that it had. Raises InputError if a vessel has two stays, or if none has any.
    """
    calls: dict[str, list[Vessel]] = defaultdict(list)
    stays: dict[str, list[Assignment]] = defaultdict(list)
    for vessel in instance.in_hours().vessels:
        calls[ship_name(vessel.id)].append(vessel)
    for stay in stays_in_hours(
        (stay for stay in plan.assignments if ship_name(stay.vessel) in calls), instance.calendar
    ):
        if any(other.vessel == stay.vessel for other in stays[ship_name(stay.vessel)]):
            message = f"the plan to start from has two stays for vessel {stay.vessel}"
            raise InputError(message, [Fault(vessel=stay.vessel, message=message)])
        stays[ship_name(stay.vessel)].append(stay)
    if not stays:
        raise InputError("the plan to start from has none of the instance's vessels")
    return {name: stay for ship, own in stays.items() for name, stay in _match_calls(calls[ship], own).items()}


def ship_name(name: str) -> str:
    """Strip the number, as in "ALBA (2)", that a call list gives to a ship's later calls."""
    return re.sub(r" \(\d+\)$", "", name)


def _match_calls(calls: list[Vessel], stays: list[Assignment]) -> dict[str, Assignment]:
    """Pair one ship's calls with its stays: by name if the names still fit, else the nearest in time.

    Names may no longer fit because the numbers shift as old calls leave a list.
    """
    by_name = {stay.vessel: stay for stay in stays}
    if len(by_name) == len(calls) and all(
        call.id in by_name and by_name[call.id].start >= call.arrival for call in calls
    ):
        return by_name
    paired: list[tuple[Vessel, Assignment]] = []
    for call, stay in sorted(
        ((c, s) for c in calls for s in stays), key=lambda pair: abs(pair[1].start - pair[0].arrival)
    ):
        is_in_order = all((call.arrival - other.arrival) * (stay.start - its.start) >= 0 for other, its in paired)
        if is_in_order and not any(call is other or stay is its for other, its in paired):
            paired.append((call, stay))
    return {call.id: stay for call, stay in paired}
