"""Guesses a terminal's berths, cranes and default call from the calls that it has served."""

import itertools
import math
import re
import statistics
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

from bapga.formats.calls.berth_names import match_key
from bapga.formats.calls.berth_works import is_works
from bapga.formats.calls.drafting.crane_fit import CraneFit
from bapga.formats.calls.drafting.listed_stays import Occupancy, listed_stay
from bapga.formats.calls.repeats import without_updated_rows
from bapga.formats.calls.rows import Call
from bapga.formats.calls.vocabulary import words_of
from bapga.model.instance import MOST_CRANES

USUAL_STAY_HOURS, USUAL_LENGTH = 18, 250
LONGEST_SHIP, DEEPEST_DRAFT = 500, 30
MOST_BERTHS = 200

# The length of a discrete berth, if the list has no lengths.
_ANY_SHIP = 400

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
    fit: CraneFit
    default_call: dict[str, float]


def guess_terminal(calls: list[Call], is_planned: Callable[[Call], bool]) -> Guesses:
    """Guess a terminal that can serve the calls, which must be in order of arrival."""
    works, calls = list(filter(is_works, calls)), list(itertools.filterfalse(is_works, calls)) or calls
    lacks_stays = any(not listed_stay(one) and one.values.keys().isdisjoint({"moves", "crane_hours"}) for one in calls)
    stays = [stay for call in calls if (stay := listed_stay(call))]
    usual_stay = max(1, round(statistics.median(stays))) if stays else USUAL_STAY_HOURS
    calls = without_updated_rows([call for call in calls if _is_plausible(call)] or calls)[0]
    calls.sort(key=lambda call: call.hour("arrival") + call.listed_wait)
    lengths = list(filter(None, map(_length, calls)))
    usual_length = statistics.median_low(lengths) if lengths else USUAL_LENGTH
    default_call: dict[str, float] = {"length": usual_length} if len(lengths) < len(calls) else {}
    at_once, fit = Occupancy(usual_stay, is_planned), CraneFit(calls, usual_length)
    cranes = min(MOST_CRANES, max(1, math.ceil(at_once.peak(calls, fit.most_cranes))))
    calls = [call._replace(values={"length": usual_length} | call.values) for call in calls]
    by_berth, berth_names = _calls_by_berth(calls, works)
    berths = _berths(by_berth, calls, at_once, 0 if lengths else _ANY_SHIP)
    default_call |= {"stay_hours": usual_stay} if lacks_stays else {}
    return Guesses(berths, berth_names, bool(by_berth), cranes, fit, default_call)


def _length(call: Call) -> float:
    return float(call.values.get("length", 0))


def _is_plausible(call: Call) -> bool:
    return _length(call) <= LONGEST_SHIP and call.values.get("draft", 0) <= DEEPEST_DRAFT


def _rounded_up(value: float, step: float) -> float:
    return math.ceil(value / step - 1e-9) * step


def _calls_by_berth(calls: list[Call], works: list[Call]) -> tuple[dict[str, list[Call]], dict[str, str]]:
    """Group the calls by berth, in the order of the berths' numbers.

    A ship at "1/2" counts for berth 1, and an anchorage for none. Also return the names that stand for another berth
    in that way. Both are empty if the column names no berths.
    """
    listed = [call for call in (*calls, *works) if "preferred_berth" in call.values]
    names = {match_key(call.values["preferred_berth"]): call.values["preferred_berth"] for call in reversed(listed)}
    other_names = {}
    for name in names.values():
        first, *others = re.split(r" ?[,;+/&] ?|(?<=\d) ?- ?(?=\d)", name)
        if not match_key(name) or any("roads" in word.concepts for word in words_of(name)):
            other_names[name] = ""
        elif others and match_key(first) in names:
            other_names[name] = names[match_key(first)]
    by_berth: dict[str, list[Call]] = defaultdict(list)
    for call in listed:
        name = names[match_key(call.values["preferred_berth"])]
        by_berth[other_names.get(name, name)] += [call] * (not is_works(call))
    by_berth.pop("", None)
    # Ranges of bollards, for one, differ from call to call.
    are_ranges = sum(bool(re.fullmatch(r"\d+ ?- ?\d+", name)) for name in by_berth) > max(3, len(listed) / 2)
    if len(by_berth) > MOST_BERTHS or are_ranges:
        return {}, {}
    in_order = sorted(by_berth, key=lambda name: re.sub(r"\d+", lambda number: number[0].zfill(9), name.casefold()))
    return {name: by_berth[name] for name in in_order}, other_names


def _berths(
    by_berth: dict[str, list[Call]], calls: list[Call], at_once: Occupancy, least_length: float
) -> list[dict[str, Any]]:
    """Return berths at which the ships that the list has in port together have room together."""
    if not by_berth and not any("listed_metre" in call.values for call in calls):
        count = min(MOST_BERTHS, round(at_once.peak(calls, lambda call: 1)))
        return [{"id": str(n + 1), **_limits(calls, calls, least_length)} for n in range(count)]
    by_berth = by_berth or {"1": calls}
    berths = {name: {"id": name, **_limits(own, calls, least_length)} for name, own in by_berth.items()}
    placed = {call.row for own in by_berth.values() for call in own}
    unplaced = [call for call in calls if call.row not in placed]
    longest = _widen_for_unplaced(list(berths.values()), unplaced)
    lying = {name: list(own) for name, own in by_berth.items()}
    # A call that names no berth, or finds its own taken, may have had another that was free.
    crowded = [(longest, call) for call in unplaced]
    for name, own in by_berth.items():
        counts = at_once.at_arrivals(timed := list(filter(listed_stay, own)), lambda call: 1)
        shared = [call for call, count in zip(timed, counts, strict=True) if count > 1]
        if len(shared) >= max(2, _SHARED_BERTH * len(own)) or any("listed_metre" in call.values for call in own):
            berths[name]["continuous"] = True
        else:
            crowded += ((name, call) for call in shared)
            lying[name] = [call for call in own if call not in shared]
    for name, call in (entry for entry in crowded if at_once.is_planned(entry[1])):
        free = (other for other in berths if _has_room(berths[other], lying[other], call, at_once))
        if (other := next(free, None)) is None:
            berths[name]["continuous"] = True
        lying[other or name].append(call)
    for berth in (berth for berth in berths.values() if "continuous" in berth):
        berth["length"] = max(berth["length"], _rounded_up(_quay_needed(lying[berth["id"]], at_once), 10))
    return list(berths.values())


def _limits(own: list[Call], calls: list[Call], least_length: float) -> dict[str, Any]:
    """Return the length and depth that a berth's own calls need, or else the length that any call does."""
    length = max(least_length, *map(_length, own or calls))
    draft = max((call.values.get("draft", 0) for call in own), default=0)
    return {"length": _rounded_up(length, 10)} | ({"depth": _rounded_up(draft, 0.5)} if draft else {})


def _has_room(berth: dict[str, Any], lying: list[Call], call: Call, at_once: Occupancy) -> bool:
    begin, end = at_once.span(call)
    fits = _length(call) <= berth["length"] and call.values.get("draft", 0) <= berth.get("depth", math.inf)
    return fits and not any(begin < until and since < end for since, until in map(at_once.span, lying))


def _quay_needed(calls: list[Call], at_once: Occupancy) -> float:
    """Return the metres that the calls reach: at their listed marks, or else each in the first gap that it finds."""
    if marks := [call.values["listed_metre"] + _length(call) for call in calls if "listed_metre" in call.values]:
        return float(max(marks))
    calls, reached, hulls = (
        sorted(calls, key=lambda one: (at_once.span(one)[0], one.values["vessel"])),
        [],
        list[tuple[float, float, float]](),
    )
    for call in calls:
        (begin, end), metre, room = at_once.span(call), 0.0, _rounded_up(_length(call), 10)
        hulls = sorted(hull for hull in hulls if hull[2] > begin)
        for low, high, _ in hulls:
            metre = high if low < metre + room else metre
        hulls.append((metre, metre + room, end))
        reached.append(metre + room)
    return _MOORING_ALLOWANCE * at_once.highest(calls, reached)


def _widen_for_unplaced(berths: list[dict[str, Any]], calls: list[Call]) -> str:
    """Make the longest berth take the calls that name no berth, and return its id."""
    longest = max(berths, key=lambda berth: berth["length"])
    for call in calls:
        longest["length"] = max(longest["length"], _rounded_up(_length(call), 10))
        if "depth" in longest:
            longest["depth"] = max(longest["depth"], _rounded_up(call.values.get("draft", 0), 0.5))
    return str(longest["id"])
