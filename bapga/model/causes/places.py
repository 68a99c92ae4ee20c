"""What is in a vessel's way at the quay, and where else it could lie."""

import itertools
import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bapga.model.checker.context import SLACK, CheckContext
from bapga.model.explanation import CauseKind
from bapga.model.fit import usable_berths
from bapga.model.instance import Berth, Vessel
from bapga.model.plan import Assignment
from bapga.model.positions import berth_of_metre, mark_ranges
from bapga.model.quay import closures_of


class Obstacle(NamedTuple):
    """What stops a stay `until` some hour. `outages` are the cranes that are out of service, and `rule` a message."""

    kind: CauseKind
    until: float
    vessels: tuple[str, ...] = ()
    outages: tuple[int, ...] = ()
    rule: str = ""


class Place(NamedTuple):
    berth: str
    metre: float | None


class StayIndex:
    """Finds the stays that share time with a period."""

    def __init__(self, stays: Iterable[Assignment]) -> None:
        self._stays = sorted(stays, key=lambda stay: stay.start)
        self._starts = [stay.start for stay in self._stays]
        self._latest_ends = list(itertools.accumulate((stay.end for stay in self._stays), max))

    def beside(self, stay: Assignment, margin: float) -> list[Assignment]:
        """Return the other vessels' stays that come within so many hours of this one."""
        begin, end = stay.start - margin + SLACK, stay.end + margin - SLACK
        near = self._stays[bisect_right(self._latest_ends, begin) : bisect_left(self._starts, end)]
        return [one for one in near if one.end > begin and one.vessel != stay.vessel]


class Places:
    """The berths, with a plan's stays and the closures."""

    def __init__(self, context: CheckContext) -> None:
        self._context, self._instance = context, context.instance
        by_berth: dict[str, list[Assignment]] = {name: [] for name in context.berths}
        for stay in context.stays:
            by_berth[stay.berth].append(stay)
        self._stays = {name: StayIndex(stays) for name, stays in by_berth.items()}
        berths = enumerate(context.instance.berths)
        self._positions = {berth.id: index if berth.position is None else berth.position for index, berth in berths}

    def obstacles(self, stay: Assignment) -> list[Obstacle]:
        low, high = self._context.hull(stay)
        return [one for one, first, last in self._taken(stay) if first < high - SLACK and low + SLACK < last]

    def _taken(self, stay: Assignment) -> Iterator[tuple[Obstacle, float, float]]:
        """Yield all that is at the stay's berth in its time, with the metres that it takes."""
        buffer, clearance = self._instance.buffer_hours, self._instance.clearance_metres
        for other in self._stays[stay.berth].beside(stay, buffer):
            low, high = self._context.hull(other)
            yield Obstacle("ship", other.end + buffer, (other.vessel,)), low - clearance, high + clearance
        for closure in closures_of(self._context.berths[stay.berth]):
            if self._context.overlap(closure.begin, closure.end, stay.start, stay.end):
                yield Obstacle("closure", closure.end), closure.low, closure.high

    def usable(self, call: Vessel) -> list[Berth]:
        """Return the berths that a vessel may use, from the nearest to its preferred one on."""
        berths = [berth for _, berth in usable_berths(self._instance.berths, call, self._instance.quay_step_metres)]
        if call.preferred_berth:
            home = self._positions[call.preferred_berth]
            berths.sort(key=lambda berth: (abs(self._positions[berth.id] - home), berth.id != call.preferred_berth))
        return berths

    def preferred_metre(self, call: Vessel, berth: str) -> float | None:
        return call.preferred_metre if berth == berth_of_metre(self._instance.berths, call.preferred_berth) else None

    def best_place(self, call: Vessel, berth: Berth) -> Place:
        """Return the place at a usable berth that is nearest to the vessel's preferred one, free or not."""
        return self._by_distance(call, berth, ())[0]

    def free_place(self, call: Vessel, stay: Assignment) -> Place | None:
        """Return the best place at a stay's berth that is free for its time."""
        step, length, taken = self._instance.quay_step_metres, call.length or 0, list(self._taken(stay))
        if any(math.isinf(low) for _, low, _ in taken):
            return None
        below = (math.floor((low - length + SLACK) / step) for _, low, _ in taken)
        above = (math.ceil((high - SLACK) / step) for _, _, high in taken)
        for place in self._by_distance(call, self._context.berths[stay.berth], (*below, *above)):
            metre = place.metre or 0
            if not any(low < metre + length - SLACK and metre + SLACK < high for _, low, high in taken):
                return place
        return None

    def _by_distance(self, call: Vessel, berth: Berth, marks: tuple[int, ...]) -> list[Place]:
        """Return these marks and the preferred one, each moved to where the vessel fits, from the nearest on."""
        if not berth.continuous or (call.pinned and call.pinned.metre is not None):
            return [Place(berth.id, call.pinned.metre if call.pinned and berth.continuous else None)]
        step = self._instance.quay_step_metres
        wanted = (self.preferred_metre(call, berth.id) or 0) / step
        pairs = itertools.product((round(wanted), *marks), mark_ranges(berth, call, step))
        fitting = sorted({min(max(mark, first), last) for mark, (first, last) in pairs})
        return [Place(berth.id, round(mark * step, 9)) for mark in sorted(fitting, key=lambda mark: abs(mark - wanted))]
