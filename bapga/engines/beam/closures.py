"""Berth closures in the mode table."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import NEVER, SPAN, Ints, Record, Records
from bapga.engines.base.jit import inner, kernel
from bapga.engines.beam.problem import MODE
from bapga.engines.rules.time_grid import Steps


@inner
def fold_closures(closures: Records, first: int, end: int, mode: Record) -> None:
    """Tighten the mode's earliest start and deadline by its berth's closures, which are `closures[first:end]`."""
    index = _first_ending_after(closures, first, end, mode.earliest)
    while index < end and closures[index].end < NEVER and closures[index].begin < mode.earliest + mode.duration:
        mode.earliest = closures[index].end
        index += 1
    index = _end_of_those_before(closures, first, end, mode.deadline) - 1
    while index >= first and closures[index].end > mode.deadline - mode.duration:
        mode.deadline = closures[index].begin
        index -= 1


@kernel
def count_overlaps(
    closures: Annotated[Records, SPAN], first_closure: Ints, modes: Annotated[Records, MODE], changes: Ints
) -> None:
    """Add to a difference array, whose running sum is how many modes have each closure within their time window."""
    for mode in modes:
        first, end = first_closure[mode.berth], first_closure[mode.berth + 1]
        low = _first_ending_after(closures, first, end, mode.earliest)
        high = _end_of_those_before(closures, first, end, mode.deadline)
        if low < high:
            changes[low] += 1
            changes[high] -= 1


@inner
def _first_ending_after(closures: Records, low: int, high: int, step: int) -> int:
    """Return the index of the first closure from `low` that ends after the step, or `high`."""
    while low < high:
        middle = (low + high) // 2
        if closures[middle].end > step:
            high = middle
        else:
            low = middle + 1
    return low


@inner
def _end_of_those_before(closures: Records, low: int, high: int, step: int) -> int:
    """Return the index of the first closure from `low` that begins at or after the step, or `high`."""
    while low < high:
        middle = (low + high) // 2
        if closures[middle].begin >= step:
            high = middle
        else:
            low = middle + 1
    return low


def closure_table(closures: list[Steps]) -> dict[str, Any]:
    """Return the `closures` and `first_closure` fields of a Problem, given each berth's closures."""
    return {
        "closures": np.array([span for spans in closures for span in spans], SPAN),
        "first_closure": np.cumsum([0, *map(len, closures)], dtype=np.int32),
    }


def kept_closures(closures: Records, first_closure: Ints, is_kept: NDArray[np.bool_]) -> dict[str, Any]:
    """Return the `closures` and `first_closure` fields of a Problem that has only the marked closures."""
    kept_before = np.concatenate([[0], np.cumsum(is_kept)]).astype(np.int32)
    return {"closures": closures[is_kept], "first_closure": kept_before[first_closure]}
