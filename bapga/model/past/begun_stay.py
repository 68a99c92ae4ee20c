"""A stay up to now."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from bapga.model.instance import Instance, Vessel
from bapga.model.past.intervals import SLACK
from bapga.model.plan import Assignment, CraneChange
from bapga.model.stay import Spell, departure, finish, idle_hours, on_grid, worked_between, working_rates

Cranes = tuple[int, ...]

# The cranes from each of some times on. Only the first may be None, for cranes whose numbers are not known.
Roster = list[tuple[float, Cranes | None]]


@dataclass(frozen=True)
class BegunStay:
    """A vessel that has berthed.

    `cranes` is the number that it was meant to have, and `roster` those that it has had since it moored and, after now,
    is meant to have. `known_work_end` overrules the roster. `stays_until` is set if it keeps its berth although it
    could leave. `left` is a time at which its work was counted, with the crane-hours that then remained.
    `free_cranes` are those that nothing else is known to have held since it moored.
    """

    call: Vessel
    berth: str
    start: float
    cranes: int
    roster: Roster
    known_work_end: float | None = None
    stays_until: float | None = None
    metre: float | None = None
    left: tuple[float, float] | None = None
    free_cranes: frozenset[int] = frozenset()

    @property
    def work_start(self) -> float:
        return self.roster[0][0]

    def cranes_at(self, time: float) -> Cranes | None:
        return next((ids for at, ids in reversed(self.roster) if at <= time + SLACK), self.roster[0][1])

    def work_end(self, instance: Instance) -> float:
        """When the roster's cranes leave it, which is infinity if they never finish."""
        if self.known_work_end is not None:
            return self.known_work_end
        if (fixed := self.call.handling_hours) is not None:
            return on_grid(instance, self.work_start + max(2 * SLACK, fixed.get(self.berth, min(fixed.values()))))
        since, left = self.left or (self.work_start, self.call.crane_hours or 0.0)
        if not left:
            return min(since, replace(self, left=None).work_end(instance))
        return finish(instance, self.spells(math.inf), since, left)

    def spells(self, until: float) -> Iterator[Spell]:
        for (begin, ids), (end, _) in zip(self.roster, [*self.roster[1:], (math.inf, None)], strict=True):
            yield Spell(begin, min(end, until), self.cranes if ids is None else len(ids), ids)

    def work_left(self, instance: Instance, time: float) -> float:
        """Return the crane-hours that remain at a time."""
        since, left = self.left or (self.work_start, self.call.crane_hours or 0.0)
        worked = sum(rate * (end - begin) for begin, end, rate in working_rates(instance, self.spells(time), since))
        return round(max(0.0, left - worked), 9)

    def needs_cranes(self, instance: Instance, now: float) -> bool:
        return self.cranes > 0 and self.known_work_end is None and self.work_left(instance, now) > SLACK

    def with_cranes_until(self, until: float, end: float) -> Assignment:
        """Return a stay that lasts to `end`, with the first cranes and with their changes before `until`."""
        (_, first), *later = (entry for entry in self.roster if entry[0] < until - SLACK or entry is self.roster[0])
        return Assignment(
            vessel=self.call.id,
            berth=self.berth,
            metre=self.metre,
            start=self.start,
            end=end,
            cranes=self.cranes if first is None else len(first),
            crane_ids=first,
            crane_changes=tuple(CraneChange(at=at, crane_ids=ids or ()) for at, ids in later) or None,
        )

    def assignment(self, instance: Instance, now: float = math.inf) -> Assignment:
        """The whole stay by this roster. A vessel that has missed its last tide leaves when it is done."""
        done = self.work_end(instance)
        end = departure(instance, self.call, done, -math.inf if self.stays_until is None else self.stays_until)
        left = self.work_left(instance, min(now, done)) if self.left else None
        stay = self.with_cranes_until(done, end).model_copy(update={"crane_hours_left": left})
        return worked_between(stay, self.work_start, done)


def with_change(roster: Roster, time: float, cranes: Cranes) -> Roster:
    """The roster before this time, and these cranes from then on."""
    before = [entry for entry in roster if entry[0] < time - SLACK]
    return before if before and before[-1][1] == cranes else [*before, (time if before else roster[0][0], cranes)]


def steady_work(instance: Instance, call: Vessel, start: float, cranes: int, berth: str = "") -> tuple[float, float]:
    """When the work begins and ends with so many cranes. Without a berth, fixed handling takes its least time."""
    stay = BegunStay(call, berth, start, cranes, [(start + idle_hours(instance, call)[0], None)])
    return stay.work_start, stay.work_end(instance)
