"""Planning again from an earlier plan: what is fixed by now, and what a change costs."""

import hashlib
import math
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from pydantic import ValidationError

from bapga.errors import InputError
from bapga.model.begun import Past
from bapga.model.calendar import time_text
from bapga.model.config import ReplanConfig
from bapga.model.instance import Instance, Vessel
from bapga.model.matching import earlier_stays
from bapga.model.plan import Assignment, Changes, Move, Plan

DEFAULT_CHANGE_HOURS = 2

_SLACK = 1e-6


@dataclass(frozen=True)
class Outset:
    """What a solve starts from besides its instance. `now` is a time of the instance's kind."""

    plan: Plan | None = None
    now: float | datetime | None = None
    plan_file: Path | None = field(default=None, compare=False)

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
    earlier, berths = earlier_stays(instance, outset.plan), {berth.id for berth in instance.berths}
    past = Past(instance, earlier, -math.inf if now is None else now)
    notices = past.notices + [
        f"The earlier plan has vessel {name} at berth {stay.berth}, which the terminal does not have."
        for name, stay in earlier.items()
        if stay.berth not in berths
    ]
    pins = {name: pin.model_copy(update={"start": calendar.time(pin.start or 0.0)}) for name, pin in past.pins.items()}
    vessels = [call.model_copy(update={"pinned": pins.get(call.id, call.pinned)}) for call in instance.vessels]
    usual = DEFAULT_CHANGE_HOURS * (instance.costs.waiting + instance.costs.port_time) * (now is not None)
    prices = (usual if price is None else price for price in (config.berth_change, config.start_change))
    replan = Replan(now, earlier, frozenset(pins), *prices)
    return _with_vessels(instance, vessels) if pins else instance, replan, notices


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
    earlier_plan, matched = outset.plan or Plan(assignments=()), {stay.vessel for stay in replan.earlier.values()}
    return Changes(
        now=outset.now,
        cost=math.fsum(move.cost for move in moves),
        earlier_cost=earlier_plan.cost and earlier_plan.cost.total,
        kept=tuple(stay.vessel for stay in stays if stay.vessel in replan.begun),
        added=tuple(stay.vessel for stay in stays if outset.plan and stay.vessel not in replan.earlier),
        dropped=tuple(stay.vessel for stay in earlier_plan.assignments if stay.vessel not in matched),
        moves=tuple(sorted(moves, key=lambda move: move.to_start)),
    )
