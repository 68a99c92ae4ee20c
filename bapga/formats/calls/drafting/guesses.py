"""Guesses a terminal's berths, cranes and default call from the calls that it has served."""

import heapq
import math
import re
import statistics
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

from bapga.formats.calls.berth_names import match_key
from bapga.formats.calls.groups import needs_no_cranes
from bapga.formats.calls.repeats import SHIFTING_HOURS, without_updated_rows
from bapga.formats.calls.rows import Call
from bapga.formats.calls.terminal import LONGEST_STAY_HOURS
from bapga.formats.calls.vocabulary import words_of
from bapga.model.instance import MOST_CRANES

MOVES_PER_CRANE_HOUR = 25
USUAL_STAY_HOURS = 18
LONGEST_SHIP, DEEPEST_DRAFT = 500, 30
MOST_BERTHS = 200

# (Up to length, fewest cranes, most cranes)
_CRANE_RANGES = [(200, 1, 2), (300, 2, 4), (400, 4, 6)]

# A berth is taken to be continuous if this share of its ships find another one there.
_SHARED_BERTH = 0.2

# Ships that lie side by side take this much more quay than their length.
_MOORING_ALLOWANCE = 1.1


class Guesses(NamedTuple):
    """The guessed keys of a terminal file. Unless it `names_berths`, the list's column of berths is of no use."""

    berths: list[dict[str, Any]]
    berth_names: dict[str, str]
    names_berths: bool
    cranes: int
    crane_ranges: list[dict[str, Any]]
    default_call: dict[str, float]


def guess_terminal(calls: list[Call]) -> Guesses:
    """Guess a terminal that can serve the calls, which must be in order of arrival."""
    lacks_stays = any(not _stay(call) and call.values.keys().isdisjoint({"moves", "crane_hours"}) for call in calls)
    stays = [stay for call in calls if (stay := _stay(call))]
    usual_stay = max(1, round(statistics.median(stays))) if stays else USUAL_STAY_HOURS
    calls = without_updated_rows([call for call in calls if _is_plausible(call)] or calls)[0]
    at_once = _Occupancy(usual_stay)
    by_berth, berth_names = _calls_by_berth(calls)
    if by_berth:
        berths = [_berth(name, own, calls, at_once) for name, own in by_berth.items()]
    elif any("listed_metre" in call.values for call in calls):
        berths = [_berth("1", calls, calls, at_once)]
    else:
        berths = [
            {"id": str(n + 1), **_limits(calls, calls)} for n in range(round(at_once.peak(calls, lambda call: 1)))
        ]
    placed = {call.row for own in by_berth.values() for call in own}
    _widen_for_unplaced(berths, [call for call in calls if call.row not in placed])
    longest = max([_CRANE_RANGES[-1][0], *(_rounded_up(_length(call), 10) for call in calls)])
    ranges = [*_CRANE_RANGES[:-1], (longest, *_CRANE_RANGES[-1][1:])]
    cranes = max(
        at_once.peak(calls, lambda call: sum(_crane_range(call)) / 2), *(_crane_range(call)[1] for call in calls)
    )
    return Guesses(
        berths,
        berth_names,
        bool(by_berth),
        min(MOST_CRANES, max(1, math.ceil(cranes))),
        [dict(zip(("up_to_length", "min_cranes", "max_cranes"), one, strict=True)) for one in ranges],
        {"stay_hours": usual_stay} if lacks_stays else {},
    )


def _length(call: Call) -> float:
    return float(call.values.get("length", 0))


def _is_plausible(call: Call) -> bool:
    return _length(call) <= LONGEST_SHIP and call.values.get("draft", 0) <= DEEPEST_DRAFT


def _stay(call: Call) -> float:
    """Return the hours that the list gives a call, or 0 if they are missing or cannot be right."""
    stay = call.hour("due") - call.hour("arrival") if "due" in call.values else call.values.get("stay_hours", 0)
    return stay if 0 < stay <= LONGEST_STAY_HOURS else 0


def _crane_range(call: Call) -> tuple[float, float]:
    values = call.values
    if needs_no_cranes(values["type"]) and "moves" not in values:
        return 0, 0
    usual = next((one[1:] for one in _CRANE_RANGES if _length(call) <= one[0]), _CRANE_RANGES[-1][1:])
    fewest, most = values.get("cranes", usual if _length(call) else (_CRANE_RANGES[0][1], _CRANE_RANGES[-1][2]))
    return values.get("min_cranes", fewest), max(values.get("max_cranes", most), values.get("min_cranes", 0))


def _rounded_up(value: float, step: float) -> float:
    return math.ceil(value / step - 1e-9) * step


class _Occupancy:
    """Sums a figure over the calls that are in port together. A call without a stay is taken to have `usual_stay`."""

    def __init__(self, usual_stay: float) -> None:
        self._usual_stay = usual_stay

    def at_arrivals(self, calls: list[Call], figure: Callable[[Call], float]) -> list[float]:
        sums, total, leaving = [], 0.0, list[tuple[float, float]]()
        for call in calls:
            while leaving and leaving[0][0] <= call.hour("arrival") + SHIFTING_HOURS:
                total -= heapq.heappop(leaving)[1]
            heapq.heappush(leaving, (call.hour("arrival") + (_stay(call) or self._usual_stay), figure(call)))
            sums.append(total := total + figure(call))
        return sums

    def peak(self, calls: list[Call], figure: Callable[[Call], float]) -> float:
        """Return the sum that only a twentieth of the arrivals exceed, since a list's worst overlaps are its errors."""
        sums = sorted(self.at_arrivals(calls, figure))
        return sums[math.ceil(0.95 * len(sums)) - 1]


def _calls_by_berth(calls: list[Call]) -> tuple[dict[str, list[Call]], dict[str, str]]:
    """Group the calls by berth, in the order of the berths' numbers.

    A ship at "1/2" counts for berth 1, and an anchorage for none. Also return the names that stand for another berth
    in that way. Both are empty if the column names no berths.
    """
    listed = [call for call in calls if "preferred_berth" in call.values]
    names = {match_key(call.values["preferred_berth"]): call.values["preferred_berth"] for call in reversed(listed)}
    other_names = {}
    for name in names.values():
        first, *others = re.split(r" ?[,;+/&] ?|(?<=\d) ?- ?(?=\d)", name)
        if not match_key(name) or any("roads" in word.concepts for word in words_of(name)):
            other_names[name] = ""
        elif others and match_key(first) in names:
            other_names[name] = names[match_key(first)]
    by_berth = defaultdict(list)
    for call in listed:
        name = names[match_key(call.values["preferred_berth"])]
        by_berth[other_names.get(name, name)].append(call)
    by_berth.pop("", None)
    # Ranges of bollards, for one, differ from call to call.
    are_ranges = sum(bool(re.fullmatch(r"\d+ ?- ?\d+", name)) for name in by_berth) > max(3, len(listed) / 2)
    if len(by_berth) > MOST_BERTHS or are_ranges:
        return {}, {}
    in_order = sorted(by_berth, key=lambda name: re.sub(r"\d+", lambda number: number[0].zfill(9), name.casefold()))
    return {name: by_berth[name] for name in in_order}, other_names


def _limits(own: list[Call], calls: list[Call]) -> dict[str, float]:
    """Return the length and depth that a berth's own calls need, or else the length that any call does."""
    length = max(map(_length, own)) or max(map(_length, calls)) or _CRANE_RANGES[-1][0]
    draft = max(call.values.get("draft", 0) for call in own)
    return {"length": _rounded_up(length, 10)} | ({"depth": _rounded_up(draft, 0.5)} if draft else {})


def _berth(name: str, own: list[Call], calls: list[Call], at_once: _Occupancy) -> dict[str, Any]:
    berth: dict[str, Any] = {"id": name, **_limits(own, calls)}
    shared = sum(count > 1 for count in at_once.at_arrivals([call for call in own if _stay(call)], lambda call: 1))
    marks = [call.values["listed_metre"] + _length(call) for call in own if "listed_metre" in call.values]
    if any(map(_length, own)) and (marks or shared >= max(2, _SHARED_BERTH * len(own))):
        side_by_side = max(marks) if marks else _MOORING_ALLOWANCE * at_once.peak(own, _length)
        berth |= {"length": max(berth["length"], _rounded_up(side_by_side, 10)), "continuous": True}
    return berth


def _widen_for_unplaced(berths: list[dict[str, Any]], calls: list[Call]) -> None:
    """Make the longest berth take the calls that name no berth."""
    longest = max(berths, key=lambda berth: berth["length"])
    for call in calls:
        longest["length"] = max(longest["length"], _rounded_up(_length(call), 10))
        if "depth" in longest:
            longest["depth"] = max(longest["depth"], _rounded_up(call.values.get("draft", 0), 0.5))
