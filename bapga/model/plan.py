"""A plan: where, when and with which cranes each vessel is worked."""

import math
from collections.abc import Callable, Iterable
from types import NoneType
from typing import Any, Literal

from bapga.errors import Fault, InputError
from bapga.model.calendar import Calendar, Time
from bapga.model.instance import Billing
from bapga.model.record import Amount, Name, NonNegative, Record, Whole


class CraneChange(Record):
    """A change of the cranes that work a vessel, during its stay.

    Variable cranes may change at any time step. Fixed ones keep their number, though in a pool an outage may call for
    other cranes. Only a stay that had begun before a replan may then go on with more, fewer or none.

    Attributes:
        at: When the change happens, in hours or as a date-time.
        crane_ids: The numbers of the cranes from then on. Empty if the work pauses.
    """

    at: Time
    crane_ids: tuple[Whole, ...]


class Assignment(Record):
    """One vessel's stay at a berth. Its times are hours or date-times, like the instance's.

    Attributes:
        vessel: The vessel's id.
        berth: The berth's id.
        start: When it berths.
        end: When it leaves. The stay lasts up to but not including this time.
        cranes: How many cranes work it at first. 0, the default, is for a vessel with fixed `handling_hours`.
        crane_ids: The numbers of those cranes, from 1. None, the default, leaves them unnamed.
        crane_changes: Later changes of cranes, in order of time. None by default.
        work_start: When the handling begins, if the vessel moors first. None by default.
        work_end: When the handling ends, if the vessel stays on to unmoor or for the tide. None by default.
        actual_until: Up to this time the stay is a record of what happened, to which no planning rule applies. None,
            the default, for a stay that is only planned.
        metre: At a continuous berth, the vessel lies from this metre to this plus its length. None by default.
        crane_hours_left: The work that remained at `actual_until`, if that was reported. None by default.
        listed_departure: The departure that a call list gave when the stay was planned, by which a replan knows a
            revised one. None by default.
    """

    vessel: Name
    berth: Name
    metre: Amount | None = None
    start: Time
    end: Time
    cranes: Whole = 0
    crane_ids: tuple[Whole, ...] | None = None
    crane_changes: tuple[CraneChange, ...] | None = None
    work_start: Time | None = None
    work_end: Time | None = None
    actual_until: Time | None = None
    crane_hours_left: NonNegative | None = None
    listed_departure: Time | None = None

    def with_times(self, convert: Callable[[Any], Any]) -> "Assignment":
        """Return a copy with every time converted.

        Args:
            convert: Takes a time and returns the new one.

        Returns:
            The converted stay.
        """
        times: dict[str, Any] = {"start": convert(self.start), "end": convert(self.end)}
        optional = ("work_start", "work_end", "actual_until", "listed_departure")
        times |= {key: convert(time) for key in optional if (time := getattr(self, key)) is not None}
        if self.crane_changes:
            times["crane_changes"] = tuple(one.model_copy(update={"at": convert(one.at)}) for one in self.crane_changes)
        return self.model_copy(update=times)


class Cost(Record):
    """A plan's cost and its parts, in the currency of the rates.

    A hand-written plan may state the total alone. The parts are 0 by default, and only those stated are checked.

    Attributes:
        total: The sum of the parts.
        waiting: The cost of the hours from arrival to berthing.
        deviation: The cost of the distances from preferred berths.
        delay: The cost of the hours by which vessels leave after they are due.
        crane: The cost of the crane-hours billed.
        port_time: The cost of the hours from arrival to departure.
        crane_change: The price of the cranes that join vessels after their work has begun.
        gang: The cost of the gangs that are ordered for the shifts.
    """

    total: Amount
    waiting: Amount = 0
    deviation: Amount = 0
    delay: Amount = 0
    crane: Amount = 0
    port_time: Amount = 0
    crane_change: Amount = 0
    gang: Amount = 0


class Move(Record):
    """A vessel whose berth, metre or start differs from the earlier plan's.

    Attributes:
        vessel: The vessel's id.
        from_berth: Its berth in the earlier plan.
        to_berth: Its berth in this plan.
        from_start: Its start in the earlier plan, in hours or as a date-time.
        to_start: Its start in this plan.
        cost: The price of the move, as set in `ReplanConfig`.
        from_metre: Its metre in the earlier plan, if that was at a continuous berth. None by default.
        to_metre: Its metre in this plan, likewise.
    """

    vessel: Name
    from_berth: Name
    to_berth: Name
    from_start: Time
    to_start: Time
    cost: Amount
    from_metre: Amount | None = None
    to_metre: Amount | None = None


class Changes(Record):
    """How a plan differs from the one that it was started from.

    By default `cost` is 0, the tuples are empty and the rest is None.

    Attributes:
        now: The time of the replan, in hours or as a date-time, if one was given.
        cost: The price of all the moves. It is no part of the plan's own cost.
        lower_bound: A lower bound on the plan's cost and the price of the moves together.
        earlier_cost: What the earlier plan costs for the calls that both plans have.
        kept: The vessels that had begun by `now`.
        added: The vessels that the earlier plan does not have.
        dropped: The earlier plan's vessels that the instance no longer has.
        moves: The vessels with another berth, metre or start, in order of their new start.
        reassigned: The `kept` vessels that go on with other cranes.
        notes: Sentences that say what was taken to have happened.
        shared_cost: What this plan costs for those calls.
        is_as_of_now: Whether the plan is checked as of `now`, with the actual arrivals in place of the expected ones.
    """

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
    shared_cost: Amount | None = None
    is_as_of_now: bool | None = None


class Plan(Record):
    """A berth and crane plan: the content of plan.json.

    Only `assignments` is required, and the other attributes are None by default unless stated. Costs are in the
    currency of the rates. Shares are fractions, so 0.02 is 2%.

    Attributes:
        format: The version of the file format, always 1.
        instance: The name of the instance. Empty by default.
        crane_billing: How crane-hours were billed. A plan that states a cost and no billing was billed by steps.
        lower_bound: No plan for the instance costs less than this.
        gap: The share of the cost that lies above `lower_bound`.
        unavoidable_cost: What the vessels would cost if each had the terminal to itself. The rest of the cost is
            avoidable, and is all that planning can affect.
        avoidable_gap: The cost above `lower_bound`, as a share of the avoidable cost.
        avoidable_saving: The saving over the greedy plan, as a share of that plan's avoidable cost.
        cost: The plan's cost and its parts.
        works_on_rail: For a pool of cranes, whether the plan would also work on a rail.
        assignments: One stay for each vessel.
        changes: For a replan, how it differs from the earlier plan.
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


def place_text(berth: str, metre: float | None) -> str:
    """Return "berth Q", or at a continuous one "berth Q, metre 120"."""
    return f"berth {berth}" if metre is None else f"berth {berth}, metre {metre:.10g}"


def now_of(plan: Plan) -> Any:
    """Return the time at which a plan was replanned, or None. Some plans tell that only through their stays."""
    if plan.changes:
        return plan.changes.now
    return max((stay.actual_until for stay in plan.assignments if stay.actual_until is not None), default=None)


def begun_by(stays: Iterable[Assignment], now: Any, calendar: Calendar) -> frozenset[str]:
    """Return the vessels whose stays are on record, or start before `now`: a time of the calendar's kind, or None."""
    hour = -math.inf if now is None else calendar.hours(now)
    return frozenset(
        stay.vessel for stay in stays if stay.actual_until is not None or calendar.hours(stay.start) < hour - 1e-6
    )


def stays_in_hours(stays: Iterable[Assignment], calendar: Calendar) -> list[Assignment]:
    """Convert the stays' times to hours. Raises InputError for times of another kind than the calendar's."""
    converted = []
    for stay in stays:
        times = [stay.start, stay.end, stay.work_start, stay.work_end, stay.actual_until, stay.listed_departure]
        times += (change.at for change in stay.crane_changes or ())
        is_plain = calendar.origin is None and {float, NoneType}.issuperset(map(type, times))
        try:
            converted.append(stay if is_plain else stay.with_times(calendar.hours))
        except ValueError as error:
            fault = Fault(vessel=stay.vessel, message=str(error))
            raise InputError(f"the plan's {fault}", [fault]) from None
    return converted


def gap_between(cost: float, lower_bound: float) -> float:
    """Return the optimality gap, (cost - bound) / cost: 0.02 means that no plan is more than 2% cheaper."""
    return max(0.0, cost - lower_bound) / cost if cost > 0 else 0.0


def avoidable_share(dearer: float | None, cheaper: float | None, unavoidable: float | None) -> float | None:
    """Return (dearer - cheaper) / (dearer - unavoidable): a gap or a saving as a share of the avoidable cost.

    The result is None if a figure is unknown, or if `dearer` is all unavoidable and yet the two costs differ.
    """
    if dearer is None or cheaper is None or unavoidable is None:
        return None
    noise = 1e-9 * abs(dearer)
    if abs(dearer - cheaper) <= noise:
        return 0.0
    return (dearer - cheaper) / (dearer - unavoidable) if dearer - unavoidable > noise else None
