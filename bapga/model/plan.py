"""Where, when and with which cranes each vessel is worked."""

from typing import Literal

from bapga.model.record import Amount, Name, Record, Time, Whole


class Assignment(Record):
    """One vessel's stay, from `start` up to but not including `end`. Cranes are numbered from 1."""

    vessel: Name
    berth: Name
    start: Time
    end: Time
    cranes: Whole = 0
    crane_ids: tuple[Whole, ...] | None = None


class Cost(Record):
    """A plan's cost and its parts. A hand-written plan may state the total alone."""

    total: Amount
    waiting: Amount = 0
    deviation: Amount = 0
    delay: Amount = 0
    crane: Amount = 0
    port_time: Amount = 0


class Plan(Record):
    """The content of plan.json. No plan for the instance costs less than `lower_bound`; `gap` is the share of this
    plan's cost that lies above it."""

    format: Literal[1] = 1
    instance: str = ""
    lower_bound: Amount | None = None
    gap: Amount | None = None
    cost: Cost | None = None
    assignments: tuple[Assignment, ...]


def gap_between(cost: float, lower_bound: float) -> float:
    """(cost - bound) / cost: 0.02 means that no plan is more than 2% cheaper."""
    return max(0.0, cost - lower_bound) / cost if cost > 0 else 0.0
