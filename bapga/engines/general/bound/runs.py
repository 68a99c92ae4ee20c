"""Finds each vessel's least priced cost, and the stays that come near it.

A run is a mode and a start, with a range of priced cells at which the vessel may then begin.
"""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import Floats, Ints, Record, Records
from bapga.engines.base.jit import inner, kernel, unsigned
from bapga.engines.general.layout import free_from
from bapga.engines.general.prices import Prices, priced_cell, work_price
from bapga.engines.general.problem import Problem, departure, next_tide, open_run, place_cost, time_cost

# `cost` leaves out the position and the prices, and `least` is the run's least priced cost when it was last priced.
# `share` is the part of its vessel that the ascent's last iteration put there.
RUN = np.dtype(
    [(name, "f8") for name in ("cost", "least", "share")]
    + [(name, "i4") for name in ("mode", "start", "release", "low", "high")],
    align=True,
)


class Runs(NamedTuple):
    """A vessel's runs are `runs[first[vessel]:first[vessel + 1]]`, by mode. `least` is its least priced cost."""

    runs: Annotated[Records, RUN]
    first: Ints
    least: Floats
    margin: float


@kernel
def near_runs(problem: Problem, sums: Prices, margin: float) -> Runs:
    """Return the stays whose priced cost is within the margin of their vessel's least."""
    vessels = len(problem.vessels)
    runs, first, least = np.empty(64 * vessels, RUN), np.zeros(vessels + 1, np.int32), np.empty(vessels)
    places, values = np.empty(sums.cells.shape[1]), np.empty(sums.cells.shape[1])
    for index, vessel in enumerate(problem.vessels):
        end, least[index] = _scan(problem, sums, vessel, margin, runs, first[index], places, values)
        while end > len(runs):
            runs = np.concatenate((runs, runs))
            end, least[index] = _scan(problem, sums, vessel, margin, runs, first[index], places, values)
        first[index + 1] = _trim(problem, sums, least[index] + margin, runs, first[index], end, places, values)
    return Runs(runs[: first[-1]], first, least, margin)


@kernel
def runs_within(problem: Problem, among: Runs, sums: Prices, margin: float) -> Runs:
    """Return those of the given stays whose priced cost is within the margin of their vessel's least among them."""
    runs, first, least = np.empty_like(among.runs), np.zeros_like(among.first), np.full_like(among.least, np.inf)
    places, values = np.empty(sums.cells.shape[1]), np.empty(sums.cells.shape[1])
    for index in range(len(least)):
        end, row = first[index], -1
        for given in range(among.first[index], among.first[index + 1]):
            runs[end] = among.runs[given]
            run, end = runs[end], end + 1
            if run.mode != row:
                row = run.mode
                set_place_costs(problem.modes[row], sums.stride, places)
            run.least = priced_costs(problem, sums, run, places, values, 0)
            least[index] = min(least[index], run.least)
        first[index + 1] = _trim(problem, sums, least[index] + margin, runs, first[index], end, places, values)
    return Runs(runs[: first[-1]].copy(), first, least, margin)


@inner
def _scan(
    problem: Problem,
    sums: Prices,
    vessel: Record,
    margin: float,
    runs: Records,
    end: int,
    places: Floats,
    values: Floats,
) -> tuple[int, float]:
    """Append the vessel's runs that may be near its least priced cost. Return their end, and that cost.

    The end is beyond the array if that is too short. From the last priced step on, a later start is never cheaper, so
    one run that heeds no obstacle stands for all.
    """
    least, last_priced = np.inf, len(sums.cranes) - 1
    for row in range(vessel.first_mode, vessel.end_mode):
        mode, start = problem.modes[row], next_tide(problem, vessel, vessel.earliest)
        set_place_costs(mode, sums.stride, places)
        while start <= vessel.latest_start:
            leaves, is_last = departure(problem, vessel, mode, start), start >= last_priced
            cost = mode.fixed_cost + time_cost(vessel, start, leaves)
            if leaves > vessel.deadline or cost + mode.least_place_cost > least + margin:
                break
            if start != vessel.usual_start and not (is_last and start < vessel.usual_start):
                cost += vessel.start_change
            low, high = mode.low, mode.high
            if not is_last:
                low, high = open_run(problem, vessel, mode, start, leaves, low)
            is_possible = is_last or free_from(problem.cranes, start, start + mode.duration, mode.cranes) == start
            while is_possible and low <= high:
                if end == len(runs):
                    return end + 1, least
                run = runs[end]
                run.cost, run.mode, run.start, run.release = cost, row, start, leaves + problem.buffer
                run.low, run.high = priced_cell(sums.stride, low), priced_cell(sums.stride, high)
                run.least = priced_costs(problem, sums, run, places, values, 0)
                least = min(least, run.least)
                end += run.least <= least + margin
                low, high = open_run(problem, vessel, mode, start, leaves, high + 1)
            if is_last:
                break
            start = next_tide(problem, vessel, start + 1)
    return end, least


@inner
def _trim(
    problem: Problem,
    sums: Prices,
    limit: float,
    runs: Records,
    first: int,
    end: int,
    places: Floats,
    values: Floats,
) -> int:
    """Drop the runs above the limit, cut the others' ends to it, and return the new end."""
    count, row = first, -1
    for index in range(first, end):
        if runs[index].least <= limit:
            runs[count] = runs[index]
            run, count = runs[count], count + 1
            if run.mode != row:
                row = run.mode
                set_place_costs(problem.modes[row], sums.stride, places)
            priced_costs(problem, sums, run, places, values, 0)
            offset = run.low
            while run.low < run.high and values[run.low - offset] > limit:
                run.low += 1
            while run.low < run.high and values[run.high - offset] > limit:
                run.high -= 1
    return count


@inner
def set_place_costs(mode: Record, stride: int, places: Floats) -> None:
    """Set, for each priced cell of the mode, the least cost of the positions that round up to it."""
    for cell in range(priced_cell(stride, mode.low), priced_cell(stride, mode.high) + 1):
        places[unsigned(cell)] = place_cost(mode, min(max(mode.ideal, (cell - 1) * stride + 1), cell * stride))


@inner
def priced_costs(problem: Problem, sums: Prices, run: Record, places: Floats, values: Floats, offset: int) -> float:
    """Write the priced cost of each of the run's cells to `values` from the offset on, and return the least."""
    mode, last = problem.modes[run.mode], len(sums.cranes) - 1
    cost = run.cost + work_price(sums, run.mode, mode.cranes, run.start, run.start + mode.duration)
    before = sums.cells[min(run.start, last)]
    after = sums.cells[min(run.release, last)]
    width = mode.width // sums.stride
    least = np.inf
    for index in range(run.high - run.low + 1):
        low, high = unsigned(run.low + index), unsigned(run.low + index + width)
        value = cost + places[low] + (after[high] - after[low]) - (before[high] - before[low])
        values[unsigned(offset + index)], least = value, value if value < least else least
    return least
