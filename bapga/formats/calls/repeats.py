"""Decides whether rows that name one ship are updates of one call or separate calls."""

import operator
import re
from collections import defaultdict
from collections.abc import Iterator

from bapga.formats.calls.headers import words
from bapga.formats.calls.rows import Call, in_arrival_order
from bapga.formats.sheets.cells import folded, key_of
from bapga.model.instance import Actual

# Stays that overlap by no more than this many hours are a ship's move from one berth to the next.
SHIFTING_HOURS = 1

# Without a departure, rows that arrive within this many hours are one call.
SAME_CALL_HOURS = 12

# Ships of one name whose lengths differ by more than this share are different ships.
LENGTH_TOLERANCE = 0.1

# Two rows for one voyage that are less than so many hours apart may be a call that was put off.
PUT_OFF_HOURS = 6 * 24

_UPDATED = "for one call, so of each pair the later row was taken as an update and planned"
_ADDED = "for the discharge and the load of one call, so their moves were added up"
_BOTH_PLANNED = "on one voyage, and both are planned; if the call was put off, delete the old row"

_CARRIED_OVER = ("length", "draft", "moves", "crane_hours", "cranes", "min_cranes", "max_cranes", "voyage")


def calls_by_ship(calls: list[Call]) -> Iterator[list[Call]]:
    """Group the calls by ship, in the order given. A call with a placeholder name such as TBN stands alone."""
    namesakes: dict[str, list[list[Call]]] = defaultdict(list)
    for call in calls:
        name = folded(call.values["vessel"])
        if key_of(name) in words("unnamed") or not {"tbn", "tba"}.isdisjoint(re.findall(r"\w+", name)):
            yield [call]
        elif ship := next((ship for ship in namesakes[name] if _may_be_one_ship(ship[-1], call)), None):
            ship.append(call)
        else:
            namesakes[name].append([call])
    yield from (ship for ships in namesakes.values() for ship in ships)


def _may_be_one_ship(call: Call, other: Call) -> bool:
    lengths = [one.values["length"] for one in (call, other) if "length" in one.values]
    return _is_one_voyage(call, other) or not lengths or max(lengths) <= (1 + LENGTH_TOLERANCE) * min(lengths)


def _is_one_voyage(call: Call, other: Call) -> bool:
    return folded(call.values.get("voyage")) == folded(other.values.get("voyage")) != ""


def without_updated_rows(calls: list[Call]) -> tuple[list[Call], list[str]]:
    """Join the rows that are of one call, and return the remaining calls and notices that name every pair.

    `calls` must be in order of arrival, as the result is. Figures that the later row leaves blank carry over.
    """
    current, pairs = {call.row: call for call in calls}, defaultdict(list)
    for ship in calls_by_ship(calls):
        kept: list[Call] = []
        for call in ship:
            # A row with another voyage may stand between two for the same.
            duplicate = next((other for other in reversed(kept[-5:]) if _is_one_call(other, call)), None)
            if duplicate is None:
                if kept and _may_be_put_off(kept[-1], call):
                    pairs[_BOTH_PLANNED].append((kept[-1], call))
                kept.append(call)
                continue
            has_stamps = "updated" in duplicate.values and "updated" in call.values
            old, new = sorted((duplicate, call), key=lambda one: (has_stamps and one.hour("updated"), one.row))
            pairs[_ADDED if _are_two_operations(old, new) else _UPDATED].append((old, new))
            new = _updated(old, new)
            kept[next(n for n in range(-1, -6, -1) if kept[n] is duplicate)] = current[new.row] = new
            del current[old.row]
    return in_arrival_order(list(current.values())), [_notice_of(own, outcome) for outcome, own in pairs.items()]


def _notice_of(pairs: list[tuple[Call, Call]], outcome: str) -> str:
    old, new = pairs[0]
    if outcome is _UPDATED and len(pairs) == 1:
        outcome = f"for one call, so row {new.row} was taken as an update and row {old.row} was not planned"
    rows = sorted(
        (*sorted((old.row, new.row)), new.values["vessel"], new.values.get("voyage", "")) for old, new in pairs
    )
    return (
        ", ".join(f"rows {one} and {other} have {name} {voyage}".rstrip() for one, other, name, voyage in rows)
        + f" {outcome}"
    )


def _are_two_operations(call: Call, other: Call) -> bool:
    return len({one.values["operation"] for one in (call, other) if "operation" in one.values}) == 2


def _may_be_put_off(first: Call, second: Call) -> bool:
    """Return whether two rows have one voyage, too soon for a round trip and too far apart for a shift of berth."""
    gap = second.hour("arrival") - first.hour("due" if "due" in first.values else "arrival")
    return _is_one_voyage(first, second) and SHIFTING_HOURS < gap < PUT_OFF_HOURS


def _updated(old: Call, new: Call) -> Call:
    """Return the new row, with the old one's figures, kinds of moves and actual times where it leaves them blank."""
    values = {key: old.values[key] for key in _CARRIED_OVER if key in old.values} | new.values
    if "move_parts" in old.values and ("move_parts" in values or "moves" not in new.values):
        values["move_parts"] = old.values["move_parts"] | values.get("move_parts", {})
        values["moves"] = sum(values["move_parts"].values())
    if _are_two_operations(old, new):
        for name, outermost in (("arrival", min), ("due", max)):
            if both := [call for call in (old, new) if name in call.values]:
                values[name] = outermost(both, key=operator.methodcaller("hour", name)).values[name]
    if "actual" in old.values:
        values["actual"] = old.values["actual"] | values.get("actual", {})
        if "preferred_berth" in old.values and Actual(**old.values["actual"]).has_begun:
            values.setdefault("preferred_berth", old.values["preferred_berth"])
    return new._replace(values=values)


def _is_one_call(first: Call, second: Call) -> bool:
    """Return whether two rows of one ship describe the same call. `second` arrives no earlier than `first`."""
    berths = {call.values.get("preferred_berth") for call in (first, second)}
    if _are_two_operations(first, second) and len(berths) == 1 and "due" in first.values:
        # A ship discharges on one voyage, and loads for the next.
        return first.hour("due") - second.hour("arrival") >= -SHIFTING_HOURS
    if all("voyage" in call.values for call in (first, second)) and not _is_one_voyage(first, second):
        return False
    apart, ends = second.hour("arrival") - first.hour("arrival"), "due" in first.values
    if _may_be_put_off(first, second) and all("updated" in call.values for call in (first, second)):
        # Rows that were written on different days, and both before the ship came, are two forecasts.
        earlier, later = sorted(call.hour("updated") for call in (first, second))
        return later - earlier >= 24 and later < first.hour("arrival")
    if not ends:
        return apart < SAME_CALL_HOURS
    overlap = first.hour("due") - second.hour("arrival")
    return apart == 0 or overlap > min(SHIFTING_HOURS, apart)
