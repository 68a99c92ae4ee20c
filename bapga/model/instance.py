"""A terminal and its vessel calls. Times are hours or date-times throughout, lengths and depths metres."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from bapga.errors import InputError
from bapga.model.calendar import Calendar, zone_named
from bapga.model.consistency import inconsistencies
from bapga.model.quay import MOST_CRANES, Berth, Cranes, Outage
from bapga.model.rates import RateOverrides, Rates
from bapga.model.record import Name, NonNegative, Number, Record, Whole
from bapga.model.time_fields import Converter, Place, Spans, converted_spans
from bapga.model.vessel import Actual, CallStatus, Pin, Vessel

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

MOST_VESSELS = 100_000

Billing = Literal["steps", "work"]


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
