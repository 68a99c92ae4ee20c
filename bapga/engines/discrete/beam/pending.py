"""The waiting room: the vessels that some state has yet to berth, and the stays on offer to them at this step.

All states are at the same step, so what is worked out here serves them all.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.jit import inner, kernel, unsigned
from bapga.engines.discrete.beam.states import MOST_OFFERS
from bapga.engines.discrete.bound.columns import cheapest_start, cheapest_stays, stay_price
from bapga.engines.discrete.problem import (
    NEVER,
    Floats,
    Ints,
    Problem,
    Record,
    Records,
    departure,
    next_open,
    stay_cost,
)
from bapga.engines.discrete.rail import Quay, block_from, next_outage, quay_of, room_on

# `floor` is the vessel's least priced cost from this step on, and stays so up to `floor_until`. `charged` is what the
# rank of a state in which it waits holds for it: the floor, and any impatience. `rise` is added to that by this step.
SEAT = np.dtype(
    [("floor", "f8"), ("charged", "f8"), ("rise", "f8"), ("vessel", "i4"), ("floor_until", "i4")], align=True
)

# A stay that starts now, and its priced cost above what is charged for the vessel. It has its cranes up to `end` and
# its berth up to `free`. On a rail, its block must lie between `low` and `high`.
OFFER = np.dtype(
    [
        ("regret", "f8"),
        ("key", "u8"),
        *((name, "i4") for name in ("seat", "mode", "cranes", "end", "free", "low", "high")),
    ],
    align=True,
)

MOST_SEATS = 512


class Room(NamedTuple):
    """Vessels enter in the order of `queue`, each at its `entry` step or when a seat is free. `taken` and `rising`
    have a bit per seat. Per mode, `mode_floor` is at most its least priced cost from this step on, and equal to it up
    to the step `mode_best`. A berth is in play if it is free in any state. From the step `gone_by` on, a vessel
    with a next call has left in every state."""

    sums: Floats
    least: Floats
    entry: Ints
    queue: Ints
    entered: Ints
    seats: Records
    taken: NDArray[np.uint64]
    rising: NDArray[np.uint64]
    mode_floor: Floats
    mode_best: Ints
    offers: Records
    offer_count: Ints
    berth_in_play: NDArray[np.bool_]
    quay: Quay
    gone_by: Ints


def new_room(problem: Problem, sums: Floats, hint: Ints, margin: float) -> Room:
    """A vessel enters at its first start whose regret is within `margin`."""
    least, per_mode = cheapest_stays(problem, sums, margin, hint.copy())
    entry = _first_good_starts(problem, sums, least + margin, per_mode)
    modes_each = problem.vessels["end_mode"] - problem.vessels["first_mode"]
    words = -(-min(len(least), MOST_SEATS) // 64)
    return Room(
        sums=sums,
        least=least,
        entry=entry,
        queue=np.argsort(entry, kind="stable").astype(np.int32),
        entered=np.zeros(1, np.int32),
        seats=np.zeros(64 * words, SEAT),
        taken=np.zeros(words, np.uint64),
        rising=np.zeros(words, np.uint64),
        mode_floor=np.minimum(per_mode, np.repeat(least + margin, modes_each)),
        mode_best=np.full(len(per_mode), -1, np.int32),
        offers=np.zeros((problem.berths, MOST_OFFERS), OFFER),
        offer_count=np.zeros(problem.berths, np.int32),
        berth_in_play=np.zeros(problem.berths, np.bool_),
        quay=quay_of(problem),
        gone_by=np.full(len(least), NEVER, np.int32),
    )


@kernel
def _first_good_starts(problem: Problem, sums: Floats, ceiling: Floats, per_mode: Floats) -> Ints:
    entry = np.full(len(ceiling), NEVER, np.int32)
    for index, vessel in enumerate(problem.vessels):
        for row in range(vessel.first_mode, vessel.end_mode):
            if per_mode[row] <= ceiling[index]:
                mode = problem.modes[row]
                for start in range(mode.earliest, min(entry[index], mode.latest_end)):
                    if (
                        stay_cost(problem, vessel, mode, start) + stay_price(problem, sums, mode, start)
                        <= ceiling[index]
                    ):
                        entry[index] = start
                        break
    return entry


@inner
def seat_bit(seat: int) -> tuple[int, np.uint64]:
    """The word and the bit that stand for a seat."""
    return unsigned(seat >> 6), np.uint64(1) << np.uint64(seat & 63)


@inner
def floor_from(problem: Problem, room: Room, seat: Record, step: int) -> float:
    """The vessel's least priced cost from `step` on. A mode is looked at again only when it seems the cheapest."""
    vessel = problem.vessels[seat.vessel]
    while True:
        best = vessel.first_mode
        for row in range(vessel.first_mode, vessel.end_mode):
            if room.mode_floor[unsigned(row)] < room.mode_floor[unsigned(best)]:
                best = row
        if room.mode_best[best] >= step:
            seat.floor_until = room.mode_best[best]
            return float(room.mode_floor[best])
        room.mode_best[best], room.mode_floor[best] = cheapest_start(
            problem, room.sums, vessel, problem.modes[best], step, np.inf
        )


@inner
def make_offers(problem: Problem, room: Room, step: int, reach: float) -> float:
    """Offer every stay from `step` with a regret up to `reach`. Returns the least regret that found no place."""
    for berth in range(problem.berths):
        room.offer_count[berth] = 0
    crowded_out = np.inf
    for index in range(len(room.seats)):
        word, bit = seat_bit(index)
        if not room.taken[word] & bit:
            continue
        seat = room.seats[index]
        vessel = problem.vessels[seat.vessel]
        if vessel.next_call >= 0:
            room.gone_by[seat.vessel] = _latest_departure(problem, vessel, step)
        for row in range(vessel.first_mode, vessel.end_mode):
            mode = problem.modes[unsigned(row)]
            if mode.earliest <= step <= mode.latest_end - mode.duration and room.berth_in_play[mode.berth]:
                regret = stay_cost(problem, vessel, mode, step) + stay_price(problem, room.sums, mode, step)
                regret -= seat.charged
                is_open = regret <= reach and next_open(problem, mode, step) == step
                if is_open and departure(problem, mode, step) <= mode.latest_end:
                    crowded_out = min(crowded_out, _file_offers(problem, room, index, row, step, regret))
    return crowded_out


@inner
def _latest_departure(problem: Problem, vessel: Record, start: int) -> int:
    latest = start
    for row in range(vessel.first_mode, vessel.end_mode):
        latest = max(latest, departure(problem, problem.modes[row], start))
    return latest


@inner
def _file_offers(problem: Problem, room: Room, seat: int, row: int, step: int, regret: float) -> float:
    """On a rail there is an offer for each run of working cranes that can hold the stay's block."""
    mode = problem.modes[row]
    if not problem.rail or mode.cranes == 0:
        return _file_offer(problem, room, seat, row, regret, 0, 0)
    end, left_out = step + mode.duration, np.inf
    low, high = room_on(room.quay, mode.berth, step, end)
    low = block_from(room.quay, low, mode.cranes, step, end)
    while low + mode.cranes <= high:
        stop = min(high, next_outage(room.quay, low, step, end))
        left_out = min(left_out, _file_offer(problem, room, seat, row, regret, low, stop))
        low = block_from(room.quay, stop, mode.cranes, step, end)
    return left_out


@inner
def _file_offer(problem: Problem, room: Room, seat: int, row: int, regret: float, low: int, high: int) -> float:
    """Keep each berth's offers in order of regret. Returns the regret of the one that is left out, if any."""
    mode = problem.modes[row]
    offers, place, left_out = room.offers[mode.berth], room.offer_count[mode.berth], np.inf
    if place == len(offers):
        place -= 1
        left_out = offers[place].regret
        if left_out <= regret:
            return regret
    else:
        room.offer_count[mode.berth] += 1
    while place > 0 and offers[place - 1].regret > regret:
        source, target = offers[place - 1], offers[place]
        target.regret, target.seat, target.mode = source.regret, source.seat, source.mode
        target.low, target.high = source.low, source.high
        place -= 1
    offer = offers[place]
    offer.regret, offer.seat, offer.mode, offer.low, offer.high = regret, seat, row, low, high
    return float(left_out)
