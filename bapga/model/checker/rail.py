"""The order of the cranes on a rail."""

from collections import defaultdict
from collections.abc import Iterator

from bapga.model.checker.context import CheckContext, PlannedSpell, intersection, overlapping_uses
from bapga.model.checker.room import Room
from bapga.model.checker.violation import Violation
from bapga.model.plan import place_text


def rail_violations(context: CheckContext, room: Room, working: list[PlannedSpell]) -> Iterator[Violation]:
    """Check that each vessel has one block of cranes, which it keeps if they are fixed, and that no blocks cross.

    In quay order, a stay that names no cranes gets the lowest block it can have. If that fails, any block would.
    """
    berth_index, to_the_left = {name: index for index, name in enumerate(context.berths)}, defaultdict(list)

    def place(spell: PlannedSpell) -> tuple[int, float]:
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
        above = max((highest[id(other)] for other in neighbours), default=0)
        block = sorted(named or _lowest_block(context, spell, above, room.out_of_reach(stay)))
        highest[id(spell)] = block[-1]
        may_change = context.is_variable or context.are_actual(stay) or spell.begin == context.work_span(stay)[0]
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


def _named_cranes(context: CheckContext, spell: PlannedSpell) -> tuple[int, ...]:
    """Return the cranes that the plan names for a spell, or else those that its vessel's pin names."""
    pin = context.vessels[spell.stay.vessel].pinned
    return spell.crane_ids or (pin.crane_ids if pin else None) or ()


def _lowest_block(context: CheckContext, spell: PlannedSpell, above: int, barred: set[int]) -> range:
    """Return the lowest block of cranes in service and not `barred` above a number. It may run off the rail."""
    outages = context.instance.crane_outages
    out = {one.crane for one in outages if context.overlap(one.begin, one.end, spell.begin, spell.end)}
    for crane in sorted(out | barred):
        if above < crane <= above + spell.cranes:
            above = crane
    return range(above + 1, above + 1 + min(spell.cranes, 1 + (context.instance.cranes or 0)))
