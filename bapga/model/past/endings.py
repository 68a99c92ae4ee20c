"""The whole stays of the vessels that have begun, for each way in which those at work could finish."""

import math
from dataclasses import replace
from typing import NamedTuple

from bapga.model.checker import Violation, check
from bapga.model.instance import Instance
from bapga.model.past.begun_stay import BegunStay
from bapga.model.past.completion import Completion, Recovery
from bapga.model.past.history import History
from bapga.model.past.intervals import SLACK
from bapga.model.plan import Assignment, Plan
from bapga.model.text import sentence

# A planner has to act on these when a vessel that is still at its berth breaks them.
_LIMITS = ("berth_overlap", "clearance", "berth_closed", "latest_departure", "tide_window", "length", "draft")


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
        alternatives += (
            [_with_first_cranes(stay, history, now) for stay in completion.shared_anew(one)] for one in Recovery
        )
    found: list[Ending] = []
    for alternative in alternatives:
        stays = history.departed | {stay.call.id: stay.assignment(hourly) for stay in alternative}
        ending = _marked(instance, stays, history.on_record, now)._replace(
            reassigned=_reassigned(hourly, meant, alternative, now)
        )
        found += [ending] if all(ending.stays != other.stays for other in found) else []
    return found


def _has_been_short(stays: list[BegunStay]) -> bool:
    return any(ids is not None and len(ids) < stay.cranes for stay in stays for _, ids in stay.roster)


def _can_go_on(instance: Instance, stays: list[BegunStay], now: float) -> bool:
    ends = [stay.work_end(instance) for stay in stays]
    if math.inf in ends or any(
        stay.cranes_at(now) is None and end > now for stay, end in zip(stays, ends, strict=True)
    ):
        return False
    records = (stay.assignment(instance).model_copy(update={"actual_until": now}) for stay in stays)
    return not check(instance.part(stay.call for stay in stays), Plan(assignments=tuple(records)))


def _with_first_cranes(stay: BegunStay, history: History, now: float) -> BegunStay:
    """Cranes whose numbers were not known are taken to be those that it goes on with, if they can have been."""
    (start, unknown), *later = stay.roster
    if (
        unknown is None
        and later
        and (ids := later[0][1])
        and len(ids) == stay.cranes
        and history.cranes.were_free(ids, start)
    ):
        return replace(stay, roster=[(start, ids), *later[1:]])
    return stay


def _reassigned(
    instance: Instance, meant: list[BegunStay], alternative: list[BegunStay], now: float
) -> tuple[str, ...]:
    """Return the vessels that have been short of cranes, or go on with other ones than were meant for them."""
    was, names = {stay.call.id: stay for stay in meant}, []
    for stay in alternative:
        whole = stay.assignment(instance)
        changes = [one for one in whole.crane_changes or () if one.at > now - SLACK]
        is_named_only = whole.crane_ids is None and [(one.at, len(one.crane_ids)) for one in changes] == [
            (now, stay.cranes)
        ]
        is_short = _has_been_short([stay])
        if is_short or (changes and not is_named_only and stay.roster != was[stay.call.id].roster):
            names.append(stay.call.id)
    return tuple(names)


def missed_limits(broken: list[Violation], at_berth: set[str]) -> list[Violation]:
    """Return the violations that a planner has to act on, although the vessels `at_berth` cannot be moved."""
    missed = (one for one in broken if one.rule in _LIMITS and at_berth.issuperset(one.vessels))
    return [replace(one, message=f"{one.message}. It has berthed, so it stays") for one in missed]


def _marked(instance: Instance, stays: dict[str, Assignment], on_record: set[str], now: float) -> Ending:
    """A stay that breaks a planning rule becomes a record up to now, as do those `on_record`."""
    calendar, part = instance.calendar, instance.part(call for call in instance.vessels if call.id in stays)
    stays = {name: stay.model_copy(update={"actual_until": None}) for name, stay in stays.items()}

    def violations() -> list[Violation]:
        return check(part, Plan(assignments=tuple(stay.with_times(calendar.time) for stay in stays.values())))

    broken = violations()
    at_berth = {name for name, stay in stays.items() if stay.end > now + SLACK}
    warnings = tuple(sentence(one.message) for one in missed_limits(broken, at_berth))
    names = {name for one in broken for name in one.vessels} | (on_record & stays.keys())
    while names:
        stays |= {name: stays[name].model_copy(update={"actual_until": now}) for name in names}
        names = {name for one in violations() for name in one.vessels if stays[name].actual_until is None}
    return Ending(stays, (), warnings)
