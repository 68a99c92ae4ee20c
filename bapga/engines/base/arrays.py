"""The array types and record layouts that engines have in common."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Floats = NDArray[np.float64]
Records = NDArray[Any]
Record = Any

# Later than any step, with room to add a duration.
NEVER = 2**30

# A closure stops before its `end`. A tide window includes it, and a vessel's last one never ends.
SPAN = np.dtype([("begin", "i4"), ("end", "i4")], align=True)

# The cranes from `low` up to `high` on a rail, counted from 0, are taken from `begin` to `end`. They stand to the left
# of the berths from `place` on and to the right of the others, or are merely out of service if that is OUTAGE.
BLOCK = np.dtype([(name, "i4") for name in ("begin", "end", "low", "high", "place")], align=True)
OUTAGE = -1
