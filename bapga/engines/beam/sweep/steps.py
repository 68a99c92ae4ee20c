"""Advances all states of the beam through time.

Each step has four phases:

1. Admit the vessels whose entry step has come, and compute what waiting one more step costs each pending vessel.
2. Release the cranes of finished stays, set the rank threshold for children, and list the candidate stays.
3. Branch berth by berth. A state in which the berth is free gets one child per feasible candidate. The state itself
   continues as the choice to leave the berth idle, and is charged the berth's price.
4. Charge each state for its idle cranes and waiting vessels, and prune to the beam's width.

Invariants:

- Every state is feasible as far as it goes, except that it may miss a deadline or pin at a prohibitive cost.
- Between steps, and apart from waiting penalties, a state's rank is the sum of its stays' reduced costs, the least
  reduced cost still possible for each of its waiting vessels, and the price of the capacity it has left idle.
- A state's key depends on which vessels it has berthed and on the stays still under way. A finished stay's times count
  only if they could delay the ship's next call. On a rail, a search that proves a bound also hashes the gaps.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bapga.engines.base.arrays import Bits, Floats, FloatTable, Ints, Record
from bapga.engines.base.jit import inner, kernel, unsigned
from bapga.engines.beam.problem import Problem, departure, release
from bapga.engines.beam.sweep.gaps import add_stay, free_range, mix
from bapga.engines.beam.sweep.pending import PendingVessels, floor_from, list_candidates, slot_bit
from bapga.engines.beam.sweep.states import NO_BERTH, Beam, best_row, compact_trail, copy_state, prune


class SweepSettings(NamedTuple):
    """The BeamParameters in the form that the kernels use.

    Attributes:
        ceiling: The highest rank to keep: the cost ceiling minus the Lagrangian bound.
        berth_keys: Per berth, a random hash seed. Berths with equal seeds count as interchangeable.
        next_drop: Per step, the next step at which the number of available cranes falls, or NEVER.
        idle_prices: What idle capacity is charged, in the form of the prices. Later steps are free.
    """

    width: int
    ceiling: float
    margin: float
    waiting_penalty: float
    mean_start: Floats
    berth_keys: Bits
    next_drop: Ints
    idle_prices: FloatTable


@kernel
def sweep(problem: Problem, settings: SweepSettings, pending: PendingVessels, beam: Beam, until: int) -> bool:
    """Advance the beam to the step `until`, or until the search is over. Return whether it is over."""
    status = beam.status[0]
    while status.step < until:
        _admit_vessels(problem, pending, beam)
        _find_rises(problem, settings, pending, status.step)
        least = _open_step(problem, settings, pending, beam)
        status.least_dropped = min(
            status.least_dropped, least + list_candidates(problem, pending, status.step, status.threshold - least)
        )
        for berth in range(problem.berths):
            if pending.berth_in_play[berth]:
                _complete_candidates(problem, settings, pending, beam, berth)
                compact_trail(beam)
                # Pruning in mid-berth compares states that are only partly charged, so its cutoff must not carry over
                # to the next berth.
                threshold, status.berth = status.threshold, berth
                while not _branch(problem, settings, pending, beam, berth):
                    prune(beam, 2 * settings.width, settings.ceiling)
                    compact_trail(beam)
                status.threshold, status.berth = threshold, NO_BERTH
        _close_step(problem, settings, pending, beam)
        if _is_over(problem, pending, beam):
            return True
    return False


@inner
def _idle_price(settings: SweepSettings, row: int, step: int) -> float:
    """Return what it costs to leave one berth or crane idle for this step."""
    return settings.idle_prices[row, step] if step < settings.idle_prices.shape[1] else 0.0


@inner
def _stay_key(settings: SweepSettings, berth: int, end: int, cranes: int) -> np.uint64:
    """Hash the fact that a berth holds this many cranes until the step `end`."""
    return mix(settings.berth_keys[berth] + np.uint64(end * 1024 + cranes))


@inner
def _admit_vessels(problem: Problem, pending: PendingVessels, beam: Beam) -> None:
    """Give a slot to each vessel whose entry step has come, and mark it as waiting in every state.

    If the slots run out, a vessel enters late and may miss good starts. `least_dropped` is then set to 0, so the search
    proves no more than the Lagrangian bound. If a vessel has no start left, all states are dropped.
    """
    status, index = beam.status[0], 0
    while pending.entered[0] < len(pending.queue) and pending.entry[pending.queue[pending.entered[0]]] <= status.step:
        word, bit = slot_bit(index)
        while pending.taken[word] & bit:
            index += 1
            if index == len(pending.slots):
                status.least_dropped = 0.0
                return
            word, bit = slot_bit(index)
        slot = pending.slots[index]
        slot.vessel, slot.rise = pending.queue[pending.entered[0]], 0.0
        slot.charged = slot.floor = floor_from(problem, pending, slot, status.step)
        if slot.floor == np.inf:
            status.states = 0
            return
        pending.entered[0] += 1
        pending.taken[word] |= bit
        for row in beam.live[: status.states]:
            beam.waiting[row, word] |= bit
            beam.states[row].rank += slot.floor - pending.least[slot.vessel]


@inner
def _find_rises(problem: Problem, settings: SweepSettings, pending: PendingVessels, step: int) -> None:
    """Compute, for each pending vessel, how much a state's rank rises if the vessel does not start at this step."""
    for word in range(len(pending.taken)):
        pending.rising[word] = 0
    for index in range(len(pending.slots)):
        word, bit = slot_bit(index)
        if pending.taken[word] & bit:
            slot = pending.slots[index]
            slot.charged += slot.rise
            slot.rise = settings.waiting_penalty * (step >= settings.mean_start[slot.vessel])
            if slot.floor_until <= step:
                floor = floor_from(problem, pending, slot, step + 1)
                slot.rise += floor - slot.floor
                slot.floor = floor
            if slot.rise > 0:
                pending.rising[word] |= bit


@inner
def _waiting_loss(pending: PendingVessels, beam: Beam, row: int) -> float:
    """Return the total rise of the vessels that wait in this state."""
    loss = 0.0
    for word in range(len(pending.rising)):
        bits = beam.waiting[row, word] & pending.rising[word]
        while bits:
            loss += pending.slots[unsigned(64 * word + unsigned(trailing_zeros(bits)))].rise
            bits &= bits - np.uint64(1)
    return loss


@inner
def _open_step(problem: Problem, settings: SweepSettings, pending: PendingVessels, beam: Beam) -> float:
    """Release the cranes of the stays that end now, find the berths in play, and set the threshold for children.

    In a full beam, the threshold is the worst rank that a state would reach by starting nothing in this step. A child
    ranked above that would be pruned at the end of the step. In a beam that is not full, the threshold is at least
    `margin` above the best rank. It never exceeds the ceiling.

    Returns:
        The least rank of any state.
    """
    status = beam.status[0]
    step, least, worst = status.step, np.inf, -np.inf
    crane_price = _idle_price(settings, problem.berths, step)
    for berth in range(problem.berths):
        pending.berth_in_play[berth] = False
    for index in range(status.states):
        row = unsigned(beam.live[index])
        state, idle = beam.states[row], 0.0
        for berth in range(beam.work_until.shape[1]):
            if beam.work_until[row, berth] == step and beam.cranes_held[row, berth] > 0:
                _end_work(settings, beam, row, berth)
        for berth in range(problem.berths):
            if beam.free_from[row, berth] <= step:
                pending.berth_in_play[berth] = True
                idle += _idle_price(settings, berth, step)
                if beam.free_from[row, berth] == step and step > 0:
                    _end_work(settings, beam, row, berth)
        state.passed = -1
        idle += crane_price * (problem.cranes[step] - state.in_use) + _waiting_loss(pending, beam, row)
        least, worst = min(least, state.rank), max(worst, state.rank + idle)
    if status.states < settings.width:
        worst = max(worst, least + settings.margin)
    status.threshold = min(settings.ceiling, worst + 1e-9 * settings.margin)
    status.least_dropped = min(status.least_dropped, status.threshold)
    return least


@inner
def _end_work(settings: SweepSettings, beam: Beam, row: int, berth: int) -> None:
    """Release the cranes that a state holds at a berth, and subtract the matching term from its key."""
    state, cranes = beam.states[row], beam.cranes_held[row, berth]
    state.in_use -= cranes
    state.key -= _stay_key(settings, berth, beam.status[0].step, cranes)
    beam.cranes_held[row, berth] = 0


@inner
def _complete_candidates(
    problem: Problem, settings: SweepSettings, pending: PendingVessels, beam: Beam, berth: int
) -> None:
    """Fill in the cranes, end steps and hash key of each candidate at this berth.

    The key has a term for the vessel, which stays in the state's key for good, and a term for the stay, which
    `_end_work` subtracts. If the cranes can be released before the berth is, each release has its own term. A stay that
    could delay its ship's next call adds a term for its departure, since that time then matters too.
    """
    step = beam.status[0].step
    for candidate in pending.candidates[berth, : pending.candidate_count[berth]]:
        mode = problem.modes[candidate.mode]
        candidate.cranes, candidate.end, candidate.free = (
            mode.cranes,
            step + mode.duration,
            release(problem, mode, step),
        )
        vessel, leaves = pending.slots[candidate.slot].vessel, candidate.free - problem.buffer
        candidate.key, next_call = mix(np.uint64(vessel + 1)), problem.vessels[vessel].next_call
        if next_call >= 0 and leaves > problem.vessels[next_call].arrival:
            candidate.key += mix(candidate.key + np.uint64(leaves))
        if mode.cranes > 0:
            candidate.key += _stay_key(settings, berth, candidate.end, mode.cranes)
        if mode.cranes == 0 or beam.work_until.shape[1]:
            candidate.key += _stay_key(settings, berth, candidate.free, 0)


@inner
def _branch(problem: Problem, settings: SweepSettings, pending: PendingVessels, beam: Beam, berth: int) -> bool:
    """In each state where the berth is free, create a child per feasible candidate and charge the parent for idling.

    Returns:
        False if the free rows ran out. The caller then prunes and calls again, which resumes with the states that have
            not branched yet.
    """
    status, candidates = beam.status[0], pending.candidates[berth, : pending.candidate_count[berth]]
    step, idle = status.step, _idle_price(settings, berth, status.step)
    for index in range(status.states):
        row = unsigned(beam.live[index])
        state = beam.states[row]
        if beam.free_from[row, berth] > step or state.passed == berth:
            continue
        if status.states + len(candidates) > len(beam.live):
            return False
        cranes_free, low, high = problem.cranes[step] - state.in_use, 0, 0
        if problem.rail and len(candidates):
            low, high = free_range(beam.gaps[row], beam.cranes_held[row], berth, problem.rail)
        for turn in range(len(candidates)):
            candidate = candidates[turn]
            rank = state.rank + candidate.reduced_cost
            if rank > status.threshold:
                break
            word, bit = slot_bit(candidate.slot)
            if candidate.cranes > cranes_free or not beam.waiting[row, word] & bit:
                continue
            if (
                problem.rail
                and candidate.cranes
                and max(low, candidate.low) + candidate.cranes > min(high, candidate.high)
            ):
                continue
            if _has_cranes_throughout(problem, settings, beam, row, candidate) and _is_ship_free(
                problem, pending, beam, row, candidate
            ):
                _start_stay(problem, pending, beam, row, candidate, rank)
        state.rank += idle
        state.passed = berth
    return True


@inner
def _has_cranes_throughout(problem: Problem, settings: SweepSettings, beam: Beam, row: int, candidate: Record) -> bool:
    """Return whether the state has enough cranes for the candidate's whole stay, given that it has enough now.

    The state's own use of cranes only falls from now on, so only steps at which the terminal loses cranes are checked.
    """
    step = settings.next_drop[beam.status[0].step]
    while step < candidate.end:
        needed = candidate.cranes
        for berth in range(problem.berths):
            until = beam.work_until[row, berth] if beam.work_until.shape[1] else beam.free_from[row, berth]
            needed += beam.cranes_held[row, berth] * (until > step)
        if needed > problem.cranes[step]:
            return False
        step = settings.next_drop[step]
    return True


@inner
def _is_ship_free(problem: Problem, pending: PendingVessels, beam: Beam, row: int, candidate: Record) -> bool:
    """Return whether, in this state, the candidate's ship has no previous call or has already left it."""
    step, previous = beam.status[0].step, problem.vessels[pending.slots[candidate.slot].vessel].previous_call
    if previous < 0 or pending.gone_by[previous] <= step:
        return True
    index = beam.states[row].move
    while index >= 0 and beam.trail[index].start + 1 > problem.vessels[previous].arrival:
        move = beam.trail[index]
        if move.vessel == previous:
            return bool(departure(problem, problem.modes[move.mode], move.start) <= step)
        index = move.previous
    return False


@inner
def _start_stay(
    problem: Problem, pending: PendingVessels, beam: Beam, parent: int, candidate: Record, rank: float
) -> None:
    """Create the child of `parent` that starts the candidate stay, and record the move in the trail."""
    status, row = beam.status[0], copy_state(beam, parent)
    state, move, berth = beam.states[row], beam.trail[status.moves], status.berth
    move.previous, move.vessel, move.mode, move.start = (
        state.move,
        pending.slots[candidate.slot].vessel,
        candidate.mode,
        status.step,
    )
    state.rank, state.move = rank, status.moves
    state.key += candidate.key
    state.in_use += candidate.cranes
    status.moves += 1
    word, bit = slot_bit(candidate.slot)
    beam.waiting[row, word] ^= bit
    beam.free_from[row, berth], beam.cranes_held[row, berth] = candidate.free, candidate.cranes
    if beam.work_until.shape[1]:
        beam.work_until[row, berth] = candidate.end
    if problem.rail and candidate.cranes:
        add_stay(beam.gaps[row], beam.cranes_held[row], berth, candidate.low, problem.rail - candidate.high)


@inner
def _close_step(problem: Problem, settings: SweepSettings, pending: PendingVessels, beam: Beam) -> None:
    """Charge for idle cranes and waiting vessels, prune, and free the slots of vessels that every state has berthed."""
    status = beam.status[0]
    crane_price = _idle_price(settings, problem.berths, status.step)
    for index in range(status.states):
        row = unsigned(beam.live[index])
        state = beam.states[row]
        state.rank += crane_price * (problem.cranes[status.step] - state.in_use) + _waiting_loss(pending, beam, row)
    prune(beam, settings.width, settings.ceiling)
    for word in range(len(pending.taken)):
        taken = np.uint64(0)
        for index in range(status.states):
            taken |= beam.waiting[unsigned(beam.live[index]), word]
        pending.taken[word] = taken
    status.step += 1


@inner
def _is_over(problem: Problem, pending: PendingVessels, beam: Beam) -> bool:
    """Return whether no state is left, the horizon has ended, or the best state is a complete plan with a final rank.

    A rank is final only after the priced period, since idle capacity is charged for until then.
    """
    status = beam.status[0]
    if status.states == 0 or status.step == len(problem.cranes):
        return True
    if pending.entered[0] < len(pending.queue) or status.step < pending.sums.shape[1] - 1:
        return False
    waiting = np.uint64(0)
    for bits in beam.waiting[best_row(beam)]:
        waiting |= bits
    return not waiting
