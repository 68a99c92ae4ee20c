"""Planning again from an earlier plan: what is fixed by now, and what a change costs."""

import hashlib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from bapga.errors import InputError, field_error
from bapga.model.calendar import time_text
from bapga.model.checker.cost import cost_of
from bapga.model.config import ReplanConfig
from bapga.model.consistency import planning_faults
from bapga.model.instance import Instance, Vessel
from bapga.model.matching import earlier_stays
from bapga.model.past.endings import endings
from bapga.model.past.history import History
from bapga.model.past.intervals import SLACK
from bapga.model.plan import Assignment, Changes, Move, Plan
from bapga.model.positions import is_continuous
from bapga.model.present import with_actual_arrivals, with_earlier_calls, with_missed_pins_freed
from bapga.model.rounding import round_noise
from bapga.model.text import some_of

# By default, a change costs as much as waiting this long, and so does a move by this many metres.
DEFAULT_CHANGE_HOURS, DEFAULT_CHANGE_METRES = 2, 200


@dataclass(frozen=True)
class WarmStart:
    """What a solve starts from besides its instance. `now` is a time of the instance's kind."""

    plan: Plan | None = None
    now: float | datetime | None = None
    plan_file: Path | None = field(default=None, compare=False)

    def now_hour(self, instance: Instance) -> float | None:
        """Raises InputError if `now` is of another kind than the instance's times."""
        try:
            return None if self.now is None else instance.calendar.hours(self.now)
        except ValueError as error:
            raise field_error("now", str(error)) from None

    def settings(self) -> dict[str, str]:
        """What tells it from another warm start."""
        stays = self.plan and self.plan.model_dump_json(include={"assignments"}, exclude_none=True)
        plan = {"start_from": hashlib.sha256(stays.encode()).hexdigest()[:16]} if stays else {}
        return plan | ({} if self.now is None else {"now": str(time_text(self.now))})


@dataclass(frozen=True)
class Replan:
    """A warm start applied to an instance, in hours. `earlier` are the earlier plan's stays, by vessel.

    `begun` are the whole stays of the vessels that have berthed by `now`, which cost `begun_cost` and are no part of
    the search. `at_berth` are those of them that are still in its way, with their times as given. The `reassigned`
    go on with other cranes than were meant for them. `warnings` name the limits that they can no longer keep.
    The `guessed` are in the way at a place that nobody has reported.
    """

    now: float | None = None
    earlier: dict[str, Assignment] = field(default_factory=dict)
    berth_change: float = 0.0
    start_change: float = 0.0
    begun: dict[str, Assignment] = field(default_factory=dict)
    begun_cost: float = 0.0
    at_berth: tuple[Vessel, ...] = ()
    reassigned: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    metre_change: float = 0.0
    guessed: tuple[str, ...] = ()

    @property
    def prices_changes(self) -> bool:
        return bool(self.earlier and (self.berth_change or self.start_change or self.metre_change))

    def without_change_prices(self) -> "Replan":
        return replace(self, berth_change=0, start_change=0, metre_change=0)

    def stays_at_berth(self) -> list[Assignment]:
        return [self.begun[call.id] for call in self.at_berth]


def apply_warm_start(instance: Instance, warm_start: WarmStart, config: ReplanConfig) -> tuple[Instance, list[Replan]]:
    """The part of the instance that is left to plan, and a replan for each way in which the vessels at work could
    finish. There are several only where cranes have failed. Raises InputError or NoPlanError."""
    instance, now = instance_at(instance, warm_start), warm_start.now_hour(instance)
    earlier = earlier_stays(instance, warm_start.plan) if warm_start.plan else {}
    berths = {one.id for one in instance.berths}
    notices = [
        f"The earlier plan has vessel {name} at berth {stay.berth}, which the terminal does not have."
        for name, stay in earlier.items()
        if stay.berth not in berths
    ]
    if warm_start.plan and warm_start.plan.cost and not _is_billed_alike(instance, warm_start.plan):
        notices.append("The earlier plan has another crane_billing, so its cost is not compared with this one's.")
    usual = usual_change_price(instance) * (now is not None)
    berth_change, start_change = (usual if one is None else one for one in (config.berth_change, config.start_change))
    metre_change = usual / DEFAULT_CHANGE_METRES if config.metre_change is None else config.metre_change
    metre_change *= is_continuous(instance.berths)
    replan = Replan(now, earlier, berth_change, start_change, notices=tuple(notices), metre_change=metre_change)
    replans = [_without_now(instance, replan)] if now is None else _with_past(instance, replan, now)
    left = instance.part(call for call in instance.vessels if call.id not in replans[0].begun)
    _refuse_unplannable(left)
    return left if now is None else with_missed_pins_freed(left, now, ()), replans


def instance_at(instance: Instance, warm_start: WarmStart) -> Instance:
    """Return the instance as of `now`: with the actual arrivals, and with the earlier calls that are still in port."""
    if (now := warm_start.now_hour(instance)) is None:
        return instance
    if names := {call.id for call in instance.provenance.earlier_calls}:
        whole = with_actual_arrivals(with_earlier_calls(instance, names), now)
        earlier = earlier_stays(whole, warm_start.plan) if warm_start.plan else {}
        left = History(whole, earlier, now).departed
        gone = {name for name, stay in left.items() if stay.end + instance.buffer_hours <= now + SLACK}
        # Without a report, a plan or a departure, nothing says that a call is still in port.
        known = (call.id for call in whole.vessels if call.actual or call.due is not None or call.id in earlier)
        instance = with_earlier_calls(instance, set(known) - gone)
    return with_actual_arrivals(instance, now)


def with_listed_departures(instance: Instance, stays: Iterable[Assignment]) -> tuple[Assignment, ...]:
    """Note in each stay the departure that the list now gives."""
    due = {call.id: call.due for call in instance.vessels} if instance.due_is_departure else {}
    return tuple(stay.model_copy(update={"listed_departure": due[stay.vessel]}) if due else stay for stay in stays)


def usual_change_price(instance: Instance) -> float:
    return DEFAULT_CHANGE_HOURS * (instance.costs.waiting + instance.costs.port_time)


def past_of(instance: Instance, now: float | None, begun: Mapping[str, Assignment]) -> Replan:
    """Return what stays that have begun by `now`, in hours and by vessel, leave to the other vessels."""
    since = -math.inf if now is None else now + SLACK - instance.buffer_hours
    in_way = {name: stay for name, stay in begun.items() if stay.end > since}
    return Replan(now, begun=in_way, at_berth=tuple(call for call in instance.vessels if call.id in in_way))


def _is_billed_alike(instance: Instance, plan: Plan) -> bool:
    return (plan.crane_billing or "steps") == instance.crane_billing


def _without_now(instance: Instance, replan: Replan) -> Replan:
    if not (names := [call.id for call in instance.vessels if call.actual and call.actual.has_begun]):
        return replan
    notice = f"Reported to have berthed or left, but planned like the rest, since no --now is given: {some_of(names)}."
    return replace(replan, notices=(*replan.notices, notice))


def _with_past(instance: Instance, replan: Replan, now: float) -> list[Replan]:
    history, hourly = History(instance, replan.earlier, now), instance.in_hours()
    replans = []
    for ending in endings(instance, history, now):
        is_in_way = {name for name, stay in ending.stays.items() if stay.end + instance.buffer_hours > now + SLACK}
        replans.append(
            replace(
                replan,
                begun=ending.stays,
                begun_cost=cost_of(hourly, ending.stays.values()).total,
                at_berth=tuple(call for call in instance.vessels if call.id in is_in_way),
                reassigned=ending.reassigned,
                notices=(*replan.notices, *history.notices),
                warnings=ending.warnings,
                guessed=tuple(sorted(history.guessed & is_in_way)),
            )
        )
    return replans


def _refuse_unplannable(left: Instance) -> None:
    """A call that is reported to have begun was not checked against the terminal when it was read."""
    unchecked = (call for call in left.vessels if call.actual and call.actual.has_begun)
    if faults := [replace(fault, vessel=call.id) for call in unchecked for fault in planning_faults(left, call)]:
        heading = "these calls cannot be planned; give a --now after they berthed to keep them in the past:"
        raise InputError("\n  ".join([heading, *map(str, faults)]), faults)


def changes_between(
    instance: Instance, warm_start: WarmStart, replan: Replan, stays: tuple[Assignment, ...]
) -> Changes:
    """Worked out from the plans alone, so that it also checks what the search charged."""
    calendar, moves = instance.calendar, []
    for stay in stays:
        if (before := replan.earlier.get(stay.vessel)) is None or stay.vessel in replan.begun:
            continue
        is_shifted = abs(calendar.hours(stay.start) - before.start) > SLACK
        is_along = stay.berth == before.berth and stay.metre is not None and before.metre is not None
        metres = abs((stay.metre or 0) - (before.metre or 0)) * is_along
        if is_shifted or stay.berth != before.berth or metres > SLACK:
            price = replan.berth_change * (stay.berth != before.berth) + replan.start_change * is_shifted
            moves.append(
                Move(
                    vessel=stay.vessel,
                    from_berth=before.berth,
                    to_berth=stay.berth,
                    from_metre=before.metre,
                    to_metre=stay.metre,
                    from_start=calendar.time(before.start),
                    to_start=stay.start,
                    cost=price + replan.metre_change * metres,
                )
            )
    earlier_plan, matched = warm_start.plan or Plan(assignments=()), {stay.vessel for stay in replan.earlier.values()}
    earlier_cost, shared_cost = _shared_costs(instance, earlier_plan, replan, stays)
    return Changes(
        now=warm_start.now,
        is_as_of_now=warm_start.now is not None or None,
        cost=math.fsum(move.cost for move in moves),
        earlier_cost=earlier_cost,
        shared_cost=shared_cost,
        kept=tuple(stay.vessel for stay in stays if stay.vessel in replan.begun),
        added=tuple(stay.vessel for stay in stays if warm_start.plan and stay.vessel not in replan.earlier),
        dropped=tuple(stay.vessel for stay in earlier_plan.assignments if stay.vessel not in matched),
        moves=tuple(sorted(moves, key=lambda move: move.to_start)),
        reassigned=replan.reassigned,
        notes=(*replan.notices, *replan.warnings),
    )


def _shared_costs(
    instance: Instance, earlier_plan: Plan, replan: Replan, stays: tuple[Assignment, ...]
) -> tuple[float | None, float | None]:
    """Return what the earlier plan and this one cost for the calls that both have, if they can be compared."""
    if earlier_plan.cost is None or not _is_billed_alike(instance, earlier_plan):
        return None, None
    berths = {berth.id for berth in instance.berths}
    shared = {name: stay for name, stay in replan.earlier.items() if stay.berth in berths}
    own = round_noise(cost_of(instance, (stay for stay in stays if stay.vessel in shared)).total)
    if len(shared) == len(earlier_plan.assignments):
        return earlier_plan.cost.total, own
    # A plan states no cost by call, so its stays are priced again. As records, they wait no negative time.
    again = (stay.model_copy(update={"vessel": name, "actual_until": stay.start}) for name, stay in shared.items())
    return round_noise(cost_of(instance.in_hours(), again).total), own
