"""A planner's change to the number of a vessel's variable cranes. It becomes a pin, so that optimising keeps it."""

from dataclasses import replace

from bapga.board.editing import call_named, with_keys
from bapga.board.state import BoardState, validated
from bapga.errors import InputError
from bapga.model.instance import Pin, Vessel
from bapga.model.past.begun_stay import BegunStay
from bapga.model.past.outlook import with_pinned_counts
from bapga.model.plan import Assignment
from bapga.model.stay import most_cranes, on_grid, spells_of, work_span
from bapga.model.vessel import NO_PIN
from bapga.pipeline.by_hand import stay_at

CRANE_CLASHES = ("crane_overlap", "crane_capacity", "crane_room", "rail", "gangs", "idle_crane")


def cranes_ahead(state: BoardState, name: str) -> int:
    """Return the number that a planner changes: the most that a vessel is to have, or those that work it now."""
    stay = state.stays[name]
    if name not in state.begun:
        return most_cranes(stay)
    spells = spells_of(stay.with_times(state.calls.calendar.hours))
    return next((one.cranes for one in spells if one.cranes and one.end > (state.now_hour or 0)), spells[-1].cranes)


def with_cranes_pinned(shown: BoardState, name: str, cranes: int, hour: float | None) -> BoardState:
    """Give a vessel so many cranes from an hour on, or else for all the work that is left. Raises InputError."""
    state, calendar, now = shown.adopted(), shown.calls.calendar, shown.now_hour or 0.0
    call, stay = call_named(state, name), shown.stays[name].with_times(calendar.hours)
    (begin, end), pin, has_begun = work_span(stay), call.pinned or NO_PIN, name in shown.begun
    if call.handling_hours:
        raise InputError(f"{name} needs no cranes.")
    if has_begun and hour is not None and hour < now - 1e-6:
        raise InputError("Cranes cannot be changed for a time before Now.")
    hour = on_grid(state.calls, max(begin if hour is None else hour, now if has_begun else begin))
    if hour >= end - 1e-6:
        raise InputError(f"The work on {name} ends at {calendar.show(end)}, so its cranes can change only before that.")
    if not has_begun and hour <= begin + 1e-6:
        counts: dict[str, object] = {"cranes": cranes, "crane_ids": None, "cranes_from": None}
    else:
        earlier = (entry for entry in pin.cranes_from or () if calendar.hours(entry[0]) < hour - 1e-6)
        counts = {"cranes_from": (*earlier, (calendar.time(hour), cranes))}
    call = call.model_copy(update={"pinned": validated(Pin, dict(pin) | counts)})
    state = with_keys(state, vessels=[call if one.id == name else one for one in state.calls.vessels])
    if has_begun:
        return _with_work_going_on(shown, state)
    return replace(state, planned=state.planned | {name: _as_pinned(state, call, stay)}).adopted()


def _as_pinned(state: BoardState, call: Vessel, stay: Assignment) -> Assignment:
    """Return a stay, given in hours, with the pinned numbers of cranes. Which cranes those are is left to be found."""
    hourly, calendar = state.calls.part([call]).in_hours(), state.calls.calendar
    if call.pinned and call.pinned.cranes_from and stay.crane_ids is not None:
        roster = [(spell.begin, spell.crane_ids) for spell in spells_of(stay)]
        whole = BegunStay(hourly.vessels[0], stay.berth, stay.start, stay.cranes, roster, metre=stay.metre)
        changed = with_pinned_counts(hourly, whole, stay.start).assignment(hourly)
        return changed.model_copy(update={"crane_ids": None}).with_times(calendar.time)
    count = (call.pinned and call.pinned.cranes) or most_cranes(stay)
    return stay_at(state.calls, call, stay.berth, stay.metre, stay.start, count)


def _with_work_going_on(before: BoardState, state: BoardState) -> BoardState:
    """Keep the new cranes of the vessels at work, which the past will need. Later vessels in their way get others."""
    planned = dict(state.planned)
    for other in (other for other in state.begun if state.stays[other] != before.stays.get(other)):
        record = planned[other].model_dump(include={"actual_until", "crane_hours_left"}) if other in planned else {}
        planned[other] = state.stays[other].model_copy(update={"actual_until": None, "crane_hours_left": None} | record)
    clashes = (one for one in state.violations if one.rule in CRANE_CLASHES and one not in before.violations)
    for other in {other for one in clashes for other in one.vessels} - state.begun:
        planned[other] = planned[other].model_copy(update={"crane_ids": None, "crane_changes": None})
    return replace(state, planned=planned).adopted()
