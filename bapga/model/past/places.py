"""Where the vessels that have begun lie, and a guess for one whose place is not reported."""

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

from bapga.model.fit import fits, may_use
from bapga.model.instance import Actual, Instance, Pin, Vessel
from bapga.model.mooring import METRE_SLACK, berth_of_metre, mark_ranges, pinned_berth
from bapga.model.past.begun_stay import steady_work_end
from bapga.model.past.intervals import SLACK, Interval, Intervals
from bapga.model.plan import Assignment
from bapga.model.quay import Closure, closures_of

# Enough for every order of six vessels.
MOST_ORDERS_TRIED = 720


class Mooring(NamedTuple):
    """A berth's id, and at a continuous one the metre. Either is None if it is not known."""

    berth: str | None
    metre: float | None = None


class Places:
    """The places that are taken over time, and those that pins will need from `now` on. `instance` is in hours."""

    def __init__(self, instance: Instance, now: float) -> None:
        self._instance, self._berths = instance, {berth.id: berth for berth in instance.berths}
        self._calls = {call.id: call for call in instance.vessels}
        self._taken: dict[str, Intervals] = defaultdict(Intervals)
        self._pinned: dict[str, Intervals] = defaultdict(Intervals)
        self._metres: dict[str, float | None] = {}
        for call, pin in ((call, call.pinned) for call in instance.vessels if call.pinned):
            place = Mooring(pinned_berth(instance.berths, call), pin.metre)
            if pin.start is not None and pin.start >= now - SLACK and place.berth and self.is_complete(place):
                end = steady_work_end(instance, call, pin.start, pin.crane_count or call.max_cranes or 0, place.berth)
                self._pinned[place.berth].add(pin.start - instance.buffer_hours, end, call.id)
                self._metres[call.id] = pin.metre

    def known(self, call: Vessel, planned: Assignment | None) -> Mooring:
        """Return the call's place as it is reported, else as it is pinned, else as it was planned if it fits there."""
        actual, berths = call.actual or Actual(), self._instance.berths
        sources = [
            Mooring(actual.berth or (None if actual.metre is None else berth_of_metre(berths, None)), actual.metre),
            Mooring(pinned_berth(berths, call), (call.pinned or Pin()).metre),
        ]
        if planned and planned.berth in self._berths:
            last = (self._berths[planned.berth].length or 0) - (call.length or 0) * (planned.actual_until is None)
            is_on_quay = planned.metre is not None and 0 <= planned.metre <= last + METRE_SLACK
            sources.append(Mooring(planned.berth, planned.metre if is_on_quay else None))
        berth = next((source.berth for source in sources if source.berth in self._berths), None)
        metres = (source.metre for source in sources if source.berth == berth and source.metre is not None)
        return Mooring(berth, next(metres, None) if berth and self._berths[berth].continuous else None)

    def is_complete(self, place: Mooring) -> bool:
        return place.berth is not None and (place.metre is not None or not self._berths[place.berth].continuous)

    def enter(self, stay: Assignment, end: float) -> None:
        self._taken[stay.berth].add(stay.start, end + self._instance.buffer_hours, stay.vessel)
        self._metres[stay.vessel] = stay.metre

    def _hull(self, vessel: str, metre: float | None) -> tuple[float, float]:
        return (-math.inf, math.inf) if metre is None else (metre, metre + (self._calls[vessel].length or 0))

    def holders(self, call: Vessel, place: Mooring, begin: float, end: float) -> list[Interval]:
        """Return the stays that would be too near to the call at this place during this time."""
        return self._too_near(self._taken, call, place, begin, end)

    def _too_near(
        self, stays: dict[str, Intervals], call: Vessel, place: Mooring, begin: float, end: float
    ) -> list[Interval]:
        if place.berth is None or not self.is_complete(place):
            return []
        (low, high), gap = self._hull(call.id, place.metre), self._instance.clearance_metres - METRE_SLACK
        others = (
            (one, self._hull(one.holder, self._metres[one.holder]))
            for one in self._others(stays[place.berth], call, begin, end)
        )
        return [one for one, (its_low, its_high) in others if its_low < high + gap and low < its_high + gap]

    def _others(self, stays: Intervals, call: Vessel, begin: float, end: float) -> list[Interval]:
        return [one for one in stays.meeting(begin, end) if one.holder != call.id and one.holder in self._metres]

    def closures(self, call: Vessel, place: Mooring) -> list[Closure]:
        """Return the closures that cover any of the call's place."""
        low, high = self._hull(call.id, place.metre)
        everywhere = closures_of(self._berths[place.berth]) if place.berth else ()
        return [one for one in everywhere if one.low < high - METRE_SLACK and low < one.high - METRE_SLACK]

    def _clashes(self, call: Vessel, place: Mooring, begin: float, end: float) -> tuple[bool, bool]:
        """Return whether the place is closed or taken during this time, and whether a pin needs it."""
        is_closed = any(one.begin < end and begin < one.end for one in self.closures(call, place))
        return is_closed or bool(self.holders(call, place, begin, end)), bool(
            self._too_near(self._pinned, call, place, begin, end)
        )

    def guess(self, call: Vessel, berth: str | None, begin: float, end: float) -> tuple[str, float | None]:
        """Return a place that fits and was free, if there is any. It is at `berth` if that is given."""
        step, preferred = self._instance.quay_step_metres, call.preferred_berth
        if call.preferred_metre is not None:
            preferred = preferred or berth_of_metre(self._instance.berths, None)

        def misfit(choice: tuple[str, float | None]) -> tuple[float, ...]:
            (name, metre), length = choice, self._berths[choice[0]].length or 0
            is_unfit = not (may_use(name, call) and fits(self._berths[name], call, step))
            displacement = abs((metre or 0) - (call.preferred_metre or 0))
            return is_unfit, *self._clashes(call, Mooring(*choice), begin, end), name != preferred, length, displacement

        names = [berth] if berth else list(self._berths)
        return min(((name, metre) for name in names for metre in self._candidates(call, name, begin, end)), key=misfit)

    def rearrange(self, guessed: list[Assignment]) -> dict[str, float]:
        """Return other metres for stays that have been entered at guessed ones, where those clash and others do not.

        Guessed one by one, the vessels may leave gaps that are too short for the last. They are then packed tightly.
        """
        metres: dict[str, float] = {}
        for berth in dict.fromkeys(stay.berth for stay in guessed):
            stays = [stay for stay in guessed if stay.berth == berth]
            if any(self._is_in_conflict(stay, stay.metre) for stay in stays):
                orders = itertools.islice(itertools.permutations(stays), MOST_ORDERS_TRIED)
                metres |= next(filter(None, map(self._packed, orders)), {})
                self._metres |= {stay.vessel: metres.get(stay.vessel, stay.metre) for stay in stays}
        return metres

    def _is_in_conflict(self, stay: Assignment, metre: float | None) -> bool:
        return any(self._clashes(self._calls[stay.vessel], Mooring(stay.berth, metre), stay.start, stay.end))

    def _packed(self, stays: tuple[Assignment, ...]) -> dict[str, float]:
        """Give each stay in turn its lowest free metre. Returns nothing if one finds none."""
        metres: dict[str, float] = {}
        for stay in stays:
            self._metres.pop(stay.vessel, None)
        for stay in stays:
            candidates = self._candidates(self._calls[stay.vessel], stay.berth, stay.start, stay.end)
            if (metre := next((one for one in candidates if not self._is_in_conflict(stay, one)), None)) is None:
                return {}
            metres[stay.vessel] = self._metres[stay.vessel] = metre
        return metres

    def _candidates(self, call: Vessel, name: str, begin: float, end: float) -> list[float | None]:
        """Return the metres worth trying, in rising order: the preferred one, and those next to whatever is there."""
        berth, step, gap = self._berths[name], self._instance.quay_step_metres, self._instance.clearance_metres
        if not berth.continuous:
            return [None]
        others = (one for stays in (self._taken, self._pinned) for one in self._others(stays[name], call, begin, end))
        hulls = (self._hull(one.holder, self._metres[one.holder]) for one in others)
        marks = {0, round((call.preferred_metre or 0) / step)}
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
