"""Storage and pruning of the beam's states, which are partial plans.

A state is one row of several preallocated arrays, so the search allocates nothing. The row holds only what affects the
future: which vessels wait, and when each berth and its cranes become free. The stays already chosen are moves in the
trail, a tree shared by all states, in which each move points to the one before it.

Two states with the same hash key are taken to have the same possible completions, so the one of lower rank dominates.
Keys have 64 bits, and collisions are not checked for.

Invariants:

- `live` is a permutation of the rows. Its first `status.states` entries are in use, and the others are free.
- A move comes after its predecessor in the trail.
- Pruning for width lowers `status.least_dropped` to the best rank that it drops. Dropping a dominated state loses
  nothing, and is not recorded.
"""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import TWO_AXES, Bits, Floats, Ints, IntTable, Records, ShortTable, record_type
from bapga.engines.base.jit import inner, kernel, unsigned
from bapga.engines.beam.problem import Problem, has_idle_stays
from bapga.engines.beam.sweep.gaps import gap_count, gap_key

# - key: a sum of hashes of all that affects the state's future, so it can be updated incrementally.
# - in_use: the number of cranes at work.
# - move: the state's last move in the trail, or -1.
# - passed: the last berth that the state chose to leave idle in this step, or -1.
STATE = np.dtype([("rank", "f8"), ("key", "u8"), *((name, "i4") for name in ("in_use", "move", "passed"))], align=True)
MOVE = record_type(ints="previous vessel mode start")

# - threshold: children ranked above this are not created in this step.
# - least_dropped: a lower bound on the rank of every state that was pruned for width or never created.
# - states, moves: the numbers of live states and of moves in the trail.
# - berth: the berth at which branching is under way, or NO_BERTH.
STATUS = record_type("threshold least_dropped", "states moves step berth")
NO_BERTH = -2

# Per berth and step.
MOST_CANDIDATES = 48


class Beam(NamedTuple):
    """The states of a beam search, one per row. Arrays that the problem does not need are empty.

    Attributes:
        states: The STATE records.
        free_from: Per row and berth, the step at which the berth is next free.
        cranes_held: Per row and berth, the number of cranes working there.
        work_until: Per row and berth, the step at which those cranes are released. Needed only if a buffer or a tide
            can make that earlier than `free_from`.
        gaps: Per row, the rail constraints that the `gaps` module describes.
        gap_keys: Per row, the part of its key that comes from the gaps.
        waiting: Per row, one bit per slot of the pending vessels, set if the state has yet to berth that vessel.
        live: The row numbers, those in use first.
        trail: The MOVE records.
        status: One STATUS record.
        ranks: Scratch space for finding the cutoff rank.
        hash_table: Scratch space for finding duplicates.
        marks: Scratch space for compacting the trail.
    """

    states: Annotated[Records, STATE]
    free_from: IntTable
    cranes_held: IntTable
    work_until: IntTable
    gaps: ShortTable
    gap_keys: Bits
    waiting: Annotated[Bits, TWO_AXES]
    live: Ints
    trail: Annotated[Records, MOVE]
    status: Annotated[Records, STATUS]
    ranks: Floats
    hash_table: Ints
    marks: Ints


def new_beam(problem: Problem, words: int, width: int, *, ignores_gaps: bool) -> Beam:
    """Allocate a beam that holds only the empty plan. `words` is the length of a bit set over the slots.

    With `ignores_gaps`, states that differ only in their rail constraints count as duplicates.
    """
    vessels, berths, rows = len(problem.vessels), problem.berths, 4 * width + MOST_CANDIDATES
    moves = vessels + 32 * rows
    beam = Beam(
        states=np.zeros(rows, STATE),
        free_from=np.zeros((rows, berths), np.int32),
        cranes_held=np.zeros((rows, berths), np.int32),
        work_until=np.zeros((rows, berths * has_idle_stays(problem)), np.int32),
        gaps=np.zeros((rows, gap_count(problem)), np.int16),
        gap_keys=np.zeros(rows if problem.rail and not ignores_gaps else 0, np.uint64),
        waiting=np.zeros((rows, words), np.uint64),
        live=np.arange(rows, dtype=np.int32),
        trail=np.empty(moves, MOVE),
        status=np.zeros(1, STATUS),
        ranks=np.empty(rows),
        hash_table=np.empty(4 * rows, np.int32),
        marks=np.empty(moves, np.int32),
    )
    beam.states["move"] = -1
    beam.status["states"], beam.status["least_dropped"], beam.status["berth"] = 1, np.inf, NO_BERTH
    return beam


@inner
def copy_state(beam: Beam, parent: int) -> int:
    """Copy the parent into a free row, make that row live, and return it. The caller ensures that a row is free."""
    status = beam.status[0]
    child = unsigned(beam.live[status.states])
    status.states += 1
    source, target = beam.states[parent], beam.states[child]
    target.rank, target.key, target.in_use = source.rank, source.key, source.in_use
    target.move, target.passed = source.move, source.passed
    for berth in range(beam.free_from.shape[1]):
        beam.free_from[child, berth] = beam.free_from[parent, berth]
        beam.cranes_held[child, berth] = beam.cranes_held[parent, berth]
    for berth in range(beam.work_until.shape[1]):
        beam.work_until[child, berth] = beam.work_until[parent, berth]
    for pair in range(beam.gaps.shape[1]):
        beam.gaps[child, pair] = beam.gaps[parent, pair]
    if len(beam.gap_keys):
        beam.gap_keys[child] = beam.gap_keys[parent]
    for word in range(beam.waiting.shape[1]):
        beam.waiting[child, word] = beam.waiting[parent, word]
    return child


@inner
def prune(beam: Beam, keep: int, ceiling: float) -> None:
    """Drop the states ranked above `ceiling` and the dominated duplicates, then keep the best `keep` of the rest.

    If that last cut drops any state, the threshold and `least_dropped` are lowered to the best rank that it drops.
    """
    status = beam.status[0]
    if len(beam.gap_keys):
        for row in beam.live[: status.states]:
            key = gap_key(beam.gaps[row], beam.cranes_held[row])
            beam.states[row].key += key - beam.gap_keys[row]
            beam.gap_keys[row] = key
    _drop_duplicates(beam, ceiling)
    if status.states <= keep:
        return
    for index in range(status.states):
        beam.ranks[index] = beam.states[unsigned(beam.live[index])].rank
    cutoff = _nth_smallest(beam.ranks, status.states, keep)
    ties = keep
    for index in range(keep):
        ties -= beam.ranks[index] < cutoff
    kept = 0
    for index in range(status.states):
        row = beam.live[index]
        rank = beam.states[unsigned(row)].rank
        ties -= rank == cutoff
        beam.live[index], beam.live[kept] = beam.live[kept], row
        kept += (rank < cutoff) | ((rank == cutoff) & (ties >= 0))
    status.states, status.threshold = kept, min(status.threshold, cutoff)
    status.least_dropped = min(status.least_dropped, cutoff)


@inner
def _drop_duplicates(beam: Beam, ceiling: float) -> None:
    """Keep the best-ranked state of each set of equal states, unless its rank is above `ceiling`."""
    status, size = beam.status[0], 2
    while size < 2 * status.states:
        size *= 2
    for slot in range(size):
        beam.hash_table[slot] = -1
    kept, mask = 0, np.uint64(size - 1)
    for index in range(status.states):
        row = beam.live[index]
        state = beam.states[unsigned(row)]
        if state.rank > ceiling:
            continue
        slot = state.key & mask
        while beam.hash_table[slot] >= 0 and not _are_equal(beam, beam.live[unsigned(beam.hash_table[slot])], row):
            slot = (slot + np.uint64(1)) & mask
        place = beam.hash_table[slot]
        if place < 0:
            place = beam.hash_table[slot] = kept
            kept += 1
        elif beam.states[beam.live[place]].rank <= state.rank:
            continue
        beam.live[index], beam.live[place] = beam.live[place], row
    status.states = kept


@inner
def _are_equal(beam: Beam, row: int, other: int) -> bool:
    """Return whether two states are duplicates, so that their ranks can be compared.

    While branching at a berth is under way, only some states have been charged for leaving it idle. Those are not
    duplicates of the states that have yet to branch.
    """
    first, second, berth = beam.states[unsigned(row)], beam.states[unsigned(other)], beam.status[0].berth
    return bool(first.key == second.key and (first.passed == berth) == (second.passed == berth))


@inner
def _nth_smallest(values: Floats, count: int, nth: int) -> float:
    """Return the `nth` smallest (from 0) of the first `count` values, by quickselect in place.

    Afterwards no value before position `nth` is greater than the result. NumPy's `partition` would allocate.
    """
    low, high = 0, count - 1
    while low < high:
        pivot, left, right = values[nth], low, high
        while left <= right:
            while values[unsigned(left)] < pivot:
                left += 1
            while values[unsigned(right)] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        if right < nth:
            low = left
        if nth < left:
            high = right
    return float(values[nth])


@inner
def compact_trail(beam: Beam) -> None:
    """Ensure that the trail can take one more move per row.

    Moves that no live state leads back to are removed first. If that frees too little, the beam is halved until it
    does.
    """
    status = beam.status[0]
    if status.moves + len(beam.live) <= len(beam.trail):
        return
    while True:
        _remove_unused_moves(beam)
        if status.moves + 8 * len(beam.live) <= len(beam.trail):
            return
        prune(beam, (status.states + 1) // 2, np.inf)


@inner
def _remove_unused_moves(beam: Beam) -> None:
    """Remove the moves that belong to no live state, and renumber the rest in their order (mark and compact)."""
    status, renumbered = beam.status[0], beam.marks
    for move in range(status.moves):
        renumbered[move] = -1
    for row in beam.live[: status.states]:
        move = beam.states[row].move
        while move >= 0 and renumbered[move] < 0:
            renumbered[move], move = 0, beam.trail[move].previous
    kept = 0
    for move in range(status.moves):
        if renumbered[move] == 0:
            source, target = beam.trail[move], beam.trail[kept]
            target.previous = renumbered[source.previous] if source.previous >= 0 else -1
            target.vessel, target.mode, target.start = source.vessel, source.mode, source.start
            renumbered[move] = kept
            kept += 1
    status.moves = kept
    for row in beam.live[: status.states]:
        if beam.states[row].move >= 0:
            beam.states[row].move = renumbered[beam.states[row].move]


@inner
def best_row(beam: Beam) -> int:
    """Return the row of the live state with the least rank."""
    best: int = beam.live[0]
    for row in beam.live[: beam.status[0].states]:
        if beam.states[row].rank < beam.states[best].rank:
            best = row
    return best


@kernel
def trace_best(beam: Beam, vessels: int) -> tuple[Ints, Ints]:
    """Return the best state's mode and start per vessel, with -1 for the vessels that it has not berthed."""
    mode, start = np.full(vessels, -1, np.int32), np.full(vessels, -1, np.int32)
    index = beam.states[best_row(beam)].move if beam.status[0].states else -1
    while index >= 0:
        move = beam.trail[index]
        mode[move.vessel], start[move.vessel], index = move.mode, move.start, move.previous
    return mode, start
