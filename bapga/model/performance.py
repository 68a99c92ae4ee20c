"""The figures by which a terminal judges a plan."""

import math
import statistics
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from bapga.model.checker.context import SLACK, Span
from bapga.model.checker.cost import arrival_for
from bapga.model.checker.gangs import GangOrder
from bapga.model.instance import Instance, Vessel
from bapga.model.plan import Assignment
from bapga.model.stay import spells_of

# A ship that waits no longer than this has had its berth on arrival.
ON_ARRIVAL_HOURS = 2


class Performance(NamedTuple):
    """Hours are means over the calls, and the others but `gangs` are shares. docs/output.md defines them."""

    waiting_hours: float
    hours_in_port: float
    berth_on_arrival: float
    late_departures: float
    occupancy: float
    crane_use: float | None
    gangs: int | None


def moves_of(instance: Instance, call: Vessel) -> int | None:
    """Return a call's work as moves, unless that was guessed or no rate is known."""
    rate = call.moves_per_crane_hour or instance.provenance.moves_per_crane_hour
    is_known = call.handling_hours is None and call.id not in instance.provenance.guessed_work
    return round(call.crane_hours * rate) if is_known and rate and call.crane_hours else None


def performance_of(
    instance: Instance, own: Sequence[Assignment], stays: Sequence[Assignment], orders: Iterable[GangOrder], span: Span
) -> Performance:
    """Return how the `own` calls fare, and how all `stays` and gangs use the terminal within a span of hours."""
    calls, (begin, end) = {call.id: call for call in instance.vessels}, span
    arrivals = [arrival_for(calls[stay.vessel].arrival, stay) for stay in own]
    waits = [max(0.0, stay.start - arrival) for stay, arrival in zip(own, arrivals, strict=True)]

    def share_of_span(first: float, last: float) -> float:
        return max(0.0, min(last, end) - max(first, begin)) / (end - begin) if end > begin else 0.0

    berths = {berth.id: berth for berth in instance.berths}
    has_lengths = all(berth.length for berth in instance.berths)
    room = {name: (berth.length or 1) if has_lengths or berth.continuous else 1 for name, berth in berths.items()}
    taken = math.fsum(
        share_of_span(stay.start, stay.end)
        * (calls[stay.vessel].length or 0 if berths[stay.berth].continuous else room[stay.berth])
        for stay in stays
    )
    at_work = math.fsum(one.cranes * share_of_span(one.begin, one.end) for stay in stays for one in spells_of(stay))
    return Performance(
        waiting_hours=statistics.fmean(waits),
        hours_in_port=statistics.fmean(stay.end - arrival for stay, arrival in zip(own, arrivals, strict=True)),
        berth_on_arrival=statistics.fmean(wait <= ON_ARRIVAL_HOURS + SLACK for wait in waits),
        late_departures=statistics.fmean(hours_late(calls[stay.vessel], stay) > 0 for stay in own),
        occupancy=taken / sum(room.values()),
        crane_use=at_work / instance.cranes if instance.cranes else None,
        gangs=sum(order.gangs for order in orders) if instance.shifts else None,
    )


def hours_late(call: Vessel, stay: Assignment) -> float:
    return float(stay.end - call.due) if call.due is not None and stay.end > call.due + SLACK else 0.0
