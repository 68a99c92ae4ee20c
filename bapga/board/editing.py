"""What all edits share: their outcome, and the reading of what the planner has typed."""

from dataclasses import replace
from typing import Any, NamedTuple

from bapga.board.state import BoardState, validated
from bapga.errors import InputError
from bapga.model.instance import Berth, Instance, Vessel

# A time further than this from the plan is a typing error, and would make the chart unreadable.
FARTHEST_HOURS = 366 * 24


class Edited(NamedTuple):
    """A change's label for Undo, the new state, and what it did besides what was asked."""

    label: str
    state: BoardState
    news: tuple[str, ...] = ()


def hour_of(state: BoardState, time: Any) -> float:
    """Convert a time that the planner has typed."""
    calendar = state.calls.calendar
    try:
        return near_plan(state, calendar.hours(time))
    except ValueError as error:
        raise InputError(str(error)) from None


def near_plan(state: BoardState, hour: float) -> float:
    calendar = state.calls.calendar
    if all(abs(hour - calendar.hours(stay.end)) > FARTHEST_HOURS for stay in state.stays.values()):
        raise InputError("That time is more than a year from the plan.")
    return hour


def time_of(state: BoardState, time: Any) -> Any:
    """Return a typed time with the offset from UTC that the instance's times have."""
    return None if time is None else state.calls.calendar.time(hour_of(state, time))


def with_keys(state: BoardState, **keys: Any) -> BoardState:
    """Return the state with other keys in its instance, which is validated."""
    return replace(state, calls=validated(Instance, dict(state.calls) | keys))


def call_named(state: BoardState, name: str) -> Vessel:
    for call in state.calls.vessels:
        if call.id == name:
            return call
    raise InputError(f"There is no vessel {name}.")


def berth_named(state: BoardState, name: str) -> Berth:
    for berth in state.calls.berths:
        if berth.id == name:
            return berth
    raise InputError(f"There is no berth {name}.")
