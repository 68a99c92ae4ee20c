"""The terminal's berths and crane outages."""

from typing import Annotated

from pydantic import ConfigDict, Field

from bapga.model.calendar import Time
from bapga.model.record import Name, Number, Positive, Record, Whole
from bapga.model.time_fields import Spans

MOST_CRANES = 1000

Cranes = Annotated[Whole, Field(ge=1, le=MOST_CRANES)]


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
