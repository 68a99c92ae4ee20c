"""Variable cranes in a pool, for both solvers: a stay has a berth and a length, and a number of cranes in each hour.

Crane hours cost nothing here. Within a window, a stay's cranes are numbered from 1, which prices its changes rightly.
"""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from bapga import Assignment, Instance, Vessel
from bapga.model.plan import CraneChange
from bapga.model.stay import spells_of
from peers.capacity import Capacity, costs_at
from peers.common import Mode, Stays, modes_of, rate


def lengths_of(instance: Instance, vessel: Vessel) -> list[Mode]:
    """Each berth with each length of stay that the vessel's range allows, and with its fewest cranes."""
    steady, port_time = modes_of(instance, vessel), rate(instance, vessel, "port_time")
    hours = range(min(mode.hours for mode in steady), max(mode.hours for mode in steady) + 1)
    deviation = {mode.berth: mode.fixed_cost - port_time * mode.hours for mode in steady}
    return [
        Mode(berth, vessel.min_cranes or 1, n, cost + port_time * n) for berth, cost in deviation.items() for n in hours
    ]


def counts_of(stay: Assignment) -> list[int]:
    return [spell.cranes for spell in spells_of(stay) for _ in range(int(spell.begin), int(spell.end))]


def stay_with(vessel: Vessel, berth: str, metre: float | None, start: int, counts: Iterable[int]) -> Assignment:
    """Return the stay with these cranes by the hour, which ends once its work is done."""
    counts = list(counts)
    counts = counts[: int(np.searchsorted(np.cumsum(counts), vessel.crane_hours or 0)) + 1]
    return _with_crews(
        Assignment(vessel=vessel.id, berth=berth, metre=metre, start=start, end=start + len(counts)),
        [range(1, n + 1) for n in counts],
    )


def _with_crews(stay: Assignment, crews: list[Any]) -> Assignment:
    pairs = enumerate(itertools.pairwise(crews), int(stay.start) + 1)
    changes = tuple(CraneChange(at=hour, crane_ids=tuple(crew)) for hour, (before, crew) in pairs if crew != before)
    return stay.model_copy(
        update={"cranes": len(crews[0]), "crane_ids": (*crews[0],), "crane_changes": changes or None}
    )


def with_real_cranes(instance: Instance, stays: Stays) -> Stays:
    """Name the cranes hour by hour. Each vessel keeps as many of its own as it needs."""
    counts, crews = {name: counts_of(stay) for name, stay in stays.items()}, {name: [[]] for name in stays}
    for hour in range(int(min(one.start for one in stays.values())), int(max(one.end for one in stays.values()))):
        needs = {
            name: counts[name][hour - int(one.start)] for name, one in stays.items() if one.start <= hour < one.end
        }
        kept = {name: crews[name][-1][:count] for name, count in needs.items()}
        free = sorted(set(range(1, (instance.cranes or 0) + 1)).difference(*kept.values()))
        for name, count in needs.items():
            crews[name].append(sorted([*kept[name], *(free.pop() for _ in range(count - len(kept[name])))]))
    return {name: _with_crews(stay, crews[name][1:]) for name, stay in stays.items()}


def completed_on_quay(instance: Instance, stays: Stays, horizon: int) -> Stays:
    """Add each vessel that has no stay to the only berth, in order of arrival, at its cheapest with steady cranes."""
    capacity, step, stays = Capacity(instance, horizon), instance.quay_step_metres, dict(stays)
    lengths = {vessel.id: (vessel.length or 0) + instance.clearance_metres for vessel in instance.vessels}
    capacity.free[0] = np.inf

    def options(vessel: Vessel) -> Iterator[tuple[float, Mode, int, float]]:
        marks = np.arange(0, (instance.berths[0].length or 0) - (vessel.length or 0) + 1, step)
        offsets = np.abs(marks - (vessel.preferred_metre or 0))
        for mode in modes_of(instance, vessel):
            starts = capacity.starts(vessel, mode)
            costs = costs_at(instance, vessel, mode, starts)[:, None] + rate(instance, vessel, "displacement") * offsets
            for other in stays.values():
                metre = other.metre or 0
                is_beside = (marks < metre + lengths[other.vessel]) & (metre < marks + lengths[vessel.id])
                costs[np.ix_((starts < other.end) & (other.start < starts + mode.hours), is_beside)] = np.inf
            if np.isfinite(costs).any():
                row, column = np.unravel_index(costs.argmin(), costs.shape)
                yield costs.min(), mode, int(starts[row]), float(marks[column])

    for stay in stays.values():
        capacity.take(stay)
    for vessel in sorted((one for one in instance.vessels if one.id not in stays), key=lambda one: one.arrival):
        if best := min(options(vessel), default=None):
            _, mode, start, metre = best
            stays[vessel.id] = stay_with(vessel, mode.berth, metre, start, [mode.cranes] * mode.hours)
            capacity.take(stays[vessel.id])
    return stays
