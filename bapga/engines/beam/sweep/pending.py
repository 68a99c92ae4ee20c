"""The pending vessels of a beam search, and the candidate stays that they can start at the current step.

A vessel is pending from its entry step until every state has berthed it. While pending it occupies a slot, so that a
state can record which vessels still wait as one bit per slot. All states are at the same step, so the work done here is
shared by all of them.

A vessel's floor is its least priced cost over the starts that are still ahead. A state in which the vessel waits is
charged for the floor in advance, which makes its rank comparable with that of a state that has berthed it.

Invariants:

- A floor ignores the other vessels and never falls as the step advances, so the charge is never too high.
- A vessel's starts before its entry step have a reduced cost above the margin, and are never tried.
- Each berth's candidates are sorted by rising reduced cost.
"""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import (
    NEVER,
    TWO_AXES,
    Bits,
    Bools,
    Floats,
    FloatTable,
    Ints,
    Record,
    Records,
    record_type,
)
from bapga.engines.base.jit import inner, kernel, unsigned
from bapga.engines.beam.bound.columns import cheapest_start, cheapest_stays, stay_price
from bapga.engines.beam.problem import Problem, departure, next_open, stay_cost
from bapga.engines.beam.rail import rail_space_of
from bapga.engines.beam.sweep.states import MOST_CANDIDATES
from bapga.engines.rules.rail import RailSpace, block_from, next_outage, reachable_cranes

# One pending vessel.
# - floor: its least priced cost over the remaining starts. Valid up to the step `floor_until`.
# - charged: the priced cost assumed for it in the ranks of the states where it waits: floor plus waiting penalties.
# - rise: what `charged` grows by if the vessel does not start at this step.
SLOT = record_type("floor charged rise", "vessel floor_until")

# A stay that starts at the current step.
# - reduced_cost: its priced cost minus the slot's `charged`, which is what starting it adds to a rank.
# - key: what starting it adds to a state's hash.
# - end, free: the steps at which it releases its cranes and its berth.
# - low, high: on a rail, the half-open range of cranes within which its block must lie.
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
    """The data that all states of one beam search share.

    Attributes:
        sums: The running sums of the prices.
        least: Per vessel, its least priced cost over all stays. Reduced costs are measured from this.
        entry: Per vessel, the step at which it becomes pending, or as soon after as a slot is free.
        queue: The vessels in order of entry.
        entered: One element: how many vessels of `queue` have entered.
        slots: The SLOT records.
        taken: One bit per slot, set if the slot holds a vessel.
        rising: One bit per slot, set if the slot's `rise` is positive.
        mode_floor: Per mode, a lower bound on its priced cost over the remaining starts.
        mode_best: Per mode, the start that attains `mode_floor`. The bound is exact until that step has passed.
        candidates: Per berth, its CANDIDATE records, of which the first `candidate_count` are valid.
        berth_in_play: Per berth, whether it is free at this step in at least one state.
        space: The cranes on the rail that the problem's fixed blocks and outages leave to each berth.
        gone_by: Per vessel whose ship calls again, a step by which it has left in every state.
    """

    sums: FloatTable
    least: Floats
    entry: Ints
    queue: Ints
    entered: Ints
    slots: Annotated[Records, SLOT]
    taken: Bits
    rising: Bits
    mode_floor: Floats
    mode_best: Ints
    candidates: Annotated[Records, CANDIDATE, TWO_AXES]
    candidate_count: Ints
    berth_in_play: Bools
    space: RailSpace
    gone_by: Ints


def new_pending(problem: Problem, sums: FloatTable, hint: Ints, margin: float) -> PendingVessels:
    """Set up the shared data for step 0, with no vessel pending yet.

    A vessel's entry step is its first start with a reduced cost of at most `margin`. `hint` is a good mode per vessel,
    and only saves time.
    """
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
def _first_good_starts(problem: Problem, sums: FloatTable, ceiling: Floats, per_mode: Floats) -> Ints:
    """Return each vessel's first start with a priced cost of at most its `ceiling`.

    Closures and cranes are ignored, which can only make the result earlier.
    """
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
    """Return the word index and the bit mask of a slot in a bit set."""
    return unsigned(slot >> 6), np.uint64(1) << np.uint64(slot & 63)


@inner
def floor_from(problem: Problem, pending: PendingVessels, slot: Record, step: int) -> float:
    """Return the least priced cost of the slot's vessel over the starts from `step` on, or infinity if there is none.

    Also sets `slot.floor_until`. Evaluation is lazy: an outdated `mode_floor` is still a lower bound, so a mode is
    recomputed only when it appears to be the cheapest. `step` must not decrease between calls for one vessel.
    """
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
    """List, for each berth in play, the stays that can start at `step` with a reduced cost of at most `reach`.

    A berth keeps only its MOST_CANDIDATES cheapest. Whether enough cranes are free depends on the state, and is checked
    when branching.

    Returns:
        The least reduced cost of a stay omitted from a full list, or infinity if none was omitted.
    """
    for berth in range(problem.berths):
        pending.candidate_count[berth] = 0
    least_omitted = np.inf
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
                    least_omitted = min(
                        least_omitted, _add_candidates(problem, pending, index, row, step, reduced_cost)
                    )
    return least_omitted


@inner
def _latest_departure(problem: Problem, vessel: Record, start: int) -> int:
    """Return the vessel's latest departure over all its modes, if it starts at `start`."""
    latest = start
    for row in range(vessel.first_mode, vessel.end_mode):
        latest = max(latest, departure(problem, problem.modes[row], start))
    return latest


@inner
def _add_candidates(
    problem: Problem, pending: PendingVessels, slot: int, row: int, step: int, reduced_cost: float
) -> float:
    """Add the candidates for one mode, and return the least reduced cost omitted from a full list, or infinity.

    A pool needs one candidate. A rail needs one for each run of working cranes that can hold the stay's block.
    """
    mode = problem.modes[row]
    if not problem.rail or mode.cranes == 0:
        return _insert_candidate(problem, pending, slot, row, reduced_cost, (0, 0))
    end, left_out = step + mode.duration, np.inf
    low, high = reachable_cranes(pending.space, mode.berth, step, end)
    low = block_from(pending.space, low, mode.cranes, step, end)
    while low + mode.cranes <= high:
        stop = min(high, next_outage(pending.space, low, step, end))
        left_out = min(left_out, _insert_candidate(problem, pending, slot, row, reduced_cost, (low, stop)))
        low = block_from(pending.space, stop, mode.cranes, step, end)
    return left_out


@inner
def _insert_candidate(
    problem: Problem, pending: PendingVessels, slot: int, row: int, reduced_cost: float, cranes: tuple[int, int]
) -> float:
    """Insert a candidate, whose block must lie in this range of cranes, into its berth's sorted list.

    If the list is full, the dearest candidate is omitted and its reduced cost is returned. Otherwise the result is
    infinity. The fields not set here are filled in just before branching.
    """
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
    candidate.reduced_cost, candidate.slot, candidate.mode = reduced_cost, slot, row
    candidate.low, candidate.high = cranes
    return float(left_out)
