"""Where the vessels that have begun lie: as reported, else as pinned or planned if that was free, else by a guess."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from bapga.model.fit import fits, may_use
from bapga.model.instance import Actual, Berth, Instance, Vessel
from bapga.model.past.begun_stay import steady_work
from bapga.model.past.intervals import SLACK, Interval, Intervals
from bapga.model.plan import Assignment
from bapga.model.positions import METRE_SLACK, berth_of_metre, mark_ranges, pinned_berth
from bapga.model.quay import Closure, closures_of
from bapga.model.stay import idle_hours
from bapga.model.vessel import NO_PIN

# Every order of so many vessels is tried where one finds no place.
MOST_REARRANGED = 6

Span = tuple[float, float]


class Location(NamedTuple):
    """A berth's id, and at a continuous one the metre."""

    berth: str
    metre: float | None = None


class Places:
    """The places that are taken over time, and those that pins will need from `now` on. `instance` is in hours."""

    def __init__(self, instance: Instance, earlier: dict[str, Assignment], now: float) -> None:
        self._instance, self._quay, self._earlier, self._now = instance, instance.berths, earlier, now
        self._berths = {berth.id: berth for berth in instance.berths}
        self._calls = {call.id: call for call in instance.vessels}
        self._taken, self._likely, self._pinned = Intervals(), Intervals(), Intervals()
        self.of: dict[str, Location] = {}
        for call, pin in ((call, call.pinned) for call in instance.vessels if call.pinned):
            if pin.start is not None and pin.start >= now - SLACK and (berth := pinned_berth(instance.berths, call)):
                _, end = steady_work(instance, call, pin.start, pin.crane_count or call.max_cranes or 0, berth)
                if place := self._complete(berth, pin.metre):
                    self._pinned.add(pin.start - instance.buffer_hours, end + idle_hours(instance, call)[1], call.id)
                    self.of[call.id] = place

    def _complete(self, berth: str | None, metre: float | None) -> Location | None:
        if berth is None or not self._berths[berth].continuous:
            return Location(berth) if berth else None
        return None if metre is None else Location(berth, metre)

    def _reported(self, call: Vessel) -> tuple[str | None, float | None]:
        actual, berths = call.actual or Actual(), self._instance.berths
        implied = berths[0].id if len(berths) == 1 else None if actual.metre is None else berth_of_metre(berths, None)
        named = next((berth.id for berth in berths if actual.berth in (berth.sections or ())), actual.berth)
        return named or implied, actual.metre

    def _reported_metres(self, call: Vessel, berth: Berth) -> Span:
        """Return the metres from which a call can lie within its reported section, or else cover it."""
        low, high = (berth.sections or {}).get((call.actual or Actual()).berth or "", (-math.inf, math.inf))
        return min(low, high - (call.length or 0)), max(low, high - (call.length or 0))

    def known(self, call: Vessel) -> Location | None:
        """Return the call's place as reported, else as recorded, else as pinned, else as planned if it fits there."""
        sources = [self._reported(call), (pinned_berth(self._quay, call), (call.pinned or NO_PIN).metre)]
        if (planned := self._earlier.get(call.id)) and planned.berth in self._berths:
            last = (self._berths[planned.berth].length or 0) - (call.length or 0) * (planned.actual_until is None)
            is_on_quay = planned.metre is not None and 0 <= planned.metre <= last + METRE_SLACK
            sources.insert(1 + (planned.actual_until is None), (planned.berth, planned.metre if is_on_quay else None))
        berth = next((berth for berth, _ in sources if berth in self._berths), None)
        low, high = (
            self._reported_metres(call, self._berths[berth])
            if berth and sources[0][1] is None
            else (-math.inf, math.inf)
        )
        return self._complete(
            berth, next((at for one, at in sources if one == berth and at is not None and low <= at <= high), None)
        )

    def enter(self, call: Vessel, place: Location, begin: float, end: float) -> None:
        self._taken.add(begin, end, call.id)
        self.of[call.id] = place

    def holders(self, call: Vessel, place: Location, begin: float, end: float) -> list[Interval]:
        """Return the stays of other ships that would be too near to the call at this place during this time."""
        return self._too_near(self._others(self._taken, call, (begin, end)), call, place)

    def _others(self, stays: Intervals, call: Vessel, span: Span) -> list[Interval]:
        placed = (one for one in stays.meeting(*span) if one.holder in self.of)
        return [one for one in placed if (self._calls[one.holder].ship or one.holder) != (call.ship or call.id)]

    def _hull(self, vessel: str, place: Location) -> Span:
        if place.metre is None:
            return -math.inf, math.inf
        return place.metre, place.metre + (self._calls[vessel].length or 0)

    def _too_near(self, stays: list[Interval], call: Vessel, place: Location) -> list[Interval]:
        (low, high), gap = self._hull(call.id, place), self._instance.clearance_metres - METRE_SLACK
        there = (one for one in stays if self.of[one.holder].berth == place.berth)
        hulls = ((one, self._hull(one.holder, self.of[one.holder])) for one in there)
        return [one for one, (its_low, its_high) in hulls if its_low < high + gap and low < its_high + gap]

    def closures(self, call: Vessel, place: Location) -> list[Closure]:
        """Return the closures that cover any of the call's place."""
        low, high = self._hull(call.id, place)
        everywhere = closures_of(self._berths[place.berth])
        return [one for one in everywhere if one.low < high - METRE_SLACK and low < one.high - METRE_SLACK]

    def moor(self, calls: list[tuple[Vessel, Span, Span]]) -> None:
        """Place the calls, each with the time in which it was surely at its berth, and that in which it may be."""
        spans, unplaced = {call.id: certain for call, certain, _ in calls}, []
        for call, certain, likely in sorted(calls, key=lambda entry: not self._complete(*self._reported(entry[0]))):
            self._likely.add(*likely, call.id)
            place = self.known(call)
            if place and (self._complete(*self._reported(call)) or not self.holders(call, place, *certain)):
                self.enter(call, place, *certain)
            else:
                unplaced.append((call, certain, likely))
        for call, certain, likely in unplaced:
            self.enter(call, place := next(self.choices(call, certain, likely)), *certain)
            if self.holders(call, place, *certain):
                self._rearrange(call, spans)

    def choices(self, call: Vessel, needed: Span, likely: Span) -> Iterator[Location]:
        """Yield the places that the reports allow, the best first. That fits and was free, if any was."""
        known, (berth, metre), step = self.known(call), self._reported(call), self._instance.quay_step_metres
        if reported := self._complete(berth, metre):
            yield reported
            return
        if known and not self.holders(call, known, *needed):
            yield known
        taken = self._others(self._taken, call, needed)
        others = [self._others(stays, call, likely) for stays in (self._taken, self._likely, self._pinned)]
        preferred = call.preferred_berth or (call.preferred_metre is not None and berth_of_metre(self._quay, None))

        def misfit(place: Location) -> tuple[float, ...]:
            own = self._berths[place.berth]
            is_unfit = not (may_use(own, call) and fits(own, call, step))
            is_closed = any(one.begin < likely[1] and likely[0] < one.end for one in self.closures(call, place))
            is_taken, *clashes = (bool(self._too_near(stays, call, place)) for stays in (taken, *others))
            away = abs((place.metre or 0) - ((known and known.metre) or call.preferred_metre or 0))
            is_moved_in_vain = is_taken and place != known
            return is_unfit, is_taken, is_moved_in_vain, is_closed, *clashes, own.id != preferred, own.length or 0, away

        near, names = [*taken, *itertools.chain(*others)], [berth] if berth else self._berths
        yield from sorted((place for name in names for place in self._beside(call, name, near)), key=misfit)

    def _beside(self, call: Vessel, name: str, near: list[Interval]) -> list[Location]:
        """Return a berth's places that are worth trying: the preferred metre, and those next to whatever is there."""
        berth, step, gap = self._berths[name], self._instance.quay_step_metres, self._instance.clearance_metres
        if not berth.continuous:
            return [Location(name)]
        hulls = (self._hull(one.holder, self.of[one.holder]) for one in near if self.of[one.holder].berth == name)
        blocked = [*((low - gap, high + gap) for low, high in hulls), *(one[2:] for one in berth.closed if one[2:])]
        marks = {0, round((call.preferred_metre or 0) / step)}
        marks |= {math.floor((low - (call.length or 0) + METRE_SLACK) / step) for low, _ in blocked}
        marks |= {math.ceil((high - METRE_SLACK) / step) for _, high in blocked}
        ranges, (low, high) = mark_ranges(berth, call, step) or [(0, 0)], self._reported_metres(call, berth)
        if math.isfinite(low):
            last = math.floor(min(high, (berth.length or 0) - (call.length or 0)) / step + METRE_SLACK)
            ranges = [(max(0, min(last, math.ceil(low / step - METRE_SLACK))), max(0, last))]
        return [
            Location(name, round(min(max(mark, first), last) * step, 9)) for first, last in ranges for mark in marks
        ]

    def _rearrange(self, call: Vessel, spans: dict[str, Span]) -> None:
        """Place a call and its unreported neighbours again. One by one, they may have left no room for the last."""
        near = (self._calls[one.holder] for one in self._others(self._taken, call, spans[call.id]))
        loose = (one for one in near if not self._complete(*self._reported(one)))
        group = [call, *sorted(loose, key=lambda one: bool(self.known(one)))][:MOST_REARRANGED]
        before = {one.id: self.of[one.id] for one in group}
        # Only the vessels that are still at their berths are in the plan's way, and worth every order.
        for order in itertools.islice(itertools.permutations(group), None if spans[call.id][1] > self._now else 1):
            for one in group:
                self.of.pop(one.id, None)
            for one in order:
                span, step = spans[one.id], self._instance.quay_step_metres
                free = (place for place in self.choices(one, span, span) if not self.holders(one, place, *span))
                fitting = (place for place in free if fits(self._berths[place.berth], one, step))
                if (place := min(fitting, key=lambda at: (at != self.known(one), at.metre or 0), default=None)) is None:
                    break
                self.of[one.id] = place
            else:
                return
        self.of |= before
