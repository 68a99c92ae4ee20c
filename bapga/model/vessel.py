"""A vessel call, with what the planner has fixed and what has really happened."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bapga.errors import Fault, InputError, field_error
from bapga.model.calendar import Time
from bapga.model.quay import Cranes
from bapga.model.rates import RateOverrides
from bapga.model.record import Name, Positive, Record, Whole
from bapga.model.time_fields import Converter, Place, Spans, converted_spans

CallStatus = Literal["expected", "waiting", "berthed", "departed", "open"]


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
