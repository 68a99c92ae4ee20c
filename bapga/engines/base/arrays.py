"""The array types and record layouts that engines have in common."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Floats = NDArray[np.float64]
Records = NDArray[Any]
Record = Any

# Later than any real step, yet small enough that adding a duration does not overflow 32 bits.
NEVER = 2**30

# A period in steps. A closure excludes its `end`, and a tide window includes it. A vessel's last window is endless.
SPAN = np.dtype([("begin", "i4"), ("end", "i4")], align=True)

# The cranes [low, high) of a rail, counted from 0, are unavailable during the steps [begin, end). They stand to the
# left of the berths from index `place` on, and to the right of the others. If `place` is OUTAGE, they are out of
# service and restrict no other crane.
BLOCK = np.dtype([(name, "i4") for name in ("begin", "end", "low", "high", "place")], align=True)
OUTAGE = -1
