"""Checks a plan against every rule, in hours and plain Python. It shares no code with the search."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from bapga.model.cost import PARTS, cost_of
from bapga.model.instance import Berth, Instance, Vessel
from bapga.model.plan import Assignment, Plan

# Hours. Absorbs the binary rounding of times such as 3:20, and nothing a planner could mean.
SLACK = 1e-6


@dataclass(frozen=True)
class Violation:
    """One broken rule: its short name, the vessels involved and a sentence for the user."""

    rule: str
    vessels: tuple[str, ...]
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


def check(instance: Instance, plan: Plan) -> list[Violation]:
    """Every rule that the plan breaks. An empty list means that it is valid and that its stated cost is right."""
    vessels = {vessel.id: vessel for vessel in instance.vessels}
    berths = {berth.id: berth for berth in instance.berths}
    roster = list(_roster_violations(plan, vessels, berths))
    stays = [stay for stay in plan.assignments if stay.vessel in vessels and stay.berth in berths]
    violations = list(roster)
    for stay in stays:
        vessel, berth = vessels[stay.vessel], berths[stay.berth]
        for rule, message in (
            *_place_faults(vessel, berth),
            *_time_faults(instance, vessel, berth, stay),
            *_work_faults(instance, vessel, stay),
        ):
            violations.append(Violation(rule, (vessel.id,), f"vessel {vessel.id} {message}"))
    violations += _overlaps("berth_overlap", ((f"berth {stay.berth}", stay) for stay in stays))
    violations += _overlaps(
        "crane_overlap", ((f"crane {n}", stay) for stay in stays for n in set(stay.crane_ids or ()))
    )
    violations += _crane_overdrafts(stays, instance.cranes or 0)
    if not roster:
        violations += _cost_violations(instance, plan)
    return violations


def _show(number: float) -> str:
    return f"{round(number, 6):.15g}"


def _roster_violations(plan: Plan, vessels: dict[str, Vessel], berths: dict[str, Berth]) -> Iterator[Violation]:
    stays_of = Counter(stay.vessel for stay in plan.assignments)
    for name in vessels:
        if name not in stays_of:
            yield Violation("missing_vessel", (name,), f"vessel {name} has no stay")
    for name, count in stays_of.items():
        if name not in vessels:
            yield Violation("unknown_vessel", (name,), f"vessel {name} is not in the instance")
        elif count > 1:
            yield Violation("repeated_vessel", (name,), f"vessel {name} has {count} stays")
    for stay in plan.assignments:
        if stay.berth not in berths:
            message = f"vessel {stay.vessel} is at berth {stay.berth}, which is not in the instance"
            yield Violation("unknown_berth", (stay.vessel,), message)


def _place_faults(vessel: Vessel, berth: Berth) -> Iterator[tuple[str, str]]:
    if vessel.length and berth.length and vessel.length > berth.length:
        yield "length", f"is {_show(vessel.length)} m long, but berth {berth.id} takes {_show(berth.length)} m"
    if vessel.draft and berth.depth and vessel.draft > berth.depth:
        yield "draft", f"draws {_show(vessel.draft)} m, but berth {berth.id} is {_show(berth.depth)} m deep"
    for permitted in (vessel.allowed_berths, vessel.handling_hours):
        if permitted is not None and berth.id not in permitted:
            yield "allowed_berths", f"may not use berth {berth.id}"
            break


def _time_faults(instance: Instance, vessel: Vessel, berth: Berth, stay: Assignment) -> Iterator[tuple[str, str]]:
    step = instance.time_step_minutes / 60
    if stay.start < vessel.arrival - SLACK:
        yield "arrival", f"starts at {_show(stay.start)}, before it arrives at {_show(vessel.arrival)}"
    if abs(stay.start - round(stay.start / step) * step) > SLACK:
        yield "time_grid", f"starts at {_show(stay.start)}, off the {_show(instance.time_step_minutes)}-minute grid"
    if vessel.latest_departure is not None and stay.end > vessel.latest_departure + SLACK:
        yield "latest_departure", f"ends at {_show(stay.end)}, but must leave by {_show(vessel.latest_departure)}"
    for begin, end in berth.closed:
        if min(end, stay.end) - max(begin, stay.start) > SLACK:
            yield "berth_closed", f"is at berth {berth.id} while it is closed from {_show(begin)} to {_show(end)}"


def _work_faults(instance: Instance, vessel: Vessel, stay: Assignment) -> Iterator[tuple[str, str]]:
    if vessel.handling_hours is not None:
        hours = vessel.handling_hours.get(stay.berth)
        if stay.cranes != 0:
            yield "crane_range", f"has {stay.cranes} cranes, but its handling is fixed and counts none"
    else:
        hours = (vessel.crane_hours or 0) / stay.cranes if stay.cranes > 0 else None
        if not (vessel.min_cranes or 0) <= stay.cranes <= (vessel.max_cranes or 0):
            yield "crane_range", f"has {stay.cranes} cranes, but takes {vessel.min_cranes} to {vessel.max_cranes}"
    if hours is not None:
        step = instance.time_step_minutes / 60
        needed = max(1, math.ceil((hours - SLACK / 10) / step)) * step
        if abs(stay.end - stay.start - needed) > SLACK:
            yield "handling_time", f"stays {_show(stay.end - stay.start)} h, but its handling takes {_show(needed)} h"
    if (numbers := stay.crane_ids) is not None:
        if len(numbers) != stay.cranes or len(set(numbers)) != stay.cranes:
            yield "crane_ids", f"has {stay.cranes} cranes, but names {list(numbers)}"
        if strangers := [number for number in numbers if not 1 <= number <= (instance.cranes or 0)]:
            yield "crane_ids", f"names cranes that the terminal does not have: {strangers}"


def _overlaps(rule: str, uses: Iterable[tuple[str, Assignment]]) -> Iterator[Violation]:
    """Each pair of stays that hold the same thing at the same time."""
    holders: dict[str, list[Assignment]] = defaultdict(list)
    for thing, stay in uses:
        holders[thing].append(stay)
    for thing, stays in holders.items():
        present: list[Assignment] = []
        for stay in sorted(stays, key=lambda stay: stay.start):
            present = [other for other in present if other.end > stay.start + SLACK]
            for other in present:
                when = f"from {_show(stay.start)} to {_show(min(stay.end, other.end))}"
                message = f"vessels {other.vessel} and {stay.vessel} both have {thing} {when}"
                yield Violation(rule, (other.vessel, stay.vessel), message)
            present.append(stay)


def _crane_overdrafts(stays: list[Assignment], cranes: int) -> Iterator[Violation]:
    """Use only rises when a vessel starts, so those are the moments to look at."""
    working = sorted((stay for stay in stays if stay.cranes > 0), key=lambda stay: stay.start)
    present: list[Assignment] = []
    for index, stay in enumerate(working):
        present = [other for other in present if other.end > stay.start + SLACK] + [stay]
        last_to_start_now = index + 1 == len(working) or working[index + 1].start > stay.start + SLACK
        if last_to_start_now and (used := sum(other.cranes for other in present)) > cranes:
            names = tuple(other.vessel for other in present)
            message = f"at {_show(stay.start)}, vessels {', '.join(names)} use {used} cranes of {cranes}"
            yield Violation("crane_capacity", names, message)


def _cost_violations(instance: Instance, plan: Plan) -> Iterator[Violation]:
    true = cost_of(instance, plan.assignments)
    margin = 1e-6 + 1e-8 * abs(true.total)
    for part in ("total", *PARTS):
        if plan.cost is not None and part in plan.cost.model_fields_set:
            stated, actual = getattr(plan.cost, part), getattr(true, part)
            if abs(stated - actual) > margin:
                yield Violation("cost", (), f"the plan says {part} is {_show(stated)}, but it is {_show(actual)}")
    if plan.lower_bound is not None and plan.lower_bound > true.total + margin:
        message = f"the plan's lower bound {_show(plan.lower_bound)} is above its own cost {_show(true.total)}"
        yield Violation("lower_bound", (), message)
