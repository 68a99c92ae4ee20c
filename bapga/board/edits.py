"""The changes that a planner can make. Each returns its label for Undo and the new state, or raises InputError."""

from dataclasses import replace
from typing import Annotated, Any, Literal, get_args

from pydantic import Field

from bapga.board.past import with_past, with_start_unpinned
from bapga.board.state import BoardState, validated
from bapga.errors import InputError
from bapga.model.calendar import Time
from bapga.model.cost import spells_of
from bapga.model.instance import Berth, Cranes, Instance, Outage, Pin, Vessel
from bapga.model.plan import Assignment, begun_by, stays_in_hours
from bapga.model.record import Name, NonNegative, Number, Positive, Record, Whole
from bapga.pipeline.by_hand import stay_at

Edited = tuple[str, BoardState]

# A time further than this from the plan is a typing error, and would make the chart unreadable.
FARTHEST_HOURS = 366 * 24


def _hour(state: BoardState, time: Any) -> float:
    """Convert a time that the planner has typed."""
    calendar = state.instance.calendar
    try:
        return _near_plan(state, calendar.hours(time))
    except ValueError as error:
        raise InputError(str(error)) from None


def _near_plan(state: BoardState, hour: float) -> float:
    calendar = state.instance.calendar
    if all(abs(hour - calendar.hours(stay.end)) > FARTHEST_HOURS for stay in state.stays.values()):
        raise InputError("That time is more than a year from the plan.")
    return hour


def _time(state: BoardState, time: Any) -> Any:
    """Return a typed time with the offset from UTC that the instance's times have."""
    return None if time is None else state.instance.calendar.time(_hour(state, time))


def _with(state: BoardState, **keys: Any) -> BoardState:
    """Return the state with other keys in its instance, which is validated."""
    return replace(state, instance=validated(Instance, dict(state.instance) | keys))


def _call(state: BoardState, name: str) -> Vessel:
    for call in state.instance.vessels:
        if call.id == name:
            return call
    raise InputError(f"There is no vessel {name}.")


def _berth(state: BoardState, name: str) -> Berth:
    for berth in state.instance.berths:
        if berth.id == name:
            return berth
    raise InputError(f"There is no berth {name}.")


class ChangeVessel(Record):
    """Changes any of a vessel's stay, its times and its pin. A start is a time, or an `hour` of the chart."""

    kind: Literal["vessel"]
    vessel: str
    berth: str | None = None
    metre: Number | None = None
    start: Time | None = None
    hour: Number | None = None
    cranes: Cranes | None = None
    arrival: Time | None = None
    due: Time | None = None
    is_pinned: bool | None = None

    def apply(self, state: BoardState) -> Edited:
        call = before = _call(state, self.vessel)
        call = self._with_times(state, call.model_copy(update={"pinned": None}) if self.is_pinned is False else call)
        if (freed := with_start_unpinned(before, call, state.instance.calendar)) is not call:
            call, state = freed, state.with_news(f"{call.id} now comes after its pinned start, so that is unpinned.")
        stay = self._stay(state, call)
        is_moved = stay is not state.stays[call.id]
        if self.is_pinned:
            pin = Pin(
                berth=stay.berth,
                metre=stay.metre,
                start=stay.start,
                cranes=None if call.handling_hours else stay.cranes,
            )
            call = call.model_copy(update={"pinned": pin})
        if call != before:
            state = _with(state, vessels=[call if one is before else one for one in state.instance.vessels])
        verb = "Move" if is_moved else {True: "Pin", False: "Unpin", None: "Change the times of"}[self.is_pinned]
        moved = (
            state.moved | {call.id} if is_moved else state.moved - {call.id} if self.is_pinned is False else state.moved
        )
        state = replace(state, stays=state.stays | {call.id: stay}, moved=moved)
        return f"{verb} {call.id}", with_past(state) if call.id in state.begun and self.arrival is not None else state

    def _with_times(self, state: BoardState, call: Vessel) -> Vessel:
        """The due time moves with the arrival, unless it is given too."""
        calendar, times = state.instance.calendar, {}
        if self.arrival is not None:
            times["arrival"] = _time(state, self.arrival)
            shift = _hour(state, self.arrival) - calendar.hours(call.arrival)
            times["due"] = None if call.due is None else calendar.time(calendar.hours(call.due) + shift)
        if "due" in self.model_fields_set:
            times["due"] = _time(state, self.due)
        return call.model_copy(update=times)

    def _stay(self, state: BoardState, call: Vessel) -> Assignment:
        """Return the new stay, or the old one itself if nothing about it changes."""
        old, instance = state.stays[call.id], state.instance
        if all(value is None for value in (self.berth, self.metre, self.start, self.hour, self.cranes)):
            return old
        hour = instance.calendar.hours(old.start) if self.hour is None else _near_plan(state, self.hour)
        hour = hour if self.start is None else _hour(state, self.start)
        berth, metre = _berth(state, self.berth or old.berth).id, old.metre if self.metre is None else self.metre
        new = stay_at(instance, call, berth, metre, hour, 0 if call.handling_hours else self.cranes or old.cranes)
        [before, after] = stays_in_hours([old, new], instance.calendar)
        changed = [key for key in ("berth", "metre", "start", "cranes") if getattr(before, key) != getattr(after, key)]
        if changed and call.id in state.begun:
            raise InputError(f"{call.id} has berthed before now, so it stays. To correct it, set now back first.")
        pin = call.pinned or Pin()
        touches_pin = any(getattr(pin, "crane_count" if key == "cranes" else key) is not None for key in changed)
        # A stay that is off its pin may be moved, so that it can be put back.
        is_off_pin = any(one.rule == "pinned" and call.id in one.vessels for one in state.violations)
        if touches_pin and not (self.is_pinned or is_off_pin):
            raise InputError(f"{call.id} is pinned. Unpin it to move it.")
        return new if changed else old


class AddCall(Record):
    """Adds a call with `crane_hours` and a crane range, or one that needs no cranes and only has `stay_hours`."""

    kind: Literal["add_call"]
    id: Name
    arrival: Time
    due: Time | None = None
    length: Positive | None = None
    draft: Positive | None = None
    crane_hours: Positive | None = None
    min_cranes: Whole | None = None
    max_cranes: Whole | None = None
    stay_hours: Annotated[Positive, Field(le=FARTHEST_HOURS)] | None = None
    preferred_berth: str | None = None

    def apply(self, state: BoardState) -> Edited:
        if self.id in state.stays:
            raise InputError(f"There is a call named {self.id} already.")
        if (self.crane_hours is None) == (self.stay_hours is None):
            raise InputError("Give either its crane-hours, or its hours at the berth if it needs no cranes.")
        data = self.model_dump(include={"id", "length", "draft", "preferred_berth"})
        data |= {"arrival": _time(state, self.arrival), "due": _time(state, self.due)}
        if self.stay_hours:
            data["handling_hours"] = {berth.id: self.stay_hours for berth in state.instance.berths}
        else:
            data |= self.model_dump(include={"crane_hours", "min_cranes", "max_cranes"})
        return f"Add {self.id}", _with(state, vessels=[*state.instance.vessels, validated(Vessel, data)])


class CancelCall(Record):
    kind: Literal["cancel_call"]
    vessel: str

    def apply(self, state: BoardState) -> Edited:
        call = _call(state, self.vessel)
        if len(state.instance.vessels) == 1:
            raise InputError("The last call cannot be cancelled, since a plan needs one.")
        return f"Cancel {call.id}", _with(state, vessels=[one for one in state.instance.vessels if one is not call])


class _Period(Record):
    begin: Time
    end: Time

    def times(self, state: BoardState) -> tuple[Any, Any]:
        if _hour(state, self.end) <= _hour(state, self.begin):
            raise InputError("It must end after it begins.")
        return _time(state, self.begin), _time(state, self.end)


class AddClosure(_Period):
    """Closes a berth, or a continuous one from metre `low` to `high`."""

    kind: Literal["add_closure"]
    berth: str
    low: NonNegative | None = None
    high: NonNegative | None = None

    def apply(self, state: BoardState) -> Edited:
        berth, is_whole = _berth(state, self.berth), self.low is None and self.high is None
        metres = () if is_whole else (self.low or 0.0, berth.length if self.high is None else self.high)
        state = _with_closures(state, berth, [*berth.closed, (*self.times(state), *metres)])
        return f"Close {berth.id}", with_past(state) if state.begun else state


class RemoveClosure(Record):
    kind: Literal["remove_closure"]
    berth: str
    index: Whole

    def apply(self, state: BoardState) -> Edited:
        berth = _berth(state, self.berth)
        kept = [closure for index, closure in enumerate(berth.closed) if index != self.index]
        return f"Remove a closure of {berth.id}", _with_closures(state, berth, kept)


def _with_closures(state: BoardState, berth: Berth, closed: list[Any]) -> BoardState:
    changed = validated(Berth, dict(berth) | {"closed": closed})
    return _with(state, berths=[changed if one is berth else one for one in state.instance.berths])


class AddOutage(_Period):
    """The stays that have the crane then, and have not begun, get others if there are any."""

    kind: Literal["add_outage"]
    crane: Whole

    def apply(self, state: BoardState) -> Edited:
        outage = validated(Outage, dict(zip(("crane", "from", "to"), (self.crane, *self.times(state)), strict=True)))
        begin, end, stays = _hour(state, self.begin), _hour(state, self.end), dict(state.stays)
        for stay in stays_in_hours(state.stays.values(), state.instance.calendar):
            spells = (one for one in spells_of(stay, stay.end) if one.begin < end and one.end > begin)
            if stay.vessel not in state.begun and any(self.crane in (spell.crane_ids or ()) for spell in spells):
                stays[stay.vessel] = stays[stay.vessel].model_copy(update={"crane_ids": None, "crane_changes": None})
        state = _with(replace(state, stays=stays), crane_outages=[*state.instance.crane_outages, outage])
        return f"Take crane {self.crane} out of service", state


class RemoveOutage(Record):
    kind: Literal["remove_outage"]
    index: Whole

    def apply(self, state: BoardState) -> Edited:
        kept = [outage for index, outage in enumerate(state.instance.crane_outages) if index != self.index]
        return "Remove a crane outage", _with(state, crane_outages=kept)


class SetNow(Record):
    """The stays that start before the time have begun, unless the news says otherwise. With None, none has."""

    kind: Literal["now"]
    time: Time | None = None

    def apply(self, state: BoardState) -> Edited:
        hours, now = state.instance.calendar.hours, float("-inf") if self.time is None else _hour(state, self.time)
        stays = {
            name: stay.model_copy(update={"actual_until": None})
            if stay.actual_until is not None and hours(stay.actual_until) > now
            else stay
            for name, stay in state.stays.items()
        }
        time = _time(state, self.time)
        state = replace(state, stays=stays, now=time, begun=begun_by(stays.values(), time, state.instance.calendar))
        return ("Clear now", state) if self.time is None else ("Set now", with_past(state))


Edit = ChangeVessel | AddCall | CancelCall | AddClosure | RemoveClosure | AddOutage | RemoveOutage | SetNow

_KINDS: dict[str, type[Edit]] = {get_args(kind.model_fields["kind"].annotation)[0]: kind for kind in get_args(Edit)}


def edited(state: BoardState, data: dict[str, Any]) -> Edited:
    """Apply the edit that the page has sent. Raises InputError."""
    if (kind := _KINDS.get(str(data.get("kind")))) is None:
        raise InputError(f"There is no such change; the kinds are {', '.join(_KINDS)}.")
    label, state = validated(kind, data).apply(state)
    return label, state.completed()
