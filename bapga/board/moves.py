"""Says how the stays of two states differ."""

from collections.abc import Iterator

from bapga.board.state import BoardState
from bapga.model.instance import Instance
from bapga.model.plan import Assignment, begun_by, stays_in_hours
from bapga.model.stay import crews_of
from bapga.model.text import counted, some_of
from bapga.report.changes import spell_text


def moves_between(before: BoardState, after: BoardState) -> list[tuple[str, str]]:
    """Return each vessel whose stay differs and how, in order of its new start."""
    calendar = after.instance.calendar
    names = [name for name, stay in after.stays.items() if before.stays.get(name, stay) != stay]
    pairs = zip(
        *(stays_in_hours(map(state.stays.__getitem__, names), calendar) for state in (before, after)), strict=True
    )
    in_order = sorted(pairs, key=lambda pair: pair[1].start)
    return [(new.vessel, text) for old, new in in_order if (text := ", ".join(_differences(old, new, after.instance)))]


def _differences(old: Assignment, new: Assignment, instance: Instance) -> Iterator[str]:
    calendar, (had, *old_crews), (has, *crews) = instance.calendar, crews_of(instance, old), crews_of(instance, new)
    if old.berth != new.berth:
        yield f"{old.berth} → {new.berth}" + ("" if new.metre is None else f" at metre {new.metre:g}")
    elif old.metre != new.metre:
        yield f"metre {old.metre or 0:g} → {new.metre or 0:g}"
    if shift := round(new.start - old.start, 2):
        yield f"starts {calendar.show(new.start)} ({shift:+g} h)"
    if had.cranes != has.cranes:
        yield f"{had.cranes} → {counted(has.cranes, 'crane')}"
    elif had.crane_ids and has.crane_ids and set(had.crane_ids) != set(has.crane_ids):
        yield f"cranes {'+'.join(map(str, had.crane_ids))} → {'+'.join(map(str, has.crane_ids))}"
    before, after = ([spell_text(crew, calendar) for crew in own] for own in (old_crews, crews))
    if before != after:
        yield from [text for text in after if text not in before] or ["changes cranes less often"]
    if (later := round(new.end - old.end, 2)) != shift:
        yield f"leaves {calendar.show(new.end)} ({later:+g} h)"


def past_lines(before: BoardState, after: BoardState) -> list[str]:
    """Say what a change did to the past, beyond letting stays begin as they were shown."""
    if after.now is None:
        reported = [call.id for call in after.instance.vessels if call.actual and call.actual.has_begun]
        hint = f"Set Now to use what is reported of these, which have berthed or left: {some_of(reported)}"
        return [hint] if reported else []
    if after.shown.failure:
        return [f"What has happened by now could not be worked out: {after.shown.failure}"]
    moves = moves_between(before, after)
    left = {name for name in after.begun if after.calls.calendar.hours(after.stays[name].end) <= (after.now_hour or 0)}
    lines = [f"{name} has {'left' if name in left else 'begun'}: {text}" for name, text in moves if name in after.begun]
    overdue = sorted(_overdue(after) - _overdue(before) - after.premature)
    return [*lines, *(f"{name} has not begun by now, so it needs a new start." for name in overdue)]


def _overdue(state: BoardState) -> frozenset[str]:
    return begun_by(state.stays.values(), state.now, state.instance.calendar) - state.begun
