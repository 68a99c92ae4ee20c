"""Planning again from an earlier plan: what is fixed by now, and what a change costs."""

import hashlib
import math
import statistics
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from bapga.errors import InputError, field_error
from bapga.model.calendar import time_text
from bapga.model.checker.cost import cost_of, rate_for
from bapga.model.config import ReplanConfig
from bapga.model.consistency import planning_faults
from bapga.model.instance import Instance, Vessel
from bapga.model.matching import earlier_stays
from bapga.model.past.begun_stay import BegunStay
from bapga.model.past.history import History
from bapga.model.past.intervals import SLACK
from bapga.model.past.outlook import (
    as_records,
    can_go_on,
    has_been_short,
    is_ever_short,
    is_reassigned,
    limits_missed_by,
    with_pinned_counts,
    without_idle_cranes,
)
from bapga.model.past.rest import joined, past_of_stay, rest_of_stay
from bapga.model.plan import Assignment, Changes, Cost, Move, Plan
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

    The `unfinished` vessels are at work, and the rests of their stays are part of the search. `at_work` has their stays
    up to now, by vessel, and `begun_cost` includes those. `past_calls` are the calls of all these stays.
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
    at_work: dict[str, Assignment] = field(default_factory=dict)
    unfinished: tuple[BegunStay, ...] = ()
    past_calls: tuple[Vessel, ...] = ()
    meant: dict[str, Assignment] = field(default_factory=dict)

    def past_stays(self) -> list[Assignment]:
        """Return the stays of the `past_calls`, as far as they are no part of the search."""
        return [self.at_work.get(call.id) or self.begun[call.id] for call in self.past_calls]

    def meant_stays(self) -> dict[str, Assignment]:
        """Return the earlier plan's stays, and for each unfinished vessel the cranes that it was to go on with."""
        return self.earlier | self.meant

    def movable_stay(self, vessel: str) -> Assignment | None:
        """Return a vessel's stay in the earlier plan, unless it has begun since."""
        return None if vessel in self.at_work else self.earlier.get(vessel)

    @property
    def prices_changes(self) -> bool:
        return bool(self.earlier and (self.berth_change or self.start_change or self.metre_change))

    def without_change_prices(self) -> "Replan":
        return replace(self, berth_change=0, start_change=0, metre_change=0)

    def stays_at_berth(self) -> list[Assignment]:
        return [self.begun[call.id] for call in self.at_berth]


def apply_warm_start(instance: Instance, warm_start: WarmStart, config: ReplanConfig) -> tuple[Instance, Replan]:
    """Return the part of the instance that is left to plan, and the replan. Raises InputError."""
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
    usual = 0.0 if now is None else usual_change_price(instance)
    berth_change, start_change = (usual if one is None else one for one in (config.berth_change, config.start_change))
    metre_change = usual / DEFAULT_CHANGE_METRES if config.metre_change is None else config.metre_change
    metre_change *= is_continuous(instance.berths)
    replan = Replan(now, earlier, berth_change, start_change, notices=tuple(notices), metre_change=metre_change)
    if now is None:
        _refuse_unplannable(instance)
        return instance.part(instance.vessels), _without_now(instance, replan)
    left, replan = with_past(instance, replan, resumes_all=instance.crane_assignment == "variable")
    _refuse_unplannable(left)
    return with_missed_pins_freed(left, now, replan.at_work), replan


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
    """Return the default price of a move. It follows the median vessel, so that one urgent call does not set it."""
    rates = [rate_for(instance, call, "waiting") + rate_for(instance, call, "port_time") for call in instance.vessels]
    return DEFAULT_CHANGE_HOURS * statistics.median_high(rates or [0.0])


def past_of(instance: Instance, now: float | None, begun: Mapping[str, Assignment]) -> Replan:
    """Return what stays that have begun by `now`, in hours and by vessel, leave to the other vessels."""
    since = -math.inf if now is None else now + SLACK - instance.buffer_hours
    # Those that have left may still have had gangs in the present shift.
    recent = {name: stay for name, stay in begun.items() if stay.end > since - 25 * bool(instance.costs.gang)}
    calls = tuple(call for call in instance.vessels if call.id in recent)
    return Replan(
        now, begun=recent, at_berth=tuple(call for call in calls if recent[call.id].end > since), past_calls=calls
    )


def _is_billed_alike(instance: Instance, plan: Plan) -> bool:
    return (plan.crane_billing or "steps") == instance.crane_billing


def _without_now(instance: Instance, replan: Replan) -> Replan:
    if not (names := [call.id for call in instance.vessels if call.actual and call.actual.has_begun]):
        return replan
    notice = f"Reported to have berthed or left, but planned like the rest, since no --now is given: {some_of(names)}."
    return replace(replan, notices=(*replan.notices, notice))


def with_past(instance: Instance, replan: Replan, *, resumes_all: bool) -> tuple[Instance, Replan]:
    """Return the calls that are left to plan at the replan's `now`, and the replan with what has begun.

    The vessels at work are among those calls if they cannot go on as meant, or with `resumes_all`.
    """
    assert replan.now is not None
    now, hourly, history = replan.now, instance.in_hours(), History(instance, replan.earlier, replan.now)
    at_berth = [with_pinned_counts(hourly, stay, now) for stay in history.at_berth]
    working = [stay for stay in at_berth if stay.needs_cranes(hourly, now)]
    has_lacked = instance.crane_assignment == "fixed" and any(map(has_been_short, working))
    if is_stuck := not can_go_on(hourly, at_berth, now):
        at_berth = [without_idle_cranes(hourly, stay, now) for stay in at_berth]
    is_resumed = resumes_all or has_lacked or is_stuck
    unfinished = {stay.call.id: stay for stay in working if is_resumed}
    others = {stay.call.id: stay.assignment(hourly, now) for stay in at_berth if stay.call.id not in unfinished}
    begun = as_records(instance, history.departed | others, history.on_record, now)
    notices, guessed = (*replan.notices, *history.notices), tuple(sorted(history.guessed))
    replan = _with_begun(
        instance, replace(replan, unfinished=(*unfinished.values(),), notices=notices, guessed=guessed), begun
    )
    rests = {
        name: rest_of_stay(hourly, stay, now).with_times(lambda hour, _: instance.calendar.time(hour))
        for name, stay in unfinished.items()
    }
    return instance.part(rests.get(call.id, call) for call in instance.vessels if call.id not in begun), replan


def settled(instance: Instance, replan: Replan, stays: Iterable[Assignment]) -> Replan:
    """Return the replan in which the unfinished vessels go on as these stays, in hours, have their rests."""
    if not replan.unfinished:
        return replan
    assert replan.now is not None
    now, hourly, rests = replan.now, instance.in_hours(), {stay.vessel: stay for stay in stays}
    pairs = [(meant, joined(meant, rests[meant.call.id], now)) for meant in replan.unfinished]
    whole = {stay.call.id: stay.assignment(hourly, now) for _, stay in pairs}
    as_planned = {name: stay.model_copy(update={"listed_departure": None}) for name, stay in replan.earlier.items()}
    changed = {name for name, stay in whole.items() if stay != as_planned.get(name)}
    # Only a record may be short of cranes for want of any better plan.
    changed |= {stay.call.id for _, stay in pairs if is_ever_short(hourly, stay.call, whole[stay.call.id])}
    reassigned = tuple(meant.call.id for meant, stay in pairs if is_reassigned(hourly, meant, stay, now))
    begun = as_records(instance, replan.begun | whole, changed, now)
    return _with_begun(instance, replace(replan, unfinished=(), reassigned=reassigned), begun)


def _with_begun(instance: Instance, replan: Replan, begun: dict[str, Assignment]) -> Replan:
    hourly, now = instance.in_hours(), replan.now or 0.0
    so_far = [past_of_stay(hourly, stay, now) for stay in replan.unfinished]
    in_way = {name for name, stay in begun.items() if stay.end + instance.buffer_hours > now + SLACK}
    at_work = {call.id: stay for call, stay in so_far}
    replan = replace(
        replan,
        begun=begun,
        at_work=at_work,
        meant={
            one.call.id: one.assignment(hourly, now).model_copy(update={"actual_until": now})
            for one in replan.unfinished
            if one.work_end(hourly) < math.inf
        },
        past_calls=(*(call for call in hourly.vessels if call.id in begun), *(call for call, _ in so_far)),
        at_berth=tuple(call for call in instance.vessels if call.id in in_way),
        warnings=limits_missed_by(instance, begun),
        guessed=tuple(name for name in replan.guessed if name in in_way or name in at_work),
    )
    return replace(replan, begun_cost=past_cost(instance, replan).total)


def past_cost(instance: Instance, replan: Replan) -> Cost:
    """Return what the stays cost that are no part of the search."""
    return cost_of(instance.part(()).in_hours().part(replan.past_calls), replan.past_stays())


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
