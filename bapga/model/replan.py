"""Planning again from an earlier plan: what is fixed by now, and what a change costs."""

import hashlib
from dataclasses import dataclass, field
from datetime import datetime
from math import fsum

from pydantic import ValidationError

from bapga.errors import InputError
from bapga.model.calendar import time_text
from bapga.model.config import ReplanConfig
from bapga.model.instance import Instance, Pin, Vessel
from bapga.model.plan import Assignment, Changes, Move, Plan, stays_in_hours

DEFAULT_CHANGE_HOURS = 2

_SLACK = 1e-6


@dataclass(frozen=True)
class Outset:
    """What a solve starts from besides its instance. `now` is a time of the instance's kind."""

    plan: Plan | None = None
    now: float | datetime | None = None

    def settings(self) -> dict[str, str]:
        """What tells it from another outset."""
        stays = self.plan and self.plan.model_dump_json(include={"assignments"}, exclude_none=True)
        plan = {"start_from": hashlib.sha256(stays.encode()).hexdigest()[:16]} if stays else {}
        return plan | ({} if self.now is None else {"now": str(time_text(self.now))})


@dataclass(frozen=True)
class Replan:
    """An outset applied to an instance, in hours. `earlier` are the stays of the vessels that are still expected, and
    `begun` names those that stay as they are."""

    now: float | None = None
    earlier: dict[str, Assignment] = field(default_factory=dict)
    begun: frozenset[str] = frozenset()
    berth_change: float = 0.0
    start_change: float = 0.0


def apply_outset(instance: Instance, outset: Outset, config: ReplanConfig) -> tuple[Instance, Replan, list[str]]:
    """The instance with the vessels that have begun pinned, the replan, and notices for the planner."""
    calendar = instance.calendar
    try:
        now = None if outset.now is None else calendar.hours(outset.now)
    except ValueError as error:
        raise InputError(f"now: {error}") from None
    if outset.plan is None:
        return instance, Replan(now), []
    earlier = _stays_by_vessel(instance, outset.plan)
    vessels, begun, notices = [], set(), []
    for vessel in instance.vessels:
        stay = earlier.get(vessel.id)
        if now is not None and stay and stay.start < now - _SLACK:
            pin = vessel.pinned or Pin()
            start = stay.start if pin.start is None else calendar.hours(pin.start)
            if calendar.hours(vessel.arrival) > start + _SLACK:
                was = calendar.show(stay.start)
                notices.append(f"Vessel {vessel.id} was to start at {was} but arrives later, so it is planned anew.")
            elif start < now - _SLACK:
                vessel = vessel.model_copy(update={"pinned": _as_it_stands(vessel, stay, calendar.time(start))})
                begun.add(vessel.id)
        vessels.append(vessel)
    usual = DEFAULT_CHANGE_HOURS * (instance.costs.waiting + instance.costs.port_time) * (now is not None)
    prices = (usual if price is None else price for price in (config.berth_change, config.start_change))
    return (
        _with_vessels(instance, vessels) if begun else instance,
        Replan(now, earlier, frozenset(begun), *prices),
        notices,
    )


def _stays_by_vessel(instance: Instance, plan: Plan) -> dict[str, Assignment]:
    expected, stays = {vessel.id for vessel in instance.vessels}, dict[str, Assignment]()
    for stay in stays_in_hours((stay for stay in plan.assignments if stay.vessel in expected), instance.calendar):
        if stays.setdefault(stay.vessel, stay) is not stay:
            raise InputError(f"the plan to start from has two stays for vessel {stay.vessel}")
    if not stays:
        raise InputError("the plan to start from has none of the instance's vessels")
    return stays


def _as_it_stands(vessel: Vessel, stay: Assignment, start: float | datetime) -> Pin:
    """The planner's own pins go first, since they can record what really happened."""
    own = vessel.pinned or Pin()
    berth, cranes = own.berth or stay.berth, stay.cranes if own.crane_count is None else own.crane_count
    is_as_planned = berth == stay.berth and cranes == len(set(stay.crane_ids or ())) and own.start is None
    crane_ids = own.crane_ids or (stay.crane_ids if is_as_planned and cranes else None)
    return Pin.model_construct(berth=berth, start=start, cranes=cranes, crane_ids=crane_ids)


def _with_vessels(instance: Instance, vessels: list[Vessel]) -> Instance:
    try:
        return Instance(**{**dict(instance), "vessels": vessels})
    except ValidationError as error:
        faults = str(error.errors()[0].get("ctx", {}).get("error")).replace("pinned.", "").replace("\n", "\n  ")
        raise InputError(
            f"vessels that began before now cannot stay as the earlier plan has them:\n  {faults}"
        ) from None


def changes_between(instance: Instance, outset: Outset, replan: Replan, stays: tuple[Assignment, ...]) -> Changes:
    """Worked out from the plans alone, so that it also checks what the search charged."""
    calendar, moves = instance.calendar, []
    for stay in stays:
        if (before := replan.earlier.get(stay.vessel)) is None or stay.vessel in replan.begun:
            continue
        is_shifted = abs(calendar.hours(stay.start) - before.start) > _SLACK
        if is_shifted or stay.berth != before.berth:
            price = replan.berth_change * (stay.berth != before.berth) + replan.start_change * is_shifted
            places = {"from_berth": before.berth, "to_berth": stay.berth}
            moves.append(
                Move(
                    vessel=stay.vessel,
                    **places,
                    from_start=calendar.time(before.start),
                    to_start=stay.start,
                    cost=price,
                )
            )
    earlier_plan = outset.plan or Plan(assignments=stays)
    return Changes(
        now=outset.now,
        cost=fsum(move.cost for move in moves),
        earlier_cost=earlier_plan.cost and earlier_plan.cost.total,
        kept=tuple(stay.vessel for stay in stays if stay.vessel in replan.begun),
        added=tuple(stay.vessel for stay in stays if outset.plan and stay.vessel not in replan.earlier),
        dropped=tuple(
            stay.vessel for stay in earlier_plan.assignments if outset.plan and stay.vessel not in replan.earlier
        ),
        moves=tuple(sorted(moves, key=lambda move: move.to_start)),
    )
