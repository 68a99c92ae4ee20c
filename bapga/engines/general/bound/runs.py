"""Finds each vessel's least priced cost, and the stays that come near it.

A run is a mode and a start, with a range of priced cells at which the vessel may then begin.
"""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import Floats, FloatTable, Ints, Record, Records, record_type
from bapga.engines.base.jit import inner, inner_allocating, kernel, plain_kernel, unsigned
from bapga.engines.base.reference import by_reference
from bapga.engines.rules.cranes import start_with_cranes
from bapga.engines.rules.prices import Prices, priced_cell, work_price
from bapga.engines.rules.quay import open_run
from bapga.engines.rules.stay import next_tide, place_cost, time_cost, times_of
from bapga.engines.rules.tables import Problem

# `cost` leaves out the position and the prices, and `least` is the run's least priced cost when it was last priced.
# `share` is the part of its vessel that the ascent's last iteration put there. `roster` is where `Runs.counts` has
# its cranes beyond its mode's in each step of its work, or -1.
# `block` is its first crane if `Runs.rail` has rows.
RUN = record_type("cost least share", "mode start work_start work_end release low high roster block")


class Runs(NamedTuple):
    """A vessel's runs are `runs[first[vessel]:first[vessel + 1]]`, by mode. `least` is its least priced cost.

    `rail` has the running sums of the staircases' prices, or no rows.
    """

    runs: Annotated[Records, RUN]
    first: Ints
    least: Floats
    margin: float
    counts: Floats
    rail: FloatTable


class Pricer(NamedTuple):
    """The running sums of the prices, with working space for the costs of a mode's `places` and of a run's cells."""

    sums: Prices
    places: Floats
    values: Floats
    counts: Floats
    rail: FloatTable


@inner_allocating
def new_pricer(sums: Prices, values: int, counts: Floats, rail: FloatTable) -> Pricer:
    """Return a pricer with room for at least so many values."""
    return Pricer(sums, np.empty(sums.cells.shape[1]), np.empty(max(values, sums.cells.shape[1])), counts, rail)


@plain_kernel
def near_plain_runs(problem: Problem, sums: Prices, margin: float) -> Runs:
    """Return the stays whose priced cost is within the margin of their vessel's least."""
    problem = by_reference(problem)
    vessels = len(problem.vessels)
    runs, first, least = np.empty(64 * vessels, RUN), np.zeros(vessels + 1, np.int32), np.empty(vessels)
    pricer = new_pricer(sums, 0, np.empty(0), np.empty((0, 0)))
    for index, vessel in enumerate(problem.vessels):
        end, least[index] = _scan(problem, pricer, vessel, margin, runs, first[index])
        while end > len(runs):
            runs = np.concatenate((runs, runs))
            end, least[index] = _scan(problem, pricer, vessel, margin, runs, first[index])
        first[index + 1] = trim_runs(problem, pricer, least[index] + margin, runs, first[index], end)
    return Runs(runs[: first[-1]], first, least, margin, pricer.counts, pricer.rail)


@kernel
def runs_within(problem: Problem, among: Runs, sums: Prices, margin: float) -> Runs:
    """Return those of the given stays whose priced cost is within the margin of their vessel's least among them."""
    problem = by_reference(problem)
    runs, first, least = np.empty_like(among.runs), np.zeros_like(among.first), np.full_like(among.least, np.inf)
    pricer = new_pricer(sums, 0, among.counts, among.rail)
    for index in range(len(least)):
        end, row = first[index], -1
        for given in range(among.first[index], among.first[index + 1]):
            runs[end] = among.runs[given]
            run, end = runs[end], end + 1
            if run.mode != row:
                row = run.mode
                set_place_costs(pricer, problem.modes[row])
            run.least = priced_costs(problem, pricer, run, 0)
            least[index] = min(least[index], run.least)
        first[index + 1] = trim_runs(problem, pricer, least[index] + margin, runs, first[index], end)
    return Runs(runs[: first[-1]].copy(), first, least, margin, among.counts, among.rail)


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
                run.work_start, run.work_end, run.roster = times.work_start, times.work_end, -1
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
            offset = run.low
            while run.low < run.high and pricer.values[run.low - offset] > limit:
                run.low += 1
            while run.low < run.high and pricer.values[run.high - offset] > limit:
                run.high -= 1
    return count


@inner
def set_place_costs(pricer: Pricer, mode: Record) -> None:
    """Set, for each priced cell of the mode, the least cost of the positions that round up to it."""
    stride, places = pricer.sums.stride, pricer.places
    for cell in range(priced_cell(stride, mode.low), priced_cell(stride, mode.high) + 1):
        places[unsigned(cell)] = place_cost(mode, min(max(mode.ideal, (cell - 1) * stride + 1), cell * stride))


@inner
def priced_costs(problem: Problem, pricer: Pricer, run: Record, offset: int) -> float:
    """Write the priced cost of each of the run's cells to `values` from the offset on, and return the least."""
    sums, places, values, counts, rail = pricer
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
    if len(rail) and mode.cranes:
        begin, end = rail_rows(problem, run, last)
        low_before, high_before, least = rail[begin], rail[begin + mode.cranes], np.inf
        low_after, high_after = rail[end], rail[end + mode.cranes]
        for index in range(run.high - run.low + 1):
            low, high, entry = unsigned(run.low + index), unsigned(run.low + index + width), unsigned(offset + index)
            value = values[entry] + (high_after[high] - high_before[high]) - (low_after[low] - low_before[low])
            values[entry], least = value, value if value < least else least
    return least


@inner
def rail_rows(problem: Problem, run: Record, last: int) -> tuple[int, int]:
    """Return the rows of a table by level that have the run's lower edge, at the start and the end of its work."""
    levels = problem.rail + 1
    return min(run.work_start, last) * levels + run.block, min(run.work_end, last) * levels + run.block


def with_blocks(problem: Problem, runs: Runs, prices: Prices) -> Runs:
    """Return each run once for each block of cranes that it may have, with room for the rail's prices."""
    cranes = problem.modes["cranes"][runs.runs["mode"]]
    copies = np.where(cranes > 0, problem.rail - cranes + 1, 1)
    first, each = np.concatenate([[0], np.cumsum(copies)]).astype(np.int32), runs.runs.repeat(copies)
    each["block"] = np.arange(len(each)) - first[:-1].repeat(copies)
    rail = np.zeros((len(prices.cells) * (problem.rail + 1), prices.cells.shape[1]))
    return runs._replace(runs=each, first=first[runs.first], rail=rail)
