"""Divides the horizon into periods, for any engine.

A plan that is cut or joined while the terminal is busy has no slack to absorb a clash, so one delay causes the next.
Borders are therefore moved to the nearest lull.
"""

import itertools

import numpy as np

from bapga.engines.base.arrays import NEVER, Floats, Ints
from bapga.engines.regional import Period

# A border may move by this share of a part, either way.
LEEWAY = 0.25

# The fractional parts of the golden ratio's multiples spread evenly, so each generation's borders are new.
_GOLDEN_SHARE = 0.618


def traffic_from(earliest: Ints, leaves: Ints, cranes: Ints, steps: int) -> Floats:
    """Return, per step, the mean over the next `steps` steps of the vessels in port, each weighted by its cranes."""
    change = np.zeros(int(leaves.max()) + steps + 2)
    np.add.at(change, earliest + 1, 1 + cranes)
    np.add.at(change, leaves + 1, -1 - cranes)
    total = np.cumsum(np.cumsum(change))
    return (total[steps:] - total[:-steps]) / steps


def border_places(times: Ints, traffic: Floats, parts: int, phase: float) -> list[int]:
    """Divide the sorted `times` into parts of about equal size. Return each part's first index, and `len(times)`.

    A `phase` above 0 moves all borders by that share of a part, and so adds a part.
    """
    size, busy = len(times) / parts, traffic[np.minimum(times, len(traffic) - 1)]
    places = {0, len(times)}
    for middle in (np.arange(parts) + phase) * size:
        low, high = int(middle - LEEWAY * size), int(middle + LEEWAY * size) + 1
        if low > 0 and high < len(times):
            places.add(low + int(busy[low:high].argmin()))
    return sorted(places)


def divided(times: Ints, traffic: Floats, parts: int, phase: float) -> list[Period]:
    """Cover the horizon with periods that each hold about as many of the vessels' `times`."""
    times = np.sort(times)
    steps = sorted({0, *times[border_places(times, traffic, parts, phase)[1:-1]].tolist(), NEVER})
    counts = np.diff(np.searchsorted(times, steps)).tolist()
    return [Period(*ends, vessels) for ends, vessels in zip(itertools.pairwise(steps), counts, strict=True)]


def phase_of(number: int) -> float:
    """Return by which share of a part a round moves the borders. The first puts them between the construction's."""
    return (0.5 + number * _GOLDEN_SHARE) % 1
