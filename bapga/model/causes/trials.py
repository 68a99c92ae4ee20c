"""Tries another stay for one vessel, and finds what it would cost or what stops it."""

import math
from typing import NamedTuple

from bapga.model.causes.free_cranes import FreeCranes
from bapga.model.causes.places import Obstacle, Place, Places, StayIndex
from bapga.model.checker import check
from bapga.model.checker.context import SLACK, CheckContext
from bapga.model.checker.cost import PARTS, cost_of
from bapga.model.checker.gangs import gang_orders
from bapga.model.explanation import CauseKind
from bapga.model.instance import Instance, Vessel
from bapga.model.plan import Assignment, Plan
from bapga.model.rounding import round_noise
from bapga.model.stay import crane_range, most_cranes, timed

# No shift is longer, so stays that are further apart share no gangs.
_SHIFT_HOURS = 25

_KIND_OF_RULE: dict[str, CauseKind] = {"pinned": "pin", "tide_window": "tide", "gangs": "gangs", "same_ship": "ship"}


class Option(NamedTuple):
    """A stay that the checker passes, what it adds to the plan's cost, and the part of the cost that rises most."""

    stay: Assignment
    extra_cost: float
    dearest_part: str


class Trials:
    """Every other stay is left as it is planned."""

    def __init__(self, context: CheckContext) -> None:
        self._context, self._instance, self._stays = context, context.instance, StayIndex(context.stays)
        self.places, self.cranes = Places(context), FreeCranes(context)

    def fastest(self, call: Vessel, place: Place, start: float) -> Assignment:
        """Return the stay that the vessel would have if it had the terminal to itself."""
        cranes = crane_range(self._instance, call)[1]
        stay = Assignment.model_construct(vessel=call.id, **place._asdict(), start=start, end=start, cranes=cranes)
        return timed(self._instance, call, stay)

    def attempt(self, own: Assignment, place: Place, start: float, before: float = math.inf) -> Option | list[Obstacle]:
        """Return the cheapest stay there and then that ends `before` some hour, or else what stops all such stays."""
        call = self._context.vessels[own.vessel]
        if obstacles := self.places.obstacles(fastest := self.fastest(call, place, start)):
            return obstacles
        stays, obstacles = self._with_cranes(call, fastest, most_cranes(own))
        options = []
        for stay in (stay for stay in stays if stay.end < before - SLACK):
            if in_way := self.places.obstacles(stay):
                obstacles += in_way
            else:
                options.append(self._costed(own, stay))
        for option in sorted(options, key=lambda option: option.extra_cost):
            if not (broken := self._broken(option.stay)):
                return option
            obstacles = obstacles or broken
        return obstacles

    def _with_cranes(self, call: Vessel, stay: Assignment, planned: int) -> tuple[list[Assignment], list[Obstacle]]:
        """Return the stay with each number of cranes that is worth trying, and what it is short of."""
        if call.handling_hours is not None:
            return [stay], []
        fewest, most = crane_range(self._instance, call)
        counts = (
            {fewest, min(max(planned, fewest), most), most} if self._context.is_variable else range(fewest, most + 1)
        )
        rosters = [self.cranes.with_roster(call, stay, fewest, count) for count in sorted(counts) if 0 < count <= most]
        stays = list(dict.fromkeys(stay for stay, _ in rosters if stay))
        # What stops the fewest cranes stops them all. Otherwise it is the most that show a shortage.
        return stays, rosters[-1 if stays else 0][1] if rosters else []

    def _part(self, stays: list[Assignment]) -> Instance:
        return self._instance.part(self._context.vessels[stay.vessel] for stay in stays)

    def _costed(self, own: Assignment, stay: Assignment) -> Option:
        before, after = (cost_of(self._part([one]), [one]) for one in (own, stay))
        extra = {part: getattr(after, part) - getattr(before, part) for part in PARTS}
        if self._instance.costs.gang:
            both = own.model_copy(update={"start": min(own.start, stay.start), "end": max(own.end, stay.end)})
            others = self._stays.beside(both, _SHIFT_HOURS)
            old, new = (gang_orders(self._part([*others, one]), [*others, one]) for one in (own, stay))
            extra["gang"] = sum(order.cost for order in new) - sum(order.cost for order in old)
        return Option(stay, round_noise(round(math.fsum(extra.values()), 6)), max(extra, key=extra.__getitem__))

    def _broken(self, stay: Assignment) -> list[Obstacle]:
        stays = [*self._stays.beside(stay, self._instance.buffer_hours), stay]
        plan = Plan(crane_billing=self._instance.crane_billing, assignments=tuple(stays))
        return [
            Obstacle(
                _KIND_OF_RULE.get(one.rule, "cranes" if "crane" in one.rule or one.rule == "rail" else "limit"),
                stay.start,
                tuple(name for name in one.vessels if name != stay.vessel),
                rule=one.rule,
            )
            for one in check(self._part(stays), plan)
            if stay.vessel in one.vessels
        ][:1]
