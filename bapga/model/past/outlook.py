"""The whole stays of the vessels that have begun, if those at work go on as they were meant to."""

import math
from dataclasses import replace

from bapga.model.checker import check, missed_limits
from bapga.model.instance import Instance, Vessel
from bapga.model.past.begun_stay import BegunStay, with_change
from bapga.model.past.intervals import SLACK
from bapga.model.plan import Assignment, Plan
from bapga.model.stay import crane_range, crews_of, pinned_count
from bapga.model.text import sentence


def can_go_on(instance: Instance, stays: list[BegunStay], now: float) -> bool:
    """Return whether the vessels at their berths have named cranes that keep every rule and finish their work."""
    ends = ((stay.work_end(instance), stay.cranes_at(now)) for stay in stays)
    if any(end == math.inf or (cranes is None and end > now) for end, cranes in ends):
        return False
    records = [stay.assignment(instance, now).model_copy(update={"actual_until": now}) for stay in stays]
    return not check(instance.part(stay.call for stay in stays), Plan(assignments=tuple(records)))


def with_pinned_counts(instance: Instance, stay: BegunStay, since: float) -> BegunStay:
    """Return the stay with the numbers of cranes that are pinned from some time on, unless it is to have them anyway.

    Further cranes are simply the next in number, so they may not be free.
    """
    pins = (stay.call.pinned and stay.call.pinned.cranes_from) or ()
    if not pins or _keeps_pins(instance, stay, since):
        return stay
    for time, count in pins:
        had = [(1,), *(ids for at, ids in stay.roster if ids and at <= max(time, since) + SLACK)][-1]
        first = max(1, min(min(had), (instance.cranes or 0) - count + 1))
        ids = sorted(had)[:count] if count <= len(had) else range(first, first + count)
        stay = replace(stay, roster=with_change(stay.roster, max(time, since), tuple(ids)))
    return stay


def _keeps_pins(instance: Instance, stay: BegunStay, now: float) -> bool:
    """Return whether it has, from now on, no more cranes than are pinned from some time, and at some point as many."""
    times = [max(now, time) for time, _ in (stay.call.pinned and stay.call.pinned.cranes_from) or ()]
    for begin, end in zip(times, [*times[1:], math.inf], strict=False):
        spans = ((one.cranes, max(begin, one.begin), one.end) for one in stay.spells(min(end, stay.work_end(instance))))
        counts = [cranes for cranes, first, last in spans if any(instance.timetable.working(first, last))]
        if counts and max(counts) != pinned_count(stay.call, begin):
            return False
    return True


def without_idle_cranes(instance: Instance, stay: BegunStay, now: float) -> BegunStay:
    """Take the cranes off a vessel that keeps them only until its last time step ends."""
    is_idle = stay.cranes > 0 and not stay.needs_cranes(instance, now) and stay.work_end(instance) > now + SLACK
    return replace(stay, roster=with_change(stay.roster, now, ())) if is_idle else stay


def has_been_short(stay: BegunStay) -> bool:
    """Return whether a vessel with fixed cranes has had fewer than it was meant to."""
    return any(ids is not None and len(ids) < stay.cranes for _, ids in stay.roster)


def is_ever_short(instance: Instance, call: Vessel, stay: Assignment) -> bool:
    return any(crew.cranes < crane_range(instance, call)[0] for crew in crews_of(instance, stay))


def is_reassigned(instance: Instance, meant: BegunStay, stay: BegunStay, now: float) -> bool:
    """Return whether a vessel has been short of cranes, or goes on with other ones than were meant for it."""
    whole = stay.assignment(instance)
    changes = [(one.at, len(one.crane_ids)) for one in whole.crane_changes or () if one.at > now - SLACK]
    is_named_only = whole.crane_ids is None and changes == [(now, stay.cranes)]
    was_to = [entry for entry in meant.roster if entry[0] < stay.work_end(instance) - SLACK]
    is_other = bool(changes) and not is_named_only and stay.roster != was_to
    return is_other or (instance.crane_assignment == "fixed" and has_been_short(stay))


def with_first_cranes(stay: BegunStay) -> BegunStay:
    """Cranes whose numbers were not known are taken to be those that it goes on with, if they can have been."""
    (start, unknown), *later = stay.roster
    ids = later[0][1] if unknown is None and later else None
    if ids and len(ids) == stay.cranes and stay.free_cranes.issuperset(ids):
        return replace(stay, roster=[(start, ids), *later[1:]])
    return stay


def as_records(instance: Instance, stays: dict[str, Assignment], names: set[str], now: float) -> dict[str, Assignment]:
    """Make records up to now of these stays, and of those that break a rule. The stays are in hours, and by vessel."""
    stays, names = (
        dict(stays),
        {name for one in check(*_as_plan(instance, stays)) for name in one.vessels} | (names & stays.keys()),
    )
    while names:
        stays |= {name: stays[name].model_copy(update={"actual_until": now}) for name in names}
        broken = check(*_as_plan(instance, stays))
        names = {name for one in broken for name in one.vessels if stays[name].actual_until is None}
    return stays


def limits_missed_by(instance: Instance, stays: dict[str, Assignment]) -> tuple[str, ...]:
    return tuple(sentence(one.message) for one in missed_limits(*_as_plan(instance, stays)))


def _as_plan(instance: Instance, stays: dict[str, Assignment]) -> tuple[Instance, Plan]:
    dated = tuple(stay.with_times(instance.calendar.time) for stay in stays.values())
    return instance.part(call for call in instance.vessels if call.id in stays), Plan(assignments=dated)
