"""The cranes and gangs that the other vessels leave to one, and the rosters that can be made of them."""

import itertools
import math
from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from bapga.model.causes.places import Obstacle
from bapga.model.checker.context import SLACK, CheckContext, PlannedSpell
from bapga.model.checker.room import Room
from bapga.model.instance import Vessel
from bapga.model.plan import Assignment, CraneChange
from bapga.model.stay import timed, work_rate, work_span


class Supply(NamedTuple):
    """What a vessel can have in a period in which nothing changes: the `most` of the `free` cranes, for `hours`.

    `shortage` says why it can have no more, and `at_work` has the stay that each other crane works.
    """

    begin: float
    hours: float
    free: frozenset[int]
    most: int
    shortage: Obstacle
    at_work: dict[int, Assignment]


class FreeCranes:
    """The other vessels keep their very cranes, except in a pool of fixed ones, where only the number counts."""

    def __init__(self, context: CheckContext) -> None:
        instance = self._instance = context.instance
        self._context, self._room, self._timetable = context, Room(context), instance.timetable
        self._step, self._is_rail = instance.time_step_minutes / 60, instance.crane_layout == "rail"
        self._only_counts = not (self._is_rail or context.is_variable or instance.crane_reach)
        spells = [PlannedSpell(stay, *crew) for stay in context.stays for crew in context.crews(stay) if crew.cranes]
        spans = [*(spell.span for spell in spells), *((one.begin, one.end) for one in instance.crane_outages)]
        self._edges = sorted({line for span in spans for hour in span for line in self._lines_around(hour)})
        # The spells from each edge to the next. The first entry is for the time before all edges.
        self._spells: list[list[PlannedSpell]] = [[] for _ in range(len(self._edges) + 1)]
        for spell in spells:
            first, last = (bisect_right(self._edges, hour) for hour in (spell.begin + SLACK, spell.end - SLACK))
            for present in self._spells[first : last + 1]:
                present.append(spell)

    def _lines_around(self, hour: float) -> tuple[float, float]:
        steps = hour / self._step
        return math.floor(steps + SLACK) * self._step, math.ceil(steps - SLACK) * self._step

    def with_roster(
        self, call: Vessel, stay: Assignment, fewest: int, most: int
    ) -> tuple[Assignment | None, list[Obstacle]]:
        """Return the stay with up to `most` cranes, or None if it cannot have its `fewest`; and what it is short of."""
        if not self._context.is_variable:
            return self._with_fixed_cranes(call, stay, most)
        crews: list[tuple[float, tuple[int, ...]]] = []
        left, block, shortages = call.crane_hours or 0.0, tuple[int, ...](), []
        for supply in self.supplies(stay):
            if supply.hours:
                blocks = (self._block(stay, [supply], count, block) for count in range(most, fewest - 1, -1))
                block = next(filter(None, blocks), ())
                shortages += [supply.shortage] * (len(block) < most)
                if not block:
                    return None, shortages[-1:]
            if not crews or crews[-1][1] != block * bool(supply.hours):
                crews.append((supply.begin, block * bool(supply.hours)))
            if (left := left - supply.hours * work_rate(self._instance, len(block))) <= 1e-7:
                break
        changes = tuple(CraneChange(at=hour, crane_ids=ids) for hour, ids in crews[1:]) or None
        roster = {"cranes": len(crews[0][1]), "crane_ids": crews[0][1], "crane_changes": changes}
        return timed(self._instance, call, stay.model_copy(update=roster)), shortages

    def _with_fixed_cranes(
        self, call: Vessel, stay: Assignment, count: int
    ) -> tuple[Assignment | None, list[Obstacle]]:
        stay = timed(self._instance, call, stay.model_copy(update={"cranes": count}))
        supplies = list(itertools.takewhile(lambda one: one.begin < work_span(stay)[1] - SLACK, self.supplies(stay)))
        if block := self._block(stay, supplies, count, ()):
            return stay.model_copy(update={"crane_ids": None if self._only_counts else block}), []
        short = (one for end, one in enumerate(supplies, 1) if not self._block(stay, supplies[:end], count, ()))
        return None, [next(short).shortage]

    def _block(self, stay: Assignment, supplies: list[Supply], count: int, before: tuple[int, ...]) -> tuple[int, ...]:
        """Return so many cranes that are free throughout, with as many as possible of those `before`; or none."""
        if any(count > supply.most for supply in supplies):
            return ()
        free = sorted(frozenset.intersection(*(supply.free for supply in supplies)))
        if not self._is_rail:
            return tuple(sorted(sorted(free, key=lambda crane: crane not in before)[:count])) * (len(free) >= count)
        runs = (tuple(free[first : first + count]) for first in range(len(free) - count + 1))
        blocks = sorted((run for run in runs if run[-1] - run[0] < count), key=lambda run: len({*run} - {*before}))
        roomy = (
            block
            for block in blocks
            if not any(self._room.jam(supply.at_work | dict.fromkeys(block, stay)) for supply in supplies)
        )
        return next(roomy, ())

    def supplies(self, stay: Assignment) -> Iterator[Supply]:
        """Yield the periods from the start of a stay's work on, without end."""
        cranes, hour = range(1, (self._instance.cranes or 0) + 1), work_span(stay)[0]
        in_reach = frozenset(crane for crane in cranes if not self._room.why_not(crane, stay))
        while True:
            index = bisect_right(self._edges, hour + SLACK)
            until = min([*self._edges[index : index + 1], self._next_shift_line(hour)])
            others = [spell for spell in self._spells[index] if spell.stay.vessel != stay.vessel]
            yield self._supply(stay, in_reach, others, hour, until)
            hour = until

    def _next_shift_line(self, hour: float) -> float:
        shift = next(self._timetable.between(hour))
        edges = (shift.begin, shift.end, *itertools.chain(*shift.work)) if self._instance.shifts else ()
        lines = (line for edge in edges for line in self._lines_around(edge) if line > hour + SLACK)
        # Without shifts, any time will do that outlasts the work.
        return min(lines, default=hour + 1e6 * self._step)

    def _denies(self, spell: PlannedSpell, stay: Assignment, in_reach: frozenset[int]) -> bool:
        """Return whether a spell has cranes that could work a stay, or on a rail stands between them and it."""
        if spell.crane_ids is None or not in_reach:
            return bool(in_reach)
        if not self._is_rail:
            return not in_reach.isdisjoint(spell.crane_ids)
        is_below = self._room.beside(spell.stay) < self._room.beside(stay)
        return max(spell.crane_ids) >= min(in_reach) if is_below else min(spell.crane_ids) <= max(in_reach)

    def _supply(
        self, stay: Assignment, in_reach: frozenset[int], others: list[PlannedSpell], begin: float, end: float
    ) -> Supply:
        instance, beside, working = self._instance, self._room.beside, list(self._timetable.working(begin, end))
        out = {one.crane for one in instance.crane_outages if self._context.overlap(one.begin, one.end, begin, end)}
        at_work = {crane: spell.stay for spell in others for crane in spell.crane_ids or ()}
        free, used, place = in_reach, sum(spell.cranes for spell in others), beside(stay)
        if not self._only_counts:
            free = free.difference(out, at_work)
        if self._is_rail:
            low = max((crane for crane, other in at_work.items() if beside(other) < place), default=0)
            high = min((crane for crane, other in at_work.items() if beside(other) > place), default=math.inf)
            free = frozenset(crane for crane in free if low < crane < high)
        cranes = min(len(free), (instance.cranes or 0) - len(out) - used)
        gangs = min((shift.gangs - used for *_, shift in working), default=cranes)
        others = sorted(others, key=lambda one: abs(beside(one.stay)[0] - place[0]))
        if gangs < cranes:
            shortage = Obstacle("gangs", end, tuple(one.stay.vessel for one in others))
        else:
            rivals = tuple(one.stay.vessel for one in others if self._denies(one, stay, in_reach))
            shortage = Obstacle("cranes", end, rivals, (*sorted(out & in_reach),))
        return Supply(
            begin, sum(last - first for first, last, _ in working), free, min(cranes, gangs), shortage, at_work
        )
