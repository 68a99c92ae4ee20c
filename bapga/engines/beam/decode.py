"""The decoder, a serial schedule generation scheme.

Vessels are placed in berthing order. Each starts as early as the cranes allow, after the previous vessel at its berth.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import NEVER, Ints, Longs, Record
from bapga.engines.base.jit import inner, kernel, wide
from bapga.engines.beam.floating import Floating, float_block, no_blocks_yet
from bapga.engines.beam.problem import (
    Problem,
    Schedule,
    add_cranes,
    next_open,
    next_workable,
    release,
    schedule_of,
    ship_free_from,
    stay_cost,
)
from bapga.engines.beam.rail import first_cranes, rail_space_of, stays_of
from bapga.engines.rules.rail import RailSpace, Work, block_near, take_block

# In place of a mode: choose the mode by the greedy rule when the vessel is placed.
UNDECIDED = -1

# In place of a first crane: do not fix the vessel's block on the rail (see `floating.py`).
FLOATING = -2


class Hints(NamedTuple):
    """Each vessel's previous start (-1 for none) and, on a rail, its previous first crane.

    If the previous stay is still possible, the decoder starts the vessel no later.
    """

    start: Ints
    first_crane: Ints


class Hint(NamedTuple):
    """One vessel's entries of `Hints`."""

    start: int
    first_crane: int


class Placed(NamedTuple):
    """The decoder's state: each vessel's mode and start (NEVER until it is placed), and the capacity that is left.

    `unused` is the rail without any of the vessels. It is there only if some modes are undecided.
    """

    mode: Ints
    start: Ints
    berth_free: Ints
    cranes_free: Ints
    space: RailSpace
    blocks: Floating
    unused: RailSpace


def hints_of(problem: Problem, plan: Schedule) -> Hints:
    """Return the hints that reproduce this plan. In a pool, `first_crane` is an unused placeholder."""
    return Hints(plan.start, first_cranes(problem, stays_of(problem, plan))[0] if problem.rail else plan.mode)


def left_shift(problem: Problem, plan: Schedule) -> Schedule:
    """Decode the plan again with its own modes and order. No vessel starts later, and the cost does not rise."""
    return decode(problem, plan.mode, np.argsort(plan.start, kind="stable"), hints_of(problem, plan))


def decode(problem: Problem, mode: Ints, sequence: NDArray[Any], hints: Hints | None = None) -> Schedule:
    """Return the schedule that results from placing the vessels in the order of `sequence`, with these modes."""
    hints = hints or Hints(np.full_like(mode, -1), np.full_like(mode, FLOATING))
    return finished(problem, *_serve_in_turn(problem, mode, sequence, hints))


def finished(problem: Problem, mode: Ints, start: Ints) -> Schedule:
    """Return the schedule of the decoder's modes and starts, once every vessel has had its turn."""
    if start.max() == NEVER:
        raise AssertionError("a vessel found no place within the horizon, which is a bug")
    return schedule_of(problem, mode, start)


@kernel
def _serve_in_turn(problem: Problem, modes: Ints, sequence: Longs, hints: Hints) -> tuple[Ints, Ints]:
    """Place the vessels in sequence, and return their modes and starts."""
    placed, turns = nothing_placed(problem, modes, hints), with_earlier_calls_first(problem, sequence)
    for is_first_round in (True, False):
        place_vessels(problem, placed, turns, hints, is_first_round)
    return placed.mode, placed.start


@kernel
def nothing_placed(problem: Problem, modes: Ints, hints: Hints) -> Placed:
    """Return the decoder's state before the first vessel."""
    space, start = rail_space_of(problem), np.full(len(modes), NEVER, np.int32)
    blocks = no_blocks_yet(space, len(modes) if problem.rail and hints.first_crane.min() == FLOATING else 0)
    unused = rail_space_of(problem) if modes.min() == UNDECIDED else space
    berth_free = np.zeros(problem.berths, np.int32)
    return Placed(modes.copy(), start, berth_free, problem.cranes.copy(), space, blocks, unused)


@kernel
def place_vessels(problem: Problem, placed: Placed, turns: Ints, hints: Hints, is_first_round: bool) -> None:
    """Place these vessels in turn, unless they have a start already.

    A first round places the vessels with a reserved mode, so that no other takes their cranes. Their berths are already
    closed to the others at those times.
    """
    chosen, start, berth_free, cranes_free, space, blocks, _ = placed
    for index in turns:
        vessel, row = problem.vessels[index], chosen[index]
        if is_first_round:
            if vessel.reserved_mode < 0 or UNDECIDED < row != vessel.reserved_mode:
                continue
            row = vessel.reserved_mode
        elif start[index] != NEVER:
            continue
        ready = ship_free_from(problem, vessel, chosen, start)
        is_greedy, hint = row == UNDECIDED, Hint(wide(hints.start[index]), wide(hints.first_crane[index]))
        row = _greedy_mode(problem, vessel, berth_free, ready) if is_greedy else row
        step, crane, berth = NEVER, 0, problem.modes[row].berth
        # The greedy rule takes fewer cranes only to get round an outage.
        for other in range(row, vessel.first_mode - 1, -1):
            mode = problem.modes[other]
            if mode.berth != berth:
                break
            opening = max(mode.earliest, berth_free[berth], ready)
            found, first_crane = _best_place(problem, placed, vessel, mode, opening, hint)
            if found < step:
                row, step, crane = other, found, first_crane
            if not (is_greedy and _waits_for_outage(problem, placed.unused, mode, opening, found)):
                break
        mode = problem.modes[row]
        if step == NEVER or (is_first_round and step != mode.pinned_start):
            continue
        chosen[index], start[index] = row, step
        add_cranes(cranes_free, mode, step, -mode.cranes)
        if problem.rail and mode.cranes and hint.first_crane == FLOATING:
            float_block(space, blocks, index, _work(mode, step))
        elif problem.rail and mode.cranes:
            take_block(space, _work(mode, step), crane, mode.berth, mode.berth + 1)
        if not is_first_round:
            berth_free[mode.berth] = release(problem, mode, step)


@kernel
def with_earlier_calls_first(problem: Problem, sequence: Longs) -> Ints:
    """Return the sequence with each ship's calls in order, by moving an earlier call to just before the later one."""
    turns, has_turn, count = np.empty(len(sequence), np.int32), np.zeros(len(sequence), np.bool_), 0
    for index in sequence:
        while not has_turn[index]:
            call = index
            while problem.vessels[call].previous_call >= 0 and not has_turn[problem.vessels[call].previous_call]:
                call = problem.vessels[call].previous_call
            turns[count], has_turn[call] = call, True
            count += 1
    return turns


@inner
def _work(mode: Record, start: int) -> Work:
    return Work(wide(mode.cranes), wide(mode.berth), start, start + mode.duration)


@inner
def _best_place(
    problem: Problem, placed: Placed, vessel: Record, mode: Record, opening: int, hint: Hint
) -> tuple[int, int]:
    """Return the earliest feasible start and its first crane, or the vessel's usual start if feasible and cheaper.

    The usual start is tried only if it is no later than the hinted start.
    """
    best, best_crane, usual = NEVER, 0, vessel.usual_start
    for is_usual in (False, True):
        if is_usual and not (
            best < usual <= hint.start
            and stay_cost(problem, vessel, mode, usual) < stay_cost(problem, vessel, mode, best)
        ):
            break
        step, crane = first_place(problem, placed.space, placed.cranes_free, mode, usual if is_usual else opening, hint)
        if not is_usual or step == usual:
            best, best_crane = step, crane
    return best, best_crane


@inner
def first_place(
    problem: Problem, space: RailSpace, cranes_free: Ints, mode: Record, step: int, hint: Hint
) -> tuple[int, int]:
    """Return the first feasible start from `step` on, or NEVER, and the first crane of its block (0 in a pool).

    On a rail, the vessel waits up to its hinted start for its hinted block, since taking another could obstruct a
    later vessel. Failing that, it takes the earliest start at which any block is free.
    """
    hinted, wanted = hint
    step, first_step, first_crane = next_workable(problem, cranes_free, mode, step), NEVER, 0
    while step != NEVER:
        if not problem.rail or mode.cranes == 0:
            return step, 0
        crane = block_near(space, _work(mode, step), wanted, problem.rail)
        if crane >= 0 and crane == wanted and step <= hinted:
            return step, crane
        if crane >= 0 and first_step == NEVER:
            first_step, first_crane = step, crane
        if first_step != NEVER and step >= hinted:
            break
        step = next_workable(problem, cranes_free, mode, step + 1)
    return first_step, first_crane


@inner
def _waits_for_outage(problem: Problem, unused: RailSpace, mode: Record, opening: int, start: int) -> bool:
    """Return whether, at some step before its start, a vessel would lack cranes even if no other had any."""
    step = next_open(problem, mode, opening)
    while step < start:
        if first_place(problem, unused, problem.cranes, mode, step, Hint(-1, FLOATING))[0] != step:
            return True
        step = next_open(problem, mode, step + 1)
    return False


@inner
def _greedy_mode(problem: Problem, vessel: Record, berth_free: Ints, ready: int) -> int:
    """Choose a vessel's mode by the greedy rule: the berth that is free first, with the most cranes.

    Berths are compared by lateness against the vessel's limits, then by when they are free, then by fixed cost.
    """
    most_cranes = problem.modes[vessel.end_mode - 1].cranes
    best, best_rank = -1, (0, 0, 0.0)
    for row in range(vessel.first_mode, vessel.end_mode):
        mode = problem.modes[row]
        if mode.cranes == most_cranes:
            free = next_open(problem, mode, max(mode.earliest, berth_free[mode.berth], ready))
            late = max(0, release(problem, mode, free) - problem.buffer - mode.deadline, free - mode.pinned_start)
            if best < 0 or (late, free, mode.fixed_cost) < best_rank:
                best, best_rank = row, (late, free, mode.fixed_cost)
    return best
