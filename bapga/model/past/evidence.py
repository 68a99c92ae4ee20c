"""What the instance and the earlier plan say about where each vessel is now."""

import math
from enum import Enum, auto
from typing import NamedTuple

from bapga.model.cost import spells_of, work_rate
from bapga.model.instance import Actual, CallStatus, Instance, Vessel
from bapga.model.past.intervals import SLACK
from bapga.model.plan import Assignment
from bapga.model.ships import successive_calls

# A ship is taken to have sailed so many hours after its scheduled departure. It takes more if the earlier plan still
# has the ship in port, and more again if its status says that it is.
SAILED_AFTER_HOURS, SAILED_AGAINST_PLAN_HOURS = 6, 24
_SAILED_AGAINST_STATUS_HOURS: dict[CallStatus, float] = {"expected": 24, "open": 24, "waiting": 168, "berthed": 168}

# An actual departure so many hours after the scheduled one may be a typing error.
MISTYPED_END_HOURS = 168


class Phase(Enum):
    NOT_BEGUN = auto()
    UNKNOWN = auto()
    BEGUN = auto()
    """It has berthed, and its work decides whether it has left."""
    AT_BERTH = auto()
    DEPARTED = auto()


class Evidence(NamedTuple):
    """`start` is set if it is known. `end` is set for a departed vessel if known, and else is when one expects it to
    leave. `source` completes the words "taken from". `left_by` is the start of the same ship's next call.
    `has_not_left` is set if it is reported to be in port, though not whether it has berthed."""

    phase: Phase
    source: str = ""
    start: float | None = None
    end: float | None = None
    left_by: float = math.inf
    has_not_left: bool = False


def gather_evidence(instance: Instance, earlier: dict[str, Assignment], now: float) -> dict[str, Evidence]:
    """By vessel. Whatever the instance reports for a time after `now` has not happened yet."""
    # A list from after `now` has statuses that say nothing of that time, but its times are the real ones.
    is_hindsight = any(
        call.actual and call.actual.status == "departed" and _first_sign(call, call.actual) > now + SLACK
        for call in instance.vessels
    )
    found = {call.id: _evidence(instance, call, earlier.get(call.id), now, is_hindsight) for call in instance.vessels}
    for call, following in reversed(list(successive_calls(instance.vessels))):
        own, later = found[call.id], found[following.id]
        if _is_one_berthing(own, later, following):
            found[call.id] = own._replace(phase=Phase.BEGUN, end=None)
        elif later.phase not in (Phase.NOT_BEGUN, Phase.UNKNOWN) and own.phase is not Phase.DEPARTED:
            again = now if later.start is None or (own.start is not None and own.start >= later.start) else later.start
            found[call.id] = Evidence(Phase.DEPARTED, "the same ship's later call", own.start, left_by=again)
    return found | _with_mistyped_ends_dropped(instance, found)


def _is_one_berthing(own: Evidence, later: Evidence, following: Vessel) -> bool:
    """Whether two calls of a ship are the inbound and outbound voyages of one stay, whose work is done in turn."""
    are_at_berth = {own.phase, later.phase} <= {Phase.BEGUN, Phase.AT_BERTH}
    return are_at_berth and own.start == later.start and following.arrival < (own.end or math.inf) - SLACK


def _with_mistyped_ends_dropped(instance: Instance, found: dict[str, Evidence]) -> dict[str, Evidence]:
    """The calls whose actual departure lies far ahead, although another ship has since berthed in their place."""
    reported = [(call, call.actual, found[call.id]) for call in instance.vessels if call.actual and call.actual.berth]
    left = {}
    for call, actual, own in reported:
        if own.phase is Phase.AT_BERTH and call.due is not None and (actual.end or 0) > call.due + MISTYPED_END_HOURS:
            starts = (other.start for _, its, other in reported if its.berth == actual.berth and other is not own)
            since = max(call.due, own.start or call.due)
            if later := [start for start in starts if start is not None and start >= since]:
                source = "a later call at its berth, against its reported departure"
                left[call.id] = Evidence(Phase.DEPARTED, source, own.start, left_by=min(later))
    return left


def _first_sign(call: Vessel, actual: Actual) -> float:
    return float(next(time for time in (actual.start, actual.arrival, actual.end, call.arrival) if time is not None))


def _evidence(instance: Instance, call: Vessel, planned: Assignment | None, now: float, is_hindsight: bool) -> Evidence:
    actual, scheduled_end = call.actual or Actual(), call.due if instance.due_is_departure else None
    status, expected_end = actual.status, scheduled_end if actual.end is None else actual.end
    start = actual.start if actual.start is not None and actual.start <= now + SLACK else None
    pinned = call.pinned.start if call.pinned and call.pinned.start is not None else None
    if start is None and pinned is not None and pinned < now - SLACK:
        start = pinned
    if actual.end is not None and actual.end <= now + SLACK:
        return Evidence(Phase.DEPARTED, "the actual departure", start, actual.end)
    comes_later = actual.start is not None or (is_hindsight and _first_sign(call, actual) > now + SLACK)
    if status in ("berthed", "departed") and start is None and comes_later:
        return Evidence(Phase.NOT_BEGUN)
    if status == "departed":
        is_later = actual.end is not None or (is_hindsight and expected_end is not None and expected_end > now + SLACK)
        return (
            Evidence(Phase.AT_BERTH, "its times", start, expected_end)
            if is_later
            else Evidence(Phase.DEPARTED, "the status", start)
        )
    if scheduled_end is not None and actual.end is None:
        last_sign = max(time for time in (scheduled_end, actual.arrival, actual.start, pinned) if time is not None)
        if last_sign + _hours_until_sailed(status, planned, now) < now:
            return Evidence(Phase.DEPARTED, "a scheduled departure long before", start)
    if status == "berthed":
        return Evidence(Phase.AT_BERTH, "the status", start, expected_end)
    if start is None and (status in ("expected", "waiting") or actual.start is not None or pinned is not None):
        return Evidence(Phase.NOT_BEGUN)
    source = "its pin" if start != actual.start else "its berthing time"
    if start is not None and (status == "open" or actual.end is not None):
        return Evidence(Phase.AT_BERTH, source, start, expected_end)
    if planned and is_on_record(planned, now) and (start is None or abs(start - planned.start) <= SLACK):
        if status == "open":
            return Evidence(Phase.AT_BERTH, "the earlier plan", planned.start, expected_end)
        return _from_record(instance, call, planned, now)
    phase = Phase.UNKNOWN if start is None else Phase.BEGUN
    return Evidence(phase, source, start, expected_end, has_not_left=status == "open")


def is_on_record(planned: Assignment, now: float) -> bool:
    """Whether an earlier replan found that it had begun."""
    return planned.actual_until is not None and planned.actual_until <= now + SLACK


def _from_record(instance: Instance, call: Vessel, planned: Assignment, now: float) -> Evidence:
    """Its end stands if it had left by then, or was already overdue. Otherwise its work still decides."""
    until = planned.actual_until or now
    spells = (spell for spell in spells_of(planned, until) if spell.begin < until)
    worked = sum(work_rate(instance, spell.cranes) * (min(spell.end, until) - spell.begin) for spell in spells)
    hours = (call.handling_hours or {}).get(planned.berth)
    is_done = worked >= (call.crane_hours or 0) - SLACK if hours is None else planned.start + hours <= until
    if planned.end > until + SLACK and not is_done:
        return Evidence(Phase.BEGUN, "the earlier plan", planned.start)
    phase = Phase.DEPARTED if planned.end <= now + SLACK else Phase.AT_BERTH
    return Evidence(phase, "the earlier plan", planned.start, planned.end)


def _hours_until_sailed(status: CallStatus | None, planned: Assignment | None, now: float) -> float:
    if status:
        return _SAILED_AGAINST_STATUS_HOURS[status]
    return SAILED_AGAINST_PLAN_HOURS if planned and planned.end > now + SLACK else SAILED_AFTER_HOURS
