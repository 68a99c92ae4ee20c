"""Where the vessels that have begun lie, and a guess for one whose place is not reported."""

import math
from collections import defaultdict
from typing import NamedTuple

from bapga.model.fit import fits
from bapga.model.instance import Actual, Instance, Pin, Vessel
from bapga.model.mooring import METRE_SLACK, berth_of_metre, mark_ranges, pinned_berth
from bapga.model.past.intervals import Interval, Intervals
from bapga.model.plan import Assignment
from bapga.model.quay import Closure, closures_of


class Mooring(NamedTuple):
    """A berth's id, and at a continuous one the metre. Either is None if it is not known."""

    berth: str | None
    metre: float | None = None


class Places:
    """The places that are taken over time. `instance` is in hours."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._berths = instance, {berth.id: berth for berth in instance.berths}
        self._lengths = {call.id: call.length or 0 for call in instance.vessels}
        self._taken: dict[str, Intervals] = defaultdict(Intervals)
        self._hulls: dict[str, tuple[float, float]] = {}

    def known(self, call: Vessel, planned: Assignment | None) -> Mooring:
        """Return the call's place as it is reported, else as it is pinned, else as it was planned."""
        actual, berths = call.actual or Actual(), self._instance.berths
        sources = [
            Mooring(actual.berth or (None if actual.metre is None else berth_of_metre(berths, None)), actual.metre),
            Mooring(pinned_berth(berths, call), (call.pinned or Pin()).metre),
            Mooring(planned.berth, planned.metre) if planned else Mooring(None),
        ]
        berth = next((source.berth for source in sources if source.berth in self._berths), None)
        metres = (source.metre for source in sources if source.berth == berth and source.metre is not None)
        return Mooring(berth, next(metres, None) if berth and self._berths[berth].continuous else None)

    def is_complete(self, place: Mooring) -> bool:
        return place.berth is not None and (place.metre is not None or not self._berths[place.berth].continuous)

    def enter(self, stay: Assignment, end: float) -> None:
        self._taken[stay.berth].add(stay.start, end + self._instance.buffer_hours, stay.vessel)
        self._hulls[stay.vessel] = self._hull(stay.vessel, stay.metre)

    def _hull(self, vessel: str, metre: float | None) -> tuple[float, float]:
        return (-math.inf, math.inf) if metre is None else (metre, metre + self._lengths[vessel])

    def holders(self, call: Vessel, place: Mooring, begin: float, end: float) -> list[Interval]:
        """Return the stays that would be too near to the call at this place during this time."""
        if place.berth is None or not self.is_complete(place):
            return []
        (low, high), gap = self._hull(call.id, place.metre), self._instance.clearance_metres - METRE_SLACK
        others = ((one, self._hulls[one.holder]) for one in self._taken[place.berth].meeting(begin, end))
        return [one for one, (its_low, its_high) in others if its_low < high + gap and low < its_high + gap]

    def closures(self, call: Vessel, place: Mooring) -> list[Closure]:
        """Return the closures that cover any of the call's place."""
        low, high = self._hull(call.id, place.metre)
        everywhere = closures_of(self._berths[place.berth]) if place.berth else ()
        return [one for one in everywhere if one.low < high - METRE_SLACK and low < one.high - METRE_SLACK]

    def guess(self, call: Vessel, berth: str | None, begin: float, end: float) -> tuple[str, float | None]:
        """Return a place that fits and was free, if there is any. It is at `berth` if that is given."""
        step = self._instance.quay_step_metres

        def misfit(choice: tuple[str, float | None]) -> tuple[bool, bool, bool, float, float]:
            (name, metre), place = choice, Mooring(*choice)
            is_barred = any(ids is not None and name not in ids for ids in (call.allowed_berths, call.handling_hours))
            is_closed = any(one.begin < end and begin < one.end for one in self.closures(call, place))
            is_taken = is_closed or bool(self.holders(call, place, begin, end))
            is_unfit, length = is_barred or not fits(self._berths[name], call, step), self._berths[name].length or 0
            displacement = abs((metre or 0) - (call.preferred_metre or 0))
            return is_unfit, is_taken, name != call.preferred_berth, length, displacement

        names = [berth] if berth else list(self._berths)
        return min(((name, metre) for name in names for metre in self._metres(call, name, begin, end)), key=misfit)

    def _metres(self, call: Vessel, name: str, begin: float, end: float) -> list[float | None]:
        """Return the metres worth trying: the preferred one, and those next to whatever else is there."""
        berth, step, gap = self._berths[name], self._instance.quay_step_metres, self._instance.clearance_metres
        if not berth.continuous:
            return [None]
        hulls = (self._hulls[one.holder] for one in self._taken[name].meeting(begin, end))
        marks = {round((call.preferred_metre or 0) / step)}
        for low, high in (
            *((low - gap, high + gap) for low, high in hulls),
            *(one[2:] for one in berth.closed if one[2:]),
        ):
            marks |= {
                math.floor((low - (call.length or 0) + METRE_SLACK) / step),
                math.ceil((high - METRE_SLACK) / step),
            }
        ranges = mark_ranges(berth, call, step) or [(0, 0)]
        return [round(min(max(mark, first), last) * step, 9) for first, last in ranges for mark in sorted(marks)]
