"""Describes in words what a replan changed."""

from collections.abc import Iterator

from bapga.model.calendar import Calendar
from bapga.model.instance import Instance
from bapga.model.plan import Assignment, Move, Plan, stays_in_hours
from bapga.model.stay import Spell, crews_of
from bapga.model.text import amount, counted, some_of

MOST_SHOWN = 30


def change_lines(plan: Plan, cost: float, instance: Instance) -> Iterator[str]:
    """Yield the lines that describe a plan's `changes`. `cost` is its total, to compare with the earlier plan's."""
    if (changes := plan.changes) is None:
        return
    calendar = instance.calendar
    if changes.kept:
        yield f"{counted(len(changes.kept), 'vessel')} had begun: {some_of(changes.kept, MOST_SHOWN)}"
    if changes.reassigned:
        yield "These stay at their berths with other cranes:"
        stays = stays_in_hours((stay for stay in plan.assignments if stay.vessel in changes.reassigned), calendar)
        yield from (f"  {stay.vessel}: {_cranes_text(instance, stay)}" for stay in stays)
    for label, names in (("Added", changes.added), ("Dropped", changes.dropped)):
        if names:
            yield f"{label}: {some_of(names, MOST_SHOWN)}"
    price = f", at a price of {amount(changes.cost)} that is not part of the cost" if changes.cost else ""
    if changes.moves or changes.earlier_cost is not None:
        yield f"{counted(len(changes.moves), 'vessel')} moved{price}{':' if changes.moves else '.'}"
    yield from (f"  {move.vessel}: {move_text(move, calendar)}" for move in changes.moves[:MOST_SHOWN])
    if len(changes.moves) > MOST_SHOWN:
        yield f"  and {len(changes.moves) - MOST_SHOWN:,} more, which plan.json lists"
    if changes.earlier_cost is not None:
        extra = (cost if changes.shared_cost is None else changes.shared_cost) - changes.earlier_cost
        difference = f"{amount(abs(extra))} {'above' if extra > 0 else 'below'}" if abs(extra) > 1e-5 else "the same as"
        subject = "For the calls that both plans have, the cost" if changes.added or changes.dropped else "The cost"
        yield f"{subject} is {difference} the earlier plan's ({amount(changes.earlier_cost)})."


def _cranes_text(instance: Instance, stay: Assignment) -> str:
    """Leaves out the changes that were over by the time of the replan."""
    first, *later = crews_of(instance, stay)
    over = max(0, sum(crew.begin < (stay.actual_until or 0) + 1e-6 for crew in later) - 1)
    changes = (spell_text(crew, instance.calendar) for crew in later[over:])
    leaves = f"leaves at {instance.calendar.show(stay.end)}"
    return ", ".join([f"began with {counted(first.cranes, 'crane')}", *changes, leaves])


def spell_text(spell: Spell, calendar: Calendar) -> str:
    numbers = "+".join(map(str, spell.crane_ids or ()))
    cranes = f"{counted(spell.cranes, 'crane')} ({numbers})" if spell.cranes else "paused"
    return f"{cranes} from {calendar.show(spell.begin)}"


def move_text(move: Move, calendar: Calendar) -> str:
    before, after = calendar.hours(move.from_start), calendar.hours(move.to_start)
    parts = [f"berth {move.from_berth} to {move.to_berth}"] * (move.from_berth != move.to_berth)
    if move.to_metre is not None and (parts or move.to_metre != move.from_metre):
        is_along = not parts and move.from_metre is not None
        parts.append(f"metre {move.from_metre:g} to {move.to_metre:g}" if is_along else f"at metre {move.to_metre:g}")
    if shift := round(after - before, 2):
        parts.append(f"starts at {calendar.show(after)}, not {calendar.show(before)} ({shift:+g} h)")
    return ", ".join(parts)
