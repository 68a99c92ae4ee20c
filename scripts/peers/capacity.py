"""What is free at each hour in a terminal of discrete berths and pooled cranes, with no tides, buffer or outages."""

import math

import numpy as np
from numpy.typing import NDArray

from bapga import Assignment, Instance, Vessel
from bapga.model.stay import spells_of
from peers.common import Mode, Stays, modes_of, rate, stay_of


def is_plain(instance: Instance) -> bool:
    """Whether `Capacity` covers all of the instance's rules."""
    has_more = instance.crane_layout == "rail" or instance.buffer_hours or instance.crane_outages
    calls = [vessel.ship or vessel.id for vessel in instance.vessels]
    return not (
        has_more
        or len(set(calls)) < len(calls)
        or any(berth.continuous for berth in instance.berths)
        or any(vessel.tide_windows for vessel in instance.vessels)
    )


def costs_at(instance: Instance, vessel: Vessel, mode: Mode, starts: NDArray[np.int64]) -> NDArray[np.float64]:
    late = np.maximum(0, starts + mode.hours - (math.inf if vessel.due is None else vessel.due))
    waiting = rate(instance, vessel, "waiting") + rate(instance, vessel, "port_time")
    return mode.fixed_cost + waiting * (starts - vessel.arrival) + rate(instance, vessel, "delay") * late


class Capacity:
    """`free` has a row for each berth and a last one for the cranes, and a column for each hour from `origin` on."""

    def __init__(self, instance: Instance, horizon: int) -> None:
        self.row_of = {berth.id: row for row, berth in enumerate(instance.berths)}
        self.origin = int(min(vessel.arrival for vessel in instance.vessels))
        self.free = np.ones((len(instance.berths) + 1, horizon - self.origin))
        self.free[-1] = instance.cranes or 0
        for berth in instance.berths:
            for begin, end in berth.closed:
                self.free[self.row_of[berth.id], self._hours(begin, end)] = 0

    def _hours(self, begin: float, end: float) -> slice:
        return slice(max(0, int(begin) - self.origin), max(0, int(end) - self.origin))

    def take(self, stay: Assignment) -> None:
        self.free[self.row_of[stay.berth], self._hours(stay.start, stay.end)] -= 1
        for spell in spells_of(stay):
            self.free[-1, self._hours(spell.begin, spell.end)] -= spell.cranes

    def starts(self, vessel: Vessel, mode: Mode) -> NDArray[np.int64]:
        """Return the hours at which the vessel can start in this mode."""
        hours = self._hours(vessel.arrival, vessel.latest_departure or self.origin + self.free.shape[1])
        is_taken = (self.free[self.row_of[mode.berth], hours] < 1) | (self.free[-1, hours] < mode.cranes)
        taken = np.append(0, np.cumsum(is_taken))
        starts = int(vessel.arrival) + np.flatnonzero(taken[mode.hours :] == taken[: -mode.hours])
        pinned = vessel.pinned and vessel.pinned.start
        return starts if pinned is None else starts[starts == pinned]


def completed(instance: Instance, stays: Stays, horizon: int) -> Stays:
    """Add each vessel that has no stay, in order of arrival, at its cheapest free one, if it has any."""
    capacity, stays = Capacity(instance, horizon), dict(stays)
    for stay in stays.values():
        capacity.take(stay)
    for vessel in sorted((one for one in instance.vessels if one.id not in stays), key=lambda one: one.arrival):
        firsts = [
            (mode, first) for mode in modes_of(instance, vessel) if len(first := capacity.starts(vessel, mode)[:1])
        ]
        if firsts:
            mode, first = min(firsts, key=lambda one: costs_at(instance, vessel, *one)[0])
            stays[vessel.id] = stay_of(vessel, mode, int(first[0]))
            capacity.take(stays[vessel.id])
    return stays
