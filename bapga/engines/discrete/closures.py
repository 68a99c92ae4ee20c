"""Berth closures in the mode table."""

from typing import Any

import numpy as np

from bapga.engines.base.arrays import NEVER, SPAN, Records
from bapga.engines.base.spans import Steps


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
