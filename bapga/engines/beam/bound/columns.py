"""The Lagrangian subproblem: each vessel's cheapest stays under given prices.

A stay is a mode and a start. Its priced cost is its own cost plus the prices of the berth and cranes that it occupies.
A column is a stay that is kept for the ascent because its priced cost is near the vessel's least.

Prices form a matrix with one row per berth, a last row for one crane, and one column per time step. Later steps are
free, so the matrix's width excludes no start. `sums` are the running sums along each row, with a leading zero, which
give a stay's price in constant time.

The scans over starts are exact although they stop early. Prices are non-negative and `least_cost_from` never falls with
a later start, so no better start can follow once that function passes the cost to beat.
"""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Floats, FloatTable, Ints, Record, Records
from bapga.engines.base.jit import inner, kernel, unsigned
from bapga.engines.beam.problem import (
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

# How far ahead to check closures and cranes at once. Most scans end early, so checking further would be wasted.
RUN = 24

# `cost` excludes the prices. The stay holds its cranes from `begin` to `end`, and its berth from `begin` to `free`. All
# three steps are clipped to the priced period.
COLUMN = np.dtype(
    [("cost", "f8"), ("berth", "u2"), ("cranes", "u2"), ("begin", "u4"), ("end", "u4"), ("free", "u4")], align=True
)


class Columns(NamedTuple):
    """The columns of all vessels.

    Attributes:
        stays: The COLUMN records. A vessel's are `stays[first[vessel]:first[vessel + 1]]`.
        least: Per vessel, its least priced cost when the columns were chosen.
        margin: The largest reduced cost at which a stay was chosen.
    """

    stays: Annotated[Records, COLUMN]
    first: Ints
    least: Floats
    margin: float


@kernel
def running_sums(prices: FloatTable) -> Floats:
    """Return `sums`, in which `sums[row, step]` is the total of the row's prices before `step`."""
    sums = np.empty((prices.shape[0], prices.shape[1] + 1))
    accumulate(prices, sums)
    return sums


@inner
def accumulate(prices: Floats, sums: FloatTable) -> None:
    """Write the running sums of the prices into `sums`."""
    for row in range(prices.shape[0]):
        total = sums[row, 0] = 0.0
        for step in range(prices.shape[1]):
            total += prices[row, step]
            sums[row, step + 1] = total


@inner
def span_price(sums: FloatTable, berth: int, cranes: int, begin: int, end: int, free: int) -> float:
    """Return the price of `cranes` cranes from `begin` to `end`, plus that of the berth from `begin` to `free`.

    The steps must already be clipped to the priced period.
    """
    row, crane_row, first, last = unsigned(berth), unsigned(len(sums) - 1), unsigned(begin), unsigned(end)
    price: float = sums[row, unsigned(free)] - sums[row, first]
    if cranes:
        price += cranes * (sums[crane_row, last] - sums[crane_row, first])
    return price


@inner
def stay_price(problem: Problem, sums: FloatTable, mode: Record, start: int) -> float:
    """Return the price of the berth and cranes that a stay occupies, including its wait for the tide and its buffer."""
    return _held_price(sums, mode, start, release(problem, mode, start) - start)


@kernel
def priced_costs(problem: Problem, sums: FloatTable, plan: Schedule) -> Floats:
    """Return the priced cost of each vessel's stay in the plan."""
    costs = np.empty(len(plan.mode))
    for index, vessel in enumerate(problem.vessels):
        mode, start = problem.modes[plan.mode[index]], plan.start[index]
        costs[index] = stay_cost(problem, vessel, mode, start) + stay_price(problem, sums, mode, start)
    return costs


@inner
def _held_price(sums: FloatTable, mode: Record, start: int, held: int) -> float:
    """Return the price of a stay that holds its berth for `held` steps."""
    width = sums.shape[1] - 1
    end, free = min(start + mode.duration, width), min(start + held, width)
    return span_price(sums, mode.berth, mode.cranes, min(start, width), end, free)


@inner
def workable_run(problem: Problem, vessel: Record, mode: Record, start: int, limit: int) -> tuple[int, int]:
    """Return the first and last of the next consecutive starts that closures and cranes allow, from `start` on.

    All starts of the run have the same Terms and earliness cost. The run ends by `limit`, but always includes its first
    start. If no start is left, the first is NEVER.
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
def _last_of_interest(sums: FloatTable, vessel: Record) -> int:
    """Return the step from which a later start is never cheaper: the priced period and the usual start are over."""
    last: int = max(sums.shape[1] - 1, vessel.usual_start)
    return last


@inner
def cheapest_start(
    problem: Problem, sums: FloatTable, vessel: Record, mode: Record, start: int, ceiling: float
) -> tuple[int, float]:
    """Return the mode's feasible start of least priced cost from `start` on, and that cost.

    Ties go to the earliest start. If no start costs less than `ceiling`, returns NEVER and `ceiling`.
    """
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
def cheapest_stays(problem: Problem, sums: FloatTable, margin: float, hint: Ints) -> tuple[Floats, Floats]:
    """Solve the Lagrangian subproblem: return the least priced cost of each vessel and of each mode.

    A mode's cost is exact if it is less than `margin` above its vessel's, and may be infinite otherwise. `hint` holds
    the mode to try first for each vessel, and is overwritten with the cheapest.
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
    problem: Problem, sums: FloatTable, least: Floats, per_mode: Floats, margin: float, plan: Schedule
) -> Columns:
    """Choose each vessel's columns: its stays with a reduced cost of at most `margin`, and its stay in `plan`.

    The plan's stays ensure that the columns contain a solution within the capacities, without which prices could rise
    for ever. The margin shrinks for a vessel whose stays would fill COLUMNS_PER_VESSEL. `least` and `per_mode` come
    from `cheapest_stays`.
    """
    stays = np.empty(2 * COLUMNS_PER_VESSEL * (1 + len(problem.vessels) // 16), COLUMN)
    first, count = np.zeros(len(problem.vessels) + 1, np.int32), 0
    for index, vessel in enumerate(problem.vessels):
        if count + COLUMNS_PER_VESSEL + 1 > len(stays):
            stays = np.concatenate((stays, stays))
        out = stays[count : count + COLUMNS_PER_VESSEL]
        reach, found = margin, -1
        for _ in range(8):
            found = _fill_columns(problem, sums, vessel, per_mode, least[index] + reach, out)
            if found < len(out):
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
    problem: Problem, sums: FloatTable, vessel: Record, per_mode: Floats, ceiling: float, out: Records
) -> int:
    """Write the vessel's stays with a priced cost of at most `ceiling` to `out` until it is full. Return how many."""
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
                    _set_column(sums, mode, start, held, cost + earliness, out[count])
                    count += 1
                    if count == len(out):
                        return count
            if last >= width:
                break
            start = last + 1
    return count


@inner
def _set_column(sums: FloatTable, mode: Record, start: int, held: int, cost: float, column: Record) -> None:
    width = sums.shape[1] - 1
    column.cost, column.berth, column.cranes = cost, mode.berth, mode.cranes
    column.begin, column.end = min(start, width), min(start + mode.duration, width)
    column.free = min(start + held, width)
