"""What the planner has put on the board, and what follows from it.

Only the calls, the planned stays and "now" are stored. The past is worked out from them, so it does not depend on the
order in which they came, and later news can overturn it.
"""

import functools
import re
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from bapga.board.shown import Shown, shown_at
from bapga.errors import InputError
from bapga.formats.validation import try_validate
from bapga.model.calendar import parse_time, time_text
from bapga.model.causes.explainer import Explainer
from bapga.model.checker import Violation, as_planned, check, warnings_of
from bapga.model.checker.cost import cost_of
from bapga.model.instance import Instance, Vessel
from bapga.model.plan import Assignment, Changes, Plan, begun_by, now_of
from bapga.model.record import Record
from bapga.pipeline.hand_rosters import Stays

R = TypeVar("R", bound=Record)

# A state as plain data, with an entry for each vessel and each stay, so that a change is a few entries.
Entries = dict[str, Any]

# The page's labels for the keys that a message may name.
_LABELS = {
    "id": "Name",
    "arrival": "ETA",
    "latest_departure": "Deadline",
    "crane_hours": "Work",
    "crane_hours_left": "Work left",
    "min_cranes": "Fewest cranes",
    "max_cranes": "Most cranes",
    "stay_hours": "Hours without cranes",
    "handling_hours": "Hours without cranes",
    "mooring_hours": "Mooring",
    "unmooring_hours": "Unmooring",
    "actual.arrival": "Arrived",
    "actual.start": "Berthed",
    "actual.end": "Left",
    "actual.as_of": "Status and work as of",
    "actual.berth": "Berth",
    "actual.metre": "From metre",
    "metre": "From metre",
    "begin": "From",
    "end": "To",
    "low": "From metre",
    "high": "To metre",
    "closed": "Closure",
    "crane": "Crane number",
    "crane_outages": "Crane outage",
    "time": "Now",
    "cranes_from": "Cranes from",
    "pinned.cranes": "Cranes",
    "pinned.cranes_from": "Cranes",
    "late_percent": "Vessels late",
}


@dataclass(frozen=True)
class BoardState:
    """The board as it is saved.

    Attributes:
        calls: The terminal and every call, with the planner's edits.
        planned: The stays as they were planned, which need not be valid. A call that is new from a list has none.
        source: The instance as it was last read from a file, as plain data. What differs from it was edited here.
        now: The present time, of the instance's kind, or None.
        moved: The vessels that were moved by hand since the last proposal was accepted.
        premature: The vessels that were put before now by hand, which does not make them begin.
        unlisted: The calls that the list has dropped. They are shown only while they lie at their berths.
        loaded_file: The name under which the file is kept that was last loaded on the page, unless another came since.
    """

    calls: Instance
    planned: Stays
    source: dict[str, Any]
    now: Any = None
    moved: frozenset[str] = frozenset()
    premature: frozenset[str] = frozenset()
    unlisted: frozenset[str] = frozenset()
    loaded_file: str | None = None

    @property
    def now_hour(self) -> float | None:
        return None if self.now is None else self.calls.calendar.hours(self.now)

    @functools.cached_property
    def shown(self) -> Shown:
        return shown_at(self.calls, self.planned, self.now_hour, self.premature, self.unlisted)

    @property
    def instance(self) -> Instance:
        return self.shown.instance

    @property
    def stays(self) -> Stays:
        return self.shown.stays

    @property
    def begun(self) -> frozenset[str]:
        return self.shown.begun

    @functools.cached_property
    def plan(self) -> Plan:
        instance, stays = self.shown.present, tuple(self.stays.values())
        kept = tuple(name for name in self.stays if name in self.begun)
        return Plan(
            instance=instance.name,
            crane_billing=instance.crane_billing,
            cost=cost_of(instance, stays),
            assignments=stays,
            changes=None if self.now is None else Changes(now=self.now, kept=kept, is_as_of_now=True),
        )

    @functools.cached_property
    def violations(self) -> list[Violation]:
        return check(self.instance, self.plan)

    @property
    def warnings(self) -> list[Violation]:
        return warnings_of(as_planned(self.instance, self.plan), self.plan)

    @functools.cached_property
    def explainer(self) -> Explainer:
        return Explainer(as_planned(self.instance, self.plan), self.plan)

    def adopted(self) -> "BoardState":
        """Return the state with the calls and the coming stays as they are shown, for the planner to work on."""
        known = (name for name in self.stays if name in self.planned or name not in self.begun)
        planned = {name: (self.planned if name in self.begun else self.stays)[name] for name in known}
        return replace(
            self,
            calls=with_counts_dated(self.instance, self.now),
            planned=planned,
            source=self._source_of_shown(),
            unlisted=self.unlisted.intersection(self.stays),
        )

    def _source_of_shown(self) -> dict[str, Any]:
        hidden = self.unlisted.difference(self.stays)
        return self.source | {"vessels": [call for call in self.source["vessels"] if call["id"] not in hidden]}

    def with_plan(self, plan: Plan) -> "BoardState":
        """Return the state with another plan's stays, and with its time if it is a replan."""
        now, state = self.now if now_of(plan) is None else now_of(plan), self.adopted()
        past = begun_by(plan.assignments, now, self.calls.calendar)
        premature = past.difference(plan.changes.kept) if plan.changes and plan.changes.is_as_of_now else frozenset()
        planned = {stay.vessel: stay for stay in plan.assignments}
        return replace(state, planned=planned, now=now, moved=frozenset(), premature=premature)

    def entries(self) -> Entries:
        terminal = plain(self.calls)
        vessels = {f"vessel {call['id']}": call for call in terminal.pop("vessels")}
        planned = {name: stay for name, stay in self.planned.items() if f"vessel {name}" in vessels}
        begun = begun_by(planned.values(), self.now, self.calls.calendar) - self.premature
        optional = {"unlisted": sorted(self.unlisted), "loaded_file": self.loaded_file}
        return {
            "terminal": terminal,
            "order": [call.id for call in self.calls.vessels],
            "source": self.source,
            "past": {"now": None if self.now is None else time_text(self.now), "begun": sorted(begun)},
            "moved": sorted(self.moved.intersection(planned)),
            **{key: value for key, value in optional.items() if value},
            **vessels,
            **{f"stay {name}": stay.model_dump(mode="json", exclude_none=True) for name, stay in planned.items()},
        }

    @classmethod
    def of(cls, entries: Entries) -> "BoardState":
        """Raises ValueError, LookupError or TypeError for entries that are damaged."""
        order, now = entries["order"], entries["past"]["now"]
        calls = Instance.model_validate(
            {**entries["terminal"], "vessels": [entries[f"vessel {name}"] for name in order]}
        )
        planned = {name: Assignment.model_validate(stay) for name in order if (stay := entries.get(f"stay {name}"))}
        now = None if now is None else parse_time(now)
        premature = begun_by(planned.values(), now, calls.calendar).difference(entries["past"]["begun"])
        moved, unlisted = frozenset(entries["moved"]), frozenset(entries.get("unlisted", ()))
        return cls(calls, planned, entries["source"], now, moved, premature, unlisted, entries.get("loaded_file"))


def with_counts_dated(calls: Instance, now: Any) -> Instance:
    """Let the work left that a list has reported hold as of this time, so that it counts down from then."""

    def dated(call: Vessel) -> Vessel:
        if now is None or not call.actual or call.actual.crane_hours_left is None or call.actual.as_of is not None:
            return call
        return call.model_copy(update={"actual": call.actual.model_copy(update={"as_of": now})})

    return calls.model_copy(update={"vessels": tuple(map(dated, calls.vessels))})


def plain(instance: Instance) -> dict[str, Any]:
    return instance.model_dump(mode="json", exclude_none=True)


def validated(kind: type[R], data: dict[str, Any]) -> R:
    """Build a record. Raises InputError with a line for each fault, in the words of the page."""
    record, findings = try_validate(kind, data)
    if record is None:
        lines = []
        for fault in (finding.fault for finding in findings[:10]):
            place = ", ".join(filter(None, [fault.vessel or fault.berth, fault.field and _label(fault.field)]))
            message = re.sub(r"\b(min|max)_cranes\b", lambda key: _label(key[0]), fault.message)
            message = message.replace("before its start", "before Berthed")
            lines.append(f"{place}: {message}" if place else message)
        raise InputError("\n".join(lines), (one.fault for one in findings))
    return record


def _label(field: str) -> str:
    key = field.partition(" (")[0]
    return _LABELS.get(key) or re.sub("[._]", " ", key).capitalize()
