"""Closures, outages and tide windows as steps, each rounded to its safe side."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from bapga.model.instance import Instance, Spans
from bapga.search.grid import Grid
from bapga.search.problem import NEVER, SPAN, Records

# What begins later than this is left out, and what ends later never does.
MOST_STEPS = 10_000_000

Steps = list[tuple[int, int]]


def joined(spans: Iterable[tuple[int, int]]) -> Steps:
    """In order, and united where they touch."""
    united: Steps = []
    for begin, end in sorted(spans):
        if united and begin <= united[-1][1]:
            begin, earlier_end = united.pop()
            end = max(end, earlier_end)
        united.append((begin, end))
    return united


def _within_reach(spans: Iterable[tuple[float, float]]) -> Steps:
    reached = ((begin, end) for begin, end in spans if begin <= min(end, MOST_STEPS) and end > -1)
    return joined((int(max(-1, begin)), NEVER if end > MOST_STEPS else int(end)) for begin, end in reached)


def closed_steps(spans: Spans, grid: Grid) -> Steps:
    """Widened to the grid."""
    widened = ((float(grid.step_before(begin)), float(grid.step_after(end))) for begin, end in spans if begin < end)
    return _within_reach((begin, end) for begin, end in widened if begin < end > 0)


def tide_steps(spans: Spans, grid: Grid) -> Steps:
    """Narrowed to the grid."""
    times = np.array(spans, float)
    return _within_reach(
        zip(grid.step_after(times[:, 0]).tolist(), grid.step_before(times[:, 1]).tolist(), strict=True)
    )


def outage_steps(instance: Instance, grid: Grid) -> list[tuple[int, int, int]]:
    """Crane (from 0), begin and end."""
    by_crane = defaultdict(list)
    for outage in instance.crane_outages:
        by_crane[outage.crane - 1].append((outage.begin, outage.end))
    return [
        (crane, max(0, begin), end) for crane, spans in by_crane.items() for begin, end in closed_steps((*spans,), grid)
    ]


def fold_closures(modes: Records, berth: int, spans: Steps) -> Steps:
    """Narrow the berth's modes by the closures at either end of their time, and return those still in between."""
    if not spans:
        return spans
    rows = np.flatnonzero(modes["berth"] == berth)
    earliest, deadline, duration = modes["earliest"][rows], modes["deadline"][rows], modes["duration"][rows]
    for begin, end in spans:
        if end < NEVER:
            earliest[(earliest < end) & (earliest + duration > begin)] = end
    for begin, end in reversed(spans):
        deadline[(deadline > begin) & (deadline - duration < end)] = begin
    modes["earliest"][rows], modes["deadline"][rows] = earliest, deadline
    return [(begin, end) for begin, end in spans if ((earliest < end) & (begin < deadline)).any()]


def closure_table(closures: list[Steps]) -> dict[str, Any]:
    """A Problem's two fields for them."""
    return {
        "closures": np.array([span for spans in closures for span in spans], SPAN),
        "first_closure": np.cumsum([0, *map(len, closures)], dtype=np.int32),
    }
