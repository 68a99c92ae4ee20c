"""Accelerated projected gradient ascent on the smoothed dual, as `engines/beam/bound/ascent.py` explains it.

Each vessel takes a weighted mix of its runs' stays. Prices rise where the expected use exceeds the capacity.
"""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import Floats, Ints, IntTable, Records
from bapga.engines.base.jit import inner, inner_allocating, kernel, unsigned
from bapga.engines.base.reference import by_reference
from bapga.engines.base.smoothing import REACH, nesterov_step, softmin_weight
from bapga.engines.general.bound.gangs import order_gangs
from bapga.engines.general.bound.packing import Knapsacks, mix_packings
from bapga.engines.general.bound.runs import Pricer, Runs, new_pricer, priced_costs, set_place_costs
from bapga.engines.general.bound.sums import accumulate, zeros_like
from bapga.engines.rules.prices import Prices, packing_index
from bapga.engines.rules.tables import Problem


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


@kernel
def ascend(problem: Problem, ascent: Ascent, runs: Runs, temperature: float, iterations: int) -> int:
    """Take up to so many steps, and return how many. Stops early when many vessels' runs are out of date."""
    problem = by_reference(problem)
    prices, vessels = ascent.prices, len(problem.vessels)
    sums, use = zeros_like(prices), zeros_like(prices)
    pricer = new_pricer(sums, most_stays(runs), runs.counts)
    for iteration in range(iterations):
        accumulate(prices, sums)
        stale = 0
        for index in range(vessels):
            own = runs.runs[runs.first[index] : runs.first[index + 1]]
            least = price_stays(problem, pricer, own)
            add_use(problem, use, own, pricer, 1 / weigh(own, pricer.values, least, temperature))
            stale += abs(least - runs.least[index]) > runs.margin
        if iteration > 0 and stale * 10 > vessels:
            iterations = iteration
            break
        turn_into_excess(problem, ascent, use, temperature)
        _move_prices(problem.cranes, ascent, use, temperature)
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
def most_stays(runs: Runs) -> int:
    """Return the most stays that any vessel's runs hold."""
    most = 0
    for vessel in range(len(runs.least)):
        most = max(most, count_stays(runs.runs[runs.first[vessel] : runs.first[vessel + 1]]))
    return most


@inner
def count_stays(runs: Records) -> int:
    count = 0
    for index in range(len(runs)):
        count += runs[index].high - runs[index].low + 1
    return count


@inner
def price_stays(problem: Problem, pricer: Pricer, runs: Records) -> float:
    """Write the priced costs of one vessel's stays to `values`, and return the least."""
    least, count, row = np.inf, 0, -1
    for index in range(len(runs)):
        run = runs[index]
        if run.mode != row:
            row = run.mode
            set_place_costs(pricer, problem.modes[row])
        run.least = priced_costs(problem, pricer, run, count)
        least, count = min(least, run.least), count + run.high - run.low + 1
    return least


@inner
def weigh(runs: Records, values: Floats, least: float, temperature: float) -> float:
    """Replace the priced costs of one vessel's stays by their weights, and return the weights' sum."""
    slope, count, total = 1 / (REACH * temperature), count_stays(runs), 0.0
    for index in range(len(runs)):
        runs[index].share = softmin_weight((runs[index].least - least) * slope)
    for index in range(count):
        values[index] = softmin_weight((values[index] - least) * slope)
    for index in range(count):
        total += values[index]
    return total


@inner
def add_use(problem: Problem, use: Prices, runs: Records, pricer: Pricer, scale: float) -> None:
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


@inner_allocating
def turn_into_excess(problem: Problem, ascent: Ascent, use: Prices, temperature: float) -> None:
    """Replace the difference arrays of the expected use by its excess over the capacities, which is the gradient."""
    steps, prices = len(use.cranes) - 1, ascent.prices
    cells, cranes, supply = np.zeros(use.cells.shape[1]), 0.0, problem.cranes[:steps].astype(np.float64)
    order_gangs(problem.crane_rules, prices.cranes, temperature, supply)
    for step in range(steps):
        row, total = use.cells[step], 0.0
        for cell in range(len(row) - 1):
            total += row[cell]
            cells[cell] += total
            row[cell] = cells[cell] - 1.0
        cranes += use.cranes[step]
        row[-1], use.cranes[step] = 0.0, cranes - supply[step]
    use.cells[steps], use.cranes[steps] = 0.0, 0.0
    for mode in range(len(prices.first) - 1):
        for entry in range(prices.first[mode] + 1, prices.first[mode + 1]):
            use.packing[entry] += use.packing[entry - 1]
    share = np.empty_like(use.packing)
    mix_packings(ascent.knapsacks, prices.packing, use.packing, ascent.steps.packing_heat * temperature, share)
    for entry in range(len(share)):
        use.packing[entry] -= share[entry]


@inner
def _move_prices(cranes: Ints, ascent: Ascent, excess: Prices, temperature: float) -> None:
    """Take a step on the prices, and reset `excess`."""
    prices, velocity, sizes = ascent.prices, ascent.velocity, ascent.steps
    for step in range(ascent.begin, min(ascent.end, len(prices.cranes) - 1)):
        own, speeds, row, size = prices.cells[step], velocity.cells[step], excess.cells[step], sizes.cells * temperature
        for cell in range(len(row) - 1):
            own[cell], speeds[cell] = nesterov_step(own[cell], speeds[cell], size * min(row[cell], 1.0))
        push = sizes.cranes * temperature * min(excess.cranes[step], cranes[step])
        prices.cranes[step], velocity.cranes[step] = nesterov_step(prices.cranes[step], velocity.cranes[step], push)
    for index in range(len(ascent.knapsacks.items)):
        entry = ascent.knapsacks.items[index].entry
        push = sizes.packing * temperature * excess.packing[entry]
        prices.packing[entry], velocity.packing[entry] = nesterov_step(
            prices.packing[entry], velocity.packing[entry], push
        )
    excess.cells[:], excess.cranes[:], excess.packing[:] = 0.0, 0.0, 0.0
