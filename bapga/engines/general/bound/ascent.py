"""Accelerated projected gradient ascent on the smoothed dual, as `engines/beam/bound/ascent.py` explains it.

Each vessel takes a weighted mix of its runs' stays. Prices rise where the expected use exceeds the capacity.
"""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import Floats, FloatTable, Ints, IntTable, Records
from bapga.engines.base.jit import inner, inner_allocating, kernel, unsigned
from bapga.engines.base.reference import by_reference
from bapga.engines.base.smoothing import REACH, nesterov_step, softmin_weight
from bapga.engines.general.bound.gangs import order_gangs
from bapga.engines.general.bound.packing import Knapsacks, mix_packings
from bapga.engines.general.bound.runs import Pricer, Runs, new_pricer, priced_costs, rail_rows, set_place_costs
from bapga.engines.general.bound.staircases import Staircases, accumulate_staircases, move_staircase_prices
from bapga.engines.general.bound.sums import accumulate, zeros_like
from bapga.engines.rules.prices import Prices, packing_index
from bapga.engines.rules.tables import Problem

# A new staircase is sought once in so many iterations.
RENEWAL = 5


class StepSizes(NamedTuple):
    """The step sizes and the knapsacks' temperature, per unit of the vessels' temperature."""

    cells: float
    cranes: float
    packing: float
    packing_heat: float


class Ascent(NamedTuple):
    """The state of the ascent. `ascend` updates its arrays in place.

    Attributes:
        starts: Per vessel, evenly spaced quantiles of its start in the last iteration.
        begin: The first step whose prices may change.
        end: The step after the last such step.
    """

    prices: Prices
    velocity: Prices
    knapsacks: Knapsacks
    steps: StepSizes
    starts: IntTable
    begin: int
    end: int
    staircases: Staircases


@kernel
def ascend(problem: Problem, ascent: Ascent, runs: Runs, temperature: float, iterations: int) -> int:
    """Take up to so many steps, and return how many. Stops early when many vessels' runs are out of date."""
    problem = by_reference(problem)
    prices, vessels, columns = ascent.prices, len(problem.vessels), 0
    for index in range(vessels):
        columns = max(columns, stay_count(runs.runs[runs.first[index] : runs.first[index + 1]]))
    sums, use, share = zeros_like(prices), zeros_like(prices), np.empty_like(prices.packing)
    supply = problem.cranes[: len(prices.cranes) - 1].astype(np.float64)
    pricer = new_pricer(sums, columns, runs.counts, runs.rail)
    corners = np.zeros_like(runs.rail)
    for iteration in range(iterations):
        accumulate(prices, sums)
        accumulate_staircases(ascent.staircases, runs.rail)
        stale = 0
        for index in range(vessels):
            own = runs.runs[runs.first[index] : runs.first[index + 1]]
            least, total = weigh(problem, pricer, own, temperature)
            if len(corners):
                _add_corners(problem, corners, own, pricer, 1 / total)
            _add_use(problem, use, own, pricer, 1 / total)
            stale += abs(least - runs.least[index]) > runs.margin
        if iteration > 0 and stale * 10 > vessels:
            iterations = iteration
            break
        _move_cell_prices(ascent, use.cells, ascent.steps.cells * temperature, pricer.places)
        order_gangs(problem.crane_rules, prices.cranes, temperature, supply)
        _move_crane_prices(problem.cranes, supply, ascent, use.cranes, ascent.steps.cranes * temperature)
        _move_packing_prices(ascent, use.packing, temperature, share)
        move_staircase_prices(ascent.staircases, corners, temperature, iteration % RENEWAL == 0)
    for index in range(vessels):
        _set_quantiles(runs.runs[runs.first[index] : runs.first[index + 1]], ascent.starts[index])
    return iterations


@inner_allocating
def _set_quantiles(runs: Records, starts: Ints) -> None:
    first, last = runs[0].start, runs[0].start
    for run in runs:
        first, last = min(first, run.start), max(last, run.start)
    shares, step, total = np.zeros(last - first + 1), 0, 0.0
    for run in runs:
        shares[run.start - first] += run.share
    for quantile in range(len(starts)):
        while step < last - first and total + shares[step] < (quantile + 0.5) / len(starts):
            step, total = step + 1, total + shares[step]
        starts[quantile] = first + step


@inner
def stay_count(runs: Records) -> int:
    count = 0
    for index in range(len(runs)):
        count += runs[index].high - runs[index].low + 1
    return count


@inner
def weigh(problem: Problem, pricer: Pricer, runs: Records, temperature: float) -> tuple[float, float]:
    """Write the weights of one vessel's stays to `values`. Return its least priced cost, and the weights' sum."""
    least, count, row, values = np.inf, 0, -1, pricer.values
    for index in range(len(runs)):
        run = runs[index]
        if run.mode != row:
            row = run.mode
            set_place_costs(pricer, problem.modes[row])
        run.least = priced_costs(problem, pricer, run, count)
        least, count = min(least, run.least), count + run.high - run.low + 1
    slope, total = 1 / (REACH * temperature), 0.0
    for index in range(count):
        values[index] = softmin_weight((values[index] - least) * slope)
    for index in range(count):
        total += values[index]
    for index in range(len(runs)):
        runs[index].share = softmin_weight((runs[index].least - least) * slope)
    return least, total


@inner
def _add_corners(problem: Problem, corners: FloatTable, runs: Records, pricer: Pricer, scale: float) -> None:
    """Add the corners of one vessel's expected cells and cranes to a difference table by level."""
    offset = 0
    for index in range(len(runs)):
        run = runs[index]
        mode, count = problem.modes[run.mode], run.high - run.low + 1
        if run.share > 1e-5 and mode.cranes:
            (begin, end), width = rail_rows(problem, run, len(pricer.sums.cranes) - 1), mode.width // pricer.sums.stride
            for place in range(count):
                share = scale * pricer.values[unsigned(offset + place)]
                low, high = unsigned(run.low + place), unsigned(run.low + place + width)
                corners[begin + mode.cranes, high] += share
                corners[begin, low] -= share
                corners[end + mode.cranes, high] -= share
                corners[end, low] += share
        offset += count


@inner
def _add_use(problem: Problem, use: Prices, runs: Records, pricer: Pricer, scale: float) -> None:
    """Add one vessel's expected use to the difference arrays, and replace each run's greatest weight by its share."""
    last, offset, weights = len(use.cranes) - 1, 0, pricer.values
    for index in range(len(runs)):
        run = runs[index]
        mode, count, total = problem.modes[run.mode], run.high - run.low + 1, 0.0
        if run.share > 1e-5:
            begin = use.cells[min(run.start, last)]
            end = use.cells[min(run.release, last)]
            width = mode.width // use.stride
            for place in range(count):
                share = scale * weights[unsigned(offset + place)]
                low = unsigned(run.low + place)
                high = unsigned(run.low + place + width)
                begin[low] += share
                begin[high] -= share
                end[low] -= share
                end[high] += share
                total += share
            use.cranes[min(run.work_start, last)] += total * mode.cranes
            use.cranes[min(run.work_end, last)] -= total * mode.cranes
            for step in range(run.work_start, min(run.work_end, last) if run.roster >= 0 else 0):
                more = total * pricer.counts[unsigned(run.roster + step - run.work_start)]
                use.cranes[unsigned(step)] += more
                use.cranes[unsigned(step + 1)] -= more
            use.packing[packing_index(use, run.mode, run.work_start)] += total
            use.packing[packing_index(use, run.mode, run.work_end)] -= total
        offset, run.share = offset + count, total


@inner
def _move_cell_prices(ascent: Ascent, change: Floats, size: float, used: Floats) -> None:
    """Take a step on the cells' prices, and reset `change`. `used` is working space."""
    for cell in range(len(used)):
        used[cell] = 0.0
    for step in range(len(change) - 1):
        prices, velocity, row, total = ascent.prices.cells[step], ascent.velocity.cells[step], change[step], 0.0
        for cell in range(len(row)):
            total += row[cell]
            used[cell], row[cell] = used[cell] + total, 0.0
        for cell in range(len(row) - 1 if ascent.begin <= step < ascent.end else 0):
            prices[cell], velocity[cell] = nesterov_step(
                prices[cell], velocity[cell], size * min(used[cell] - 1.0, 1.0)
            )


@inner
def _move_crane_prices(most: Ints, supply: Floats, ascent: Ascent, change: Floats, size: float) -> None:
    prices, velocity, used = ascent.prices.cranes, ascent.velocity.cranes, 0.0
    for step in range(len(change) - 1):
        used, change[step], capacity = used + change[step], 0.0, supply[step]
        if ascent.begin <= step < ascent.end:
            prices[step], velocity[step] = nesterov_step(
                prices[step], velocity[step], size * min(used - capacity, most[step])
            )


@inner_allocating
def _move_packing_prices(ascent: Ascent, use: Floats, temperature: float, share: Floats) -> None:
    """Take a step on the packings' prices, and reset `use`, which is a difference array."""
    prices, velocity, first = ascent.prices.packing, ascent.velocity.packing, ascent.prices.first
    for mode in range(len(first) - 1):
        for entry in range(first[mode] + 1, first[mode + 1]):
            use[entry] += use[entry - 1]
    mix_packings(ascent.knapsacks, prices, use, ascent.steps.packing_heat * temperature, share)
    for index in range(len(ascent.knapsacks.items)):
        entry = ascent.knapsacks.items[index].entry
        push = ascent.steps.packing * temperature * (use[entry] - share[entry])
        prices[entry], velocity[entry] = nesterov_step(prices[entry], velocity[entry], push)
    for entry in range(len(use)):
        use[entry] = 0.0
