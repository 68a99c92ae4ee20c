"""Converts hours to time steps, rounding so that a plan on the grid keeps the real times."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bapga.engines.base.arrays import NEVER
from bapga.model.instance import Instance, Spans
from bapga.model.plan import Assignment
from bapga.model.replan import Replan
from bapga.model.stay import Spell, spells_of

# A tolerance in hours, so that floating-point noise such as 0.1 + 0.2 does not round a time by a whole step.
ON_GRID = 1e-7

# A span that begins after this step is ignored, and one that ends after it is treated as endless.
MOST_STEPS = 10_000_000

Steps = list[tuple[int, int]]


@dataclass(frozen=True)
class TimeGrid:
    """A grid with a line every `minutes` from hour 0. Step 0 is line number `origin`."""

    minutes: float
    origin: int

    @classmethod
    def of(cls, instance: Instance) -> "TimeGrid":
        """Return the instance's grid, whose step 0 is the last line at or before the first arrival."""
        first_arrival = min(vessel.arrival for vessel in instance.vessels)
        return cls(instance.time_step_minutes, int(cls(instance.time_step_minutes, 0).step_before(first_arrival)))

    @property
    def step_hours(self) -> float:
        return self.minutes / 60

    def steps(self, time: ArrayLike) -> NDArray[Any]:
        """Convert times to steps without rounding."""
        return np.asarray(time, float) * 60 / self.minutes - self.origin

    def step_after(self, time: ArrayLike) -> NDArray[Any]:
        """Return the first step at or after each time."""
        return np.asarray(np.ceil(self.steps(np.asarray(time, float) - ON_GRID)))

    def step_before(self, time: ArrayLike) -> NDArray[Any]:
        """Return the last step at or before each time."""
        return np.asarray(np.floor(self.steps(np.asarray(time, float) + ON_GRID)))

    def duration(self, hours: ArrayLike) -> NDArray[Any]:
        """Round durations up to whole steps, and to at least one."""
        return np.maximum(1, np.ceil(np.subtract(hours, ON_GRID) / self.step_hours))

    def time(self, step: ArrayLike) -> NDArray[Any]:
        """Convert steps to times in hours."""
        return (np.asarray(step, float) + self.origin) * self.minutes / 60


def joined(spans: Iterable[tuple[int, int]]) -> Steps:
    """Sort the spans, and join those that touch or overlap."""
    united: Steps = []
    for begin, end in sorted(spans):
        if united and begin <= united[-1][1]:
            begin, earlier_end = united.pop()
            end = max(end, earlier_end)
        united.append((begin, end))
    return united


def _within_reach(spans: Iterable[tuple[float, float]]) -> Steps:
    """Drop the spans that are empty or out of range, clip the others, and join them."""
    reached = ((begin, end) for begin, end in spans if begin <= min(end, MOST_STEPS) and end > -1)
    return joined((int(max(-1, begin)), NEVER if end > MOST_STEPS else int(end)) for begin, end in reached)


def closed_steps(spans: Spans, grid: TimeGrid) -> Steps:
    """Convert closed periods to steps, rounding outwards."""
    widened = ((float(grid.step_before(begin)), float(grid.step_after(end))) for begin, end in spans if begin < end)
    return _within_reach((begin, end) for begin, end in widened if begin < end > 0)


def tide_steps(spans: Spans, grid: TimeGrid) -> Steps:
    """Convert tide windows to steps, rounding inwards."""
    times = np.array(spans, float)
    return _within_reach(
        zip(grid.step_after(times[:, 0]).tolist(), grid.step_before(times[:, 1]).tolist(), strict=True)
    )


def outage_steps(instance: Instance, grid: TimeGrid, replan: Replan) -> list[tuple[int, int, int]]:
    """Return each outage as its crane (from 0), begin and end.

    A crane that serves a vessel that has already begun is unavailable to the others, so it counts as an outage too.
    """
    by_crane = defaultdict(list)
    for outage in instance.crane_outages:
        by_crane[outage.crane - 1].append((outage.begin, outage.end))
    for _, spell in spells_left(replan):
        for crane in spell.crane_ids or ():
            by_crane[crane - 1].append((spell.begin, spell.end))
    return [
        (crane, max(0, begin), end) for crane, spans in by_crane.items() for begin, end in closed_steps((*spans,), grid)
    ]


def spells_left(replan: Replan) -> Iterator[tuple[Assignment, Spell]]:
    """Yield the stay and the remaining part of each crane spell of the vessels at work at `now`."""
    for stay in replan.stays_at_berth():
        for spell in spells_of(stay):
            if spell.crane_ids and replan.now is not None and spell.end > replan.now + 1e-6:
                yield stay, spell._replace(begin=max(spell.begin, replan.now))


def berth_place(instance: Instance) -> Callable[[Assignment], int]:
    """Return a function that gives the index of a stay's berth."""
    index = {berth.id: number for number, berth in enumerate(instance.berths)}
    return lambda stay: index[stay.berth]


def begun_blocks(
    grid: TimeGrid, replan: Replan, place_of: Callable[[Assignment], int]
) -> list[tuple[int, int, int, int, int]]:
    """Return the rail blocks of the vessels at work at `now`, as tuples in BLOCK's field order."""
    return [
        (max(0, begin), end, min(spell.crane_ids or ()) - 1, max(spell.crane_ids or ()), place_of(stay))
        for stay, spell in spells_left(replan)
        for begin, end in closed_steps(((spell.begin, spell.end),), grid)
    ]


def closure_steps(instance: Instance, grid: TimeGrid, replan: Replan) -> list[Steps]:
    """Return, per berth, the periods in which it is closed or still held by a vessel that has begun."""
    held = defaultdict(list)
    for stay in replan.stays_at_berth():
        held[stay.berth].append((stay.start - instance.time_step_minutes / 60, stay.end + instance.buffer_hours))
    return [closed_steps((*berth.closed, *held[berth.id]), grid) for berth in instance.berths]
