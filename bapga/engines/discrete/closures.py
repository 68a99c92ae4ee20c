"""Berth closures in the mode table."""

from typing import Any

import numpy as np

from bapga.engines.base.arrays import NEVER, SPAN, Records
from bapga.engines.base.spans import Steps


def fold_closures(modes: Records, berth: int, spans: Steps) -> Steps:
    """Tighten the earliest starts and deadlines of the berth's modes, in place, by the closures that overlap them.

    Returns the closures that still lie within some mode's time window.
    """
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
    """Return the `closures` and `first_closure` fields of a Problem, given each berth's closures."""
    return {
        "closures": np.array([span for spans in closures for span in spans], SPAN),
        "first_closure": np.cumsum([0, *map(len, closures)], dtype=np.int32),
    }
