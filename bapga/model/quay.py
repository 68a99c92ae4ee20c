"""The terminal's berths, and its cranes' outages and reach."""

import itertools
import math
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from bapga.errors import field_error
from bapga.model.calendar import Time
from bapga.model.record import Name, NonNegative, Number, Positive, Record, Whole

MOST_CRANES = 1000

Cranes = Annotated[Whole, Field(ge=1, le=MOST_CRANES)]


def _check_closure(entry: tuple[Any, ...]) -> tuple[Any, ...]:
    if len(entry) not in (2, 4):
        raise ValueError("must be [from, to], or on a continuous berth [from, to, from metre, to metre]")
    if not all(isinstance(metre, float) for metre in entry[2:]):
        raise ValueError("must have numbers of metres after its two times")
    return entry


class Berth(Record):
    """A place at the quay: for one vessel at a time, or if it is continuous for any number side by side.

    Attributes:
        id: Its name, unique among the berths.
        length: The longest vessel that it takes, in metres. Required unless every vessel has `handling_hours`; None,
            the default, is then no limit. A continuous berth always needs it.
        depth: The greatest draft that it takes, in metres. None, the default, is no limit.
        position: Where it lies along the quay, in the unit that `Rates.deviation` prices. By default its index among
            the berths, from 0.
        closed: The (from, to) periods in which no vessel may be there, in hours or date-times. On a continuous berth,
            an entry may go on with from metre and to metre, to close only that stretch. Empty by default.
        continuous: Whether vessels are moored by the metre, counted from 0 to `length`. False by default.
        depths: For a continuous berth, (from metre, to metre, depth) entries that override `depth`. Empty by default.
        sections: For a continuous berth, the (from metre, to metre) of each stretch that has a name. A call list may
            give such a name for a berth, and so may `allowed_berths`. None by default.
    """

    id: Name
    length: Positive | None = None
    depth: Positive | None = None
    position: Number | None = None
    closed: tuple[Annotated[tuple[Time, ...], AfterValidator(_check_closure)], ...] = ()
    continuous: bool = False
    depths: tuple[tuple[NonNegative, NonNegative, Positive], ...] = ()
    sections: dict[Name, tuple[NonNegative, NonNegative]] | None = None

    @model_validator(mode="after")
    def _check_stretches(self) -> Self:
        if self.continuous and self.length is None:
            raise field_error("length", "is missing, and a continuous berth needs it")
        stretches = [("closed", *entry[2:]) for entry in self.closed if entry[2:]]
        stretches += (("sections", *stretch) for stretch in (self.sections or {}).values())
        for field, low, high in (*stretches, *(("depths", low, high) for low, high, _ in self.depths)):
            if not self.continuous:
                raise field_error(field, "names metres, which only a berth with continuous = true has")
            if not 0 <= low < high <= (self.length or 0):
                raise field_error(field, f"{low:g} to {high:g} m is no stretch of the berth's {self.length:g} m")
        for (_, end, _), (begin, high, _) in itertools.pairwise(sorted(self.depths)):
            if begin < end:
                raise field_error("depths", f"has two depths from {begin:g} to {min(end, high):g} m")
        return self


class Closure(NamedTuple):
    """A period in which a berth is closed from metre `low` to `high`. Both are infinite if all of it is."""

    begin: Time
    end: Time
    low: float = -math.inf
    high: float = math.inf


def closures_of(berth: Berth) -> Iterator[Closure]:
    return (Closure(*entry) for entry in berth.closed)


class Outage(Record):
    """A period in which one crane is out of service.

    Attributes:
        crane: The crane's number, from 1.
        begin: When the outage begins, in hours or as a date-time. Files call it `from`.
        end: When the crane is back in service. Files call it `to`.
    """

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    crane: Cranes
    begin: Time = Field(alias="from")
    end: Time = Field(alias="to")


class Reach(Record):
    """Where one crane can go, and what it can work. A limit left as None, the default, does not bind it.

    Attributes:
        crane: The crane's number, from 1.
        berths: The ids of the berths that it serves.
        from_metre: The lowest metre at which its middle can stand, along the one continuous berth that it serves.
        to_metre: The highest such metre.
        max_vessel_length: The longest vessel that it can work, in metres.
    """

    crane: Cranes
    berths: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    from_metre: NonNegative | None = None
    to_metre: Positive | None = None
    max_vessel_length: Positive | None = None
