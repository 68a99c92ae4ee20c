"""Checks a plan against every rule, in hours and plain Python. It shares no code with the search."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from typing import Any

from bapga.errors import InputError
from bapga.model.arguments import checks_arguments
from bapga.model.checker.context import SLACK, CheckContext, figure
from bapga.model.checker.cost import PARTS, cost_of
from bapga.model.checker.coverage import coverage_violations
from bapga.model.checker.cranes import crane_violations
from bapga.model.checker.places import neighbour_violations
from bapga.model.checker.stays import stay_violations
from bapga.model.checker.violation import Violation
from bapga.model.instance import Instance
from bapga.model.plan import Plan, begun_by
from bapga.model.present import with_actual_arrivals, with_earlier_calls, with_missed_pins_freed
from bapga.model.text import counted

__all__ = ["Violation", "as_planned", "check", "missed_limits", "refuse_invalid", "warnings_of"]

_MOST_SHOWN = 10

# A planner has to act on these when a vessel that is still at its berth breaks them.
_LIMITS = ("berth_overlap", "clearance", "berth_closed", "latest_departure", "tide_window", "length", "draft")


@checks_arguments
def check(instance: Instance, plan: Plan, *, now: float | datetime | None = None) -> list[Violation]:
    """Check a plan against every rule of an instance.

    A stated cost is checked under the plan's own billing.

    Args:
        instance: The terminal and its vessels.
        plan: The plan to check.
        now: The present time, in hours or as a date-time like the instance's times. Only a vessel that has begun or has
            a pinned start may start earlier. By default that of a replan, and otherwise no time is past.

    Returns:
        Every violation. An empty list means that the plan is valid and that its stated cost is right.

    Raises:
        InputError: The plan has hours where the instance has date-times, or the reverse.
        ValueError: `now` is of the other kind than the instance's times.
    """
    return _violations(as_planned(instance, plan, now), plan, _own_now(plan) if now is None else now)


def refuse_invalid(instance: Instance, plan: Plan, treatment: str) -> None:
    """Raise InputError if a plan breaks a rule. `treatment` is what only a valid one can be, such as "simulated"."""
    if violations := check(instance, plan):
        lines = [f"only a valid plan can be {treatment}, and this one has {counted(len(violations), 'broken rule')}:"]
        lines += (*map(str, violations[:_MOST_SHOWN]), "If it was made with --set, give the same again.")
        raise InputError("\n  ".join(lines))


def missed_limits(instance: Instance, plan: Plan) -> list[Violation]:
    """Return the limits that vessels at their berths will miss, and which `check` accepts in a stay that has begun."""
    hours, names = instance.calendar.hours, {call.id for call in instance.vessels}
    records = ((stay, hours(stay.actual_until)) for stay in plan.assignments if stay.actual_until is not None)
    at_berth = {one.vessel: one for one, until in records if one.vessel in names and hours(one.end) > until + SLACK}
    if not at_berth:
        return []
    planned = Plan(assignments=tuple(stay.model_copy(update={"actual_until": None}) for stay in at_berth.values()))
    broken = _violations(instance.part(call for call in instance.vessels if call.id in at_berth), planned, None)
    return [
        replace(one, message=f"{one.message}. It has berthed, so it stays") for one in broken if one.rule in _LIMITS
    ]


def warnings_of(instance: Instance, plan: Plan) -> list[Violation]:
    """Return what a planner must know of a plan, although it breaks no rule. `instance` is `as_planned`."""
    calendar, warnings = instance.calendar, missed_limits(instance, plan)
    for call in instance.vessels:
        if call.due is None or (call.actual and call.actual.arrival is not None):
            continue
        if (due := calendar.hours(call.due)) < (arrival := calendar.hours(call.arrival)) - SLACK:
            message = f"vessel {call.id} is due at {calendar.show(due)}, before it arrives at {calendar.show(arrival)}"
            warnings.append(Violation("due", (call.id,), message))
    return warnings


def _own_now(plan: Plan) -> Any:
    return plan.changes.now if plan.changes and plan.changes.is_as_of_now else None


def as_planned(instance: Instance, plan: Plan, now: float | datetime | None = None) -> Instance:
    """Return the instance as the plan is to be checked against it.

    It has the plan's own billing, if the plan states a billing or a cost. A replan has the actual arrivals up to its
    own time, and a plan that states no cost those up to `now`. A plan that says it is for a pool has one, unless the
    terminal file says otherwise.
    """
    states_cost = plan.cost is not None or plan.lower_bound is not None
    billed = instance.with_billing(plan.crane_billing or ("steps" if states_cost else instance.crane_billing))
    billed = billed if plan.works_on_rail is None else billed.with_pooled_cranes()
    billed = with_earlier_calls(billed, {stay.vessel for stay in plan.assignments})
    if (now := now if _own_now(plan) is None and not states_cost else _own_now(plan)) is None:
        return billed
    hour, known = billed.calendar.hours(now), {call.id for call in billed.vessels}
    stays = (stay for stay in plan.assignments if stay.vessel in known)
    begun = plan.changes.kept if plan.changes else begun_by(stays, now, billed.calendar)
    return with_missed_pins_freed(with_actual_arrivals(billed, hour), hour, begun)


def _violations(instance: Instance, plan: Plan, now: float | datetime | None) -> list[Violation]:
    context = CheckContext(instance, plan, now)
    coverage = list(coverage_violations(context, plan))
    violations = [*coverage, *stay_violations(context), *neighbour_violations(context), *_ship_violations(context)]
    violations += _without_repeats(crane_violations(context))
    return violations if coverage else [*violations, *_cost_violations(context, plan)]


def _without_repeats(violations: Iterable[Violation]) -> list[Violation]:
    """Join those that say the same of several spells of a stay. They come in order of time."""
    joined: dict[Violation, Violation] = {}
    for one in violations:
        joined[one] = replace(joined[one], end=one.end) if one in joined else one
    return list(joined.values())


def _ship_violations(context: CheckContext) -> Iterator[Violation]:
    stays = {stay.vessel: stay for stay in context.stays}
    calls = [call for call in context.instance.vessels if call.id in stays]
    by_ship = sorted(calls, key=lambda call: (call.ship or call.id, call.arrival))
    for call, following in itertools.pairwise(by_ship):
        if (call.ship or call.id) != (following.ship or following.id):
            continue
        start, end = stays[following.id].start, stays[call.id].end
        if start < end - SLACK and not context.are_actual(stays[call.id], stays[following.id]):
            times = f"starts at {context.show(start)}, but the same ship's call {call.id} ends at {context.show(end)}"
            pair = stays[call.id], stays[following.id]
            yield context.violation("same_ship", pair, f"vessel {following.id} {times}", (start, end))


def _cost_violations(context: CheckContext, plan: Plan) -> Iterator[Violation]:
    true = cost_of(context.instance, context.stays)
    margin = 1e-6 + 1e-8 * abs(true.total)
    for part in ("total", *PARTS):
        if plan.cost is not None and part in plan.cost.model_fields_set:
            stated, actual = getattr(plan.cost, part), getattr(true, part)
            if abs(stated - actual) > margin:
                yield Violation("cost", (), f"the plan says {part} is {figure(stated)}, but it is {figure(actual)}")
    for name in ("lower_bound", "unavoidable_cost"):
        if (floor := getattr(plan, name)) is not None and floor > true.total + margin:
            message = f"the plan's {name.replace('_', ' ')} {figure(floor)} is above its own cost {figure(true.total)}"
            yield Violation(name, (), message)
