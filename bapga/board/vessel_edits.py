"""The changes that a planner can make to one call."""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from bapga.board.crane_edits import cranes_ahead, with_cranes_pinned
from bapga.board.editing import FARTHEST_HOURS, Edited, berth_named, call_named, hour_of, near_plan, time_of, with_keys
from bapga.board.state import BoardState, validated
from bapga.errors import InputError
from bapga.model.calendar import Calendar, Time
from bapga.model.instance import Actual, CallStatus, Cranes, Instance, Pin, Vessel
from bapga.model.plan import Assignment, stays_in_hours
from bapga.model.record import Name, NonNegative, Number, Positive, Record, Whole
from bapga.model.replan import with_listed_departures
from bapga.model.stay import most_cranes
from bapga.model.vessel import IDLE_KEYS, NO_PIN, IdleHours, without_pinned_start
from bapga.pipeline.by_hand import stay_at
from bapga.pipeline.hand_rosters import pin_at

_TIMES = {"arrival", "due", "latest_departure"}
_FACTS = {"length", "draft", "crane_hours", "min_cranes", "max_cranes", "preferred_berth", "preferred_metre"}
_ACTUAL_TIMES = {"arrived": "arrival", "berthed": "start", "left": "end", "as_of": "as_of"}
_REPORTS = {"status", "crane_hours_left", *_ACTUAL_TIMES}


class _Facts(Record):
    """A call's work is `crane_hours` with a crane range, or `stay_hours` if it needs no cranes."""

    arrival: Time | None = None
    due: Time | None = None
    latest_departure: Time | None = None
    length: Positive | None = None
    draft: Positive | None = None
    crane_hours: Positive | None = None
    min_cranes: Whole | None = None
    max_cranes: Whole | None = None
    stay_hours: Annotated[Positive, Field(le=FARTHEST_HOURS)] | None = None
    mooring_hours: IdleHours | None = None
    unmooring_hours: IdleHours | None = None
    preferred_berth: str | None = None
    preferred_metre: NonNegative | None = None
    allowed_berths: tuple[str, ...] | None = None

    def facts(self, state: BoardState) -> dict[str, object]:
        """Return the keys of a vessel that were given."""
        given = self.model_fields_set
        facts: dict[str, object] = {key: getattr(self, key) for key in given & {*_FACTS, *IDLE_KEYS}}
        facts |= {key: time_of(state, getattr(self, key)) for key in given & _TIMES}
        if "allowed_berths" in given:
            facts["allowed_berths"] = self.allowed_berths or None
        if self.stay_hours:
            facts["handling_hours"] = {berth.id: self.stay_hours for berth in state.calls.berths}
        elif "stay_hours" in given:
            facts["handling_hours"] = None
        return facts


class ChangeVessel(_Facts):
    """Changes any of a vessel's stay, its facts, what is reported of it, and its pin.

    A start is a time, or an `hour` of the chart. For a vessel that has berthed, a berth or metre is a report.
    Variable `cranes` hold from the time `cranes_from` on, or else for all the work that is left.
    """

    kind: Literal["vessel"]
    vessel: str
    berth: str | None = None
    metre: Number | None = None
    start: Time | None = None
    hour: Number | None = None
    cranes: Cranes | None = None
    cranes_from: Time | None = None
    is_pinned: bool | None = None
    status: CallStatus | None = None
    arrived: Time | None = None
    berthed: Time | None = None
    left: Time | None = None
    crane_hours_left: NonNegative | None = None
    as_of: Time | None = None

    def apply(self, shown: BoardState) -> Edited:
        is_variable = shown.calls.crane_assignment == "variable"
        if self.cranes_from is not None and not is_variable:
            raise InputError('Cranes change during a stay only where the terminal has crane_assignment = "variable".')
        if not is_variable or (self.cranes, self.cranes_from) == (None, None):
            return self._applied(shown)
        label, state, news = self.model_copy(update={"cranes": None})._applied(shown)
        hour = None if self.cranes_from is None else hour_of(shown, self.cranes_from)
        state = with_cranes_pinned(state, self.vessel, self.cranes or cranes_ahead(shown, self.vessel), hour)
        is_all = self.model_fields_set <= {"kind", "vessel", "cranes", "cranes_from"}
        return Edited(f"Change the cranes of {self.vessel}" if is_all else label, state, news)

    def _applied(self, shown: BoardState) -> Edited:
        before = call_named(state := shown.adopted(), self.vessel)
        call = validated(Vessel, dict(before) | self._changed_keys(shown, before))
        freed = with_start_unpinned(before, call, state.calls.calendar)
        news = [f"{call.id} now comes after its pinned start, so that is unpinned."] * (freed is not call)
        moved_to = self._new_stay(shown, call := freed)
        if self.is_pinned:
            call = pinned_to(call, moved_to or shown.stays[call.id], state.calls)
        if call != before:
            state = with_keys(state, vessels=[call if one.id == call.id else one for one in state.calls.vessels])
        if self.is_pinned is False:
            state = replace(state, moved=state.moved - {call.id})
        reported = (getattr(self, key) for key in ("arrived", "berthed", "left") if getattr(self, key) is not None)
        if shown.now_hour is not None and any(hour_of(shown, time) > shown.now_hour for time in reported):
            news.append("That time is after Now, so it counts only once Now has reached it.")
        return Edited(
            f"{self._verb(moved_to)} {call.id}", _moved(shown, state, moved_to) if moved_to else state, tuple(news)
        )

    def _verb(self, moved_to: Assignment | None) -> str:
        if moved_to or self.is_pinned is not None:
            return "Move" if moved_to else "Pin" if self.is_pinned else "Unpin"
        given = self.model_fields_set - {"kind", "vessel"}
        return "Change the times of" if given <= _TIMES else "Report on" if given <= _REPORTS else "Change"

    def _changed_keys(self, state: BoardState, call: Vessel) -> dict[str, object]:
        calendar, keys, given = state.calls.calendar, self.facts(state), self.model_fields_set
        if self.arrival is not None and "due" not in given and call.due is not None:
            shift = hour_of(state, self.arrival) - calendar.hours(call.arrival)
            keys["due"] = calendar.time(calendar.hours(call.due) + shift)
        if self.is_pinned is False:
            keys["pinned"] = None
        report = {key: getattr(self, key) for key in given & {"status", "crane_hours_left"}}
        if report:
            actual, stay = call.actual or Actual(), state.stays[call.id]
            if "crane_hours_left" not in report and None not in (actual.crane_hours_left, stay.crane_hours_left):
                report["crane_hours_left"] = stay.crane_hours_left
            is_noted = any(report.get(key, getattr(actual, key)) is not None for key in ("status", "crane_hours_left"))
            report["as_of"] = state.now if is_noted else None
        report |= {key: time_of(state, getattr(self, name)) for name, key in _ACTUAL_TIMES.items() if name in given}
        if call.id in state.begun and self.hour is None and given & {"berth", "metre"}:
            berth = berth_named(state, self.berth or state.stays[call.id].berth)
            metre = state.stays[call.id].metre if self.metre is None else self.metre
            report |= {"berth": berth.id, "metre": metre if berth.continuous else None}
            # Its berth can only be a report if it has berthed.
            if "berthed" not in given and not (call.actual and call.actual.has_begun):
                report["start"] = state.stays[call.id].start
        if report:
            actual = validated(Actual, dict(call.actual or Actual()) | report)
            keys["actual"] = None if actual == Actual() else actual
        return keys

    def _new_stay(self, state: BoardState, call: Vessel) -> Assignment | None:
        """Return the stay to which the vessel is moved, or None if it is not."""
        old, instance, has_begun = state.stays[call.id], state.instance, call.id in state.begun
        places = () if has_begun else (self.berth, self.metre)
        if all(value is None for value in (*places, self.start, self.hour, self.cranes)):
            return None
        if has_begun:
            raise InputError(f"{call.id} has berthed before now, so it stays. To correct that, report it in its form.")
        hour = instance.calendar.hours(old.start) if self.hour is None else near_plan(state, self.hour)
        hour = hour if self.start is None else hour_of(state, self.start)
        berth, metre = berth_named(state, self.berth or old.berth).id, old.metre if self.metre is None else self.metre
        new = stay_at(instance, call, berth, metre, hour, 0 if call.handling_hours else self.cranes or most_cranes(old))
        [before, after] = stays_in_hours([old, new], instance.calendar)
        keys = ("berth", "metre", "start", *("cranes",) * (instance.crane_assignment == "fixed"))
        changed = [key for key in keys if getattr(before, key) != getattr(after, key)]
        pin = call.pinned or NO_PIN
        touches_pin = any(getattr(pin, "crane_count" if key == "cranes" else key) is not None for key in changed)
        # A stay that is off its pin, or whose pinned start has passed, may be moved.
        is_loose = any(one.rule in ("pinned", "now") and call.id in one.vessels for one in state.violations)
        if touches_pin and not (self.is_pinned or is_loose):
            raise InputError(f"{call.id} is pinned. Unpin it to move it.")
        return new if changed else None


def pinned_to(call: Vessel, stay: Assignment, instance: Instance) -> Vessel:
    pinned = Pin(**dict(pin_at(instance, call, stay)) | {"start": stay.start})
    return call.model_copy(update={"pinned": pinned})


def _moved(shown: BoardState, state: BoardState, stay: Assignment) -> BoardState:
    name, now = {stay.vessel}, shown.now_hour
    [stay] = with_listed_departures(state.calls, [stay])
    planned = state.planned | {stay.vessel: stay}
    is_past = now is not None and state.calls.calendar.hours(stay.start) < now - 1e-6
    premature = state.premature | name if is_past else state.premature - name
    return replace(state, planned=planned, moved=state.moved | name, premature=premature)


def with_start_unpinned(before: Vessel, call: Vessel, calendar: Calendar) -> Vessel:
    """Free a pinned start that a later ETA has overtaken, since it would leave no plan."""
    pin, hours = call.pinned, calendar.hours
    if not pin or pin.start is None or not hours(before.arrival) <= hours(pin.start) < hours(call.arrival):
        return call
    freed = without_pinned_start(call)
    return freed.model_copy(update={"pinned": None}) if freed.pinned == Pin() else freed


class AddCall(_Facts):
    kind: Literal["add_call"]
    id: Name

    def apply(self, state: BoardState) -> Edited:
        if self.id in state.stays:
            raise InputError(f"There is a call named {self.id} already.")
        if (self.crane_hours is None) == (self.stay_hours is None):
            raise InputError("Give either its work, or its hours without cranes.")
        no_cranes = dict.fromkeys(("min_cranes", "max_cranes") if self.stay_hours else ())
        call, state = validated(Vessel, {"id": self.id} | self.facts(state) | no_cranes), state.adopted()
        return Edited(f"Add {self.id}", with_keys(state, vessels=[*state.calls.vessels, call]).adopted())


class CancelCall(Record):
    kind: Literal["cancel_call"]
    vessel: str

    def apply(self, state: BoardState) -> Edited:
        call, state = call_named(state, self.vessel), state.adopted()
        if all(one.id == call.id or one.id in state.unlisted for one in state.calls.vessels):
            raise InputError("The last call cannot be cancelled, since a plan needs one.")
        state = replace(state, planned={name: stay for name, stay in state.planned.items() if name != call.id})
        return Edited(
            f"Cancel {call.id}", with_keys(state, vessels=[one for one in state.calls.vessels if one.id != call.id])
        )
