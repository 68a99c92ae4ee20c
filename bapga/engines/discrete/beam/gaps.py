"""A beam state's room on the rail, without ever fixing a vessel's cranes.

The points are the rail's left end, the berths at work, and its right end. For each pair, a state holds the least
distance from the one's first crane to the other's that all its stays so far demand, also those that have left.
"""

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import Ints
from bapga.engines.base.jit import inner
from bapga.engines.discrete.problem import Problem

Gaps = NDArray[np.int16]


def gap_count(problem: Problem) -> int:
    return (problem.berths + 2) * (problem.berths + 3) // 2 if problem.rail else 0


@inner
def mix(value: np.uint64) -> np.uint64:
    """Scrambles the bits, so that sums of keys collide no more often than by chance."""
    value = (value ^ (value >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    value = (value ^ (value >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    return value ^ (value >> np.uint64(32))


@inner
def _pair(left: int, right: int) -> np.uint64:
    """Point 0 is the left end, and a berth's point is its index plus 1. A point's gap to itself is always 0."""
    return np.uint64(right * (right + 1) // 2 + left)


@inner
def _is_point(held: Ints, point: int) -> bool:
    return bool(point == 0 or point > len(held) or held[point - 1] > 0)


@inner
def _neighbours(held: Ints, berth: int) -> tuple[int, int, int]:
    """The nearest points on either side, and the cranes at the left one."""
    left, right = berth, berth + 2
    while not _is_point(held, left):
        left -= 1
    while not _is_point(held, right):
        right += 1
    return left, right, held[left - 1] if left else 0


@inner
def free_range(gaps: Gaps, held: Ints, berth: int, cranes: int) -> tuple[int, int]:
    """A new stay at this berth fits if its block can lie from the first of these cranes up to the second."""
    left, right, width = _neighbours(held, berth)
    return gaps[_pair(0, left)] + width, cranes - gaps[_pair(right, len(held) + 1)]


@inner
def add_stay(gaps: Gaps, held: Ints, berth: int, below: int, above: int) -> None:
    """Enter the stay that `held` now has at the berth, which must leave so many cranes below and above its block."""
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
    """A hash of the gaps that can still matter: all but that between the two ends."""
    key, last = np.uint64(0), len(held) + 1
    for right in range(1, last + 1):
        if _is_point(held, right):
            for left in range(1 if right == last else 0, right):
                if _is_point(held, left):
                    key = key * np.uint64(0x100000001B3) + np.uint64(gaps[_pair(left, right)] + 1)
    return mix(key)
