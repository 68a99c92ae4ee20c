"""The berths' queues while an individual is decoded.

Each berth serves a queue of vessels in berthing order. The queues are processed together in order of start, so a
vessel's start is final once it is served.
"""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Ints, Record, Records, record_type
from bapga.engines.base.jit import inner

# - vessel: the next vessel to serve, or -1. `mode`, `order` and `cranes` are its genes.
# - decoded: that vessel's start if cranes were unlimited.
# - start: its start after the repairs so far.
# - busy_until, cranes_held: the end of handling and the cranes of the vessel served last.
_QUEUE = record_type(ints="vessel mode order cranes decoded start busy_until cranes_held")


class Queues(NamedTuple):
    """Space for decoding, which is reused between individuals.

    Attributes:
        heads: Per berth, the head of its queue.
        later_calls: The vessels whose ship has a previous call.
        leaves: Per vessel, its departure once served. NEVER for a previous call that is not served yet.
        by_order: The vessels in berthing order.
        follower: Per vessel, the next vessel at its berth, or -1.
    """

    heads: Annotated[Records, _QUEUE]
    later_calls: Ints
    leaves: Ints
    by_order: Ints
    follower: Ints


class Vacancy(NamedTuple):
    """When a berth takes its next vessel.

    Attributes:
        free: The step at which the berth would be free without any repair.
        moved: The steps by which the repair delayed the vessel before. The next is delayed by as many.
        least: The step at which the berth is really free, which a tide can make later than `free + moved`.
    """

    free: int
    moved: int
    least: int


def queues_for(vessels: Records, berths: int) -> Queues:
    later_calls = np.flatnonzero(vessels["previous_call"] >= 0).astype(np.int32)
    leaves, by_order, follower = np.empty((3, len(vessels)), np.int32)
    return Queues(np.empty(berths, _QUEUE), later_calls, leaves, by_order, follower)


@inner
def form_queues(queues: Queues, vessels: Records, berth: Ints, order: Ints) -> None:
    """Link each berth's vessels into a queue, after swapping order genes until each ship's calls are in sequence."""
    has_swapped = True
    while has_swapped:
        has_swapped = False
        for later in queues.later_calls:
            earlier = vessels[later].previous_call
            queues.leaves[earlier] = NEVER
            if order[earlier] > order[later]:
                order[earlier], order[later], has_swapped = order[later], order[earlier], True
    for head in queues.heads:
        head.vessel, head.busy_until, head.cranes_held = -1, 0, 0
    for vessel in range(len(order)):
        queues.by_order[order[vessel]] = vessel
    for place in range(len(order) - 1, -1, -1):
        vessel = queues.by_order[place]
        head = queues.heads[berth[vessel]]
        queues.follower[vessel], head.vessel = head.vessel, vessel


@inner
def first_head(queues: Queues) -> Record:
    """Return the head whose vessel starts first. Ties go to the earlier in the berthing order."""
    first, first_key = 0, NEVER * NEVER * 2
    for berth in range(len(queues.heads)):
        key = queues.heads[berth].start * NEVER + queues.heads[berth].order
        if key < first_key:
            first, first_key = berth, key
    return queues.heads[first]


@inner
def start_with_ship(queues: Queues, vessel: Record, start: int) -> int:
    """Return this start if the ship has left its previous call by then, and otherwise the next at which it may have."""
    leaves = queues.leaves[vessel.previous_call] if vessel.previous_call >= 0 else 0
    return start + 1 if leaves == NEVER else max(start, leaves)
