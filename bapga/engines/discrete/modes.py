"""Enumerates the modes: every berth and crane count that each vessel may use."""

import numpy as np

from bapga.engines.base.arrays import Floats, Ints
from bapga.errors import TooLargeError
from bapga.model.instance import Instance

MOST_BERTHS = 1000
MOST_MODES = 20_000_000


def enumerate_modes(instance: Instance) -> tuple[Ints, Ints, Ints, Floats]:
    """Return the vessel, berth, crane count and handling hours of every mode, sorted by the first three.

    Raises:
        TooLargeError: If there are too many berths or modes.
    """
    calls = instance.vessels
    if len(calls) * len(instance.berths) > MOST_MODES:
        raise TooLargeError(
            f"{len(calls):,} vessels times {len(instance.berths):,} berths is above the limit of {MOST_MODES:,}"
        )
    if len(instance.berths) > MOST_BERTHS:
        raise TooLargeError(f"berths: {len(instance.berths):,} are above the limit of {MOST_BERTHS:,}")
    index_of = {berth.id: index for index, berth in enumerate(instance.berths)}
    fits = _sizes([call.length for call in calls], 0)[:, None] <= _sizes([b.length for b in instance.berths], np.inf)
    fits &= _sizes([call.draft for call in calls], 0)[:, None] <= _sizes([b.depth for b in instance.berths], np.inf)
    work = np.empty(fits.shape)
    fewest, most = np.zeros((2, len(calls)), np.int64)
    for row, call in enumerate(calls):
        if call.allowed_berths is not None:
            fits[row] &= [name in call.allowed_berths for name in index_of]
        if call.handling_hours is not None:
            work[row] = [call.handling_hours.get(name, 0) for name in index_of]
            fits[row] &= work[row] > 0
        else:
            work[row], fewest[row] = call.crane_hours or 0, call.min_cranes or 0
            most[row] = min(call.max_cranes or 0, instance.cranes or 0)
        if call.pinned and call.pinned.berth:
            fits[row] &= [name == call.pinned.berth for name in index_of]
        if call.pinned and call.pinned.crane_count is not None:
            fewest[row] = most[row] = call.pinned.crane_count

    vessel, berth = np.nonzero(fits)
    counts = (most - fewest + 1)[vessel]
    if counts.sum() > MOST_MODES:
        raise TooLargeError(
            f"{counts.sum():,} combinations of vessel, berth and cranes are above the limit of {MOST_MODES:,}"
        )
    vessel, berth = np.repeat(vessel, counts), np.repeat(berth, counts)
    cranes = fewest[vessel] + np.arange(len(vessel)) - np.repeat(np.cumsum(counts) - counts, counts)
    return vessel.astype(np.int32), berth.astype(np.int32), cranes, work[vessel, berth] / np.maximum(cranes, 1)


def _sizes(metres: list[float | None], unknown: float) -> Floats:
    return np.array([unknown if size is None else size for size in metres], float)
