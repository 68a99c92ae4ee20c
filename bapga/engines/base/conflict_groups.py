"""Looks for a small group of vessels that has no feasible plan even alone."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from bapga.runtime.deadline import Deadline

GROUP_SIZES = (4, 8, 16, 32)
MOST_LATE_VESSELS = 6

# Returns whether a group of vessels provably has no plan. False may mean unknown.
ImpossibilityTest = Callable[[tuple[int, ...], Deadline], bool]


def impossible_group(
    late: list[int], limits: NDArray[np.int64], horizon: int, is_impossible: ImpossibilityTest, deadline: Deadline
) -> list[int]:
    """Return such a group, or an empty list if none is found in time.

    `limits` has two rows: each vessel's first start and last departure. Only vessels that must leave before the horizon
    are considered, since the others can wait. Groups of growing size are formed around the `late` vessels.
    """
    limited, tried = np.flatnonzero(limits[1] < horizon), set()
    for size in GROUP_SIZES:
        for vessel in late[:MOST_LATE_VESSELS]:
            distance = np.abs(limits[:, limited] - limits[:, [vessel]]).sum(axis=0)
            group = tuple(sorted(limited[np.argsort(distance, kind="stable")[:size]].tolist()))
            if group not in tried and is_impossible(group, deadline):
                return _deletion_filter(group, is_impossible, deadline.at(deadline.moment + 0.5))
            tried.add(group)
    return []


def _deletion_filter(group: tuple[int, ...], is_impossible: ImpossibilityTest, deadline: Deadline) -> list[int]:
    """Shrink an infeasible group: drop each vessel in turn if the rest is still provably infeasible."""
    for vessel in group[::-1]:
        if is_impossible(rest := tuple(other for other in group if other != vessel), deadline):
            group = rest
    return list(group)
