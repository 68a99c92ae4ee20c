"""The rules about cranes: their count, their numbers, and their order on a rail."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from bapga.model.checker.context import SLACK, CheckContext, Span, intersection, overlapping_uses
from bapga.model.checker.violation import Violation
from bapga.model.plan import Assignment, place_text
from bapga.model.quay import Outage


class _PlannedSpell(NamedTuple):
    """The part of a stay's spell that is still planned, and so not yet a record of what happened."""

    stay: Assignment
    begin: float
    end: float
    cranes: int
    crane_ids: tuple[int, ...] | None

    @property
    def span(self) -> Span:
        return self.begin, self.end


def crane_violations(context: CheckContext) -> Iterator[Violation]:
    spells = [spell for stay in context.stays for spell in _planned_spells(context, stay)]
    for spell in spells:
        yield from _crane_id_violations(context, spell)
    uses = ((crane, spell.begin, spell.end, spell) for spell in spells for crane in set(spell.crane_ids or ()))
    for crane, first, second in overlapping_uses(uses):
        names = first.stay.vessel, second.stay.vessel
        when = f"from {context.show(second.begin)} to {context.show(min(first.end, second.end))}"
        message = f"vessels {' and '.join(names)} both have crane {crane} {when}"
        yield context.violation(
            "crane_overlap", [first.stay, second.stay], message, intersection(first.span, second.span), [crane]
        )
    working = [spell for spell in spells if spell.cranes > 0]
    yield from _capacity_violations(context, working)
    if context.is_on_rail:
        yield from _rail_violations(context, working)


def _planned_spells(context: CheckContext, stay: Assignment) -> Iterator[_PlannedSpell]:
    until = stay.actual_until
    for begin, end, cranes, crane_ids in context.crews(stay):
        if until is None:
            yield _PlannedSpell(stay, begin, end, stay.cranes, crane_ids)
        elif end > until + SLACK or end < begin:
            yield _PlannedSpell(stay, max(begin, until), end, cranes, crane_ids)


def _crane_id_violations(context: CheckContext, spell: _PlannedSpell) -> Iterator[Violation]:
    if (numbers := spell.crane_ids) is None:
        return
    stay = spell.stay
    if len(numbers) != spell.cranes or len(set(numbers)) != spell.cranes:
        detail = f"has {spell.cranes} cranes, but names {list(numbers)}"
        yield context.stay_violation("crane_ids", stay, detail, spell.span, numbers)
    if unknown := [number for number in numbers if not 1 <= number <= (context.instance.cranes or 0)]:
        detail = f"names cranes that the terminal does not have: {unknown}"
        yield context.stay_violation("crane_ids", stay, detail, spell.span, unknown)
    if stay.crane_changes and spell.end <= spell.begin:
        detail = "has crane changes that are out of order, or outside its handling"
        yield context.stay_violation("crane_ids", stay, detail, cranes=numbers)
    for outage in context.instance.crane_outages:
        if outage.crane in numbers and context.overlap(outage.begin, outage.end, spell.begin, spell.end):
            when = f"from {context.show(outage.begin)} to {context.show(outage.end)}"
            detail = f"has crane {outage.crane}, which is out of service {when}"
            span = intersection((outage.begin, outage.end), spell.span)
            yield context.stay_violation("crane_outage", stay, detail, span, [outage.crane])


def _capacity_violations(context: CheckContext, working: list[_PlannedSpell]) -> Iterator[Violation]:
    """Find where more cranes work than are in service. That can begin only when a spell or an outage does."""
    outages = [outage for outage in context.instance.crane_outages if outage.end > outage.begin]
    coming = sorted(working, key=lambda spell: -spell.begin)
    present: list[_PlannedSpell] = []
    previous = None
    for moment in sorted({spell.begin for spell in working} | {outage.begin for outage in outages}):
        if previous is not None and moment <= previous + SLACK:
            continue
        previous = moment
        while coming and coming[-1].begin <= moment + SLACK:
            present.append(coming.pop())
        present = [spell for spell in present if spell.end > moment + SLACK]
        out = [outage for outage in outages if outage.begin <= moment + SLACK < outage.end]
        used, available = _use_and_supply(context, present, out, moment)
        if used > available:
            stays = [spell.stay for spell in present]
            names = [stay.vessel for stay in stays]
            supply = f"{available}{' in service' * bool(out)}"
            message = f"at {context.show(moment)}, vessels {', '.join(names)} use {used} cranes of {supply}"
            named = (crane for spell in present for crane in spell.crane_ids or ())
            span = moment, _end_of_shortage(context, present, out)
            yield context.violation("crane_capacity", stays, message, span, named)


def _use_and_supply(
    context: CheckContext, spells: list[_PlannedSpell], outages: list[Outage], moment: float
) -> tuple[int, int]:
    """Count the cranes at work and those in service, given spells and outages that have begun by this moment."""
    out = {outage.crane for outage in outages if outage.end > moment + SLACK}
    used = sum(spell.cranes for spell in spells if spell.end > moment + SLACK)
    return used, (context.instance.cranes or 0) - len(out)


def _end_of_shortage(context: CheckContext, spells: list[_PlannedSpell], outages: list[Outage]) -> float:
    """Return when enough of these spells and outages have ended for the cranes to suffice."""

    def suffice(moment: float) -> bool:
        used, available = _use_and_supply(context, spells, outages, moment)
        return used <= available

    # Each end only frees cranes, and after the last none is in use.
    ends = sorted({spell.end for spell in spells} | {outage.end for outage in outages})
    return ends[bisect_left(ends, True, key=suffice)]


def _rail_violations(context: CheckContext, working: list[_PlannedSpell]) -> Iterator[Violation]:
    """Check that each vessel keeps one block of cranes and that no blocks cross.

    In quay order, a stay that names no cranes gets the lowest block it can have. If that fails, any block would.
    """
    berth_index, to_the_left = {name: index for index, name in enumerate(context.berths)}, defaultdict(list)

    def place(spell: _PlannedSpell) -> tuple[int, float]:
        return berth_index[spell.stay.berth], context.hull(spell.stay)[0]

    for _, one, other in overlapping_uses((None, spell.begin, spell.end, spell) for spell in working):
        # Nothing orders two stays at one berth unless both have a metre.
        is_known = one.stay.berth != other.stay.berth or None not in (one.stay.metre, other.stay.metre)
        if is_known and place(one) != place(other):
            left, right = sorted((one, other), key=place)
            to_the_left[id(right)].append(left)
    highest: dict[int, int] = {}
    for spell in sorted(working, key=place):
        stay, neighbours = spell.stay, to_the_left[id(spell)]
        named = _named_cranes(context, spell)
        block = sorted(named or _lowest_block(context, spell, max((highest[id(n)] for n in neighbours), default=0)))
        highest[id(spell)] = block[-1]
        may_change = context.are_actual(stay) or spell.begin == context.work_span(stay)[0]
        if not may_change or block[-1] - block[0] >= len(block):
            detail = "does not keep one block of neighbouring cranes"
            yield context.stay_violation("rail", stay, detail, spell.span, named)
        if not named and block[-1] > (context.instance.cranes or 0):
            yield context.stay_violation("rail", stay, "finds no block of cranes that fits on the rail", spell.span)
        for crossed in (other for other in neighbours if highest[id(other)] >= block[0]):
            pair = " and ".join(f"{one.vessel} at {place_text(one.berth, one.metre)}" for one in (crossed.stay, stay))
            message, span = f"the cranes of vessels {pair} would have to cross", intersection(crossed.span, spell.span)
            cranes = (*_named_cranes(context, crossed), *named)
            yield context.violation("rail", [crossed.stay, stay], message, span, cranes)


def _named_cranes(context: CheckContext, spell: _PlannedSpell) -> tuple[int, ...]:
    """Return the cranes that the plan names for a spell, or else those that its vessel's pin names."""
    pin = context.vessels[spell.stay.vessel].pinned
    return spell.crane_ids or (pin.crane_ids if pin else None) or ()


def _lowest_block(context: CheckContext, spell: _PlannedSpell, above: int) -> range:
    """Return the lowest block of cranes in service whose numbers exceed `above`. It may run off the rail."""
    outages = context.instance.crane_outages
    for crane in sorted(one.crane for one in outages if context.overlap(one.begin, one.end, spell.begin, spell.end)):
        if above < crane <= above + spell.cranes:
            above = crane
    return range(above + 1, above + 1 + min(spell.cranes, 1 + (context.instance.cranes or 0)))
