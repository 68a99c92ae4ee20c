"""What all of the checker's rules work with."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import TypeVar

from bapga.model.cost import work_end
from bapga.model.instance import Instance
from bapga.model.plan import Assignment, Plan, stays_in_hours

# Hours. Absorbs the binary rounding of times such as 3:20, and nothing a planner could mean.
SLACK = 1e-6

Thing = TypeVar("Thing", bound=Hashable)
User = TypeVar("User")


@dataclass(frozen=True)
class Violation:
    """One broken rule: its short name, the vessels involved and a sentence for the user."""

    rule: str
    vessels: tuple[str, ...]
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


class CheckContext:
    """The instance and the plan in hours. `stays` are those whose vessel and berth exist, and `show` gives an hour in
    the user's own terms. `kept` are the vessels that the plan says had begun."""

    def __init__(self, instance: Instance, plan: Plan, now: float | datetime | None) -> None:
        self.now = None if now is None else instance.calendar.hours(now)
        self.kept = frozenset(plan.changes.kept if plan.changes else ())
        self.instance, self.show = instance.in_hours(), instance.calendar.show
        self.is_on_rail = instance.crane_layout == "rail" or bool(plan.works_on_rail)
        self.vessels = {vessel.id: vessel for vessel in self.instance.vessels}
        self.berths = {berth.id: berth for berth in self.instance.berths}
        known = (stay for stay in plan.assignments if stay.vessel in self.vessels and stay.berth in self.berths)
        self.stays = stays_in_hours(known, instance.calendar)

    def work_end(self, stay: Assignment) -> float:
        return work_end(self.instance, self.vessels[stay.vessel], stay)

    @staticmethod
    def are_actual(*stays: Assignment) -> bool:
        return all(stay.actual_until is not None for stay in stays)

    @staticmethod
    def overlap(begin: float, end: float, other_begin: float, other_end: float) -> bool:
        return min(end, other_end) - max(begin, other_begin) > SLACK


def figure(number: float) -> str:
    return f"{round(number, 6):.15g}"


def meetings(uses: Iterable[tuple[Thing, float, float, User]]) -> Iterator[tuple[Thing, User, User]]:
    """Each use is a thing, a begin, an end and a user. Yields each pair that has a thing at one time, earlier first."""
    by_thing = defaultdict(list)
    for thing, begin, end, user in uses:
        by_thing[thing].append((begin, end, user))
    for thing, spans in by_thing.items():
        present: list[tuple[float, User]] = []
        for begin, end, user in sorted(spans, key=lambda span: span[0]):
            present = [(until, other) for until, other in present if until > begin + SLACK]
            yield from ((thing, other, user) for _, other in present)
            present.append((end, user))
