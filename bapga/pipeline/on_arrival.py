"""Plans again with one vessel served on arrival, and works out who pays for that."""

from collections.abc import Callable
from typing import TypeVar

from bapga.errors import InputError, NoPlanError
from bapga.model.checker import as_planned, check
from bapga.model.checker.cost import cost_of
from bapga.model.explanation import OnArrival, Payer
from bapga.model.instance import Instance, Pin, Vessel
from bapga.model.plan import Assignment, Plan, begun_by, now_of, stays_in_hours
from bapga.model.record import suggestion
from bapga.model.stay import next_tide, on_grid

T = TypeVar("T")

MOST_PINS_TRIED = 6

# Stays that are this near to the vessel's always follow the new plan.
LEAST_REACH_HOURS = 8


def call_named(instance: Instance, name: str) -> Vessel:
    """Raises InputError, with the nearest name if there is one."""
    calls = {call.id: call for call in instance.vessels}
    if name not in calls:
        raise InputError(f"there is no vessel {name!r}{suggestion(name, calls)}")
    return calls[name]


def with_soonest_start(instance: Instance, plan: Plan, name: str, solve: Callable[[Instance], T]) -> T:
    """Return what `solve` makes of the instance with a vessel pinned to the soonest start that has a plan.

    Raises InputError if it cannot be moved, and NoPlanError.
    """
    failure = None
    for hour in _sooner_starts(as_planned(instance, plan), plan, name):
        start = {"start": instance.calendar.time(hour)}
        calls = (
            call.model_copy(update={"pinned": (call.pinned or Pin()).model_copy(update=start)})
            if call.id == name
            else call
            for call in instance.vessels
        )
        try:
            return solve(instance.part(calls))
        except NoPlanError as error:
            failure = failure or error
    raise NoPlanError(f"found no plan in which {name} berths sooner; on its arrival, {failure}", is_proven=False)


def _sooner_starts(instance: Instance, plan: Plan, name: str) -> list[float]:
    """Return its arrival, and the ends of what no plan can move, as far as they come before its planned start."""
    calendar, hourly, now = instance.calendar, instance.in_hours(), now_of(plan)
    call, stays = call_named(hourly, name), {one.vessel: one for one in stays_in_hours(plan.assignments, calendar)}
    begun = plan.changes.kept if plan.changes else begun_by(plan.assignments, now, calendar)
    if name in begun or (call.pinned and call.pinned.start is not None):
        raise InputError(
            f"{name} {'has berthed' if name in begun else 'has a pinned start'}, so it cannot berth sooner"
        )
    immovable = (
        one.id
        for one in hourly.vessels
        if one.id in begun
        or (one.pinned and one.pinned.start is not None)
        or (one.ship or one.id) == (call.ship or name)
    )
    ends = [stays[other].end + hourly.buffer_hours for other in immovable]
    ends += (
        *(entry[1] for berth in hourly.berths for entry in berth.closed),
        *(one.end for one in hourly.crane_outages),
    )
    ready = max(call.arrival, call.arrival if now is None else calendar.hours(now))
    tides = {next_tide(hourly, call, on_grid(hourly, max(ready, hour))) for hour in (ready, *ends)}
    if not (starts := sorted(hour for hour in tides if hour is not None and hour < stays[name].start - 1e-6)):
        raise InputError(f"{name} already berths as soon as it can")
    return starts[:MOST_PINS_TRIED]


def confined(instance: Instance, before: Plan, after: Plan, name: str) -> Plan:
    """Return the later plan only around a vessel's stay, as narrowly as the rules allow, and else the earlier one.

    A search also improves what has nothing to do with that vessel, which would blur what it costs. The result has no
    bound, since that of the search holds only with the pin.
    """
    planned, hours = as_planned(instance, after), instance.calendar.hours
    old, new = ({stay.vessel: stay for stay in plan.assignments} for plan in (before, after))
    begin, end = hours(new[name].start), max(hours(old[name].end), hours(new[name].end))

    def distance(vessel: str) -> float:
        return min(max(hours(stay.start) - end, begin - hours(stay.end)) for stay in (old[vessel], new[vessel]))

    distances, reach = {vessel: distance(vessel) for vessel in new}, float(LEAST_REACH_HOURS)
    while True:
        stays = tuple(new[one] if distances[one] < reach else old[one] for one in new)
        moves = [one for one in after.changes.moves if distances[one.vessel] < reach] if after.changes else []
        changed = {"moves": (*moves,), "cost": sum(one.cost for one in moves), "lower_bound": None, "shared_cost": None}
        plan = Plan(
            instance=after.instance,
            crane_billing=after.crane_billing,
            cost=cost_of(planned, stays),
            works_on_rail=None if after.works_on_rail is None else False,
            assignments=stays,
            changes=after.changes and after.changes.model_copy(update=changed),
        )
        if reach > max(distances.values()) or not check(instance, plan):
            return plan
        reach *= 1.5


def bill_for(instance: Instance, before: Plan, after: Plan, name: str) -> OnArrival:
    """Compare two plans of an instance, vessel by vessel."""
    calendar, hourly = instance.calendar, as_planned(instance, after).in_hours()
    old, new = ({stay.vessel: stay for stay in stays_in_hours(plan.assignments, calendar)} for plan in (before, after))

    def own_cost(call: Vessel, stay: Assignment) -> float:
        cost = cost_of(hourly.part([call]), [stay])
        return cost.total - cost.gang

    payers = []
    for call in (call for call in hourly.vessels if old[call.id] != new[call.id]):
        was, now = old[call.id], new[call.id]
        extras = own_cost(call, now) - own_cost(call, was), now.start - was.start, now.end - was.end
        if any(rounded := [round(extra, 6) + 0.0 for extra in extras]):
            payers.append(Payer(call.id, *rounded))
    first, second = cost_of(hourly, old.values()), cost_of(hourly, new.values())
    return OnArrival(
        vessel=name,
        waiting_hours=round(new[name].start - call_named(hourly, name).arrival, 6),
        plan=after,
        extra_cost=round(second.total - first.total, 6),
        extra_gang_cost=round(second.gang - first.gang, 6),
        payers=tuple(sorted(payers, key=lambda payer: -payer.extra_cost)),
    )
