"""An instance: a terminal and its vessel calls. The records that it is made of can be imported from here too."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from bapga.errors import InputError
from bapga.model.calendar import Calendar, zone_named
from bapga.model.consistency import inconsistencies
from bapga.model.quay import MOST_CRANES, Berth, Cranes, Outage, Reach
from bapga.model.rates import RateOverrides, Rates
from bapga.model.record import Name, NonNegative, Number, Positive, Record, Whole
from bapga.model.shifts import Shift
from bapga.model.time_fields import Converter, Place, Spans, converted_spans
from bapga.model.timetable import Timetable
from bapga.model.vessel import Actual, CallStatus, IdleHours, Pin, Vessel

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
    "Reach",
    "Shift",
    "Spans",
    "Vessel",
]

MOST_VESSELS = 100_000

USUAL_CRANE_METRES = 25

Billing = Literal["steps", "work"]


@dataclass(frozen=True)
class Provenance:
    """How an instance was obtained. It is never written, and never makes two instances differ.

    Attributes:
        is_call_list: Whether it was read from a call list.
        first_arrival: For a part of an instance, the whole's first arrival, so that both have one calendar.
        period_start: For a call list that was read from a time on, that time.
        earlier_calls: The list's calls that arrive shortly before it. A replan adds those that are still in port.
        left_out: The ships whose rows were left out for a fault.
        cancelled: The ships whose rows say that their calls are off.
        unknown_work: The calls that have no moves in a list with a column for them.
        moves_per_crane_hour: The rate at which a call list's moves became crane-hours.
        clock: For an instance whose date-times were converted to hours, its calendar before that.
        has_default_cranes: Whether a call list has a rail and variable cranes only because its terminal file is silent.
        guessed_work: A list's calls whose work is not the list's own figure.
        lists_berthings: Whether a list's header says that its arrivals are the times of berthing.
        overrides: The keys that were overridden, with their values.
        base_hash: The `fingerprint` that the instance has without them.
    """

    is_call_list: bool = field(default=False, compare=False)
    first_arrival: Any = field(default=None, compare=False)
    period_start: Any = field(default=None, compare=False)
    earlier_calls: tuple[Vessel, ...] = field(default=(), compare=False)
    left_out: tuple[str, ...] = field(default=(), compare=False)
    cancelled: tuple[str, ...] = field(default=(), compare=False)
    unknown_work: frozenset[str] = field(default=frozenset(), compare=False)
    moves_per_crane_hour: float | None = field(default=None, compare=False)
    clock: Calendar | None = field(default=None, compare=False)
    has_default_cranes: bool = field(default=False, compare=False)
    guessed_work: frozenset[str] = field(default=frozenset(), compare=False)
    lists_berthings: bool = field(default=False, compare=False)
    overrides: dict[str, Any] = field(default_factory=dict, compare=False)
    base_hash: str | None = field(default=None, compare=False)


class Instance(Record):
    """A planning problem: a terminal's berths and quay cranes, its cost rates, and the vessels to plan.

    Times are either hours or date-times throughout; lengths and depths are metres. An instance is immutable. Building
    one from faulty values raises pydantic's `ValidationError`, a `ValueError`.

    Attributes:
        name: Its label in results and in MLflow. "instance" by default; `read` uses the file's name.
        cranes: The number of quay cranes, up to 1,000. Required unless every vessel has `handling_hours`.
        crane_layout: "pool", the default, if only the number of cranes binds, or "rail" if they stand in berth order
            and cannot pass each other.
        crane_assignment: "fixed", the default, if a vessel keeps its cranes, or "variable" if they may change at any
            time step.
        crane_width_metres: What each crane needs of a rail along a continuous berth, at work or idle. 0 switches that
            rule off. None, the default, is 25, or less if the cranes would not fit the quay.
        crane_reach: The limits of single cranes. Empty by default.
        shifts: When gangs work, and how many. Empty by default, for work at all times with every crane.
        crane_outages: The periods in which cranes are out of service. Empty by default.
        buffer_hours: The least gap between two vessels at one place, in hours. 0 by default.
        mooring_hours: The time that a vessel is at its berth before its work, without cranes. 0 by default.
        unmooring_hours: The same after its work. Both are rounded up to whole time steps, and are at most 168.
        time_zone: The zone of date-times that have no offset from UTC, such as "Europe/Paris". With None, the default,
            the clocks are taken never to change.
        time_step_minutes: The step of the time grid on which vessels berth, from 1 to 1,440 minutes. 60 by default.
        crane_billing: "steps", the default, to bill the handling rounded up to whole time steps, or "work" to bill the
            handling as it is. Without interference, that is a vessel's `crane_hours`.
        crane_interference: An exponent a above 0 and up to 1, so that q cranes work as fast as q^a would. 1 by default.
        due_is_departure: Whether `due` is also when a vessel is expected to leave, as in a call list. False by default.
        quay_step_metres: On a continuous berth, vessels lie from a multiple of this many metres. 10 by default.
        clearance_metres: The least gap between two vessels that lie at one continuous berth at once. 0 by default.
        costs: The cost rates. By default the paper's.
        berths: The berths in quay order; at least one.
        vessels: The calls to plan, from 1 to 100,000.
    """

    _provenance: Provenance = PrivateAttr(default=Provenance())

    name: Name = "instance"
    cranes: Annotated[Whole, Field(ge=0, le=MOST_CRANES)] | None = None
    crane_layout: Literal["pool", "rail"] = "pool"
    crane_assignment: Literal["fixed", "variable"] = "fixed"
    crane_width_metres: NonNegative | None = None
    crane_reach: tuple[Reach, ...] = ()
    shifts: tuple[Shift, ...] = ()
    crane_outages: tuple[Outage, ...] = ()
    buffer_hours: NonNegative = 0
    mooring_hours: IdleHours = 0
    unmooring_hours: IdleHours = 0
    time_zone: Name | None = None
    time_step_minutes: Annotated[Number, Field(ge=1, le=1440)] = 60
    crane_billing: Billing = "steps"
    crane_interference: Annotated[Number, Field(gt=0, le=1)] = 1
    due_is_departure: bool = False
    quay_step_metres: Positive = 10
    clearance_metres: NonNegative = 0
    costs: Rates = Field(default_factory=Rates)
    berths: tuple[Berth, ...]
    vessels: tuple[Vessel, ...]

    def fingerprint(self) -> str:
        """Hash the content, leaving out the name and the vessels' services, which are only labels.

        Returns:
            A SHA-256 in hexadecimal, which is the same for any file format.
        """
        labels: Any = {"name": True, "vessels": {"__all__": {"service"}}}
        return hashlib.sha256(self.model_dump_json(exclude=labels, exclude_defaults=True).encode()).hexdigest()

    @property
    def provenance(self) -> Provenance:
        """How the instance was obtained."""
        return self._provenance

    def with_provenance(self, provenance: Provenance) -> "Instance":
        """Return a copy with another provenance.

        Args:
            provenance: The copy's provenance.

        Returns:
            An instance equal to this one.
        """
        copy = self.model_copy()
        copy._provenance = provenance
        return copy

    def with_billing(self, billing: Billing) -> "Instance":
        """Return the instance with the given `crane_billing`.

        Args:
            billing: "steps" or "work".

        Returns:
            A copy, or this instance if it is billed that way already.
        """
        return self if billing == self.crane_billing else self.model_copy(update={"crane_billing": billing})

    def with_pooled_cranes(self) -> "Instance":
        """Return the instance with the paper's cranes, if it is a call list that has others only by default.

        Returns:
            A copy with a pool of fixed cranes, or else this instance.
        """
        paper = {"crane_layout": "pool", "crane_assignment": "fixed"}
        return self.model_copy(update=paper) if self._provenance.has_default_cranes else self

    @property
    def calendar(self) -> Calendar:
        """The conversion between the instance's times and hours."""
        return Calendar.around(self._first_arrival(), self.time_step_minutes, self.time_zone)

    @property
    def timetable(self) -> Timetable:
        """The shifts as they fall on the hours of the `calendar`."""
        return Timetable(self.shifts, self.cranes or 0, self._provenance.clock or self.calendar)

    @property
    def crane_width(self) -> float:
        """The metres that each crane needs. They are 0 except on a rail along a continuous berth."""
        if self.crane_layout != "rail" or not self.cranes or not any(berth.continuous for berth in self.berths):
            return 0.0
        fitting = min(USUAL_CRANE_METRES, sum(berth.length or 0 for berth in self.berths) / self.cranes)
        return fitting if self.crane_width_metres is None else self.crane_width_metres

    def _first_arrival(self) -> Any:
        first = self._provenance.first_arrival
        return self.vessels[0].arrival if first is None else first

    def part(self, vessels: Iterable[Vessel]) -> "Instance":
        """Return the same terminal with only some vessels.

        Args:
            vessels: The vessels to keep, which may be none.

        Returns:
            A copy that has this instance's calendar, so that hours mean the same in both.
        """
        provenance = replace(self._provenance, first_arrival=self._first_arrival())
        return self.model_copy(update={"vessels": tuple(vessels)}).with_provenance(provenance)

    def in_hours(self) -> "Instance":
        """Convert every time to hours of the instance's `calendar`.

        Returns:
            A copy, or this instance if its times are hours already.
        """
        calendar = self.calendar
        if calendar.origin is None:
            return self
        hourly = self.with_times(lambda time, _: calendar.hours(time))
        hourly._provenance = replace(hourly._provenance, clock=calendar)
        return hourly

    def with_times(self, convert: Converter) -> "Instance":
        """Return a copy with every time converted. The copy is not validated.

        Args:
            convert: Takes a time and the place where it stands, such as "vessel A, due", and returns the new time.

        Returns:
            The converted instance.
        """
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
    def _check_vessel_count(cls, vessels: Any) -> Any:
        if isinstance(vessels, list | tuple) and len(vessels) > MOST_VESSELS:
            raise ValueError(f"there are {len(vessels):,}, and the limit is {MOST_VESSELS:,}")
        return vessels

    @field_validator("time_zone")
    @classmethod
    def _check_time_zone(cls, name: str | None) -> str | None:
        return name and zone_named(name).key

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        if faults := inconsistencies(self):
            raise InputError.of(*faults)
        return self
