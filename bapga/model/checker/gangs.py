"""The gangs that a plan needs in each shift."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bapga.model.checker.context import SLACK, CheckContext, PlannedSpell
from bapga.model.checker.timing import crews_of
from bapga.model.checker.violation import Violation
from bapga.model.instance import Instance
from bapga.model.plan import Assignment
from bapga.model.timetable import DatedShift


class GangOrder(NamedTuple):
    """The most `gangs` that work at once in a shift, their cost, and the `gang_hours` that they spend at `vessels`."""

    shift: DatedShift
    gangs: int
    cost: float
    gang_hours: float
    vessels: tuple[str, ...]


def gang_orders(instance: Instance, stays: Iterable[Assignment]) -> list[GangOrder]:
    """Return an order for each shift in which any of these stays is worked. They and the instance are in hours."""
    vessels = {vessel.id: vessel for vessel in instance.vessels}
    spells = (PlannedSpell(stay, *crew) for stay in stays for crew in crews_of(instance, vessels[stay.vessel], stay))
    orders = []
    for shift, own in _by_shift(instance, spells):
        gangs, hours = _cranes_of(_busiest(own)), sum(one.cranes * (one.end - one.begin) for one in own)
        names = tuple(dict.fromkeys(one.stay.vessel for one in own))
        orders.append(GangOrder(shift, gangs, gangs * instance.costs.gang * shift.rate, hours, names))
    return orders


def gang_violations(context: CheckContext, working: list[PlannedSpell]) -> Iterator[Violation]:
    """Find the shifts in which more cranes work than there are gangs. Too few cranes are another rule's matter."""
    for shift, own in _by_shift(context.instance, working):
        busiest = _busiest(own)
        if shift.gangs < min(used := _cranes_of(busiest), context.instance.cranes or 0):
            span = max(one.begin for one in busiest), min(one.end for one in busiest)
            names = ", ".join(one.stay.vessel for one in busiest)
            message = f"at {context.show(span[0])}, {used} cranes work {names}, but the shift has {shift.gangs} gangs"
            cranes = (crane for one in busiest for crane in one.crane_ids or ())
            yield context.violation("gangs", [one.stay for one in busiest], message, span, cranes)


def _by_shift(instance: Instance, spells: Iterable[PlannedSpell]) -> list[tuple[DatedShift, list[PlannedSpell]]]:
    """Cut the spells to the times of work, and group them by shift. Both are in order of time."""
    parts, timetable = defaultdict(list), instance.timetable
    for spell in (spell for spell in spells if spell.cranes > 0) if instance.shifts else ():
        for begin, end, shift in timetable.working(spell.begin, spell.end):
            parts[shift].append(spell._replace(begin=begin, end=end))
    return [(shift, sorted(parts[shift], key=lambda part: part.begin)) for shift in sorted(parts)]


def _busiest(spells: list[PlannedSpell]) -> list[PlannedSpell]:
    """Return the spells that are under way when the most cranes are."""
    moments = sorted({one.begin + SLACK for one in spells})
    return max(([one for one in spells if one.begin <= moment < one.end] for moment in moments), key=_cranes_of)


def _cranes_of(spells: list[PlannedSpell]) -> int:
    return sum(one.cranes for one in spells)
