"""Works out what the board shows: the past by the rules of a replan, and a whole stay for every other call."""

import math
from typing import NamedTuple

from bapga.errors import NoPlanError
from bapga.model.instance import Instance, Vessel
from bapga.model.past.history import History
from bapga.model.plan import Assignment, stays_in_hours
from bapga.model.present import with_actual_arrivals, with_missed_pins_freed
from bapga.model.replan import with_listed_departures
from bapga.model.stay import most_cranes, timed, work_span
from bapga.pipeline.by_hand import stay_at, with_crane_numbers, with_first_stays
from bapga.pipeline.going_on import shown_past
from bapga.pipeline.hand_rosters import Stays


class Shown(NamedTuple):
    """`instance` has the calls on screen as they are listed, and `present` as of now. Each has one of the `stays`.

    `notices` say what was taken to have happened, and `failure` why that could not be worked out.
    """

    instance: Instance
    present: Instance
    stays: Stays
    begun: frozenset[str]
    notices: tuple[str, ...]
    failure: str | None


def shown_at(
    calls: Instance, planned: Stays, now: float | None, premature: frozenset[str], unlisted: frozenset[str]
) -> Shown:
    """The arguments are those of a `BoardState`, with `now` in hours."""
    berths, calendar = {berth.id for berth in calls.berths}, calls.calendar
    in_hours = {stay.vessel: stay for stay in stays_in_hours(planned.values(), calendar) if stay.berth in berths}
    earlier = {name: stay for name, stay in in_hours.items() if name not in premature}
    instance = present = calls
    if unlisted:
        at_berth = [] if now is None else History(with_actual_arrivals(calls, now), earlier, now).at_berth
        hidden = unlisted.difference(stay.call.id for stay in at_berth)
        instance = present = calls.part(call for call in calls.vessels if call.id not in hidden)
    begun, notices, failure = Stays(), list[str](), None
    if now is not None:
        try:
            past = shown_past(present := with_actual_arrivals(instance, now), earlier, now)
            begun, notices = past.begun, list(past.notices)
        except NoPlanError as error:
            failure = str(error)
        present = with_missed_pins_freed(present, now, begun)
    stays = {name: stay.with_times(calendar.time) for name, stay in begun.items()}
    for call in (call for call in present.vessels if call.id in in_hours and call.id not in begun):
        stays[call.id] = _fitted(present, call, planned[call.id], in_hours[call.id])
    stays = with_crane_numbers(present, with_first_stays(present, stays, now), begun, now)
    in_order = with_listed_departures(present, (stays[call.id] for call in present.vessels))
    return Shown(instance, present, {stay.vessel: stay for stay in in_order}, frozenset(begun), tuple(notices), failure)


def _fitted(instance: Instance, call: Vessel, stay: Assignment, in_hours: Assignment) -> Assignment:
    """Keep a stay that has not begun where it is, and let it last as long as its work now takes."""
    cranes = 0 if call.handling_hours else most_cranes(stay) or call.min_cranes or 1
    if instance.crane_assignment == "variable" and cranes == most_cranes(stay) and stay.actual_until is None:
        again = timed(instance, call.with_times(lambda time, _: instance.calendar.hours(time)), in_hours)
        if all(map(math.isclose, (again.end, *work_span(again)), (in_hours.end, *work_span(in_hours)))):
            return stay
    fitted = stay_at(instance, call, stay.berth, stay.metre, in_hours.start, cranes)
    is_same = stay.actual_until is None and (stay.cranes, stay.end) == (cranes, fitted.end)
    is_same &= instance.crane_assignment == "fixed"
    return stay.model_copy(update={"work_start": fitted.work_start, "work_end": fitted.work_end}) if is_same else fitted
