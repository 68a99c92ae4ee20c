"""The changes that a planner can make to the terminal and to "now", and the choice among all edits."""

import json
from dataclasses import replace
from datetime import datetime
from typing import Any, Literal, TypeVar, get_args

from bapga.board.editing import Edited, berth_named, hour_of, time_of, with_keys
from bapga.board.state import BoardState, validated, with_counts_dated
from bapga.board.vessel_edits import AddCall, CancelCall, ChangeVessel
from bapga.errors import InputError
from bapga.model.calendar import Time
from bapga.model.instance import Berth, Outage
from bapga.model.plan import begun_by, stays_in_hours
from bapga.model.record import NonNegative, Record, Whole
from bapga.model.stay import spells_of

T = TypeVar("T")


def key_of(entry: object) -> str:
    """Return the text by which the page names a closure or an outage. A place in the list would shift."""
    return json.dumps(dict(entry) if isinstance(entry, Outage) else entry, default=str)


def _without(entries: tuple[T, ...], key: str) -> list[T]:
    keys = list(map(key_of, entries))
    if key not in keys:
        raise InputError("That has been removed already.")
    return [entry for place, entry in enumerate(entries) if place != keys.index(key)]


class _Period(Record):
    begin: Time
    end: Time

    def times(self, state: BoardState) -> tuple[Any, Any]:
        if hour_of(state, self.end) <= hour_of(state, self.begin):
            raise InputError("It must end after it begins.")
        return time_of(state, self.begin), time_of(state, self.end)


class AddClosure(_Period):
    """Closes a berth, or a continuous one from metre `low` to `high`."""

    kind: Literal["add_closure"]
    berth: str
    low: NonNegative | None = None
    high: NonNegative | None = None

    def apply(self, state: BoardState) -> Edited:
        berth, is_whole = berth_named(state, self.berth), self.low is None and self.high is None
        metres = () if is_whole else (self.low or 0.0, berth.length if self.high is None else self.high)
        return Edited(f"Close {berth.id}", _with_closures(state, berth, [*berth.closed, (*self.times(state), *metres)]))


class RemoveClosure(Record):
    kind: Literal["remove_closure"]
    berth: str
    key: str

    def apply(self, state: BoardState) -> Edited:
        berth = berth_named(state, self.berth)
        return Edited(f"Remove a closure of {berth.id}", _with_closures(state, berth, _without(berth.closed, self.key)))


def _with_closures(state: BoardState, berth: Berth, closed: list[Any]) -> BoardState:
    changed = validated(Berth, dict(berth) | {"closed": closed})
    return with_keys(state, berths=[changed if one is berth else one for one in state.calls.berths])


class AddOutage(_Period):
    """The stays that have the crane then, and have not begun, get others if there are any."""

    kind: Literal["add_outage"]
    crane: Whole

    def apply(self, shown: BoardState) -> Edited:
        outage = validated(Outage, dict(zip(("crane", "from", "to"), (self.crane, *self.times(shown)), strict=True)))
        begin, end, state = hour_of(shown, self.begin), hour_of(shown, self.end), shown.adopted()
        planned = dict(state.planned)
        for stay in stays_in_hours(planned.values(), state.calls.calendar):
            spells = (one for one in spells_of(stay) if one.begin < end and one.end > begin)
            if stay.vessel not in shown.begun and any(self.crane in (spell.crane_ids or ()) for spell in spells):
                planned[stay.vessel] = planned[stay.vessel].model_copy(
                    update={"crane_ids": None, "crane_changes": None}
                )
        state = with_keys(replace(state, planned=planned), crane_outages=[*state.calls.crane_outages, outage])
        return Edited(f"Take crane {self.crane} out of service", state.adopted())


class RemoveOutage(Record):
    kind: Literal["remove_outage"]
    key: str

    def apply(self, state: BoardState) -> Edited:
        return Edited(
            "Remove a crane outage", with_keys(state, crane_outages=_without(state.calls.crane_outages, self.key))
        )


class SetNow(Record):
    """Sets the present time to `time`, or to this machine's clock. With neither, no time is past."""

    kind: Literal["now"]
    time: Time | None = None
    from_clock: bool = False

    def apply(self, state: BoardState) -> Edited:
        calendar = state.calls.calendar
        now = time_of(
            state, datetime.now(calendar.zone).replace(second=0, microsecond=0) if self.from_clock else self.time
        )
        premature = state.premature & begun_by(state.planned.values(), now, calendar)
        # A list that was just loaded is of the new time, as it would be if that had been set first.
        calls = with_counts_dated(state.calls, now)
        news = ("The list's work left is taken as of this time.",) * (calls != state.calls)
        return Edited(
            "Clear now" if now is None else "Set now", replace(state, calls=calls, now=now, premature=premature), news
        )


Edit = ChangeVessel | AddCall | CancelCall | AddClosure | RemoveClosure | AddOutage | RemoveOutage | SetNow

_KINDS: dict[str, type[Edit]] = {get_args(kind.model_fields["kind"].annotation)[0]: kind for kind in get_args(Edit)}


def edited(state: BoardState, data: dict[str, Any]) -> Edited:
    """Apply the edit that the page has sent. Raises InputError."""
    if (kind := _KINDS.get(str(data.get("kind")))) is None:
        raise InputError(f"There is no such change; the kinds are {', '.join(_KINDS)}.")
    return validated(kind, data).apply(state)
