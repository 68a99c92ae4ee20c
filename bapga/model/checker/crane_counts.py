"""The rules about how many variable cranes a vessel has. Whether it may have too few is judged by time steps."""

import math
from collections import defaultdict
from collections.abc import Iterator

from bapga.model.checker.context import SLACK, CheckContext, PlannedSpell, overlapping_uses
from bapga.model.checker.room import Room
from bapga.model.checker.timing import crane_range, working_spans
from bapga.model.checker.violation import Violation
from bapga.model.text import counted


def count_violations(context: CheckContext, room: Room, spells: list[PlannedSpell]) -> Iterator[Violation]:
    """Check the spells of the stays that have not begun."""
    spells = [part for spell in spells for part in _cut_at_pins(context, spell)]
    step, beside = context.instance.time_step_minutes / 60, defaultdict(list)
    faulty = [spell for spell in spells if spell.stay.actual_until is None and not _is_in_range(context, spell)]
    by_steps = ((None, _line(one.begin, step), -_line(-one.end, step), one) for one in spells)
    for _, one, other in overlapping_uses(by_steps) if faulty else ():
        beside[id(one)].append(other)
        beside[id(other)].append(one)
    for spell in faulty:
        vessel = context.vessels[spell.stay.vessel]
        (fewest, most), own = crane_range(vessel, spell.begin), (vessel.min_cranes, vessel.max_cranes)
        rule, wanted = (
            ("crane_range", f"takes {fewest} to {most}")
            if (fewest, most) == own
            else ("pinned", f"is pinned to {most}")
        )
        for line in range(round(_line(spell.begin, step) / step), round(-_line(-spell.end, step) / step)):
            shortage = _Step(context, line * step, [spell, *beside[id(spell)]])
            has = f"has {counted(spell.cranes, 'crane')} at {context.show(max(spell.begin, line * step))}, but {wanted}"
            if shortage.has_work and (spell.cranes > most or not shortage.excuses()):
                yield context.stay_violation(rule, spell.stay, has, spell.span, spell.crane_ids)
                break
            if shortage.has_work and (help_at_hand := shortage.help_at_hand(room, spell)):
                yield context.stay_violation("idle_crane", spell.stay, f"{has}, and {help_at_hand}", spell.span)
                break


def _line(hour: float, step: float) -> float:
    return math.floor(hour / step + SLACK) * step


def _cut_at_pins(context: CheckContext, spell: PlannedSpell) -> Iterator[PlannedSpell]:
    pin = context.vessels[spell.stay.vessel].pinned
    for time, _ in (pin and pin.cranes_from) or ():
        if spell.begin + SLACK < time < spell.end - SLACK:
            yield spell._replace(end=time)
            spell = spell._replace(begin=time)
    yield spell


def _is_in_range(context: CheckContext, spell: PlannedSpell) -> bool:
    vessel = context.vessels[spell.stay.vessel]
    fewest, most = crane_range(vessel, spell.begin)
    is_worked = any(working_spans(context.instance, spell.begin, spell.end))
    return vessel.handling_hours is not None or not is_worked or fewest <= spell.cranes <= most


class _Step:
    """One time step, with those of some spells that are under way in it."""

    def __init__(self, context: CheckContext, begin: float, spells: list[PlannedSpell]) -> None:
        instance, end = context.instance, begin + context.instance.time_step_minutes / 60
        self._context, self._begin = context, begin
        self._spells = [one for one in spells if context.overlap(one.begin, one.end, begin, end)]
        self._out = {one.crane for one in instance.crane_outages if context.overlap(one.begin, one.end, begin, end)}
        self._gangs = min((shift.gangs for *_, shift in instance.timetable.working(begin, end)), default=0)
        self._named = {crane: one.stay for one in self._spells for crane in one.crane_ids or ()}
        self._used = len(self._named) + sum(one.cranes for one in self._spells if one.crane_ids is None)
        self.has_work = self._gangs > 0

    def _beyond_fewest(self) -> list[tuple[PlannedSpell, int]]:
        """Return the spells of the stays that have not begun, with how many cranes each has more than it must."""
        vessels = ((one, self._context.vessels[one.stay.vessel]) for one in self._spells)
        planned = ((one, call) for one, call in vessels if one.stay.actual_until is None and not call.handling_hours)
        return [(one, one.cranes - crane_range(call, self._begin)[0]) for one, call in planned]

    def excuses(self) -> bool:
        """Return whether a shift or an outage leaves fewer cranes than usual, and the usual ones would be enough."""
        usual = self._context.instance.timetable.most_gangs
        lacking = sum(max(0, -more) for _, more in self._beyond_fewest())
        return bool(self._out or self._gangs < usual) and self._used + lacking <= usual

    def help_at_hand(self, room: Room, spell: PlannedSpell) -> str | None:
        """Return what could give the spell a further crane, if anything could."""
        lenders = [one for one, more in self._beyond_fewest() if more > 0]
        if self._used >= min(self._gangs, (self._context.instance.cranes or 0) - len(self._out)) and not lenders:
            return None
        if not self._out:
            return f"vessel {lenders[0].stay.vessel} has more than its least" if lenders else "a gang is free"
        crane = self._joining_crane(room, spell, lenders)
        return None if crane is None else f"crane {crane} could work it"

    def _joining_crane(self, room: Room, spell: PlannedSpell, lenders: list[PlannedSpell]) -> int | None:
        """Return a crane that could join the spell, with all others standing as they do.

        In a pool without limits, it may be one of the `lenders`, which have more than they must.
        """
        instance, own = self._context.instance, spell.crane_ids or ()
        free = [crane for crane in range(1, (instance.cranes or 0) + 1) if crane not in (*self._named, *self._out)]
        if instance.crane_layout == "pool" and not instance.crane_reach:
            free += (crane for one in lenders for crane in one.crane_ids or ())
        pin = self._context.vessels[spell.stay.vessel].pinned
        if pin and pin.crane_ids and set(own) <= set(pin.crane_ids):
            free = [crane for crane in free if crane in pin.crane_ids]
        for crane in (crane for crane in free if not room.why_not(crane, spell.stay)):
            if instance.crane_layout == "pool":
                return crane
            place = room.beside(spell.stay)
            others = ((number, room.beside(stay)) for number, stay in self._named.items() if stay is not spell.stay)
            is_in_order = all((number < crane) == (its_place < place) for number, its_place in others)
            is_neighbour = not spell.cranes or crane - 1 in own or crane + 1 in own
            if is_in_order and is_neighbour and not room.jam(self._named | {crane: spell.stay}):
                return crane
        return None
