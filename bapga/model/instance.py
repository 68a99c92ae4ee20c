"""A terminal and its vessel calls. Times are hours or date-times throughout, lengths and depths metres."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from bapga.model.calendar import Calendar, Time, zone_named
from bapga.model.record import Name, NonNegative, Number, Positive, Record, Whole, suggestion

MOST_CRANES, MOST_VESSELS = 1000, 100_000

# A date further than this from the other arrivals is a typing error.
LONGEST_LULL_HOURS = 366 * 24

Cranes = Annotated[Whole, Field(ge=1, le=MOST_CRANES)]
Spans = tuple[tuple[Time, Time], ...]

# Turns a time into another, given the place where it stands.
Converter = Callable[[Any, str], Any]


class Rates(Record):
    """Cost per hour of waiting, per unit of distance from the preferred berth, per hour late, per crane-hour and
    per hour in port. The defaults are the paper's."""

    waiting: NonNegative = 150
    deviation: NonNegative = 100
    delay: NonNegative = 200
    crane: NonNegative = 150
    port_time: NonNegative = 0


class RateOverrides(Record):
    """One vessel's own rates. Those left out are the instance's."""

    waiting: NonNegative | None = None
    deviation: NonNegative | None = None
    delay: NonNegative | None = None
    crane: NonNegative | None = None
    port_time: NonNegative | None = None


class Berth(Record):
    """A place for one vessel at a time. `position` is its index along the quay unless given."""

    id: Name
    length: Positive | None = None
    depth: Positive | None = None
    position: Number | None = None
    closed: Spans = ()


class Outage(Record):
    """A crane that is out of service from `begin` to `end`, which files call `from` and `to`."""

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    crane: Cranes
    begin: Time = Field(alias="from")
    end: Time = Field(alias="to")


class Pin(Record):
    """What the planner has fixed. `crane_ids` are the cranes at the start, and need the other two pinned as well."""

    berth: Name | None = None
    start: Time | None = None
    cranes: Annotated[Whole, Field(ge=0)] | None = None
    crane_ids: tuple[Cranes, ...] | None = None

    @model_validator(mode="after")
    def _named_cranes_have_a_place(self) -> Self:
        if self.crane_ids is not None:
            if self.berth is None or self.start is None:
                raise ValueError("crane_ids: can only be pinned together with berth and start")
            if len(set(self.crane_ids)) != len(self.crane_ids) or self.cranes not in (None, len(self.crane_ids)):
                raise ValueError("crane_ids: must be different cranes, as many as `cranes`")
        return self

    @property
    def crane_count(self) -> int | None:
        return self.cranes if self.crane_ids is None else len(self.crane_ids)


class Vessel(Record):
    """One call. Its work is either `crane_hours` with a crane range, or fixed `handling_hours` per berth."""

    id: Name
    arrival: Time
    due: Time | None = None
    length: Positive | None = None
    draft: Positive | None = None
    crane_hours: Positive | None = None
    min_cranes: Cranes | None = None
    max_cranes: Cranes | None = None
    preferred_berth: Name | None = None
    latest_departure: Time | None = None
    handling_hours: dict[Name, Positive] | None = None
    allowed_berths: tuple[Name, ...] | None = None
    costs: RateOverrides | None = None
    tide_windows: Spans | None = None
    pinned: Pin | None = None

    @model_validator(mode="after")
    def _work_is_described(self) -> Self:
        if self.handling_hours is None:
            needed = ("length", "crane_hours", "min_cranes", "max_cranes")
            if missing := [f"{field}: is missing" for field in needed if getattr(self, field) is None]:
                raise ValueError("\n".join(missing))
        if self.min_cranes and self.max_cranes and self.min_cranes > self.max_cranes:
            raise ValueError(f"min_cranes: {self.min_cranes} is above max_cranes ({self.max_cranes})")
        if self.tide_windows == ():
            raise ValueError("tide_windows: is empty; leave it out for a vessel that the tide does not bind")
        return self

    def with_times(self, convert: Converter) -> "Vessel":
        place = f"vessel {self.id}"
        changes: dict[str, Any] = {
            key: convert(time, f"{place}, {key}")
            for key in ("arrival", "due", "latest_departure")
            if (time := getattr(self, key)) is not None
        }
        if self.tide_windows:
            changes["tide_windows"] = _converted(self.tide_windows, convert, f"{place}, tide_windows")
        if self.pinned and self.pinned.start is not None:
            start = convert(self.pinned.start, f"{place}, pinned.start")
            changes["pinned"] = self.pinned.model_copy(update={"start": start})
        return self.model_copy(update=changes)


def _converted(spans: Spans, convert: Converter, place: str) -> Spans:
    return tuple((convert(begin, place), convert(end, place)) for begin, end in spans)


class Instance(Record):
    """Berths in quay order, the number of quay cranes, cost rates and the vessels to plan."""

    name: Name = "instance"
    cranes: Annotated[Whole, Field(ge=0, le=MOST_CRANES)] | None = None
    crane_layout: Literal["pool", "rail"] = "pool"
    crane_outages: tuple[Outage, ...] = ()
    buffer_hours: NonNegative = 0
    time_zone: Name | None = None
    time_step_minutes: Annotated[Number, Field(ge=1, le=1440)] = 60
    costs: Rates = Field(default_factory=Rates)
    berths: tuple[Berth, ...]
    vessels: tuple[Vessel, ...]

    def fingerprint(self) -> str:
        """A SHA-256 of the content, the same for any file format or name."""
        return hashlib.sha256(self.model_dump_json(exclude={"name"}, exclude_defaults=True).encode()).hexdigest()

    @property
    def calendar(self) -> Calendar:
        """Between its times and hours."""
        return Calendar.around(self.vessels[0].arrival, self.time_step_minutes, self.time_zone)

    def in_hours(self) -> "Instance":
        """The same instance with its times as hours of its `calendar`."""
        calendar = self.calendar
        return self if calendar.origin is None else self._with_times(lambda time, _: calendar.hours(time))

    def _with_times(self, convert: Converter) -> "Instance":
        berths = (
            berth.model_copy(update={"closed": _converted(berth.closed, convert, f"berth {berth.id}, closed")})
            for berth in self.berths
        )
        outages = (
            outage.model_copy(update={key: convert(getattr(outage, key), "crane_outages") for key in ("begin", "end")})
            for outage in self.crane_outages
        )
        vessels = (vessel.with_times(convert) for vessel in self.vessels)
        return self.model_copy(update={"berths": (*berths,), "crane_outages": (*outages,), "vessels": (*vessels,)})

    @field_validator("vessels", mode="before")
    @classmethod
    def _not_too_many(cls, vessels: Any) -> Any:
        if isinstance(vessels, list | tuple) and len(vessels) > MOST_VESSELS:
            raise ValueError(f"there are {len(vessels):,}, and the limit is {MOST_VESSELS:,}")
        return vessels

    @field_validator("time_zone")
    @classmethod
    def _zone_exists(cls, name: str | None) -> str | None:
        return name and zone_named(name).key

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if not (faults := list(self._terminal_faults())):
            faults += self._time_faults()
            berth_ids = {berth.id for berth in self.berths}
            for vessel in self.vessels:
                faults += (f"vessel {vessel.id}, {fault}" for fault in self._vessel_faults(vessel, berth_ids))
        if faults:
            raise ValueError("\n".join(faults))
        return self

    def _terminal_faults(self) -> Iterator[str]:
        for kind, records in (("berth", self.berths), ("vessel", self.vessels)):
            if not records:
                yield f"{kind}s: the list is empty"
            for name, uses in Counter(record.id for record in records).items():
                if uses > 1:
                    yield f"{kind} {name}, id: is repeated ({uses} times); each {kind} needs its own"
        if any(vessel.handling_hours is None for vessel in self.vessels):
            if self.cranes is None:
                yield "cranes: is missing"
            yield from (f"berth {berth.id}, length: is missing" for berth in self.berths if berth.length is None)

        for outage in self.crane_outages:
            if outage.crane > (self.cranes or 0):
                yield f"crane_outages: names crane {outage.crane}, but the terminal has {self.cranes or 0}"

    def _time_faults(self) -> list[str]:
        calendar, faults = self.calendar, []

        def hours(time: Any, place: str) -> float:
            try:
                if calendar.zone and not self.time_zone and isinstance(time, datetime) and not time.tzinfo:
                    raise ValueError(f"{time.isoformat()} has no offset from UTC, but other times have; set time_zone")
                return calendar.hours(time)
            except ValueError as error:
                faults.append(f"{place}: {error}")
                return 0.0

        hourly = self._with_times(hours)
        return faults or [*hourly._order_faults(calendar), *hourly._stray_dates(calendar)]

    def _stray_dates(self, calendar: Calendar) -> Iterator[str]:
        seasons: list[list[Vessel]] = []
        for vessel in sorted(self.vessels, key=lambda vessel: vessel.arrival) if calendar.origin else ():
            if not seasons or vessel.arrival - seasons[-1][-1].arrival > LONGEST_LULL_HOURS:
                seasons.append([])
            seasons[-1].append(vessel)
        for season in sorted(seasons, key=len, reverse=True)[1:]:
            for vessel in season:
                arrival = calendar.show(vessel.arrival)
                yield f"vessel {vessel.id}, arrival: {arrival} is more than a year from the other arrivals"

    def _order_faults(self, calendar: Calendar) -> Iterator[str]:
        spans = [(f"berth {berth.id}, closed", berth.closed) for berth in self.berths]
        spans += ((f"vessel {vessel.id}, tide_windows", vessel.tide_windows or ()) for vessel in self.vessels)
        spans += (("crane_outages", ((outage.begin, outage.end),)) for outage in self.crane_outages)
        for place, pairs in spans:
            for begin, end in pairs:
                if end < begin:
                    yield f"{place}: [{calendar.show(begin)}, {calendar.show(end)}] ends before it begins"
        step = self.time_step_minutes / 60
        for vessel in self.vessels:
            if vessel.pinned and (start := vessel.pinned.start) and abs(start - round(start / step) * step) > 1e-7:
                yield (
                    f"vessel {vessel.id}, pinned.start: {calendar.show(start)} is off the "
                    f"{self.time_step_minutes:g}-minute grid; move it, or set a finer time_step_minutes"
                )

    def _pin_faults(self, vessel: Vessel, pin: Pin) -> Iterator[str]:
        fewest, most = (0, 0) if vessel.handling_hours else (vessel.min_cranes or 0, vessel.max_cranes or 0)
        if (count := pin.crane_count) is not None and not fewest <= count <= min(most, self.cranes or 0):
            yield f"pinned.cranes: is {count}, but it takes {fewest} to {most} and the terminal has {self.cranes or 0}"
        if ids := sorted(pin.crane_ids or ()):
            if ids[-1] > (self.cranes or 0):
                yield f"pinned.crane_ids: names crane {ids[-1]}, but the terminal has {self.cranes or 0}"
            elif self.crane_layout == "rail" and ids[-1] - ids[0] >= len(ids):
                yield f"pinned.crane_ids: {ids} are not neighbours on the rail"

    def _vessel_faults(self, vessel: Vessel, berth_ids: set[str]) -> Iterator[str]:
        named = {
            "preferred_berth": [vessel.preferred_berth] if vessel.preferred_berth else [],
            "allowed_berths": vessel.allowed_berths or (),
            "handling_hours": vessel.handling_hours or (),
            "pinned.berth": [vessel.pinned.berth] if vessel.pinned and vessel.pinned.berth else [],
        }
        for field, names in named.items():
            for name in names:
                if name not in berth_ids:
                    yield f"{field}: there is no berth {name!r}{suggestion(name, berth_ids)}"
        if vessel.handling_hours is None and (vessel.min_cranes or 0) > (self.cranes or 0):
            yield f"min_cranes: needs {vessel.min_cranes} cranes, but the terminal has {self.cranes}"
        yield from self._fit_faults(vessel)
        if vessel.pinned:
            yield from self._pin_faults(vessel, vessel.pinned)

    def _fit_faults(self, vessel: Vessel) -> Iterator[str]:
        """Narrow the berths field by field, and blame the field that leaves none."""
        berths = list(self.berths)
        for field, names in (("allowed_berths", vessel.allowed_berths), ("handling_hours", vessel.handling_hours)):
            if names is not None and not (berths := [berth for berth in berths if berth.id in names]):
                yield f"{field}: leaves it no berth"
                return
        for field, size, limit in (("length", vessel.length, "length"), ("draft", vessel.draft, "depth")):
            fitting = [berth for berth in berths if (size or 0) <= (getattr(berth, limit) or float("inf"))]
            if not fitting:
                most = max(getattr(berth, limit) for berth in berths)
                yield f"{field}: {size:g} m fits no berth; the greatest {limit} open to it is {most:g} m"
                return
            berths = fitting
        pinned = vessel.pinned and vessel.pinned.berth
        if any(berth.id == pinned for berth in self.berths) and all(berth.id != pinned for berth in berths):
            yield f"pinned.berth: it does not fit berth {pinned}, or may not use it"
