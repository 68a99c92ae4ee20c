"""One step of the beam: let vessels in, start stays berth by berth, charge what stays idle, and prune."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from bapga.engines.base.jit import inner, kernel, unsigned
from bapga.engines.discrete.beam.gaps import add_stay, mix, room_between
from bapga.engines.discrete.beam.pending import Room, floor_from, make_offers, seat_bit
from bapga.engines.discrete.beam.states import NO_BERTH, Beam, best_row, copy_state, make_room_in_trail, prune
from bapga.engines.discrete.problem import Floats, Ints, Problem, Record, departure, release


class Rules(NamedTuple):
    """A Style for the kernels, with `ceiling` as a rank. Berths with equal `berth_keys` are told apart by no state's
    key. `next_drop[step]` is the next step at which the terminal has fewer cranes than just before."""

    width: int
    ceiling: float
    margin: float
    impatience: float
    mean_start: Floats
    berth_keys: NDArray[np.uint64]
    next_drop: Ints


@kernel
def sweep(problem: Problem, rules: Rules, room: Room, beam: Beam, until: int) -> bool:
    """Advance to the step `until`. Returns whether the search is over: the best plan is complete, or none is left."""
    tally = beam.tally[0]
    while tally.step < until:
        _let_in(problem, room, beam)
        _find_rises(problem, rules, room, tally.step)
        least = _open_step(problem, rules, room, beam)
        tally.least_dropped = min(
            tally.least_dropped, least + make_offers(problem, room, tally.step, tally.threshold - least)
        )
        for berth in range(problem.berths):
            if room.berth_in_play[berth]:
                _complete_offers(problem, rules, room, beam, berth)
                make_room_in_trail(beam)
                threshold, tally.berth = tally.threshold, berth
                while not _branch(problem, rules, room, beam, berth):
                    prune(beam, 2 * rules.width, rules.ceiling)
                    make_room_in_trail(beam)
                tally.threshold, tally.berth = threshold, NO_BERTH
        _close_step(problem, rules, room, beam)
        if _is_over(problem, room, beam):
            return True
    return False


@inner
def _price(room: Room, row: int, step: int) -> float:
    return room.sums[row, step + 1] - room.sums[row, step] if step + 1 < room.sums.shape[1] else 0.0


@inner
def _stay_key(rules: Rules, berth: int, end: int, cranes: int) -> np.uint64:
    return mix(rules.berth_keys[berth] + np.uint64(end * 1024 + cranes))


@inner
def _let_in(problem: Problem, room: Room, beam: Beam) -> None:
    """Seat the vessels that are due. One that finds no seat may miss good starts, so the beam then proves nothing."""
    tally, index = beam.tally[0], 0
    while room.entered[0] < len(room.queue) and room.entry[room.queue[room.entered[0]]] <= tally.step:
        word, bit = seat_bit(index)
        while room.taken[word] & bit:
            index += 1
            if index == len(room.seats):
                tally.least_dropped = 0.0
                return
            word, bit = seat_bit(index)
        seat = room.seats[index]
        seat.vessel, seat.rise = room.queue[room.entered[0]], 0.0
        seat.charged = seat.floor = floor_from(problem, room, seat, tally.step)
        if seat.floor == np.inf:
            tally.states = 0
            return
        room.entered[0] += 1
        room.taken[word] |= bit
        for row in beam.live[: tally.states]:
            beam.waiting[row, word] |= bit
            beam.states[row].rank += seat.floor - room.least[seat.vessel]


@inner
def _find_rises(problem: Problem, rules: Rules, room: Room, step: int) -> None:
    """Work out what it costs each vessel not to start at this step."""
    for word in range(len(room.taken)):
        room.rising[word] = 0
    for index in range(len(room.seats)):
        word, bit = seat_bit(index)
        if room.taken[word] & bit:
            seat = room.seats[index]
            seat.charged += seat.rise
            seat.rise = rules.impatience * (step >= rules.mean_start[seat.vessel])
            if seat.floor_until <= step:
                floor = floor_from(problem, room, seat, step + 1)
                seat.rise += floor - seat.floor
                seat.floor = floor
            if seat.rise > 0:
                room.rising[word] |= bit


@inner
def _waiting_loss(room: Room, beam: Beam, row: int) -> float:
    loss = 0.0
    for word in range(len(room.rising)):
        bits = beam.waiting[row, word] & room.rising[word]
        while bits:
            loss += room.seats[unsigned(64 * word + unsigned(trailing_zeros(bits)))].rise
            bits &= bits - np.uint64(1)
    return loss


@inner
def _open_step(problem: Problem, rules: Rules, room: Room, beam: Beam) -> float:
    """Release the cranes of stays that end now, and return the least rank.

    A full beam sets the threshold to the worst rank that its states would reach by starting nothing: no child above
    that could outlive the step.
    """
    tally = beam.tally[0]
    step, least, worst = tally.step, np.inf, -np.inf
    crane_price = _price(room, problem.berths, step)
    for berth in range(problem.berths):
        room.berth_in_play[berth] = False
    for index in range(tally.states):
        row = unsigned(beam.live[index])
        state, idle = beam.states[row], 0.0
        for berth in range(beam.work_until.shape[1]):
            if beam.work_until[row, berth] == step and beam.cranes_held[row, berth] > 0:
                _end_work(rules, beam, row, berth)
        for berth in range(problem.berths):
            if beam.free_from[row, berth] <= step:
                room.berth_in_play[berth] = True
                idle += _price(room, berth, step)
                if beam.free_from[row, berth] == step and step > 0:
                    _end_work(rules, beam, row, berth)
        state.passed = -1
        idle += crane_price * (problem.cranes[step] - state.in_use) + _waiting_loss(room, beam, row)
        least, worst = min(least, state.rank), max(worst, state.rank + idle)
    if tally.states < rules.width:
        worst = max(worst, least + rules.margin)
    tally.threshold = min(rules.ceiling, worst + 1e-9 * rules.margin)
    tally.least_dropped = min(tally.least_dropped, tally.threshold)
    return least


@inner
def _end_work(rules: Rules, beam: Beam, row: int, berth: int) -> None:
    state, cranes = beam.states[row], beam.cranes_held[row, berth]
    state.in_use -= cranes
    state.key -= _stay_key(rules, berth, beam.tally[0].step, cranes)
    beam.cranes_held[row, berth] = 0


@inner
def _complete_offers(problem: Problem, rules: Rules, room: Room, beam: Beam, berth: int) -> None:
    """Where the cranes can leave before the berth is free, a stay has a key for each, the berth's with no cranes.

    A stay that could hold up its ship's next call has one more, since it then matters which vessel leaves when.
    """
    step = beam.tally[0].step
    for offer in room.offers[berth, : room.offer_count[berth]]:
        mode = problem.modes[offer.mode]
        offer.cranes, offer.end, offer.free = mode.cranes, step + mode.duration, release(problem, mode, step)
        vessel, leaves = room.seats[offer.seat].vessel, offer.free - problem.buffer
        offer.key, next_call = mix(np.uint64(vessel + 1)), problem.vessels[vessel].next_call
        if next_call >= 0 and leaves > problem.vessels[next_call].arrival:
            offer.key += mix(offer.key + np.uint64(leaves))
        if mode.cranes > 0:
            offer.key += _stay_key(rules, berth, offer.end, mode.cranes)
        if mode.cranes == 0 or beam.work_until.shape[1]:
            offer.key += _stay_key(rules, berth, offer.free, 0)


@inner
def _branch(problem: Problem, rules: Rules, room: Room, beam: Beam, berth: int) -> bool:
    """Give each state whose berth is free a child per offer. Returns False if it must pause for lack of rows."""
    tally, offers = beam.tally[0], room.offers[berth, : room.offer_count[berth]]
    step, idle = tally.step, _price(room, berth, tally.step)
    for index in range(tally.states):
        row = unsigned(beam.live[index])
        state = beam.states[row]
        if beam.free_from[row, berth] > step or state.passed == berth:
            continue
        if tally.states + len(offers) > len(beam.live):
            return False
        cranes_free, low, high = problem.cranes[step] - state.in_use, 0, 0
        if problem.rail and len(offers):
            low, high = room_between(beam.gaps[row], beam.cranes_held[row], berth, problem.rail)
        for turn in range(len(offers)):
            offer = offers[turn]
            rank = state.rank + offer.regret
            if rank > tally.threshold:
                break
            word, bit = seat_bit(offer.seat)
            if offer.cranes > cranes_free or not beam.waiting[row, word] & bit:
                continue
            if problem.rail and offer.cranes and max(low, offer.low) + offer.cranes > min(high, offer.high):
                continue
            if _cranes_last(problem, rules, beam, row, offer) and _is_ship_free(problem, room, beam, row, offer):
                _start_stay(problem, room, beam, row, berth, offer, rank)
        state.rank += idle
        state.passed = berth
    return True


@inner
def _cranes_last(problem: Problem, rules: Rules, beam: Beam, row: int, offer: Record) -> bool:
    """The state's own use only falls from here on, so only a drop in the terminal's cranes can cut a stay short."""
    step = rules.next_drop[beam.tally[0].step]
    while step < offer.end:
        needed = offer.cranes
        for berth in range(problem.berths):
            until = beam.work_until[row, berth] if beam.work_until.shape[1] else beam.free_from[row, berth]
            needed += beam.cranes_held[row, berth] * (until > step)
        if needed > problem.cranes[step]:
            return False
        step = rules.next_drop[step]
    return True


@inner
def _is_ship_free(problem: Problem, room: Room, beam: Beam, row: int, offer: Record) -> bool:
    """Whether the ship has left its previous call in this state."""
    step, previous = beam.tally[0].step, problem.vessels[room.seats[offer.seat].vessel].previous_call
    if previous < 0 or room.gone_by[previous] <= step:
        return True
    index = beam.states[row].move
    while index >= 0 and beam.trail[index].start + 1 > problem.vessels[previous].arrival:
        move = beam.trail[index]
        if move.vessel == previous:
            return bool(departure(problem, problem.modes[move.mode], move.start) <= step)
        index = move.previous
    return False


@inner
def _start_stay(problem: Problem, room: Room, beam: Beam, parent: int, berth: int, offer: Record, rank: float) -> None:
    tally, row = beam.tally[0], copy_state(beam, parent)
    state, move = beam.states[row], beam.trail[tally.moves]
    move.previous, move.vessel, move.mode, move.start = (
        state.move,
        room.seats[offer.seat].vessel,
        offer.mode,
        tally.step,
    )
    state.rank, state.move = rank, tally.moves
    state.key += offer.key
    state.in_use += offer.cranes
    tally.moves += 1
    word, bit = seat_bit(offer.seat)
    beam.waiting[row, word] ^= bit
    beam.free_from[row, berth], beam.cranes_held[row, berth] = offer.free, offer.cranes
    if beam.work_until.shape[1]:
        beam.work_until[row, berth] = offer.end
    if problem.rail and offer.cranes:
        add_stay(beam.gaps[row], beam.cranes_held[row], berth, offer.low, problem.rail - offer.high)


@inner
def _close_step(problem: Problem, rules: Rules, room: Room, beam: Beam) -> None:
    """Charge for idle cranes and waiting vessels, prune, and free the seats that no state needs any more."""
    tally = beam.tally[0]
    crane_price = _price(room, problem.berths, tally.step)
    for index in range(tally.states):
        row = unsigned(beam.live[index])
        state = beam.states[row]
        state.rank += crane_price * (problem.cranes[tally.step] - state.in_use) + _waiting_loss(room, beam, row)
    prune(beam, rules.width, rules.ceiling)
    for word in range(len(room.taken)):
        taken = np.uint64(0)
        for index in range(tally.states):
            taken |= beam.waiting[unsigned(beam.live[index]), word]
        room.taken[word] = taken
    tally.step += 1


@inner
def _is_over(problem: Problem, room: Room, beam: Beam) -> bool:
    tally = beam.tally[0]
    if tally.states == 0 or tally.step == len(problem.cranes):
        return True
    if room.entered[0] < len(room.queue) or tally.step < room.sums.shape[1] - 1:
        return False
    waiting = np.uint64(0)
    for bits in beam.waiting[best_row(beam)]:
        waiting |= bits
    return not waiting
