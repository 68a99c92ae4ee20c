"""Finds each vessel's least priced cost, and the stays that come near it.

A run is a mode and a start, with a range of priced cells at which the vessel may then begin.
"""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import Floats, Ints, Record, Records, record_type
from bapga.engines.base.jit import inner, inner_allocating, plain_kernel, unsigned
from bapga.engines.base.reference import by_reference
from bapga.engines.rules.cranes import start_with_cranes
from bapga.engines.rules.prices import Prices, priced_cell, work_price
from bapga.engines.rules.quay import open_run
from bapga.engines.rules.stay import next_tide, place_cost, time_cost, times_of
from bapga.engines.rules.tables import Problem

# `cost` leaves out the position and the prices, and `least` is the run's least priced cost when it was last priced.
# `share` is the part of its vessel that the ascent's last iteration put there. `roster` is where `Runs.counts` has
# its cranes beyond its mode's in each step of its work, or -1.
# `block` is its first crane where the bound heeds the rail, and otherwise 0.
RUN = record_type("cost least share", "mode start work_start work_end release low high roster block")


class Runs(NamedTuple):
    """A vessel's runs are `runs[first[vessel]:first[vessel + 1]]`, by mode. `least` is its least priced cost."""

    runs: Annotated[Records, RUN]
    first: Ints
    least: Floats
    margin: float
    counts: Floats


class Pricer(NamedTuple):
    """The running sums of the prices, with working space for the costs of a mode's `places` and of a run's cells."""

    sums: Prices
    places: Floats
    values: Floats
    counts: Floats


@inner_allocating
def new_pricer(sums: Prices, values: int, counts: Floats) -> Pricer:
    """Return a pricer with room for at least so many values."""
    return Pricer(sums, np.empty(sums.cells.shape[1]), np.empty(max(values, sums.cells.shape[1])), counts)


@plain_kernel
def near_plain_runs(problem: Problem, sums: Prices, margin: float) -> Runs:
    """Return the stays whose priced cost is within the margin of their vessel's least."""
    problem = by_reference(problem)
    vessels = len(problem.vessels)
    runs, first, least = np.empty(64 * vessels, RUN), np.zeros(vessels + 1, np.int32), np.empty(vessels)
    pricer = new_pricer(sums, 0, np.empty(0))
    for index, vessel in enumerate(problem.vessels):
        end, least[index] = _scan(problem, pricer, vessel, margin, runs, first[index])
        while end > len(runs):
            runs = np.concatenate((runs, runs))
            end, least[index] = _scan(problem, pricer, vessel, margin, runs, first[index])
        first[index + 1] = trim_runs(problem, pricer, least[index] + margin, runs, first[index], end)
    return Runs(runs[: first[-1]], first, least, margin, pricer.counts)


@inner
def _scan(
    problem: Problem, pricer: Pricer, vessel: Record, margin: float, runs: Records, end: int
) -> tuple[int, float]:
    """Append the vessel's runs that may be near its least priced cost. Return their end, and that cost.

    The end is beyond the array if that is too short. From the last priced step on, a later start is never cheaper, so
    one run that heeds no obstacle stands for all.
    """
    least, last_priced, stride = np.inf, len(pricer.sums.cranes) - 1, pricer.sums.stride
    for row in range(vessel.first_mode, vessel.end_mode):
        mode, start = problem.modes[row], next_tide(problem, vessel, vessel.earliest)
        set_place_costs(pricer, mode)
        while start <= vessel.latest_start:
            times, is_last = times_of(problem, vessel, mode, start), start >= last_priced
            cost = mode.fixed_cost + time_cost(vessel, start, times.leaves)
            if times.leaves > vessel.deadline or cost + mode.least_place_cost > least + margin:
                break
            if start != vessel.usual_start and not (is_last and start < vessel.usual_start):
                cost += vessel.start_change
            low, high = mode.low, mode.high
            if not is_last:
                low, high = open_run(problem, vessel, mode, times, low)
            is_possible = is_last or start_with_cranes(problem.cranes, mode, times) == start
            while is_possible and low <= high:
                if end == len(runs):
                    return end + 1, least
                run = runs[end]
                run.cost, run.mode, run.start, run.release = cost, row, start, times.release
                run.work_start, run.work_end, run.roster, run.block = times.work_start, times.work_end, -1, 0
                run.low, run.high = priced_cell(stride, low), priced_cell(stride, high)
                run.least = priced_costs(problem, pricer, run, 0)
                least = min(least, run.least)
                end += run.least <= least + margin
                low, high = open_run(problem, vessel, mode, times, high + 1)
            if is_last:
                break
            start = next_tide(problem, vessel, start + 1)
    return end, least


@inner
def trim_runs(problem: Problem, pricer: Pricer, limit: float, runs: Records, first: int, end: int) -> int:
    """Drop the runs above the limit, cut the others' ends to it, and return the new end."""
    count, row = first, -1
    for index in range(first, end):
        if runs[index].least <= limit:
            runs[count] = runs[index]
            run, count = runs[count], count + 1
            if run.mode != row:
                row = run.mode
                set_place_costs(pricer, problem.modes[row])
            priced_costs(problem, pricer, run, 0)
            trim_ends(run, pricer.values, 0, limit)
    return count


@inner
def trim_ends(run: Record, values: Floats, offset: int, limit: float) -> None:
    """Drop the cells at the run's ends whose priced cost, in `values` from the offset on, is above the limit."""
    offset -= run.low
    while run.low < run.high and values[offset + run.low] > limit:
        run.low += 1
    while run.low < run.high and values[offset + run.high] > limit:
        run.high -= 1


@inner
def set_place_costs(pricer: Pricer, mode: Record) -> None:
    """Set, for each priced cell of the mode, the least cost of the positions that round up to it."""
    stride, places = pricer.sums.stride, pricer.places
    for cell in range(priced_cell(stride, mode.low), priced_cell(stride, mode.high) + 1):
        places[unsigned(cell)] = place_cost(mode, min(max(mode.ideal, (cell - 1) * stride + 1), cell * stride))


@inner
def priced_costs(problem: Problem, pricer: Pricer, run: Record, offset: int) -> float:
    """Write the priced cost of each of the run's cells to `values` from the offset on, and return the least."""
    sums, places, values, counts = pricer
    mode, last = problem.modes[run.mode], len(sums.cranes) - 1
    cost = run.cost + work_price(sums, mode, run.work_start, run.work_end)
    for step in range(run.work_start, min(run.work_end, last) if run.roster >= 0 else 0):
        price = sums.cranes[unsigned(step + 1)] - sums.cranes[unsigned(step)]
        cost += counts[unsigned(run.roster + step - run.work_start)] * price
    before = sums.cells[min(run.start, len(sums.cells) - 1)]
    after = sums.cells[min(run.release, len(sums.cells) - 1)]
    width = mode.width // sums.stride
    least = np.inf
    for index in range(run.high - run.low + 1):
        low, high = unsigned(run.low + index), unsigned(run.low + index + width)
        value = cost + places[low] + (after[high] - after[low]) - (before[high] - before[low])
        values[unsigned(offset + index)], least = value, value if value < least else least
    return least
