"""Types for converting every time in an instance, each with the place where it stands."""

from collections.abc import Callable, Iterable
from typing import Any, Self

from bapga.errors import Fault
from bapga.model.calendar import Time

Spans = tuple[tuple[Time, Time], ...]


class Place(str):
    """A field of a vessel, of a berth, or of the instance itself.

    It is also the text "vessel A, due", because callers of `Instance.with_times` are promised a string.
    """

    field: str
    vessel: str | None
    berth: str | None

    def __new__(cls, field: str, vessel: str | None = None, berth: str | None = None) -> Self:
        owner = f"vessel {vessel}, " if vessel else f"berth {berth}, " if berth else ""
        place = super().__new__(cls, owner + field)
        place.field, place.vessel, place.berth = field, vessel, berth
        return place

    def fault(self, message: str) -> Fault:
        return Fault(vessel=self.vessel, berth=self.berth, field=self.field, message=message)


# Maps a time to another. It gets the place so that it can report a bad time.
Converter = Callable[[Any, Place], Any]


def converted_spans(spans: Iterable[tuple[Any, ...]], convert: Converter, place: Place) -> tuple[tuple[Any, ...], ...]:
    """Convert the two times with which each entry begins."""
    return tuple((convert(begin, place), convert(end, place), *rest) for begin, end, *rest in spans)
