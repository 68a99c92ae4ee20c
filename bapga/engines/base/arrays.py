"""The array types that engines have in common.

A kernel is compiled for its annotations, so an array's annotation states its NumPy type, as in
`Annotated[Records, SPAN]`. An array has one axis, unless its annotation ends in TWO_AXES.
"""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

TWO_AXES = 2

Bools = Annotated[NDArray[np.bool_], np.dtype(np.bool_)]
Ints = Annotated[NDArray[np.int32], np.dtype(np.int32)]
Longs = Annotated[NDArray[np.int64], np.dtype(np.int64)]
Bits = Annotated[NDArray[np.uint64], np.dtype(np.uint64)]
Floats = Annotated[NDArray[np.float64], np.dtype(np.float64)]
IntTable = Annotated[Ints, TWO_AXES]
Shorts = Annotated[NDArray[np.int16], np.dtype(np.int16)]
BoolTable = Annotated[Bools, TWO_AXES]
ShortTable = Annotated[Shorts, TWO_AXES]
FloatTable = Annotated[Floats, TWO_AXES]
Records = NDArray[Any]
Record = Any


def record_type(floats: str = "", ints: str = "") -> np.dtype[np.void]:
    """Return a record type with these names of floats and of 32-bit integers."""
    return np.dtype([(name, "f8") for name in floats.split()] + [(name, "i4") for name in ints.split()], align=True)


# Later than any real step, yet small enough that adding a duration does not overflow 32 bits.
NEVER = 2**30

# A period in steps. A closure excludes its `end`, and a tide window includes it.
SPAN = record_type(ints="begin end")

# The cranes [low, high) of a rail, counted from 0, are unavailable during the steps [begin, end). They stand to the
# left of the berths from index `place` on, and to the right of the others. If `place` is OUTAGE, they are out of
# service and restrict no other crane.
BLOCK = record_type(ints="begin end low high place")
OUTAGE = -1

# A vessel's stay, in steps. `metre` is NaN at a discrete berth, and `first_crane` is the one that it should get if it
# can, counted from 0, or AT_BERTH.
BERTHING = record_type("metre", "berth cranes start work_start work_end leaves first_crane")
