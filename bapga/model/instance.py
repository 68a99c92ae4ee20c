"""A terminal and its vessel calls. Times are hours or date-times throughout, lengths and depths metres."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, PrivateAttr, field_validator, model_validator

from bapga.errors import Fault, InputError, field_error
from bapga.model.calendar import Calendar, Time, zone_named
from bapga.model.consistency import inconsistencies
from bapga.model.record import Name, NonNegative, Number, Positive, Record, Whole
from bapga.model.time_fields import Converter, Place, Spans, converted_spans

__all__ = [
    "MOST_CRANES",
    "MOST_VESSELS",
    "Actual",
    "Berth",
    "Billing",
    "CallStatus",
    "Converter",
    "Cranes",
    "Instance",
    "Outage",
    "Pin",
    "Provenance",
    "RateOverrides",
    "Rates",
    "Spans",
    "Vessel",
]

MOST_CRANES, MOST_VESSELS = 1000, 100_000

Cranes = Annotated[Whole, Field(ge=1, le=MOST_CRANES)]
Billing = Literal["steps", "work"]
CallStatus = Literal["expected", "waiting", "berthed", "departed", "open"]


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
                raise field_error("crane_ids", "can only be pinned together with berth and start")
            if len(set(self.crane_ids)) != len(self.crane_ids) or self.cranes not in (None, len(self.crane_ids)):
                raise field_error("crane_ids", "must be different cranes, as many as `cranes`")
        return self

    @property
    def crane_count(self) -> int | None:
        return self.cranes if self.crane_ids is None else len(self.crane_ids)


class Actual(Record):
    """What has really happened to a call. Only a solve with `now` uses it.

    By its `status`, the ship has not come, is waiting for a berth, is at one, or has left. A call that is `open` has
    not left, and may be any of the first three. `start` and `end` are when it berthed and left.
    """

    status: CallStatus | None = None
    arrival: Time | None = None
    berth: Name | None = None
    start: Time | None = None
    end: Time | None = None

    @property
    def has_begun(self) -> bool:
        return self.status in ("berthed", "departed") or self.start is not None or self.end is not None


class Vessel(Record):
    """One call. Its work is either `crane_hours` with a crane range, or fixed `handling_hours` per berth.

    Calls with the same `ship`, which is their own id unless given, are served one after another in order of arrival.
    """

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
    ship: Name | None = None
    actual: Actual | None = None

    @model_validator(mode="after")
    def _work_is_described(self) -> Self:
        if self.handling_hours is None:
            needed = ("length", "crane_hours", "min_cranes", "max_cranes")
            if missing := [Fault(field=key, message="is missing") for key in needed if getattr(self, key) is None]:
                raise InputError.of(*missing)
        if self.min_cranes and self.max_cranes and self.min_cranes > self.max_cranes:
            raise field_error("min_cranes", f"{self.min_cranes} is above max_cranes ({self.max_cranes})")
        if self.tide_windows == ():
            raise field_error("tide_windows", "is empty; leave it out for a vessel that the tide does not bind")
        return self

    def with_times(self, convert: Converter) -> "Vessel":
        changes: dict[str, Any] = {
            key: convert(time, Place(key, self.id))
            for key in ("arrival", "due", "latest_departure")
            if (time := getattr(self, key)) is not None
        }
        if self.tide_windows:
            changes["tide_windows"] = converted_spans(self.tide_windows, convert, Place("tide_windows", self.id))
        if self.pinned and self.pinned.start is not None:
            start = convert(self.pinned.start, Place("pinned.start", self.id))
            changes["pinned"] = self.pinned.model_copy(update={"start": start})
        if self.actual:
            times = ((key, getattr(self.actual, key)) for key in ("arrival", "start", "end"))
            known = {key: convert(time, Place(f"actual.{key}", self.id)) for key, time in times if time is not None}
            changes["actual"] = self.actual.model_copy(update=known)
        return self.model_copy(update=changes)


@dataclass(frozen=True)
class Provenance:
    """What is known of an instance beyond its content. It is never written, and never makes two instances differ.

    `former_values` is set for a call list: by vessel, the values that format 1 read differently.
    `first_arrival` is set for a part of an instance, which keeps the calendar of the whole.
    """

    former_values: Mapping[str, Mapping[str, float]] | None = field(default=None, compare=False)
    is_billing_assumed: bool = field(default=False, compare=False)
    first_arrival: Any = field(default=None, compare=False)


class Instance(Record):
    """Berths in quay order, the number of quay cranes, cost rates and the vessels to plan."""

    _provenance: Provenance = PrivateAttr(default=Provenance())

    name: Name = "instance"
    cranes: Annotated[Whole, Field(ge=0, le=MOST_CRANES)] | None = None
    crane_layout: Literal["pool", "rail"] = "pool"
    crane_outages: tuple[Outage, ...] = ()
    buffer_hours: NonNegative = 0
    time_zone: Name | None = None
    time_step_minutes: Annotated[Number, Field(ge=1, le=1440)] = 60
    crane_billing: Billing = "steps"
    due_is_departure: bool = False
    costs: Rates = Field(default_factory=Rates)
    berths: tuple[Berth, ...]
    vessels: tuple[Vessel, ...]

    def fingerprint(self) -> str:
        """A SHA-256 of the content, the same for any file format or name."""
        return hashlib.sha256(self.model_dump_json(exclude={"name"}, exclude_defaults=True).encode()).hexdigest()

    @property
    def provenance(self) -> Provenance:
        return self._provenance

    def with_provenance(self, provenance: Provenance) -> "Instance":
        copy = self.model_copy()
        copy._provenance = provenance
        return copy

    def with_billing(self, billing: Billing) -> "Instance":
        return self if billing == self.crane_billing else self.model_copy(update={"crane_billing": billing})

    @property
    def calendar(self) -> Calendar:
        """Between its times and hours."""
        return Calendar.around(self._first_arrival(), self.time_step_minutes, self.time_zone)

    def _first_arrival(self) -> Any:
        first = self._provenance.first_arrival
        return self.vessels[0].arrival if first is None else first

    def part(self, vessels: Iterable[Vessel]) -> "Instance":
        """The terminal with only these vessels, which may be none. Its hours are those of this instance."""
        provenance = replace(self._provenance, first_arrival=self._first_arrival())
        return self.model_copy(update={"vessels": tuple(vessels)}).with_provenance(provenance)

    def in_hours(self) -> "Instance":
        """The same instance with its times as hours of its `calendar`."""
        calendar = self.calendar
        return self if calendar.origin is None else self.with_times(lambda time, _: calendar.hours(time))

    def with_times(self, convert: Converter) -> "Instance":
        berths = (
            berth.model_copy(update={"closed": converted_spans(berth.closed, convert, Place("closed", berth=berth.id))})
            for berth in self.berths
        )
        outages = (
            outage.model_copy(
                update={key: convert(getattr(outage, key), Place("crane_outages")) for key in ("begin", "end")}
            )
            for outage in self.crane_outages
        )
        vessels = (vessel.with_times(convert) for vessel in self.vessels)
        copy = self.model_copy(update={"berths": (*berths,), "crane_outages": (*outages,), "vessels": (*vessels,)})
        if (first := self._provenance.first_arrival) is not None:
            copy._provenance = replace(self._provenance, first_arrival=convert(first, Place("arrival")))
        return copy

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
        if faults := inconsistencies(self):
            raise InputError.of(*faults)
        return self
