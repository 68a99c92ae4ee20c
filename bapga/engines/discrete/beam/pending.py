"""The waiting room: the vessels that some state has yet to berth, and the stays on candidate to them at this step.

All states are at the same step, so what is worked out here serves them all.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import NEVER, Floats, Ints, Record, Records
from bapga.engines.base.jit import inner, kernel, unsigned
from bapga.engines.base.rail import RailSpace, block_from, next_outage, reachable_cranes
from bapga.engines.discrete.beam.states import MOST_CANDIDATES
from bapga.engines.discrete.bound.columns import cheapest_start, cheapest_stays, stay_price
from bapga.engines.discrete.problem import Problem, departure, next_open, stay_cost
from bapga.engines.discrete.rail import rail_space_of

# `floor` is the vessel's least priced cost from this step on, and stays so up to `floor_until`. `charged` is what the
# rank of a state in which it waits holds for it: the floor, and any penalty. This step adds `rise` to that.
SLOT = np.dtype(
    [("floor", "f8"), ("charged", "f8"), ("rise", "f8"), ("vessel", "i4"), ("floor_until", "i4")], align=True
)

# A stay that starts now, and its priced cost above what is charged for the vessel. It has its cranes up to `end` and
# its berth up to `free`. On a rail, its block must lie between `low` and `high`.
CANDIDATE = np.dtype(
    [
        ("reduced_cost", "f8"),
        ("key", "u8"),
        *((name, "i4") for name in ("slot", "mode", "cranes", "end", "free", "low", "high")),
    ],
    align=True,
)

MOST_SLOTS = 512


class PendingVessels(NamedTuple):
    """Vessels enter in the order of `queue`, each at its `entry` step or when a slot is free. `taken` and `rising`
    have a bit per slot. Per mode, `mode_floor` is at most its least priced cost from this step on, and equal to it up
    to the step `mode_best`. A berth is in play if it is free in any state. From the step `gone_by` on, a vessel
    with a next call has left in every state."""

    sums: Floats
    least: Floats
    entry: Ints
    queue: Ints
    entered: Ints
    slots: Records
    taken: NDArray[np.uint64]
    rising: NDArray[np.uint64]
    mode_floor: Floats
    mode_best: Ints
    candidates: Records
    candidate_count: Ints
    berth_in_play: NDArray[np.bool_]
    space: RailSpace
    gone_by: Ints


def new_pending(problem: Problem, sums: Floats, hint: Ints, margin: float) -> PendingVessels:
    """A vessel enters at its first start whose reduced_cost is within `margin`."""
    least, per_mode = cheapest_stays(problem, sums, margin, hint.copy())
    entry = _first_good_starts(problem, sums, least + margin, per_mode)
    modes_each = problem.vessels["end_mode"] - problem.vessels["first_mode"]
    words = -(-min(len(least), MOST_SLOTS) // 64)
    return PendingVessels(
        sums=sums,
        least=least,
        entry=entry,
        queue=np.argsort(entry, kind="stable").astype(np.int32),
        entered=np.zeros(1, np.int32),
        slots=np.zeros(64 * words, SLOT),
        taken=np.zeros(words, np.uint64),
        rising=np.zeros(words, np.uint64),
        mode_floor=np.minimum(per_mode, np.repeat(least + margin, modes_each)),
        mode_best=np.full(len(per_mode), -1, np.int32),
        candidates=np.zeros((problem.berths, MOST_CANDIDATES), CANDIDATE),
        candidate_count=np.zeros(problem.berths, np.int32),
        berth_in_play=np.zeros(problem.berths, np.bool_),
        space=rail_space_of(problem),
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
def slot_bit(slot: int) -> tuple[int, np.uint64]:
    """The word and the bit that stand for a slot."""
    return unsigned(slot >> 6), np.uint64(1) << np.uint64(slot & 63)


@inner
def floor_from(problem: Problem, pending: PendingVessels, slot: Record, step: int) -> float:
    """The vessel's least priced cost from `step` on. A mode is looked at again only when it seems the cheapest."""
    vessel = problem.vessels[slot.vessel]
    while True:
        best = vessel.first_mode
        for row in range(vessel.first_mode, vessel.end_mode):
            if pending.mode_floor[unsigned(row)] < pending.mode_floor[unsigned(best)]:
                best = row
        if pending.mode_best[best] >= step:
            slot.floor_until = pending.mode_best[best]
            return float(pending.mode_floor[best])
        pending.mode_best[best], pending.mode_floor[best] = cheapest_start(
            problem, pending.sums, vessel, problem.modes[best], step, np.inf
        )


@inner
def list_candidates(problem: Problem, pending: PendingVessels, step: int, reach: float) -> float:
    """Offer every stay from `step` with a reduced cost up to `reach`. Returns the least that found no place."""
    for berth in range(problem.berths):
        pending.candidate_count[berth] = 0
    crowded_out = np.inf
    for index in range(len(pending.slots)):
        word, bit = slot_bit(index)
        if not pending.taken[word] & bit:
            continue
        slot = pending.slots[index]
        vessel = problem.vessels[slot.vessel]
        if vessel.next_call >= 0:
            pending.gone_by[slot.vessel] = _latest_departure(problem, vessel, step)
        for row in range(vessel.first_mode, vessel.end_mode):
            mode = problem.modes[unsigned(row)]
            if mode.earliest <= step <= mode.latest_end - mode.duration and pending.berth_in_play[mode.berth]:
                reduced_cost = stay_cost(problem, vessel, mode, step) + stay_price(problem, pending.sums, mode, step)
                reduced_cost -= slot.charged
                is_open = reduced_cost <= reach and next_open(problem, mode, step) == step
                if is_open and departure(problem, mode, step) <= mode.latest_end:
                    crowded_out = min(crowded_out, _add_candidates(problem, pending, index, row, step, reduced_cost))
    return crowded_out


@inner
def _latest_departure(problem: Problem, vessel: Record, start: int) -> int:
    latest = start
    for row in range(vessel.first_mode, vessel.end_mode):
        latest = max(latest, departure(problem, problem.modes[row], start))
    return latest


@inner
def _add_candidates(
    problem: Problem, pending: PendingVessels, slot: int, row: int, step: int, reduced_cost: float
) -> float:
    """On a rail there is an candidate for each run of working cranes that can hold the stay's block."""
    mode = problem.modes[row]
    if not problem.rail or mode.cranes == 0:
        return _insert_candidate(problem, pending, slot, row, reduced_cost, 0, 0)
    end, left_out = step + mode.duration, np.inf
    low, high = reachable_cranes(pending.space, mode.berth, step, end)
    low = block_from(pending.space, low, mode.cranes, step, end)
    while low + mode.cranes <= high:
        stop = min(high, next_outage(pending.space, low, step, end))
        left_out = min(left_out, _insert_candidate(problem, pending, slot, row, reduced_cost, low, stop))
        low = block_from(pending.space, stop, mode.cranes, step, end)
    return left_out


@inner
def _insert_candidate(
    problem: Problem, pending: PendingVessels, slot: int, row: int, reduced_cost: float, low: int, high: int
) -> float:
    """Keep each berth's candidates in order of reduced cost. Returns that of the one that is left out, if any."""
    mode = problem.modes[row]
    candidates, place, left_out = pending.candidates[mode.berth], pending.candidate_count[mode.berth], np.inf
    if place == len(candidates):
        place -= 1
        left_out = candidates[place].reduced_cost
        if left_out <= reduced_cost:
            return reduced_cost
    else:
        pending.candidate_count[mode.berth] += 1
    while place > 0 and candidates[place - 1].reduced_cost > reduced_cost:
        source, target = candidates[place - 1], candidates[place]
        target.reduced_cost, target.slot, target.mode = source.reduced_cost, source.slot, source.mode
        target.low, target.high = source.low, source.high
        place -= 1
    candidate = candidates[place]
    candidate.reduced_cost, candidate.slot, candidate.mode, candidate.low, candidate.high = (
        reduced_cost,
        slot,
        row,
        low,
        high,
    )
    return float(left_out)
