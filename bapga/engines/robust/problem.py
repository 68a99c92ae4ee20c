"""The arrays that describe a terminal, its vessels and a plan, in time steps and millimetres.

All berths lie on one axis, far apart and in quay order. A stay takes the range [low, high) of it, which at a continuous
berth includes the clearance behind the vessel.
"""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import SPAN, Ints, Record, Records
from bapga.engines.base.jit import inner


def record_type(floats: str = "", longs: str = "", ints: str = "") -> np.dtype[np.void]:
    """Return a record type with these names of floats, 64-bit integers and 32-bit integers."""
    kinds = ((floats, "f8"), (longs, "i8"), (ints, "i4"))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


# `arrival` and `due` are in steps without rounding, and the rates are per step. `arrival_step` is the first step at or
# after the arrival, and `earliest` the first at which it may be planned. `pinned_start`, `pinned_block` and
# `previous_call` are -1 if there is none.
VESSEL = record_type(
    "arrival due waiting_rate delay_rate port_rate",
    ints="arrival_step earliest deadline pinned_start pinned_block first_tide end_tide previous_call",
)

# A vessel's stay as planned. `cost` is what does not depend on its times, and `block` its first crane on a rail. Only a
# search sets `place`, a row of its places, and `mark`, the position there.
STAY = record_type("cost", "low high", "berth cranes duration start leaves block place mark")

# A stay as it is played. `free` is when its place can be taken again. `late_vessel` is the one whose lateness has moved
# it, which may be itself, or -1.
PLAYED = record_type(longs="low high", ints="start work_end leaves free cranes block late_vessel")

# A stretch that no stay may meet in [begin, end): a closure, or the place of a vessel that has begun.
CLOSURE = record_type(longs="low high", ints="begin end")

# The cranes from `block` on are not available in [begin, end). On a rail they stand at `low` on the axis, unless
# that is -1. `latest_end` is the latest end of this record and those before it.
BUSY = record_type(longs="low", ints="begin end block cranes latest_end")

# The limits that a played stay can miss, as bits.
DEADLINE, TIDE, PIN, CLOSED = 1, 2, 4, 8
KINDS_OF_LIMIT = 4


class Problem(NamedTuple):
    """A terminal and the vessels that have not begun.

    Attributes:
        vessels: VESSEL records.
        tides: SPAN records, to which the vessels point.
        closures: CLOSURE records, by berth.
        first_closure: Per berth, its first closure, and last their number.
        busy: BUSY records, in order of their beginning.
        cranes: The terminal's cranes.
        is_rail: Whether they stand on a rail.
        buffer: The steps between two vessels at one place.
    """

    vessels: Annotated[Records, VESSEL]
    tides: Annotated[Records, SPAN]
    closures: Annotated[Records, CLOSURE]
    first_closure: Ints
    busy: Annotated[Records, BUSY]
    cranes: int
    is_rail: bool
    buffer: int


@inner
def time_cost(vessel: Record, delay: int, start: int, leaves: int) -> float:
    """Return the cost of a stay's times. The due time moves with a late arrival, but not with an early one."""
    arrival, lateness = vessel.arrival + delay, leaves - vessel.due - max(0, delay)
    cost = vessel.waiting_rate * (start - arrival) + vessel.port_rate * (leaves - arrival)
    return float(cost + vessel.delay_rate * max(0.0, lateness))
