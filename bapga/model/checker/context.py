"""The data and helpers that all of the checker's rules share."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple, TypeVar

from bapga.model.checker.timing import Crew, crews_of, work_span
from bapga.model.checker.violation import Violation
from bapga.model.instance import Instance
from bapga.model.plan import Assignment, Plan, stays_in_hours

# Hours or metres. Absorbs the binary rounding of times such as 3:20, and nothing a planner could mean.
SLACK = 1e-6

Resource = TypeVar("Resource", bound=Hashable)
User = TypeVar("User")

Span = tuple[float, float]


class PlannedSpell(NamedTuple):
    """The part of a stay's spell that is still planned, and so not yet a record of what happened."""

    stay: Assignment
    begin: float
    end: float
    cranes: int
    crane_ids: tuple[int, ...] | None

    @property
    def span(self) -> Span:
        return self.begin, self.end


class CheckContext:
    """The instance and the plan, converted to hours.

    `stays` are those whose vessel and berth exist. `show` formats an hour in the instance's kind of time. `kept` are
    the vessels that the plan says had begun.
    """

    def __init__(self, instance: Instance, plan: Plan, now: float | datetime | None) -> None:
        self.now = None if now is None else instance.calendar.hours(now)
        self.kept = frozenset(plan.changes.kept if plan.changes else ())
        self.instance, self.calendar = instance.in_hours(), instance.calendar
        self.show = self.calendar.show
        self.is_on_rail = instance.crane_layout == "rail" or bool(plan.works_on_rail)
        self.is_variable = instance.crane_assignment == "variable"
        self.vessels = {vessel.id: vessel for vessel in self.instance.vessels}
        self.berths = {berth.id: berth for berth in self.instance.berths}
        known = (stay for stay in plan.assignments if stay.vessel in self.vessels and stay.berth in self.berths)
        self.stays = stays_in_hours(known, instance.calendar)
        at_berth = (stay.vessel for stay in self.stays if stay.vessel in self.kept and stay.end > (self.now or 0))
        self.ships_at_berth = {self.vessels[name].ship or name for name in at_berth}

    def violation(
        self,
        rule: str,
        stays: Sequence[Assignment],
        message: str,
        span: Span | None,
        cranes: Iterable[int] | None = None,
    ) -> Violation:
        """Build a violation by these stays. `span` is in hours, and is reported in the instance's kind of time."""
        start, end = map(self.calendar.time, span) if span else (None, None)
        berth = stays[0].berth if len({stay.berth for stay in stays}) == 1 else None
        vessels = tuple(stay.vessel for stay in stays)
        return Violation(rule, vessels, message, berth, start, end, tuple(sorted(set(cranes or ()))))

    def stay_violation(
        self, rule: str, stay: Assignment, detail: str, span: Span | None = None, cranes: Iterable[int] | None = None
    ) -> Violation:
        """Build a violation by one stay. It spans the whole stay unless `span` is given."""
        message = f"vessel {stay.vessel} {detail}"
        return replace(self.violation(rule, [stay], message, span or (stay.start, stay.end), cranes), detail=detail)

    def hull(self, stay: Assignment) -> Span:
        """Return the metres from and to which a vessel lies. Both are infinite if it takes a whole berth."""
        if stay.metre is None or not self.berths[stay.berth].continuous:
            return -math.inf, math.inf
        return stay.metre, stay.metre + (self.vessels[stay.vessel].length or 0)

    def work_span(self, stay: Assignment) -> Span:
        return work_span(self.instance, self.vessels[stay.vessel], stay)

    def crews(self, stay: Assignment) -> Iterator[Crew]:
        return crews_of(self.instance, self.vessels[stay.vessel], stay)

    def planned_spells(self, stay: Assignment) -> Iterator[PlannedSpell]:
        until = stay.actual_until
        for begin, end, cranes, crane_ids in self.crews(stay):
            if until is None:
                yield PlannedSpell(stay, begin, end, cranes if self.is_variable else stay.cranes, crane_ids)
            elif end > until + SLACK or end < begin:
                yield PlannedSpell(stay, max(begin, until), end, cranes, crane_ids)

    @staticmethod
    def are_actual(*stays: Assignment) -> bool:
        """Return whether all these stays had begun, so that a clash between them is a fact and no violation."""
        return all(stay.actual_until is not None for stay in stays)

    @staticmethod
    def overlap(begin: float, end: float, other_begin: float, other_end: float) -> bool:
        return min(end, other_end) - max(begin, other_begin) > SLACK


def intersection(one: Span, other: Span) -> Span:
    return max(one[0], other[0]), min(one[1], other[1])


def figure(number: float) -> str:
    """Format a number for a message, without floating-point noise."""
    return f"{round(number, 6):.15g}"


def overlapping_uses(uses: Iterable[tuple[Resource, float, float, User]]) -> Iterator[tuple[Resource, User, User]]:
    """Find the pairs of users that hold one resource, such as a berth or a crane, at the same time.

    Each use is (resource, begin, end, user). Yields (resource, earlier user, later user).
    """
    by_resource = defaultdict(list)
    for resource, begin, end, user in uses:
        by_resource[resource].append((begin, end, user))
    for resource, spans in by_resource.items():
        present: list[tuple[float, User]] = []
        for begin, end, user in sorted(spans, key=lambda span: span[0]):
            present = [(until, other) for until, other in present if until > begin + SLACK]
            yield from ((resource, other, user) for _, other in present)
            present.append((end, user))
