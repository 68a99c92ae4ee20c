"""The rules for a stay that has begun. Its berth and its past are accepted, but the work left must get done."""

import math
from collections.abc import Iterator

from bapga.model.checker.context import SLACK, CheckContext, figure
from bapga.model.checker.timing import crews_of, finished_at, first_departure, rounded_up, unmooring_hours, work_span
from bapga.model.checker.violation import Violation
from bapga.model.instance import Actual, Instance, Vessel
from bapga.model.plan import Assignment


def begun_violations(context: CheckContext, vessel: Vessel, stay: Assignment) -> Iterator[Violation]:
    """Check a stay that has an `actual_until`."""
    until, show, (work_start, work_end) = stay.actual_until or 0.0, context.show, context.work_span(stay)
    if stay.start > until + SLACK:
        yield context.stay_violation(
            "actual", stay, f"starts at {show(stay.start)}, but is said to have begun by {show(until)}"
        )
    elif context.now is not None and until > context.now + SLACK:
        yield context.stay_violation(
            "actual", stay, f"is said to be a record up to {show(until)}, which has not come yet"
        )
    elif not stay.start - 2 * SLACK <= work_start - SLACK <= work_end <= stay.end + SLACK:
        yield context.stay_violation("actual", stay, "has its start, its work and its end out of order")
    elif stay.end > until + SLACK:
        yield from _remaining_work_violations(context, vessel, stay, until)


def _remaining_work_violations(
    context: CheckContext, vessel: Vessel, stay: Assignment, until: float
) -> Iterator[Violation]:
    show, work_end = context.show, context.work_span(stay)[1]
    most = 0 if vessel.handling_hours else vessel.max_cranes or 0
    if excess := [one for one in context.crews(stay) if one.end > until + SLACK and one.cranes > most]:
        crew = excess[0]
        detail = f"goes on with {crew.cranes} cranes, but takes at most {most}"
        yield context.stay_violation("crane_range", stay, detail, (max(crew.begin, until), crew.end), crew.crane_ids)
    actual = vessel.actual or Actual()
    counted = (actual.crane_hours_left, stay.crane_hours_left) if actual.as_of is None else (None, None)
    if counted[0] is not None and counted[1] is not None and abs(counted[0] - counted[1]) > SLACK:
        detail = f"is planned with {figure(counted[1])} crane-hours left, but has {figure(counted[0])}"
        yield context.stay_violation("actual", stay, detail)
    if (finished := _finished_at(context.instance, vessel, stay)) is None:
        yield context.stay_violation("handling_time", stay, "is left without cranes before its work is done")
    # Work that is overdue takes as long as the plan says.
    elif finished > until + SLACK:
        done = rounded_up(context.instance, finished)
        ready = done + unmooring_hours(context.instance, vessel)
        leaves = first_departure(context.instance, vessel, ready)
        if abs(work_end - done) > SLACK:
            yield context.stay_violation(
                "handling_time", stay, f"is worked until {show(work_end)}, but its cranes finish it at {show(done)}"
            )
        elif stay.end < (ready if leaves is None else leaves) - SLACK:
            cause = "it has unmoored" if stay.end < ready - SLACK else "the tide allows it"
            yield context.stay_violation(
                "handling_time", stay, f"leaves {figure(stay.end - done)} h after its work, before {cause}"
            )


def _finished_at(instance: Instance, vessel: Vessel, stay: Assignment) -> float | None:
    """Return the hour at which the work is done if the last cranes stay on, or None if no cranes are left."""
    since, left = work_span(instance, vessel, stay)[0], vessel.crane_hours or 0.0
    if vessel.handling_hours is not None:
        return float(since + vessel.handling_hours.get(stay.berth, min(vessel.handling_hours.values())))
    if stay.crane_hours_left is not None and stay.actual_until is not None:
        since, left = stay.actual_until, stay.crane_hours_left
    return finished_at(instance, crews_of(instance, vessel, stay, math.inf), since, left) if left else float(since)
