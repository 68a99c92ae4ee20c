"""The rules that one stay can break on its own."""

import math
from collections.abc import Iterator

from bapga.model.checker.begun import begun_violations
from bapga.model.checker.context import SLACK, CheckContext, figure, intersection
from bapga.model.checker.places import fit_violations
from bapga.model.checker.timing import first_departure, handling_hours, mooring_hours, unmooring_hours, working_spans
from bapga.model.checker.violation import Violation
from bapga.model.instance import Berth, Vessel
from bapga.model.plan import Assignment
from bapga.model.quay import closures_of


def stay_violations(context: CheckContext) -> Iterator[Violation]:
    for stay in context.stays:
        vessel, berth = context.vessels[stay.vessel], context.berths[stay.berth]
        if stay.actual_until is None:
            yield from fit_violations(context, vessel, berth, stay)
            yield from _time_violations(context, vessel, berth, stay)
            yield from _work_violations(context, vessel, stay)
            yield from _pin_violations(context, vessel, stay)
        else:
            yield from begun_violations(context, vessel, stay)


def _time_violations(context: CheckContext, vessel: Vessel, berth: Berth, stay: Assignment) -> Iterator[Violation]:
    minutes, show = context.instance.time_step_minutes, context.show
    if stay.start < vessel.arrival - SLACK:
        yield context.stay_violation(
            "arrival", stay, f"starts at {show(stay.start)}, before it arrives at {show(vessel.arrival)}"
        )
    if context.now is not None and vessel.id not in context.kept:
        if stay.start < context.now - SLACK and not (vessel.pinned and vessel.pinned.start is not None):
            yield context.stay_violation("now", stay, f"starts at {show(stay.start)}, which is past")
        # The second voyage of one stay has berthed with the first, and is worked after it.
        if (
            vessel.actual
            and vessel.actual.start is not None
            and (vessel.ship or vessel.id) not in context.ships_at_berth
            and vessel.actual.start < context.now - SLACK <= stay.start
        ):
            yield context.stay_violation(
                "now", stay, f"starts at {show(stay.start)}, but berthed at {show(vessel.actual.start)}"
            )
    if abs(stay.start - round(stay.start * 60 / minutes) * minutes / 60) > SLACK:
        yield context.stay_violation(
            "time_grid", stay, f"starts at {show(stay.start)}, off the {figure(minutes)}-minute grid"
        )
    if vessel.latest_departure is not None and stay.end > vessel.latest_departure + SLACK:
        yield context.stay_violation(
            "latest_departure", stay, f"ends at {show(stay.end)}, but must leave by {show(vessel.latest_departure)}"
        )
    for begin, end, low, high in closures_of(berth):
        if context.overlap(begin, end, stay.start, stay.end) and context.overlap(low, high, *context.hull(stay)):
            what = "it is" if math.isinf(low) else f"metres {figure(low)} to {figure(high)} are"
            detail = f"is at berth {berth.id} while {what} closed from {show(begin)} to {show(end)}"
            yield context.stay_violation(
                "berth_closed", stay, detail, intersection((begin, end), (stay.start, stay.end))
            )
    for verb, time in (("berths", stay.start), ("leaves", stay.end)) if vessel.tide_windows else ():
        if not any(begin - SLACK <= time <= end + SLACK for begin, end in vessel.tide_windows or ()):
            yield context.stay_violation(
                "tide_window", stay, f"{verb} at {show(time)}, outside its tide windows", (time, time)
            )


def _work_violations(context: CheckContext, vessel: Vessel, stay: Assignment) -> Iterator[Violation]:
    if vessel.handling_hours is not None:
        if stay.cranes != 0:
            yield context.stay_violation(
                "crane_range",
                stay,
                f"has {stay.cranes} cranes, but its handling is fixed and counts none",
                cranes=stay.crane_ids,
            )
    elif context.is_variable:
        yield from _change_violations(context, stay)
    elif not (vessel.min_cranes or 0) <= stay.cranes <= (vessel.max_cranes or 0):
        yield context.stay_violation(
            "crane_range",
            stay,
            f"has {stay.cranes} cranes, but takes {vessel.min_cranes} to {vessel.max_cranes}",
            cranes=stay.crane_ids,
        )
    if (needed := handling_hours(context.instance, vessel, stay)) is None:
        if context.is_variable and vessel.handling_hours is None:
            yield context.stay_violation("handling_time", stay, "is left without cranes before its work is done")
        return
    before, after = mooring_hours(context.instance, vessel), unmooring_hours(context.instance, vessel)
    ready = stay.start + before + needed + after
    leaves = first_departure(context.instance, vessel, ready)
    if stay.end < ready - SLACK or (leaves is not None and stay.end > leaves + SLACK):
        tide = f", and it can leave at {context.show(leaves)}" if vessel.tide_windows and leaves is not None else ""
        idle = f", with {figure(before)} h to moor and {figure(after)} h to unmoor" * bool(before or after)
        detail = f"stays {figure(stay.end - stay.start)} h, but its handling takes {figure(needed)} h{idle}{tide}"
        yield context.stay_violation("handling_time", stay, detail)
        return
    for event, said, time in (
        ("begun", stay.work_start, stay.start + before),
        ("finished", stay.work_end, ready - after),
    ):
        if said is not None and abs(said - time) > SLACK:
            detail = f"is said to be {event} at {context.show(said)}, but is at {context.show(time)}"
            yield context.stay_violation("handling_time", stay, detail)


def _change_violations(context: CheckContext, stay: Assignment) -> Iterator[Violation]:
    minutes = context.instance.time_step_minutes
    for change in stay.crane_changes or ():
        if abs(change.at - round(change.at * 60 / minutes) * minutes / 60) > SLACK:
            detail = f"changes cranes at {context.show(change.at)}, off the {figure(minutes)}-minute grid"
            yield context.stay_violation("time_grid", stay, detail, (change.at, change.at), change.crane_ids)


def _pin_violations(context: CheckContext, vessel: Vessel, stay: Assignment) -> Iterator[Violation]:
    if (pin := vessel.pinned) is None:
        return
    if pin.berth not in (None, stay.berth):
        yield context.stay_violation("pinned", stay, f"is at berth {stay.berth}, but pinned to {pin.berth}")
    elif pin.metre is not None and abs(pin.metre - (low := context.hull(stay)[0])) > SLACK:
        where = f"berth {stay.berth}" if math.isinf(low) else f"metre {figure(low)}"
        yield context.stay_violation("pinned", stay, f"is at {where}, but pinned to metre {figure(pin.metre)}")
    if pin.start is not None and abs(pin.start - stay.start) > SLACK:
        yield context.stay_violation(
            "pinned", stay, f"starts at {context.show(stay.start)}, but is pinned to {context.show(pin.start)}"
        )
    # Variable cranes may be fewer for a while, and `crane_counts.py` checks their number.
    worked = (crew for crew in context.crews(stay) if any(working_spans(context.instance, crew.begin, crew.end)))
    first = next((crew.crane_ids for crew in worked if crew.cranes), None) if context.is_variable else stay.crane_ids
    if pin.crane_count not in (None, stay.cranes) and not context.is_variable:
        yield context.stay_violation(
            "pinned", stay, f"has {stay.cranes} cranes, but is pinned to {pin.crane_count}", cranes=stay.crane_ids
        )
    elif pin.crane_ids is not None and not set(first or ()) <= set(pin.crane_ids):
        detail = f"has the cranes {list(first or ())}, but is pinned to {list(pin.crane_ids)}"
        yield context.stay_violation("pinned", stay, detail, cranes=first)
