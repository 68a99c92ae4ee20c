"""What a replan moved, for the terminal."""

from collections.abc import Iterator

from bapga.model.calendar import Calendar
from bapga.model.plan import Changes, Move
from bapga.text import amount, counted, some_of

MOST_SHOWN = 30


def change_lines(changes: Changes, cost: float, calendar: Calendar) -> Iterator[str]:
    if changes.kept:
        yield f"{counted(len(changes.kept), 'vessel')} had begun, and stay as planned."
    for label, names in (("Added", changes.added), ("Dropped", changes.dropped)):
        if names:
            yield f"{label}: {some_of(names, MOST_SHOWN)}"
    price = f", at a price of {amount(changes.cost)} beside the cost" if changes.cost else ""
    yield f"{counted(len(changes.moves), 'vessel')} moved{price}{':' if changes.moves else '.'}"
    yield from (f"  {move.vessel}: {move_text(move, calendar)}" for move in changes.moves[:MOST_SHOWN])
    if len(changes.moves) > MOST_SHOWN:
        yield f"  and {len(changes.moves) - MOST_SHOWN:,} more, which plan.json lists"
    if changes.earlier_cost is not None:
        extra = cost - changes.earlier_cost
        difference = f"{amount(abs(extra))} {'above' if extra > 0 else 'below'}" if extra else "the same as"
        yield f"The cost is {difference} the earlier plan's ({amount(changes.earlier_cost)})."


def move_text(move: Move, calendar: Calendar) -> str:
    before, after = calendar.hours(move.from_start), calendar.hours(move.to_start)
    parts = [f"berth {move.from_berth} to {move.to_berth}"] * (move.from_berth != move.to_berth)
    if shift := round(after - before, 2):
        parts.append(f"start {calendar.show(before)} to {calendar.show(after)} ({shift:+g} h)")
    return ", ".join(parts)
