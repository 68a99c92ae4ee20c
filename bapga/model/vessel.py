"""A vessel call, with what the planner has fixed and what has really happened."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bapga.errors import Fault, InputError, field_error
from bapga.model.calendar import Time
from bapga.model.quay import Cranes
from bapga.model.rates import RateOverrides
from bapga.model.record import Name, NonNegative, Positive, Record, Whole
from bapga.model.time_fields import Converter, Place, Spans, converted_spans

CallStatus = Literal["expected", "waiting", "berthed", "departed", "open"]

# A week at the berth without work is a slip, such as minutes given for hours.
IdleHours = Annotated[NonNegative, Field(le=168)]
IDLE_KEYS = "mooring_hours", "unmooring_hours"


class Pin(Record):
    """The parts of a vessel's stay that the planner has fixed. A part left as None, the default, is free.

    Attributes:
        berth: The id of its berth.
        start: When it berths, in hours or as a date-time. It must lie on the time grid.
        cranes: How many cranes work it, throughout or until the first of `cranes_from`.
        crane_ids: The numbers of its cranes at the start, from 1. They need `berth` and `start` pinned as well, and on
            a rail they must be neighbours.
        metre: Where it lies along a continuous berth: the pinned one, or else the only one. It must be a multiple of
            `quay_step_metres`.
        cranes_from: With variable cranes, (time, number) pairs in order of time: from each time on, that many cranes
            work it. The times must lie on the time grid. A 0 pauses the work, and cannot be the last number.
    """

    berth: Name | None = None
    start: Time | None = None
    cranes: Annotated[Whole, Field(ge=0)] | None = None
    crane_ids: tuple[Cranes, ...] | None = None
    metre: NonNegative | None = None
    cranes_from: Annotated[tuple[tuple[Time, Annotated[Whole, Field(ge=0)]], ...], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _check_cranes(self) -> Self:
        if self.cranes_from and not self.cranes_from[-1][1]:
            raise field_error("cranes_from", "ends with no cranes, so the work would never be done")
        if self.crane_ids is not None:
            if self.berth is None or self.start is None:
                raise field_error("crane_ids", "can only be pinned together with berth and start")
            if len(set(self.crane_ids)) != len(self.crane_ids) or self.cranes not in (None, len(self.crane_ids)):
                raise field_error("crane_ids", "must be different cranes, as many as `cranes`")
        return self

    @property
    def crane_count(self) -> int | None:
        """The pinned number of cranes, from `crane_ids` or else `cranes`. None if it is free."""
        return self.cranes if self.crane_ids is None else len(self.crane_ids)


# Stands for the pin of a vessel that has none.
NO_PIN = Pin.model_construct()


class Actual(Record):
    """What has really happened to a call. Only a solve with `now` uses it.

    Times are hours or date-times. Every attribute is None by default, for not reported.

    Attributes:
        status: "expected" if the ship has not come, "waiting" if it waits for a berth, "berthed" if it is at one, or
            "departed". An "open" call has not left, and may be any of the first three.
        arrival: When it arrived. In a replan, it may berth from then on, and its waiting counts from then.
        berth: The berth that it went to, or the section.
        start: When it berthed.
        end: When it left.
        metre: Where it lay along a continuous berth. It need not be a multiple of `quay_step_metres`.
        crane_hours_left: The work that remains, as the hours that one crane would take.
        as_of: When `status` and `crane_hours_left` were noted. By default, at the time of the replan.
    """

    status: CallStatus | None = None
    arrival: Time | None = None
    berth: Name | None = None
    start: Time | None = None
    end: Time | None = None
    metre: NonNegative | None = None
    crane_hours_left: NonNegative | None = None
    as_of: Time | None = None

    @property
    def has_begun(self) -> bool:
        """Whether the ship is reported to have berthed or left."""
        return self.status in ("berthed", "departed") or self.start is not None or self.end is not None


class Vessel(Record):
    """One call of a ship at the terminal.

    Its work is either `crane_hours` with a crane range, or fixed `handling_hours` per berth. Times are hours or
    date-times, as throughout the instance. Every attribute but `id` and `arrival` is None by default.

    Attributes:
        id: The call's name, unique among the vessels.
        arrival: The earliest time at which it can berth.
        due: When it should have left. Each later hour is charged as delay. If None, no delay is charged.
        length: Its length in metres. Required without `handling_hours`, and at a continuous berth.
        draft: Its draft in metres. If None, every berth is deep enough.
        crane_hours: Its work, as the hours that one crane would take. Required without `handling_hours`.
        min_cranes: The fewest cranes that may work it. Required without `handling_hours`.
        max_cranes: The most cranes that may work it. Required without `handling_hours`.
        preferred_berth: The id of the berth from which deviation is charged. If None, none is charged.
        latest_departure: A hard limit on when it leaves.
        handling_hours: Fixed hours of handling by berth id. It may use only these berths, and counts no cranes.
        allowed_berths: The berths that it may use, or sections within which it must lie. If None, any that it fits.
        costs: Its own rates, which replace the instance's.
        tide_windows: The (from, to) periods, ends included, in which it can berth and leave. If None, at any time.
        pinned: The parts of its stay that the planner has fixed.
        ship: A name that the calls of one ship share; if None, its own id. Such calls are served one after another in
            order of arrival.
        actual: What has really happened to it, for a replan.
        preferred_metre: The metre from which displacement is charged, at its preferred berth if that is continuous, or
            else at the only continuous one.
        mooring_hours: Its own time at the berth before its work, which replaces the instance's.
        unmooring_hours: Its own time at the berth after its work, likewise.
        moves_per_crane_hour: The rate at which its work is shown as moves, if that is not the terminal's.
        service: The liner service that it belongs to. Charts colour by it, and it has no bearing on the plan.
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
    preferred_metre: NonNegative | None = None
    mooring_hours: IdleHours | None = None
    unmooring_hours: IdleHours | None = None
    moves_per_crane_hour: Positive | None = None
    service: Name | None = None

    @model_validator(mode="after")
    def _check_work_and_tides(self) -> Self:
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
        """Return a copy with every time converted. The copy is not validated.

        Args:
            convert: Takes a time and the place where it stands, such as "vessel A, due", and returns the new time.

        Returns:
            The converted vessel, which is this one if no time changed.
        """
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
        if self.pinned and self.pinned.cranes_from:
            counts = ((convert(time, Place("pinned.cranes_from", self.id)), n) for time, n in self.pinned.cranes_from)
            changes["pinned"] = changes.get("pinned", self.pinned).model_copy(update={"cranes_from": (*counts,)})
        if self.actual:
            times = ((key, getattr(self.actual, key)) for key in ("arrival", "start", "end", "as_of"))
            known = {key: convert(time, Place(f"actual.{key}", self.id)) for key, time in times if time is not None}
            changes["actual"] = self.actual.model_copy(update=known)
        is_changed = any(value is not getattr(self, key) for key, value in changes.items())
        return self.model_copy(update=changes) if is_changed else self


def without_pinned_start(call: Vessel) -> Vessel:
    """Free a pinned start. Crane numbers can be pinned only with one, so just their count stays."""
    if not (pin := call.pinned) or pin.start is None:
        return call
    free = pin.model_copy(update={"start": None, "crane_ids": None, "cranes": pin.crane_count})
    return call.model_copy(update={"pinned": free})
