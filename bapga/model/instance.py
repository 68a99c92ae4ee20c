"""A terminal and its vessel calls. Times are hours, lengths and depths metres."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bapga.model.record import Name, NonNegative, Number, Positive, Record, Time, Whole, suggestion

MOST_CRANES = 1000
Cranes = Annotated[Whole, Field(ge=1, le=MOST_CRANES)]


class _InstanceRecord(Record):
    @classmethod
    def explain_unknown_key(cls, key: str) -> str:
        # Rules that other tools' files may carry: suggesting a look-alike key would mislead.
        if key in ("buffer_hours", "crane_outages", "tide_windows", "pinned"):
            return f"the rule {key!r} is not supported by this version"
        return super().explain_unknown_key(key)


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


class Berth(_InstanceRecord):
    """A place for one vessel at a time. `position` is its index along the quay unless given."""

    id: Name
    length: Positive | None = None
    depth: Positive | None = None
    position: Number | None = None
    closed: tuple[tuple[Time, Time], ...] = ()

    @model_validator(mode="after")
    def _closures_run_forward(self) -> Self:
        for begin, end in self.closed:
            if end < begin:
                raise ValueError(f"closed: [{begin:g}, {end:g}] ends before it begins")
        return self


class Vessel(_InstanceRecord):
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

    @model_validator(mode="after")
    def _work_is_described(self) -> Self:
        if self.handling_hours is None:
            needed = ("length", "crane_hours", "min_cranes", "max_cranes")
            if missing := [f"{field}: is missing" for field in needed if getattr(self, field) is None]:
                raise ValueError("\n".join(missing))
        if self.min_cranes and self.max_cranes and self.min_cranes > self.max_cranes:
            raise ValueError(f"min_cranes: {self.min_cranes} is above max_cranes ({self.max_cranes})")
        return self


class Instance(_InstanceRecord):
    """Berths in quay order, the number of quay cranes, cost rates and the vessels to plan."""

    name: Name = "instance"
    cranes: Annotated[Whole, Field(ge=0, le=MOST_CRANES)] | None = None
    crane_layout: Literal["pool"] = "pool"
    time_step_minutes: Annotated[Number, Field(ge=1, le=1440)] = 60
    costs: Rates = Field(default_factory=Rates)
    berths: tuple[Berth, ...]
    vessels: tuple[Vessel, ...]

    def fingerprint(self) -> str:
        """A SHA-256 of the content, the same for any file format or name."""
        return hashlib.sha256(self.model_dump_json(exclude={"name"}, exclude_defaults=True).encode()).hexdigest()

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        faults = list(self._terminal_faults())
        if not faults:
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

    def _vessel_faults(self, vessel: Vessel, berth_ids: set[str]) -> Iterator[str]:
        named = {
            "preferred_berth": [vessel.preferred_berth] if vessel.preferred_berth else [],
            "allowed_berths": vessel.allowed_berths or (),
            "handling_hours": vessel.handling_hours or (),
        }
        for field, names in named.items():
            for name in names:
                if name not in berth_ids:
                    yield f"{field}: there is no berth {name!r}{suggestion(name, berth_ids)}"
        if vessel.handling_hours is None and (vessel.min_cranes or 0) > (self.cranes or 0):
            yield f"min_cranes: needs {vessel.min_cranes} cranes, but the terminal has {self.cranes}"
        yield from self._fit_faults(vessel)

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
