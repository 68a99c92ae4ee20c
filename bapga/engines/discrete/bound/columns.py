"""Stays under prices: what one costs, and which are nearly the cheapest for each vessel.

Prices are a matrix with a row per berth, a last row for one crane, and a column per step. Steps beyond it are free,
so no start is cut off by its width. `sums` are its running sums along each row.
"""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Floats, Ints, Record, Records
from bapga.engines.base.jit import inner, kernel, unsigned
from bapga.engines.discrete.problem import (
    Problem,
    Schedule,
    cost_on_terms,
    earliness_cost,
    least_cost_from,
    next_workable,
    release,
    stay_cost,
    stay_terms,
)

COLUMNS_PER_VESSEL = 600

# Starts looked at between two looks at the cranes and closures.
RUN = 24

# `cost` is unpriced. The stay has its cranes up to `end` and its berth up to `free`, cut to the width of the prices.
COLUMN = np.dtype(
    [("cost", "f8"), ("berth", "u2"), ("cranes", "u2"), ("begin", "u4"), ("end", "u4"), ("free", "u4")], align=True
)


class Columns(NamedTuple):
    """A vessel's columns are stays[first[vessel]:first[vessel + 1]]. They were chosen for being within `margin` of
    its `least` priced cost at the time."""

    stays: Records
    first: Ints
    least: Floats
    margin: float


@kernel
def running_sums(prices: Floats) -> Floats:
    sums = np.empty((prices.shape[0], prices.shape[1] + 1))
    accumulate(prices, sums)
    return sums


@inner
def accumulate(prices: Floats, sums: Floats) -> None:
    for row in range(prices.shape[0]):
        total = sums[row, 0] = 0.0
        for step in range(prices.shape[1]):
            total += prices[row, step]
            sums[row, step + 1] = total


@inner
def span_price(sums: Floats, berth: int, cranes: int, begin: int, end: int, free: int) -> float:
    """The price of some cranes from `begin` to `end` and of a berth up to `free`, which all lie within the prices."""
    row, crane_row, first, last = unsigned(berth), unsigned(len(sums) - 1), unsigned(begin), unsigned(end)
    price: float = sums[row, unsigned(free)] - sums[row, first]
    if cranes:
        price += cranes * (sums[crane_row, last] - sums[crane_row, first])
    return price


@inner
def stay_price(problem: Problem, sums: Floats, mode: Record, start: int) -> float:
    return _held_price(sums, mode, start, release(problem, mode, start) - start)


@inner
def _held_price(sums: Floats, mode: Record, start: int, held: int) -> float:
    """Of a stay that has its berth for `held` steps."""
    width = sums.shape[1] - 1
    end, free = min(start + mode.duration, width), min(start + held, width)
    return span_price(sums, mode.berth, mode.cranes, min(start, width), end, free)


@inner
def workable_run(problem: Problem, vessel: Record, mode: Record, start: int, limit: int) -> tuple[int, int]:
    """The next unbroken run of starts on the same Terms that closures and cranes allow, as first and last.

    It is cut at `limit`, but holds at least one start unless that is NEVER.
    """
    first = next_workable(problem, problem.cranes, mode, start)
    if mode.first_tide >= 0 or first == mode.pinned_start or first == vessel.usual_start:
        return first, first
    limit = min(limit, vessel.usual_start - 1) if first < vessel.usual_start else limit
    last = max(first, min(limit, mode.latest_end - mode.duration))
    for index in range(problem.first_closure[mode.berth], problem.first_closure[mode.berth + 1]):
        if problem.closures[index].begin > first:
            last = min(last, problem.closures[index].begin - mode.duration)
            break
    if mode.cranes > 0:
        for later in range(first + 1, last + 1):
            if problem.cranes[later + mode.duration - 1] < mode.cranes:
                return first, later - 1
    return first, last


@inner
def _last_of_interest(sums: Floats, vessel: Record) -> int:
    """From this step on, a later start is never cheaper."""
    last: int = max(sums.shape[1] - 1, vessel.usual_start)
    return last


@inner
def cheapest_start(
    problem: Problem, sums: Floats, vessel: Record, mode: Record, start: int, ceiling: float
) -> tuple[int, float]:
    """The step from `start` on at which this mode costs least with prices, and that cost; or NEVER and `ceiling`."""
    best, start, width = NEVER, max(start, mode.earliest), _last_of_interest(sums, vessel)
    while least_cost_from(problem, vessel, mode, start) < ceiling:
        first, last = workable_run(problem, vessel, mode, start, min(width, start + RUN))
        if first == NEVER:
            break
        terms, earliness = stay_terms(problem, vessel, mode, first), earliness_cost(vessel, first)
        for start in range(first, last + 1):
            cost = cost_on_terms(problem, vessel, terms, start)
            if cost >= ceiling:
                return best, ceiling
            cost += earliness + _held_price(sums, mode, start, terms.steps + problem.buffer)
            if cost < ceiling:
                best, ceiling = start, cost
        if last >= width:
            break
        start = last + 1
    return best, ceiling


@kernel
def cheapest_stays(problem: Problem, sums: Floats, margin: float, hint: Ints) -> tuple[Floats, Floats]:
    """The least priced cost per vessel, and per mode (infinite where more than `margin` above the vessel's).

    `hint` is a good mode per vessel to try first, and is updated to the best.
    """
    per_vessel, per_mode = np.empty(len(problem.vessels)), np.empty(len(problem.modes))
    for index, vessel in enumerate(problem.vessels):
        least, hinted = np.inf, hint[index]
        for turn in range(vessel.first_mode, vessel.end_mode):
            row = hinted if turn == vessel.first_mode else turn - (turn <= hinted)
            start, cost = cheapest_start(problem, sums, vessel, problem.modes[row], 0, least + margin)
            per_mode[row] = np.inf if start == NEVER else cost
            if per_mode[row] < least:
                least, hint[index] = cost, row
        per_vessel[index] = least
    return per_vessel, per_mode


@kernel
def near_columns(
    problem: Problem, sums: Floats, least: Floats, per_mode: Floats, margin: float, plan: Schedule
) -> Columns:
    """Each vessel's stays within `margin` of its cheapest, and its stay in `plan`, so that all can be served."""
    stays = np.empty(2 * COLUMNS_PER_VESSEL * (1 + len(problem.vessels) // 16), COLUMN)
    first, count = np.zeros(len(problem.vessels) + 1, np.int32), 0
    for index, vessel in enumerate(problem.vessels):
        if count + COLUMNS_PER_VESSEL + 1 > len(stays):
            stays = np.concatenate((stays, stays))
        room = stays[count : count + COLUMNS_PER_VESSEL]
        reach, found = margin, -1
        for _ in range(8):
            found = _fill_columns(problem, sums, vessel, per_mode, least[index] + reach, room)
            if found < len(room):
                break
            reach *= 0.6
        count += found
        mode, start = problem.modes[plan.mode[index]], plan.start[index]
        held = release(problem, mode, start) - start
        _set_column(sums, mode, start, held, stay_cost(problem, vessel, mode, start), stays[count])
        count += 1
        first[index + 1] = count
    return Columns(stays[:count], first, least, margin)


@inner
def _fill_columns(
    problem: Problem, sums: Floats, vessel: Record, per_mode: Floats, ceiling: float, room: Records
) -> int:
    count, width = 0, _last_of_interest(sums, vessel)
    for row in range(vessel.first_mode, vessel.end_mode):
        mode = problem.modes[row]
        start = mode.earliest
        while per_mode[row] <= ceiling and least_cost_from(problem, vessel, mode, start) <= ceiling:
            first, last = workable_run(problem, vessel, mode, start, min(width, start + RUN))
            if first == NEVER:
                break
            terms, earliness = stay_terms(problem, vessel, mode, first), earliness_cost(vessel, first)
            held = terms.steps + problem.buffer
            for start in range(first, last + 1):
                cost = cost_on_terms(problem, vessel, terms, start)
                if cost > ceiling:
                    break
                if cost + earliness + _held_price(sums, mode, start, held) <= ceiling:
                    _set_column(sums, mode, start, held, cost + earliness, room[count])
                    count += 1
                    if count == len(room):
                        return count
            if last >= width:
                break
            start = last + 1
    return count


@inner
def _set_column(sums: Floats, mode: Record, start: int, held: int, cost: float, column: Record) -> None:
    width = sums.shape[1] - 1
    column.cost, column.berth, column.cranes = cost, mode.berth, mode.cranes
    column.begin, column.end = min(start, width), min(start + mode.duration, width)
    column.free = min(start + held, width)
