"""The vessels that began before now, as pins."""

import math
from collections import defaultdict

from bapga.model.cost import first_departure, handling_hours
from bapga.model.instance import Instance, Pin, Vessel
from bapga.model.plan import Assignment

_SLACK = 1e-6


class Past:
    """Goes through the earlier plan's stays before `now` in order. `pins` are by vessel, with starts in hours. Where
    the news means that a stay cannot have been as planned, the nearest that can is taken, with a notice."""

    def __init__(self, instance: Instance, earlier: dict[str, Assignment], now: float) -> None:
        self._instance, self._show, self._now = instance.in_hours(), instance.calendar.show, now
        self._step = instance.time_step_minutes / 60
        self._free_from: dict[str, tuple[float, str]] = defaultdict(lambda: (-math.inf, ""))
        self.pins: dict[str, Pin] = {}
        self.notices: list[str] = []
        stays = [(vessel, earlier[vessel.id]) for vessel in self._instance.vessels if vessel.id in earlier]
        for vessel, stay in sorted(stays, key=lambda pair: _stated_start(*pair)):
            if _stated_start(vessel, stay) < now - _SLACK:
                self._follow(vessel, stay)

    def _on_grid(self, time: float) -> float:
        return math.ceil(time / self._step - 1e-7) * self._step

    def _follow(self, vessel: Vessel, stay: Assignment) -> None:
        own, show = vessel.pinned or Pin(), self._show
        berth, start = own.berth or stay.berth, _stated_start(vessel, stay)
        if own.start is None:
            if vessel.arrival > start + _SLACK:
                self.notices.append(
                    f"Vessel {vessel.id} was to start at {show(start)} but arrives later, so it is planned anew."
                )
                return
            free, holder = self._free_from[berth]
            if free > start + _SLACK:
                outcome = f"is taken to have begun at {show(free)}" if free < self._now - _SLACK else "is planned anew"
                self.notices.append(
                    f"Vessel {vessel.id} was to start at {show(start)}, but {holder} still had berth {berth}, "
                    f"so it {outcome}."
                )
                if free >= self._now - _SLACK:
                    return
            elif self._on_grid(start) > start + _SLACK:
                self.notices.append(f"Vessel {vessel.id} began at {show(start)}, which counts as the next time step.")
            start = self._on_grid(max(start, free))
        cranes = (stay.cranes or None) if own.crane_count is None else own.crane_count
        is_as_planned = (berth, cranes) == (stay.berth, len(set(stay.crane_ids or ()))) and abs(
            start - stay.start
        ) < _SLACK
        crane_ids = own.crane_ids or (stay.crane_ids if is_as_planned and self._can_keep(stay) else None)
        self.pins[vessel.id] = Pin.model_construct(berth=berth, start=start, cranes=cranes, crane_ids=crane_ids)
        self._take_berth(
            vessel, stay.model_copy(update={"berth": berth, "cranes": cranes or vessel.max_cranes or 0}), start
        )

    def _can_keep(self, stay: Assignment) -> bool:
        """In a pool, an outage within a stay's first step rounds to its start, and then other cranes stand in."""
        outages = (outage for outage in self._instance.crane_outages if outage.crane in (stay.crane_ids or ()))
        is_out = any(outage.begin < stay.start + self._step - _SLACK and outage.end > stay.start for outage in outages)
        return self._instance.crane_layout == "rail" or not is_out

    def _take_berth(self, vessel: Vessel, stay: Assignment, start: float) -> None:
        done = start + (handling_hours(self._instance, vessel, stay) or 0)
        end = first_departure(self._instance, vessel, done) or done
        self._free_from[stay.berth] = self._on_grid(end + self._instance.buffer_hours), vessel.id
        if abs((end - start) - (stay.end - stay.start)) > self._step / 2:
            self.notices.append(
                f"Vessel {vessel.id} ends at {self._show(end)} by its work and cranes, and not at "
                f"{self._show(stay.end)} as the earlier plan says. "
                "To record another end, change its moves or crane_hours."
            )


def _stated_start(vessel: Vessel, stay: Assignment) -> float:
    """The planner's own pin goes first, since it can record what really happened."""
    return float(vessel.pinned.start if vessel.pinned and vessel.pinned.start is not None else stay.start)
