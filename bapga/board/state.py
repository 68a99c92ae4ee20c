"""What is on the board at one time."""

import functools
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from bapga.errors import InputError
from bapga.formats.validation import try_validate
from bapga.model.calendar import parse_time, time_text
from bapga.model.checker import Violation, check
from bapga.model.cost import cost_of
from bapga.model.instance import Instance
from bapga.model.past.endings import missed_limits
from bapga.model.plan import Assignment, Changes, Plan, begun_by, now_of
from bapga.model.record import Record
from bapga.pipeline.by_hand import Stays, with_crane_numbers, with_first_stays

R = TypeVar("R", bound=Record)

# A state as plain data, with an entry for each vessel and each stay, so that a change is a few entries.
Entries = dict[str, Any]


@dataclass(frozen=True)
class BoardState:
    """An instance with a stay for each of its vessels, which need not be valid.

    Attributes:
        source: The instance as it was last read from a file, as plain data. What differs from it was edited here.
        now: The present time, of the instance's kind, or None.
        begun: The vessels that had begun by then.
        moved: The vessels that were moved by hand since the last proposal was accepted.
        news: What the change that led to this state did besides what was asked. It is not saved.
        details: What that change assumed, and how its file was read. They are not saved.
    """

    instance: Instance
    stays: Stays
    source: dict[str, Any]
    now: Any = None
    begun: frozenset[str] = frozenset()
    moved: frozenset[str] = frozenset()
    news: tuple[str, ...] = ()
    details: tuple[str, ...] = ()

    @property
    def now_hour(self) -> float | None:
        return None if self.now is None else self.instance.calendar.hours(self.now)

    @functools.cached_property
    def plan(self) -> Plan:
        instance = self.instance
        stays = tuple(self.stays[call.id] for call in instance.vessels)
        kept = tuple(call.id for call in instance.vessels if call.id in self.begun)
        return Plan(
            instance=instance.name,
            crane_billing=instance.crane_billing,
            cost=cost_of(instance, stays),
            assignments=stays,
            changes=None if self.now is None else Changes(now=self.now, kept=kept),
        )

    @functools.cached_property
    def violations(self) -> list[Violation]:
        return check(self.instance, self.plan, now=self.now)

    @property
    def at_berth(self) -> set[str]:
        hours, now = self.instance.calendar.hours, self.now_hour or 0.0
        return {name for name in self.begun if hours(self.stays[name].end) > now + 1e-6}

    @property
    def warnings(self) -> list[Violation]:
        """The limits that vessels at berth will miss, and which the checker accepts in a stay that has begun."""
        if not (at_berth := self.at_berth):
            return []
        calls = [call for call in self.instance.vessels if call.id in at_berth]
        stays = tuple(self.stays[call.id].model_copy(update={"actual_until": None}) for call in calls)
        broken = check(self.instance.part(calls), Plan(assignments=stays))
        return missed_limits([one for one in broken if one not in self.violations], at_berth)

    def with_news(self, *lines: str) -> "BoardState":
        return replace(self, news=(*self.news, *lines))

    def completed(self) -> "BoardState":
        """Return the state with a stay for exactly the instance's vessels, and with crane numbers if possible."""
        instance, berths = self.instance, {berth.id for berth in self.instance.berths}
        stays = {
            call.id: stay for call in instance.vessels if (stay := self.stays.get(call.id)) and stay.berth in berths
        }
        begun, moved = self.begun.intersection(stays), self.moved.intersection(stays)
        stays = with_crane_numbers(instance, with_first_stays(instance, stays, self.now_hour), begun, self.now_hour)
        return replace(self, stays=stays, begun=begun, moved=moved)

    def with_plan(self, plan: Plan) -> "BoardState":
        """Return the state with another plan's stays, and with its past if it is a replan."""
        stays = {stay.vessel: stay for stay in plan.assignments}
        now = self.now if now_of(plan) is None else now_of(plan)
        begun = begun_by(stays.values(), now, self.instance.calendar).union(plan.changes.kept if plan.changes else ())
        return replace(self, stays=stays, now=now, begun=begun, moved=frozenset()).completed()

    def entries(self) -> Entries:
        terminal = plain(self.instance)
        vessels = {f"vessel {call['id']}": call for call in terminal.pop("vessels")}
        return {
            "terminal": terminal,
            "order": [call.id for call in self.instance.vessels],
            "source": self.source,
            "past": {"now": None if self.now is None else time_text(self.now), "begun": sorted(self.begun)},
            "moved": sorted(self.moved),
            **vessels,
            **{f"stay {name}": stay.model_dump(mode="json", exclude_none=True) for name, stay in self.stays.items()},
        }

    @classmethod
    def of(cls, entries: Entries) -> "BoardState":
        """Raises ValueError, LookupError or TypeError for entries that are damaged."""
        order, now = entries["order"], entries["past"]["now"]
        instance = Instance.model_validate(
            {**entries["terminal"], "vessels": [entries[f"vessel {name}"] for name in order]}
        )
        stays = {name: Assignment.model_validate(entries[f"stay {name}"]) for name in order}
        now, begun = None if now is None else parse_time(now), frozenset(entries["past"]["begun"])
        return cls(instance, stays, entries["source"], now, begun, frozenset(entries["moved"]))


def plain(instance: Instance) -> dict[str, Any]:
    return instance.model_dump(mode="json", exclude_none=True)


def validated(kind: type[R], data: dict[str, Any]) -> R:
    """Build a record. Raises InputError with a line for each fault."""
    record, findings = try_validate(kind, data)
    if record is None:
        raise InputError("\n".join(finding.line for finding in findings[:10]), (one.fault for one in findings))
    return record
