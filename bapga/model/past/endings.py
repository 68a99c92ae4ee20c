"""The whole stays of the vessels that have begun, for each way in which those at work could finish."""

import math
from dataclasses import replace
from typing import NamedTuple

from bapga.model.checker import check, missed_limits
from bapga.model.instance import Instance
from bapga.model.past.begun_stay import BegunStay
from bapga.model.past.completion import Completion, Recovery
from bapga.model.past.history import History
from bapga.model.past.intervals import SLACK
from bapga.model.plan import Assignment, Plan
from bapga.model.text import sentence


class Ending(NamedTuple):
    """`stays` are by vessel. The `reassigned` go on with other cranes than were meant for them."""

    stays: dict[str, Assignment]
    reassigned: tuple[str, ...]
    warnings: tuple[str, ...]


def endings(instance: Instance, history: History, now: float) -> list[Ending]:
    """Return one ending if the vessels at work can go on as meant, and else one for each different recovery."""
    hourly, meant = instance.in_hours(), history.at_berth
    begun = {*history.departed, *(stay.call.id for stay in meant)}
    completion = Completion(hourly, meant, [call for call in hourly.vessels if call.id not in begun], now)
    alternatives = [meant] if _can_go_on(hourly, meant, now) else []
    if not alternatives or _has_been_short(meant) or completion.meets_pins():
        alternatives += ([_with_first_cranes(one, history) for one in completion.shared_anew(way)] for way in Recovery)
    found: list[Ending] = []
    for alternative in alternatives:
        stays = history.departed | {stay.call.id: stay.assignment(hourly, now) for stay in alternative}
        warnings = _mark_records(instance, stays, history.on_record, now)
        if all(stays != other.stays for other in found):
            found.append(Ending(stays, _reassigned(hourly, meant, alternative, now), warnings))
    return found


def _has_been_short(stays: list[BegunStay]) -> bool:
    return any(ids is not None and len(ids) < stay.cranes for stay in stays for _, ids in stay.roster)


def _can_go_on(instance: Instance, stays: list[BegunStay], now: float) -> bool:
    ends = ((stay.work_end(instance), stay.cranes_at(now)) for stay in stays)
    if any(end == math.inf or (cranes is None and end > now) for end, cranes in ends):
        return False
    records = (stay.assignment(instance, now).model_copy(update={"actual_until": now}) for stay in stays)
    return not check(instance.part(stay.call for stay in stays), Plan(assignments=tuple(records)))


def _with_first_cranes(stay: BegunStay, history: History) -> BegunStay:
    """Cranes whose numbers were not known are taken to be those that it goes on with, if they can have been."""
    (start, unknown), *later = stay.roster
    ids = later[0][1] if unknown is None and later else None
    if ids and len(ids) == stay.cranes and history.cranes.were_free(ids, start):
        return replace(stay, roster=[(start, ids), *later[1:]])
    return stay


def _reassigned(instance: Instance, meant: list[BegunStay], stays: list[BegunStay], now: float) -> tuple[str, ...]:
    """Return the vessels that have been short of cranes, or go on with other ones than were meant for them."""
    was, names = {stay.call.id: stay for stay in meant}, []
    for stay in stays:
        whole = stay.assignment(instance)
        changes = [(one.at, len(one.crane_ids)) for one in whole.crane_changes or () if one.at > now - SLACK]
        is_named_only = whole.crane_ids is None and changes == [(now, stay.cranes)]
        if _has_been_short([stay]) or (changes and not is_named_only and stay.roster != was[stay.call.id].roster):
            names.append(stay.call.id)
    return tuple(names)


def _mark_records(instance: Instance, stays: dict[str, Assignment], on_record: set[str], now: float) -> tuple[str, ...]:
    """Make records up to now of the stays `on_record` and of those that break a rule. Return the missed limits."""
    calendar, part = instance.calendar, instance.part(call for call in instance.vessels if call.id in stays)

    def plan() -> Plan:
        return Plan(assignments=tuple(stay.with_times(calendar.time) for stay in stays.values()))

    names = {name for one in check(part, plan()) for name in one.vessels} | (on_record & stays.keys())
    while names:
        stays |= {name: stays[name].model_copy(update={"actual_until": now}) for name in names}
        names = {name for one in check(part, plan()) for name in one.vessels if stays[name].actual_until is None}
    return tuple(sentence(one.message) for one in missed_limits(part, plan()))
