"""Where, when and with which cranes each vessel is worked."""

from collections.abc import Callable, Iterable
from typing import Any, Literal

from bapga.errors import Fault, InputError
from bapga.model.calendar import Calendar, Time
from bapga.model.instance import Billing
from bapga.model.record import Amount, Name, Record, Whole


class CraneChange(Record):
    """From `at` on, these cranes work the vessel. In a pool, an outage may call for others of the same number. Only a
    stay that had begun may have more, fewer or none."""

    at: Time
    crane_ids: tuple[Whole, ...]


class Assignment(Record):
    """One vessel's stay, from `start` up to but not including `end`. Cranes are numbered from 1.

    A vessel that has to wait for the tide has a `work_end` before its `end`. Up to `actual_until`, the stay is a
    record of what happened, to which no planning rule applies.
    """

    vessel: Name
    berth: Name
    start: Time
    end: Time
    cranes: Whole = 0
    crane_ids: tuple[Whole, ...] | None = None
    crane_changes: tuple[CraneChange, ...] | None = None
    work_end: Time | None = None
    actual_until: Time | None = None

    def with_times(self, convert: Callable[[Any], Any]) -> "Assignment":
        times: dict[str, Any] = {"start": convert(self.start), "end": convert(self.end)}
        times |= {
            key: convert(time) for key in ("work_end", "actual_until") if (time := getattr(self, key)) is not None
        }
        if self.crane_changes:
            times["crane_changes"] = tuple(one.model_copy(update={"at": convert(one.at)}) for one in self.crane_changes)
        return self.model_copy(update=times)


class Cost(Record):
    """A plan's cost and its parts. A hand-written plan may state the total alone."""

    total: Amount
    waiting: Amount = 0
    deviation: Amount = 0
    delay: Amount = 0
    crane: Amount = 0
    port_time: Amount = 0


class Move(Record):
    """A vessel whose berth or start differs from the earlier plan's, and the price of that."""

    vessel: Name
    from_berth: Name
    to_berth: Name
    from_start: Time
    to_start: Time
    cost: Amount


class Changes(Record):
    """How a plan differs from the one it was started from. `cost` is the price of the moves, which is no part of the
    plan's own. `kept` vessels had begun by `now`, and the `reassigned` among them go on with other cranes. `notes`
    say what was taken to have happened. `lower_bound` holds for the two costs together."""

    now: Time | None = None
    cost: Amount = 0
    lower_bound: Amount | None = None
    earlier_cost: Amount | None = None
    kept: tuple[Name, ...] = ()
    added: tuple[Name, ...] = ()
    dropped: tuple[Name, ...] = ()
    moves: tuple[Move, ...] = ()
    reassigned: tuple[Name, ...] = ()
    notes: tuple[str, ...] = ()


class Plan(Record):
    """The content of plan.json. No plan for the instance costs less than `lower_bound`; `gap` is the share of this
    plan's cost that lies above it. A plan for a pool of cranes says whether it `works_on_rail` too. A plan that
    states a cost and no `crane_billing` was billed by steps.

    `unavoidable_cost` is what the vessels would cost if each had the terminal to itself. `avoidable_gap`, and
    `avoidable_saving` over greedy, are shares of the rest of the cost, which is all that planning can affect.
    """

    format: Literal[1] = 1
    instance: str = ""
    crane_billing: Billing | None = None
    lower_bound: Amount | None = None
    gap: Amount | None = None
    unavoidable_cost: Amount | None = None
    avoidable_gap: Amount | None = None
    avoidable_saving: Amount | None = None
    cost: Cost | None = None
    works_on_rail: bool | None = None
    assignments: tuple[Assignment, ...]
    changes: Changes | None = None


def now_of(plan: Plan) -> Any:
    """The time at which it was replanned, or None. A plan.csv tells that only through its stays."""
    if plan.changes:
        return plan.changes.now
    return max((stay.actual_until for stay in plan.assignments if stay.actual_until is not None), default=None)


def stays_in_hours(stays: Iterable[Assignment], calendar: Calendar) -> list[Assignment]:
    """Raises InputError for times of another kind than the calendar's."""
    converted = []
    for stay in stays:
        is_plain = calendar.origin is None and type(stay.start) is type(stay.end) is float
        has_more_times = stay.work_end is not None or stay.actual_until is not None or stay.crane_changes
        try:
            converted.append(stay if is_plain and not has_more_times else stay.with_times(calendar.hours))
        except ValueError as error:
            fault = Fault(vessel=stay.vessel, message=str(error))
            raise InputError(f"the plan's {fault}", [fault]) from None
    return converted


def gap_between(cost: float, lower_bound: float) -> float:
    """(cost - bound) / cost: 0.02 means that no plan is more than 2% cheaper."""
    return max(0.0, cost - lower_bound) / cost if cost > 0 else 0.0


def avoidable_share(dearer: float | None, cheaper: float | None, unavoidable: float | None) -> float | None:
    """How far one cost lies below another, as a share of what is avoidable in that other: a gap, or a saving.

    None if a figure is unknown, or if the other cost is all unavoidable and yet the two differ.
    """
    if dearer is None or cheaper is None or unavoidable is None:
        return None
    noise = 1e-9 * abs(dearer)
    if abs(dearer - cheaper) <= noise:
        return 0.0
    return (dearer - cheaper) / (dearer - unavoidable) if dearer - unavoidable > noise else None
