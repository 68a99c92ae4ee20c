"""Where along a continuous berth a vessel can lie.

A mark is a multiple of the quay step, counted from 0 at the berth's metre 0. A vessel lies from its mark onwards.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

from bapga.model.quay import Berth
from bapga.model.vessel import Vessel

# Metres. Absorbs binary rounding, and nothing that a planner could mean.
METRE_SLACK = 1e-6


def is_continuous(berths: Sequence[Berth]) -> bool:
    """Return whether any of the berths is."""
    return any(berth.continuous for berth in berths)


def berth_of_metre(berths: Sequence[Berth], named: str | None) -> str | None:
    """Return the berth to which a metre refers: the named one if it is continuous, else the only continuous one."""
    continuous = [berth.id for berth in berths if berth.continuous]
    return named if named in continuous else continuous[0] if len(continuous) == 1 else None


def pinned_berth(berths: Sequence[Berth], vessel: Vessel) -> str | None:
    """Return the berth that a vessel's pin names, or implies by its metre."""
    pin = vessel.pinned
    return None if pin is None else pin.berth or (None if pin.metre is None else berth_of_metre(berths, None))


def depth_profile(berth: Berth) -> Iterator[tuple[float, float, float]]:
    """Yield the berth from end to end as (from metre, to metre, depth). A depth that is not stated is infinite."""
    edges = sorted({0, berth.length or 0, *(edge for entry in berth.depths for edge in entry[:2])})
    for low, high in itertools.pairwise(edges):
        own = (depth for begin, end, depth in berth.depths if begin <= low < end)
        yield low, high, next(own, berth.depth or math.inf)


def deep_stretches(berth: Berth, draft: float | None) -> list[tuple[float, float]]:
    """Return the stretches of the berth that are deep enough throughout, each as long as it can be."""
    if not berth.depths:
        return [(0, berth.length)] if berth.length and (draft or 0) <= (berth.depth or math.inf) else []
    stretches: list[tuple[float, float]] = []
    for low, high, depth in depth_profile(berth):
        if (draft or 0) <= depth:
            stretches.append((stretches.pop()[0] if stretches and stretches[-1][1] == low else low, high))
    return stretches


def allowed_stretches(berth: Berth, vessel: Vessel) -> list[tuple[float, float]]:
    """Return the stretches of the sections that the vessel may use, or all of the berth if it is held to none."""
    names, sections = vessel.allowed_berths or (), berth.sections or {}
    stretches: list[tuple[float, float]] = []
    for low, high in sorted(sections[name] for name in names if name in sections and berth.id not in names):
        before = stretches.pop() if stretches and stretches[-1][1] >= low else (low, high)
        stretches.append((before[0], max(before[1], high)))
    return stretches or [(0, berth.length or 0)]


def mark_ranges(berth: Berth, vessel: Vessel, step: float) -> list[tuple[int, int]]:
    """Return the first and last mark of each run of marks at which the vessel has the length and depth it needs."""
    pairs = itertools.product(deep_stretches(berth, vessel.draft), allowed_stretches(berth, vessel))
    ranges = (
        (math.ceil((low - METRE_SLACK) / step), math.floor((high - (vessel.length or 0) + METRE_SLACK) / step))
        for low, high in ((max(deep[0], allowed[0]), min(deep[1], allowed[1])) for deep, allowed in pairs)
    )
    return [(first, last) for first, last in ranges if first <= last]
