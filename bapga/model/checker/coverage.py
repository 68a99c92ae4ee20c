"""The rules that a plan has exactly one stay for each of the instance's vessels, at one of its berths."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from bapga.model.checker.context import CheckContext, Span
from bapga.model.checker.violation import Violation
from bapga.model.plan import Assignment, Plan


def coverage_violations(context: CheckContext, plan: Plan) -> Iterator[Violation]:
    stays_of: dict[str, list[Assignment]] = defaultdict(list)
    for stay in plan.assignments:
        stays_of[stay.vessel].append(stay)
    for name in context.vessels:
        if name not in stays_of:
            yield _violation(context, "missing_vessel", name, "has no stay", [])
    for name, stays in stays_of.items():
        if name not in context.vessels:
            yield _violation(context, "unknown_vessel", name, "is not in the instance", stays)
        elif len(stays) > 1:
            yield _violation(context, "repeated_vessel", name, f"has {len(stays)} stays", stays)
    for stay in plan.assignments:
        if stay.berth not in context.berths:
            detail = f"is at berth {stay.berth}, which is not in the instance"
            yield _violation(context, "unknown_berth", stay.vessel, detail, [stay])


def _violation(context: CheckContext, rule: str, vessel: str, detail: str, stays: list[Assignment]) -> Violation:
    violation = context.violation(rule, stays, f"vessel {vessel} {detail}", _span(context, stays))
    return replace(violation, vessels=(vessel,), detail=detail)


def _span(context: CheckContext, stays: list[Assignment]) -> Span | None:
    """Return the first start and last end in hours, or None if the times are not of the instance's kind."""
    hours = context.calendar.hours
    try:
        return (min(hours(stay.start) for stay in stays), max(hours(stay.end) for stay in stays)) if stays else None
    except ValueError:
        return None
