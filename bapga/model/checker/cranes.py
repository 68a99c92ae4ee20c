"""The rules about cranes: that there are enough, and that each works one vessel at a time, in service."""

from bisect import bisect_left
from collections.abc import Iterator

from bapga.model.checker.context import SLACK, CheckContext, PlannedSpell, intersection, overlapping_uses
from bapga.model.checker.crane_counts import count_violations
from bapga.model.checker.gangs import gang_violations
from bapga.model.checker.rail import rail_violations
from bapga.model.checker.room import Room
from bapga.model.checker.violation import Violation
from bapga.model.quay import Outage


def crane_violations(context: CheckContext) -> Iterator[Violation]:
    spells = [spell for stay in context.stays for spell in context.planned_spells(stay)]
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
    yield from gang_violations(context, working)
    room = Room(context)
    if context.is_on_rail:
        yield from rail_violations(context, room, working)
    yield from room.violations(working)
    if context.is_variable:
        yield from count_violations(context, room, spells)


def _crane_id_violations(context: CheckContext, spell: PlannedSpell) -> Iterator[Violation]:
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


def _capacity_violations(context: CheckContext, working: list[PlannedSpell]) -> Iterator[Violation]:
    """Find where more cranes work than are in service. That can begin only when a spell or an outage does."""
    outages = [outage for outage in context.instance.crane_outages if outage.end > outage.begin]
    coming = sorted(working, key=lambda spell: -spell.begin)
    present: list[PlannedSpell] = []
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
    context: CheckContext, spells: list[PlannedSpell], outages: list[Outage], moment: float
) -> tuple[int, int]:
    """Count the cranes at work and those in service, given spells and outages that have begun by this moment."""
    out = {outage.crane for outage in outages if outage.end > moment + SLACK}
    used = sum(spell.cranes for spell in spells if spell.end > moment + SLACK)
    return used, (context.instance.cranes or 0) - len(out)


def _end_of_shortage(context: CheckContext, spells: list[PlannedSpell], outages: list[Outage]) -> float:
    """Return when enough of these spells and outages have ended for the cranes to suffice."""

    def suffice(moment: float) -> bool:
        used, available = _use_and_supply(context, spells, outages, moment)
        return used <= available

    # Each end only frees cranes, and after the last none is in use.
    ends = sorted({spell.end for spell in spells} | {outage.end for outage in outages})
    return ends[bisect_left(ends, True, key=suffice)]
