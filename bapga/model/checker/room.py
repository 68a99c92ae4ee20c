"""The rules that a crane reaches its vessel, and that on a rail every crane has somewhere to stand."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from bapga.model.checker.context import SLACK, CheckContext, PlannedSpell, Span, figure
from bapga.model.checker.violation import Violation
from bapga.model.plan import Assignment, place_text


class Jam(NamedTuple):
    """The cranes from `first` to `last` cannot all stand where they must."""

    first: int
    last: int


class Room:
    """The places of the cranes' middles. They are metres along the berths, which lie end to end."""

    def __init__(self, context: CheckContext) -> None:
        instance, self._context = context.instance, context
        edges = itertools.pairwise([0.0, *itertools.accumulate(berth.length or 0 for berth in instance.berths)])
        self._berths = dict(zip(context.berths, edges, strict=True))
        self._reach, self._width = {one.crane: one for one in instance.crane_reach}, instance.crane_width
        self._limits = {crane: self._limits_of(crane) for crane in range(1, (instance.cranes or 0) + 1)}
        self._needs_room = instance.crane_layout == "rail" and bool(self._width or self._reach)

    def _limits_of(self, crane: int) -> Span:
        own = self._reach.get(crane)
        names = [name for name in self._berths if not (own and own.berths) or name in own.berths]
        low, high = self._berths[names[0]][0], self._berths[names[-1]][1]
        if own and (quays := [self._berths[name][0] for name in names if self._context.berths[name].continuous]):
            low = low if own.from_metre is None else quays[0] + own.from_metre
            high = high if own.to_metre is None else quays[0] + own.to_metre
        return max(low, self._width / 2), min(high, max(end for _, end in self._berths.values()) - self._width / 2)

    def beside(self, stay: Assignment) -> Span:
        """Return the places from which a crane can work a stay."""
        (begin, end), (low, high) = self._berths[stay.berth], self._context.hull(stay)
        return (begin + 1e-3, end - 1e-3) if math.isinf(low) else (begin + low, begin + high)

    def why_not(self, crane: int, stay: Assignment) -> str | None:
        """Return what in a crane's own reach keeps it from a stay, if anything does."""
        if (own := self._reach.get(crane)) is None:
            return None
        if own.berths and stay.berth not in own.berths:
            return f"serves only {', '.join(own.berths)}"
        if (self._context.vessels[stay.vessel].length or 0) > (own.max_vessel_length or math.inf):
            return f"works no vessel over {figure(own.max_vessel_length or 0)} m"
        (low, high), (first, last) = self.beside(stay), self._limits[crane]
        is_beside = first <= high + SLACK and low <= last + SLACK
        return None if is_beside else f"cannot get to {place_text(stay.berth, stay.metre)}"

    def out_of_reach(self, stay: Assignment) -> set[int]:
        """Return the cranes that could not work a stay even if it were the only one."""
        cranes = self._limits if self._needs_room else self._reach
        return {crane for crane in cranes if self.why_not(crane, stay) or self.jam({crane: stay})}

    def jam(self, at_work: dict[int, Assignment]) -> Jam | None:
        """Stand each crane in turn as low on the rail as it can go. Return the first row of them that does not fit."""
        middle, first = -math.inf, 1
        for crane, (low, high) in self._limits.items() if self._needs_room else ():
            if crane in at_work:
                begin, end = self.beside(at_work[crane])
                low, high = max(low, begin), min(high, end)
            middle, first = (low, crane) if low > middle + self._width else (middle + self._width, first)
            if middle > high + SLACK:
                return Jam(first, crane)
        return None

    def violations(self, working: list[PlannedSpell]) -> Iterator[Violation]:
        """Check the cranes that the plan names. Where it names none, check that enough of them reach the vessel."""
        context, named = self._context, list[PlannedSpell]()
        for spell in working if self._reach or self._width else ():
            reasons = {crane: why for crane in spell.crane_ids or () if (why := self.why_not(crane, spell.stay))}
            for crane, why in reasons.items():
                yield context.stay_violation(
                    "crane_reach", spell.stay, f"has crane {crane}, which {why}", spell.span, [crane]
                )
            if spell.crane_ids is not None:
                named += [spell] * (not reasons)
            elif spell.cranes > (most := self._most_at(spell.stay)) and spell.cranes <= len(self._limits):
                detail = f"has {spell.cranes} cranes, but at most {most} can work it there"
                yield context.stay_violation("crane_reach", spell.stay, detail, spell.span)
        if self._needs_room:
            yield from self._jams(named)

    def _most_at(self, stay: Assignment) -> int:
        (low, high), in_reach = self.beside(stay), len(self._limits) - len(self.out_of_reach(stay))
        return min(in_reach, 1 + math.floor((high - low + SLACK) / self._width)) if self._width else in_reach

    def _jams(self, spells: list[PlannedSpell]) -> Iterator[Violation]:
        """Cranes that are shared, or that cross, break another rule. A jam is reported once, when it begins."""
        present, seen = list[PlannedSpell](), set[tuple[int, ...]]()
        for spell in sorted(spells, key=lambda spell: spell.begin):
            present = [*(one for one in present if one.end > spell.begin + SLACK), spell]
            along = sorted(present, key=lambda one: self.beside(one.stay))
            at_work = [(crane, one) for one in along for crane in sorted(one.crane_ids or ())]
            is_in_order = all(left[0] < right[0] for left, right in itertools.pairwise(at_work))
            if is_in_order and (jam := self.jam({crane: one.stay for crane, one in at_work})):
                involved = list({id(one): one for crane, one in at_work if crane in jam}.values())
                if involved and (key := tuple(map(id, involved))) not in seen:
                    seen.add(key)
                    yield self._jam_violation(jam, involved, (spell.begin, min(one.end for one in involved)))

    def _jam_violation(self, jam: Jam, spells: list[PlannedSpell], span: Span) -> Violation:
        context = self._context
        held = " and ".join(
            f"vessel {one.stay.vessel} at {place_text(one.stay.berth, one.stay.metre)} has cranes "
            + "+".join(map(str, one.crane_ids or ()))
            for one in spells
        )
        width = f", at {figure(round(self._width, 2))} m each" * bool(self._width)
        message = (
            f"at {context.show(span[0])}, {held}, so cranes {jam.first} to {jam.last} have no room to stand{width}"
        )
        return context.violation(
            "crane_room", [one.stay for one in spells], message, span, range(jam.first, jam.last + 1)
        )
