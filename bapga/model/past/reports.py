"""What is reported of each call by now. No earlier plan has a say here."""

import math
from typing import NamedTuple

from bapga.model.instance import Actual, Instance, Vessel
from bapga.model.past.intervals import SLACK
from bapga.model.ships import successive_calls

# An actual departure that lies ahead, and so many hours after the scheduled one, may be a typing error.
MISTYPED_END_HOURS = 168


class Report(NamedTuple):
    """None stands for not reported. `source` completes the words "taken from".

    `start` and `end` are past, and `coming_end` is a departure that is reported for after now. `left_by` and
    `berthed_by` bound the times that are missing. An `is_inbound` voyage shares its stay with the ship's next.
    """

    has_berthed: bool | None = None
    has_left: bool | None = None
    source: str = ""
    start: float | None = None
    end: float | None = None
    coming_end: float | None = None
    left_by: float = math.inf
    berthed_by: float = math.inf
    is_inbound: bool = False


def reports_by(instance: Instance, now: float) -> dict[str, Report]:
    """Return each vessel's report. Of two that contradict each other, the one about the later event counts."""
    actuals = {call.id: call.actual or Actual() for call in instance.vessels}
    # A list from after now has statuses that say nothing of this time, but its times are the real ones.
    departed = ((call, actuals[call.id]) for call in instance.vessels if actuals[call.id].status == "departed")
    is_hindsight = any(_first(one.start, one.arrival, one.end, call.arrival) > now + SLACK for call, one in departed)
    reports = {call.id: _report(call, actuals[call.id], now, is_hindsight) for call in instance.vessels}
    for call, following in reversed(list(successive_calls(instance.vessels))):
        own, later = reports[call.id], reports[following.id]
        if not later.has_berthed:
            continue
        again = now if later.start is None or _first(own.start, -math.inf) >= later.start else later.start
        is_one_stay = own.start == later.start and following.arrival < _first(call.due, math.inf) - SLACK
        if own.has_berthed and is_one_stay and not (own.has_left or later.has_left):
            reports[call.id] = Report(True, None, own.source, own.start, is_inbound=True)
        elif own.end is None:
            source = own.source if own.has_left else "the same ship's later call"
            reports[call.id] = Report(True, True, source, own.start, left_by=again)
    for call in instance.vessels:
        own, berth = reports[call.id], actuals[call.id].berth
        if berth and call.due is not None and _first(own.coming_end, -math.inf) > call.due + MISTYPED_END_HOURS:
            starts = (reports[name].start for name, one in actuals.items() if one.berth == berth and name != call.id)
            if since := [start for start in starts if start is not None and start >= _first(own.start, call.due)]:
                source = "a later call at its berth, against its reported departure"
                reports[call.id] = Report(True, True, source, own.start, left_by=min(since))
    return reports


def _first(*times: float | None) -> float:
    return next(time for time in times if time is not None)


def _report(call: Vessel, actual: Actual, now: float, is_hindsight: bool) -> Report:
    start, status = actual.start if _first(actual.start, math.inf) <= now + SLACK else None, actual.status
    if actual.end is not None and actual.end <= now + SLACK:
        return Report(True, True, "the actual departure", start, actual.end)
    as_of = min(now, _first(actual.as_of, now))
    comes_at = _first(actual.start, actual.arrival, call.arrival if is_hindsight else now)
    if start is None and (comes_at > now + SLACK or status in ("expected", "waiting")):
        return Report(False, False)
    if status == "departed":
        end = _first(actual.end, call.due if is_hindsight else None, now)
        if end > now + SLACK:
            return Report(True, False, "its times", start, coming_end=end)
        return Report(True, True, "the status", start, left_by=as_of)
    is_begun = _first(actual.crane_hours_left, math.inf) < (call.crane_hours or 0) and call.arrival <= as_of
    signs = {"the status": status == "berthed", "its berthing time": start is not None, "its work left": is_begun}
    source = next((source for source, holds in signs.items() if holds), "")
    is_in_port = status in ("berthed", "open") or actual.end is not None or (is_begun and as_of >= now - SLACK)
    return Report(bool(source) or None, False if is_in_port else None, source, start, None, actual.end, math.inf, as_of)
