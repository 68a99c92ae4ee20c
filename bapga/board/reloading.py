"""Lays a fresh instance over the board, and keeps the planner's edits wherever the file has no news.

Nothing here depends on "now", except that dropped calls which have left are forgotten.
"""

import contextlib
from dataclasses import replace
from typing import Any

from bapga.board.editing import Edited
from bapga.board.list_changes import change_lines
from bapga.board.state import BoardState, plain, validated
from bapga.board.vessel_edits import with_start_unpinned
from bapga.errors import InputError
from bapga.model.instance import Actual, Instance, Vessel
from bapga.model.matching import earlier_stays
from bapga.model.plan import Assignment, Plan
from bapga.model.text import some_of

Data = dict[str, Any]


def reloaded(
    state: BoardState, fresh: Instance, name: str, *, may_hold_edits: bool = False, work_scale: float | None = None
) -> Edited:
    """Load the instance of the file with this name. One that `may_hold_edits` may be a download of this board.

    With `work_scale`, it is the same calls for another terminal, where a move takes that many times as long.
    """
    label, source = f"Load {name}", plain(fresh)
    if (fresh.calendar.origin is None) != (state.calls.calendar.origin is None):
        return Edited(
            label, BoardState(fresh, {}, source), ("Its times are of another kind, so the board begins afresh.",)
        )
    new_name, listed = _matches(state.calls, fresh), {call.id for call in fresh.vessels}
    notes = [f"None of the board's calls is in the file, which has {len(fresh.vessels):,}."] * (not new_name)
    dropped = [call for call in state.source["vessels"] if call["id"] not in new_name]
    unread = [call for call in dropped if _is_among(call["id"], fresh.provenance.left_out)]
    unread = [call for call in unread if call["id"] not in listed and call["id"] not in state.unlisted]
    if fresh.provenance.left_out:
        notes.append(f"Rows with a fault were passed over, and change nothing: {some_of(fresh.provenance.left_out)}")
    if cancelled := [call for call in dropped if _is_among(call["id"], fresh.provenance.cancelled)]:
        notes.append(f"Cancelled or omitted: {some_of([call['id'] for call in cancelled])}")
    berthed = [_without_status(one) for one in _maybe_at_berth(state, fresh, dropped) if one not in unread + cancelled]
    unlisted = {call["id"]: f"{call['id']} (at berth)" if call["id"] in listed else call["id"] for call in berthed}
    new_name |= unlisted
    source["vessels"] = [*(call | {"id": unlisted[call["id"]]} for call in berthed), *source["vessels"], *unread]
    base, own = (_renamed(data, new_name) for data in (state.source, plain(state.calls)))
    if unknown := _with_known_work(source, base, fresh.provenance.unknown_work):
        notes.append(f"The file has no moves for these, so they keep their work: {some_of(unknown)}")
    merged = _merged(base, own, source)
    if work_scale:
        typed = _with_typed_work_scaled(base, own, work_scale)
        merged["vessels"] = _merged_by_id(base["vessels"], source["vessels"], typed["vessels"])
    calls, given_up = _valid(merged, fresh)

    old_name = {call["id"]: call["id"] for call in own["vessels"]} | {new: old for old, new in new_name.items()}
    old_calls = {call.id: call for call in state.calls.vessels}
    before = {call.id: old_calls[old_name[call.id]] for call in calls.vessels if old_name.get(call.id) in old_calls}
    calls = calls.model_copy(
        update={"vessels": tuple(_unpinned(before.get(call.id), call, calls) for call in calls.vessels)}
    )
    after = replace(
        state,
        calls=calls,
        planned={
            name: state.planned[old.id].model_copy(update={"vessel": name})
            for name, old in before.items()
            if old.id in state.planned
        },
        # What the file shares with the board's edits stays an edit, so that the next list does not take it back.
        source=_merged(own, base, source) if may_hold_edits and not given_up else source,
        moved=frozenset(name for name, old in before.items() if old.id in state.moved),
        premature=frozenset(name for name, old in before.items() if old.id in state.premature),
        unlisted=frozenset(unlisted.values()).intersection(before),
        loaded_file=None,
    )
    if kept := sorted(after.unlisted.intersection(after.stays)):
        notes.append(f"Not in the file, but kept until their work is done; cancel any that has left: {some_of(kept)}")
    pairs = [(before[call.id], call) for call in after.instance.vessels if call.id in before]
    lines = list(change_lines(state.instance, after.instance, pairs, fresh.provenance.moves_per_crane_hour)) or [
        "Nothing has changed."
    ]
    return Edited(label, after, (*notes, *given_up, *lines))


def _matches(calls: Instance, fresh: Instance) -> dict[str, str]:
    """Map the board's calls to their names in the file. A ship's calls change numbers as old ones leave a list."""
    own, arrival = {call.id: call for call in calls.vessels}, {call.id: call.arrival for call in fresh.vessels}
    stays = (Assignment(vessel=call.id, berth="any", start=call.arrival, end=call.arrival) for call in calls.vessels)
    with contextlib.suppress(InputError):
        pairs = {stay.vessel: name for name, stay in earlier_stays(fresh, Plan(assignments=tuple(stays))).items()}
        hours = fresh.calendar.hours
        left = {name: hours(end) for name in pairs if (end := (own[name].actual or Actual()).end) is not None}
        # A ship that comes after it has left is on its next call.
        return {old: new for old, new in pairs.items() if old not in left or left[old] >= hours(arrival[new])}
    return {}


def _is_among(name: str, ships: tuple[str, ...]) -> bool:
    return any(f"{name} ".startswith(f"{ship} ") for ship in ships)


def _with_known_work(source: Data, base: Data, unknown: frozenset[str]) -> list[str]:
    """Give the calls whose moves are `unknown` the work that they had, and return those for which that matters."""
    known, names = {call["id"]: call.get("crane_hours") for call in base["vessels"]}, []
    for call in (call for call in source["vessels"] if call["id"] in unknown and "crane_hours" in call):
        if known.get(call["id"]) not in (None, call["crane_hours"]):
            call["crane_hours"] = known[call["id"]]
            names.append(call["id"])
    return names


def _maybe_at_berth(state: BoardState, fresh: Instance, dropped: list[Data]) -> list[Data]:
    """Return the dropped calls that may have berthed. A list that has ships at their berths would not drop one."""
    if any(call.actual and call.actual.has_begun for call in fresh.vessels):
        return []
    hours, own, now = state.calls.calendar.hours, {call.id: call for call in state.calls.vessels}, state.now_hour
    first = min(fresh.vessels, key=lambda call: fresh.calendar.hours(call.arrival)).arrival
    left = {name for name in state.begun if now is not None and hours(state.stays[name].end) <= now + 1e-6}
    left |= {
        name
        for name in state.unlisted - state.begun
        if name not in state.planned or (now is not None and hours(state.planned[name].end) <= now)
    }

    def has_come(call: Vessel) -> bool:
        with contextlib.suppress(ValueError):
            return bool(call.actual and call.actual.has_begun) or hours(call.arrival) <= hours(first)
        return False

    return [call for call in dropped if call["id"] in own.keys() - left and has_come(own[call["id"]])]


def _without_status(call: Data) -> Data:
    """Forget what only held when the list was written, so that the call's work decides when it leaves."""
    actual = {
        key: value
        for key, value in call.get("actual", {}).items()
        if key not in ("status", "crane_hours_left", "as_of")
    }
    return {key: value for key, value in call.items() if key != "actual"} | ({"actual": actual} if actual else {})


def _unpinned(before: Vessel | None, call: Vessel, calls: Instance) -> Vessel:
    return with_start_unpinned(before, call, calls.calendar) if before and before.pinned == call.pinned else call


def _renamed(data: Data, new_name: dict[str, str]) -> Data:
    """Give the calls their new names. One that has lost its name to another has left the list, and is dropped."""
    taken = set(new_name.values())
    calls = (call for call in data["vessels"] if call["id"] in new_name or call["id"] not in taken)
    return data | {"vessels": [call | {"id": new_name.get(call["id"], call["id"])} for call in calls]}


def _merged(base: Data, own: Data, fresh: Data) -> Data:
    """Take each key from `fresh` if it has changed since `base`, and otherwise from the board's `own`."""
    merged: Data = {}
    for key in {**fresh, **own}:
        before, edited, news = base.get(key), own.get(key), fresh.get(key)
        if key in ("vessels", "berths"):
            merged[key] = _merged_by_id(base[key], own[key], fresh[key])
        elif key in ("closed", "crane_outages"):
            kept = [one for one in news or () if one in (edited or ()) or one not in (before or ())]
            merged[key] = kept + [one for one in edited or () if one not in (before or ()) and one not in kept]
        elif key == "actual":
            if report := _merged_report(before or {}, edited or {}, news or {}):
                merged[key] = report
        elif (value := edited if news == before else news) is not None:
            merged[key] = value
    return merged


def _merged_report(base: Data, own: Data, fresh: Data) -> Data:
    """A status or a count that is the list's holds as of the list."""
    report = _merged(base, own, fresh)
    has_news = any(fresh.get(key) != base.get(key) for key in ("status", "crane_hours_left"))
    if "as_of" not in fresh and (has_news or fresh.get("crane_hours_left", -1) == report.get("crane_hours_left")):
        report.pop("as_of", None)
    return report


def _with_typed_work_scaled(base: Data, own: Data, scale: float) -> Data:
    """Convert the work that was typed as moves to another crane speed."""

    def scaled(listed: Data, typed: Data, key: str) -> Data:
        return typed | {key: typed[key] * scale} if typed.get(key) not in (None, listed.get(key)) else typed

    before, calls = {call["id"]: call for call in base["vessels"]}, []
    for call in own["vessels"]:
        listed = call if "moves_per_crane_hour" in call else before.get(call["id"], {})
        actual = (
            {"actual": scaled(listed.get("actual", {}), call["actual"], "crane_hours_left")} if "actual" in call else {}
        )
        calls.append(scaled(listed, call, "crane_hours") | actual)
    return own | {"vessels": calls}


def _merged_by_id(base: list[Data], own: list[Data], fresh: list[Data]) -> list[Data]:
    """A record that was cancelled on the board stays so, and one that was added there stays too."""
    before, edited, news = ({record["id"]: record for record in records} for records in (base, own, fresh))
    listed = (
        _merged(before.get(name, {}), edited[name], record) if name in edited else record
        for name, record in news.items()
        if name in edited or name not in before
    )
    return [*listed, *(record for name, record in edited.items() if name not in before and name not in news)]


def _valid(data: Data, fresh: Instance) -> tuple[Instance, list[str]]:
    """Validate a merged instance. Edits that no longer fit are given up: a vessel's if that is enough, or else all."""
    try:
        return validated(Instance, data), []
    except InputError as error:
        faulty, listed = {fault.vessel for fault in error.faults}, {call.id: call for call in fresh.vessels}
        calls = (listed.get(call["id"]) if call["id"] in faulty else call for call in data["vessels"])
        with contextlib.suppress(InputError):
            instance = validated(Instance, data | {"vessels": list(filter(None, calls))})
            return instance, [f"Edits that no longer fit were given up: {error}"]
        return fresh, [f"The board's edits no longer fit, and were given up: {error}"]
