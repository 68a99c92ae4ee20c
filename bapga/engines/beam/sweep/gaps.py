"""The rail's non-crossing constraint for a beam state, kept as difference constraints.

Each vessel works with a block of adjacent cranes, and the blocks lie in the order of the berths. Fixing a block when
its stay starts would exclude feasible plans. A state therefore stores only how far apart the blocks must be.

The points of a state are the rail's left end, the berths at which cranes are working, and the rail's right end. The gap
between two points is the least possible difference between their first cranes. It is a longest path in the graph of the
constraints "this block lies to the left of that one".

Invariants:

- The gaps account for every stay so far, including finished ones, since a chain of overlapping stays can pass through a
  vessel that has left.
- Only gaps between current points are valid. Those of an idle berth are stale until `add_stay` overwrites them.

Throughout, `held` is the number of cranes working at each berth in the state.
"""

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import Ints
from bapga.engines.base.jit import inner
from bapga.engines.beam.problem import Problem

Gaps = NDArray[np.int16]


def gap_count(problem: Problem) -> int:
    """Return the number of gaps that a state stores: one per pair of points on a rail, and none in a pool."""
    return (problem.berths + 2) * (problem.berths + 3) // 2 if problem.rail else 0


@inner
def mix(value: np.uint64) -> np.uint64:
    """Scramble the bits of a value, so that sums of such hashes collide no more often than by chance."""
    value = (value ^ (value >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    value = (value ^ (value >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    return value ^ (value >> np.uint64(32))


@inner
def _pair(left: int, right: int) -> np.uint64:
    """Return the index of the gap between two points, where `left <= right`.

    Point 0 is the rail's left end, and a berth's point is its index plus 1. A point's gap to itself is always 0.
    """
    return np.uint64(right * (right + 1) // 2 + left)


@inner
def _is_point(held: Ints, point: int) -> bool:
    """Return whether `point` is an end of the rail or a berth at which cranes are working."""
    return bool(point == 0 or point > len(held) or held[point - 1] > 0)


@inner
def _neighbours(held: Ints, berth: int) -> tuple[int, int, int]:
    """Return the nearest points to the left and right of a berth, and the number of cranes at the left one."""
    left, right = berth, berth + 2
    while not _is_point(held, left):
        left -= 1
    while not _is_point(held, right):
        right += 1
    return left, right, held[left - 1] if left else 0


@inner
def free_range(gaps: Gaps, held: Ints, berth: int, cranes: int) -> tuple[int, int]:
    """Return the half-open range of cranes within which the block of a new stay at this berth must lie."""
    left, right, width = _neighbours(held, berth)
    return gaps[_pair(0, left)] + width, cranes - gaps[_pair(right, len(held) + 1)]


@inner
def add_stay(gaps: Gaps, held: Ints, berth: int, below: int, above: int) -> None:
    """Update the gaps for a new stay at this berth, whose cranes must already be entered in `held`.

    The stay's block must have at least `below` cranes to its left and `above` cranes to its right.
    """
    left, right, width = _neighbours(held, berth)
    new, last = berth + 1, len(held) + 1
    for point in range(left + 1):
        gaps[_pair(point, new)] = gaps[_pair(point, left)] + width
    gaps[_pair(0, new)] = max(gaps[_pair(0, new)], below)
    for point in range(right, last + 1):
        if _is_point(held, point):
            onward = held[berth] + max(gaps[_pair(right, point)], above if point == last else 0)
            gaps[_pair(new, point)] = onward
            for other in range(left + 1):
                gaps[_pair(other, point)] = max(gaps[_pair(other, point)], gaps[_pair(other, new)] + onward)


@inner
def gap_key(gaps: Gaps, held: Ints) -> np.uint64:
    """Hash the gaps between the current points, except that between the rail's ends, which limits no later stay."""
    key, last = np.uint64(0), len(held) + 1
    for right in range(1, last + 1):
        if _is_point(held, right):
            for left in range(1 if right == last else 0, right):
                if _is_point(held, left):
                    key = key * np.uint64(0x100000001B3) + np.uint64(gaps[_pair(left, right)] + 1)
    return mix(key)
