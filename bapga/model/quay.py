"""The terminal's berths and crane outages."""

from typing import Annotated

from pydantic import ConfigDict, Field

from bapga.model.calendar import Time
from bapga.model.record import Name, Number, Positive, Record, Whole
from bapga.model.time_fields import Spans

MOST_CRANES = 1000

Cranes = Annotated[Whole, Field(ge=1, le=MOST_CRANES)]


class Berth(Record):
    """A place at the quay for one vessel at a time.

    Attributes:
        id: Its name, unique among the berths.
        length: The longest vessel that it takes, in metres. Required unless every vessel has `handling_hours`; None,
            the default, is then no limit.
        depth: The greatest draft that it takes, in metres. None, the default, is no limit.
        position: Where it lies along the quay, in the unit that `Rates.deviation` prices. By default its index among
            the berths, from 0.
        closed: The (from, to) periods in which no vessel may be there, in hours or date-times. Empty by default.
    """

    id: Name
    length: Positive | None = None
    depth: Positive | None = None
    position: Number | None = None
    closed: Spans = ()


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
