"""Checks that the parts of an instance agree with each other."""

import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, Protocol, Self

from bapga.errors import Fault
from bapga.model.calendar import Calendar
from bapga.model.fit import fit_faults, metre_faults
from bapga.model.quay import Outage
from bapga.model.rates import Rates
from bapga.model.reach import Quayside, Terminal, reach_faults, unreached_faults
from bapga.model.record import suggestion
from bapga.model.shifts import Shift, shift_faults
from bapga.model.time_fields import Converter, Place
from bapga.model.timetable import Timetable
from bapga.model.vessel import NO_PIN, Pin, Vessel

# A date further than this from the other arrivals is a typing error.
LONGEST_ARRIVAL_GAP_HOURS = 366 * 24


class InstanceView(Terminal, Protocol):
    """What these checks read of an `Instance`, which depends on this module to validate itself."""

    @property
    def vessels(self) -> tuple[Vessel, ...]: ...
    @property
    def crane_assignment(self) -> str: ...
    @property
    def shifts(self) -> tuple[Shift, ...]: ...
    @property
    def costs(self) -> Rates: ...
    @property
    def timetable(self) -> Timetable: ...
    @property
    def crane_outages(self) -> tuple[Outage, ...]: ...
    @property
    def time_zone(self) -> str | None: ...
    @property
    def time_step_minutes(self) -> float: ...
    @property
    def calendar(self) -> Calendar: ...
    def with_times(self, convert: Converter) -> Self: ...


def inconsistencies(instance: InstanceView) -> list[Fault]:
    """Return the instance's faults. Those of the terminal come alone, since the other checks rely on it."""
    if faults := list(_terminal_faults(instance)) or list(reach_faults(quayside := Quayside(instance))):
        return faults
    berth_ids, faults = {berth.id for berth in instance.berths}, _time_faults(instance)
    for vessel in instance.vessels:
        own = list(_vessel_faults(instance, vessel, berth_ids))
        if quayside.has_limits and not own and not (vessel.actual and vessel.actual.has_begun):
            own += unreached_faults(quayside, vessel)
        faults += (replace(fault, vessel=vessel.id) for fault in own)
    return faults


def _terminal_faults(instance: InstanceView) -> Iterator[Fault]:
    for kind, records in (("berth", instance.berths), ("vessel", instance.vessels)):
        if not records:
            yield Fault(field=f"{kind}s", message="the list is empty")
        for name, uses in Counter(record.id for record in records).items():
            if uses > 1:
                place = Place("id", berth=name) if kind == "berth" else Place("id", vessel=name)
                yield place.fault(f"is repeated ({uses} times); each {kind} needs its own")
    if any(vessel.handling_hours is None for vessel in instance.vessels):
        if instance.cranes is None:
            yield Fault(field="cranes", message="is missing")
        for berth in instance.berths:
            if berth.length is None:
                yield Fault(berth=berth.id, field="length", message="is missing")
    sections = (name for berth in instance.berths for name in berth.sections or ())
    for name, uses in Counter([*{berth.id for berth in instance.berths}, *sections]).items():
        if uses > 1:
            yield Fault(field="sections", message=f"{name!r} is also the name of a berth or of another section")
    yield from shift_faults(instance.shifts)
    if instance.costs.gang and not instance.shifts:
        yield Fault(field="costs.gang", message="is a price per gang and shift, so it needs shifts")
    for outage in instance.crane_outages:
        if outage.crane > (instance.cranes or 0):
            yield Fault(
                field="crane_outages",
                message=f"names crane {outage.crane}, but the terminal has {instance.cranes or 0}",
            )


def _time_faults(instance: InstanceView) -> list[Fault]:
    calendar, faults = instance.calendar, []

    def hours(time: Any, place: Place) -> float:
        try:
            if calendar.zone and not instance.time_zone and isinstance(time, datetime) and not time.tzinfo:
                raise ValueError(f"{time.isoformat()} has no offset from UTC, but other times have; set time_zone")
            return calendar.hours(time)
        except ValueError as error:
            faults.append(place.fault(str(error)))
            return 0.0

    hourly = instance.with_times(hours)
    if faults := faults or list(_grid_faults(instance, calendar)):
        return faults
    return [*_order_faults(hourly, calendar), *_outlying_arrival_faults(hourly, calendar)]


def _grid_faults(instance: InstanceView, calendar: Calendar) -> Iterator[Fault]:
    """Refuse steps that begin at other local times in one part of the plan than in another."""
    if not calendar.zone or (instance.time_zone and 15 % instance.time_step_minutes == 0):
        return
    times = [call.arrival for call in instance.vessels]
    if instance.time_zone:
        times += (call.due for call in instance.vessels if call.due is not None)
        times = [
            time.astimezone(calendar.zone) if time.tzinfo else time.replace(tzinfo=calendar.zone) for time in times
        ]
    first, *others = sorted({time.utcoffset() / timedelta(minutes=1) for time in times})
    if shift := next((other - first for other in others if (other - first) % instance.time_step_minutes), None):
        cause = "the clocks change" if instance.time_zone else "the arrivals' offsets from UTC differ"
        yield Fault(
            field="time_step_minutes",
            message=f"{cause} by {shift:g} minutes, so steps of {instance.time_step_minutes:g} would not "
            f"all begin at the same local times; choose a step that divides {shift:g}"
            + ", or set time_zone"
            * (not instance.time_zone),
        )


def _outlying_arrival_faults(instance: InstanceView, calendar: Calendar) -> Iterator[Fault]:
    """Report the arrivals that lie more than a year from the largest group of arrivals."""
    groups: list[list[Vessel]] = []
    for vessel in sorted(instance.vessels, key=lambda vessel: vessel.arrival) if calendar.origin else ():
        if not groups or vessel.arrival - groups[-1][-1].arrival > LONGEST_ARRIVAL_GAP_HOURS:
            groups.append([])
        groups[-1].append(vessel)
    for group in sorted(groups, key=len, reverse=True)[1:]:
        for vessel in group:
            arrival = calendar.show(vessel.arrival)
            yield Place("arrival", vessel.id).fault(f"{arrival} is more than a year from the other arrivals")


def _order_faults(instance: InstanceView, calendar: Calendar) -> Iterator[Fault]:
    spans = [(Place("closed", berth=berth.id), berth.closed) for berth in instance.berths]
    spans += ((Place("tide_windows", vessel.id), vessel.tide_windows or ()) for vessel in instance.vessels)
    spans += ((Place("crane_outages"), ((outage.begin, outage.end),)) for outage in instance.crane_outages)
    stays = ((vessel.id, vessel.actual) for vessel in instance.vessels if vessel.actual)
    for name, actual in stays:
        if actual.start is not None and actual.end is not None and actual.end < actual.start:
            yield Place("actual.end", name).fault(f"{calendar.show(actual.end)} is before its start")
    for place, pairs in spans:
        for begin, end, *_ in pairs:
            if end < begin:
                yield place.fault(f"[{calendar.show(begin)}, {calendar.show(end)}] ends before it begins")
            elif end == begin and calendar.show(end).endswith(" 00:00") and place.field != "tide_windows":
                yield place.fault(f"is empty, from and to {calendar.show(end)}; a whole day ends on the next")
    step = instance.time_step_minutes / 60
    for name, pin in ((vessel.id, vessel.pinned) for vessel in instance.vessels if vessel.pinned):
        changes = [time for time, _ in pin.cranes_from or ()]
        for field, time in (("start", pin.start or 0), *(("cranes_from", time) for time in changes)):
            if abs(time - round(time / step) * step) > 1e-7:
                yield Place(f"pinned.{field}", name).fault(
                    f"{calendar.show(time)} is off the "
                    f"{instance.time_step_minutes:g}-minute grid; move it, or set a finer time_step_minutes"
                )
        if any(later <= time for time, later in itertools.pairwise(changes)):
            yield Place("pinned.cranes_from", name).fault("must be in order of time")


def _pin_faults(instance: InstanceView, vessel: Vessel, pin: Pin) -> Iterator[Fault]:
    fewest, most = (0, 0) if vessel.handling_hours else (vessel.min_cranes or 0, vessel.max_cranes or 0)
    for field, count in (("cranes", pin.crane_count), *(("cranes_from", n) for _, n in pin.cranes_from or () if n)):
        if count is not None and not fewest <= count <= min(most, instance.cranes or 0):
            yield Fault(
                field=f"pinned.{field}",
                message=f"is {count}, but it takes {fewest} to {most} and the terminal has {instance.cranes or 0}",
            )
    if pin.cranes_from and instance.crane_assignment != "variable":
        yield Fault(field="pinned.cranes_from", message='needs crane_assignment = "variable"')
    if ids := sorted(pin.crane_ids or ()):
        if ids[-1] > (instance.cranes or 0):
            yield Fault(
                field="pinned.crane_ids", message=f"names crane {ids[-1]}, but the terminal has {instance.cranes or 0}"
            )
        elif instance.crane_layout == "rail" and ids[-1] - ids[0] >= len(ids):
            yield Fault(field="pinned.crane_ids", message=f"{ids} are not neighbours on the rail")


def _vessel_faults(instance: InstanceView, vessel: Vessel, berth_ids: set[str]) -> Iterator[Fault]:
    named = {
        "preferred_berth": [vessel.preferred_berth] if vessel.preferred_berth else [],
        "allowed_berths": vessel.allowed_berths or (),
        "handling_hours": vessel.handling_hours or (),
        "pinned.berth": [vessel.pinned.berth] if vessel.pinned and vessel.pinned.berth else [],
        "actual.berth": [vessel.actual.berth] if vessel.actual and vessel.actual.berth else [],
    }
    for field, names in named.items():
        for name in names:
            if name not in berth_ids and not (
                field in ("allowed_berths", "actual.berth")
                and any(name in (berth.sections or ()) for berth in instance.berths)
            ):
                yield Fault(field=field, message=f"there is no berth {name!r}{suggestion(name, berth_ids)}")
    names_metres = vessel.preferred_metre is not None or vessel.pinned or vessel.actual
    if (names_metres or vessel.length is None) and (faults := list(metre_faults(instance.berths, vessel))):
        yield from faults
    elif not (vessel.actual and vessel.actual.has_begun):
        yield from planning_faults(instance, vessel)


def planning_faults(instance: InstanceView, vessel: Vessel) -> Iterator[Fault]:
    """Yield the reasons why the terminal could not serve a vessel, as faults that name the field but not the vessel.

    They do not apply to a call that the terminal has served all the same.
    """
    if vessel.handling_hours is None and (vessel.min_cranes or 0) > (instance.cranes or 0):
        yield Fault(
            field="min_cranes", message=f"needs {vessel.min_cranes} cranes, but the terminal has {instance.cranes}"
        )
    elif instance.shifts and vessel.handling_hours is None:
        needed, gangs = (vessel.pinned or NO_PIN).crane_count or vessel.min_cranes or 0, instance.timetable.most_gangs
        if gangs < needed <= (instance.cranes or 0):
            yield Fault(field="min_cranes", message=f"needs {needed} cranes, but no shift has more than {gangs} gangs")
    yield from fit_faults(instance.berths, vessel, instance.quay_step_metres)
    if vessel.pinned:
        yield from _pin_faults(instance, vessel, vessel.pinned)
