"""The packings of a berth at one step: the sets of vessels, each in one mode, that fit its length and the cranes.

Prices on cells cannot see that the quay left over is too short for any vessel, or the cranes too few. So each mode also
pays a packing price for each step of its work, and a berth at a step is worth its dearest packing. That is a knapsack
problem with two capacities, solved by dynamic programming over the cells and cranes left.

For the ascent, the dearest packing is replaced by a mix of all, each weighted by exp(price / temperature).
"""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import Floats, FloatTable, Ints, Records, record_type
from bapga.engines.base.jit import inner, inner_allocating, kernel, unsigned
from bapga.engines.rules.prices import Prices
from bapga.engines.rules.quay import berth_widths
from bapga.engines.rules.tables import Problem

# A longer berth is measured in coarser units, with widths rounded down.
MOST_UNITS = 160

# exp() overflows above 709, so a knapsack's temperature is kept above its worth over this.
_LARGEST_EXPONENT = 400.0

# `entry` is its place in `Prices.packing`.
ITEM = record_type(ints="entry vessel units cranes")


class Knapsacks(NamedTuple):
    """One knapsack for each berth and step. Its items are `items[first[knapsack]:first[knapsack + 1]]`, by vessel.

    Attributes:
        units: Per knapsack, its length.
        cranes: Per knapsack, its cranes.
        worth: Per knapsack, about the price of its dearest packing, as `mix_packings` last found it.
    """

    items: Annotated[Records, ITEM]
    first: Ints
    units: Ints
    cranes: Ints
    worth: Floats


class _Mix(NamedTuple):
    """One knapsack's items with their weights, and tables that have `rows` of cranes and `columns` of units."""

    items: Records
    weights: Floats
    rows: int
    columns: int
    tables: FloatTable


def knapsacks_of(problem: Problem, prices: Prices, begin: int, end: int) -> Knapsacks:
    """Return the knapsacks of the steps from `begin` up to `end` for which any mode has a packing price."""
    vessels, modes, spans = problem.vessels, problem.modes, np.diff(prices.first) - 1
    lengths = berth_widths(problem)
    unit = np.maximum(1, -(-lengths // MOST_UNITS))
    owner = np.repeat(np.arange(len(vessels)), vessels["end_mode"] - vessels["first_mode"])
    mode = np.repeat(np.arange(len(modes)), spans)
    offset = np.arange(len(mode)) - np.repeat(np.cumsum(spans) - spans, spans)
    step = vessels["earliest"][owner[mode]] + offset
    mode, offset, step = (one[(begin <= step) & (step < end)] for one in (mode, offset, step))
    berth = modes["berth"][mode]
    items = np.empty(len(mode), ITEM)
    items["entry"], items["vessel"] = prices.first[mode] + offset, owner[mode]
    items["units"], items["cranes"] = modes["width"][mode] // unit[berth], modes["cranes"][mode]
    cranes = problem.cranes
    if problem.crane_rules and problem.crane_rules.is_variable:
        # A vessel may have fewer than its fewest cranes, but only if the spare ones would give it those.
        cranes, items["cranes"] = (
            problem.crane_rules.steps["spare"],
            items["cranes"] * (problem.crane_rules.steps["hours"][step] > 0),
        )
    order = np.argsort(key := step * len(lengths) + berth, kind="stable")
    keys, first = np.unique(key[order], return_index=True)
    step, berth = np.divmod(keys, len(lengths))
    bounds = np.append(first, len(items)).astype(np.int32)
    return Knapsacks(items[order], bounds, (lengths // unit)[berth], cranes[step], np.zeros(len(keys)))


def move_to_packings(problem: Problem, prices: Prices, knapsacks: Knapsacks, share: float) -> None:
    """Let the knapsacks of a single berth charge this share of their steps' prices for cells and fixed cranes."""
    entries = knapsacks.items["entry"]
    rows = np.searchsorted(prices.first, entries, "right") - 1
    steps, modes = prices.origin[rows] + entries - prices.first[rows], problem.modes[rows]
    entries, modes, steps = (one[steps < len(prices.cranes) - 1] for one in (entries, modes, steps))
    of_cranes = 0.0 if problem.crane_rules else share
    by_cell = prices.cells.sum(axis=1) / problem.first_cell[-1]
    prices.packing[entries] = (
        share * modes["width"] * by_cell[steps] + of_cranes * modes["cranes"] * prices.cranes[steps]
    )
    prices.cells[np.unique(steps)] *= 1 - share
    prices.cranes[np.unique(steps)] *= 1 - of_cranes


@inner
def _select(knapsacks: Knapsacks, knapsack: int, prices: Floats, use: Floats, chosen: Records) -> tuple[int, int, int]:
    """Copy the items that have a price or are in use to `chosen`, and return their number and the table's shape.

    A capacity that the items cannot exceed is left out, by a size of 1 and by setting their need of it to 0.
    """
    count, units, cranes, most_units, most_cranes = 0, 0, 0, 0, 0
    for index in range(knapsacks.first[knapsack], knapsacks.first[knapsack + 1]):
        item = knapsacks.items[index]
        if (prices[item.entry] > 0 or use[item.entry] > 1e-3) and item.cranes <= knapsacks.cranes[knapsack]:
            if count and chosen[count - 1].vessel != item.vessel:
                units, cranes, most_units, most_cranes = units + most_units, cranes + most_cranes, 0, 0
            most_units, most_cranes = max(most_units, item.units), max(most_cranes, item.cranes)
            chosen[count] = item
            count += 1
    binds_units = units + most_units > knapsacks.units[knapsack]
    binds_cranes = cranes + most_cranes > knapsacks.cranes[knapsack]
    for index in range(count):
        chosen[index].units *= binds_units
        chosen[index].cranes *= binds_cranes
    return count, knapsacks.cranes[knapsack] * binds_cranes + 1, knapsacks.units[knapsack] * binds_units + 1


@inner_allocating
def _working_space(knapsacks: Knapsacks) -> tuple[Records, int]:
    most_items, most_states = 1, 1
    for knapsack in range(len(knapsacks.worth)):
        most_items = max(most_items, knapsacks.first[knapsack + 1] - knapsacks.first[knapsack])
        most_states = max(most_states, (knapsacks.units[knapsack] + 1) * (knapsacks.cranes[knapsack] + 1))
    return np.empty(most_items, ITEM), most_states


@kernel
def packing_worth(knapsacks: Knapsacks, prices: Floats) -> float:
    """Return the sum over the knapsacks of the price of the dearest packing."""
    chosen, states = _working_space(knapsacks)
    before, after, total = np.empty(states), np.empty(states), 0.0
    for knapsack in range(len(knapsacks.worth)):
        count, rows, columns = _select(knapsacks, knapsack, prices, prices, chosen)
        for state in range(rows * columns):
            after[state] = 0.0
        for index in range(count):
            item = chosen[index]
            for state in range(rows * columns if index == 0 or chosen[index - 1].vessel != item.vessel else 0):
                before[state] = after[state]
            price, shift = prices[item.entry], item.cranes * columns + item.units
            for row in range(item.cranes, rows):
                for state in range(row * columns + item.units, (row + 1) * columns):
                    after[unsigned(state)] = max(after[unsigned(state)], before[unsigned(state - shift)] + price)
        total += after[rows * columns - 1]
    return total


@inner_allocating
def mix_packings(knapsacks: Knapsacks, prices: Floats, use: Floats, temperature: float, share: Floats) -> None:
    """Set each item's share of the mix of packings. Where all items fit at once, that is 1."""
    chosen, states = _working_space(knapsacks)
    tables, weights = np.empty((len(chosen) + 4, states)), np.empty(len(chosen))
    for entry in range(len(share)):
        share[entry] = 1.0
    for knapsack in range(len(knapsacks.worth)):
        count, rows, columns = _select(knapsacks, knapsack, prices, use, chosen)
        if rows * columns == 1:
            continue
        heat = max(temperature, knapsacks.worth[knapsack] / _LARGEST_EXPONENT)
        mix = _Mix(chosen[:count], weights, rows, columns, tables)
        while True:
            for index in range(count):
                weights[index] = np.exp(prices[chosen[index].entry] / heat)
            level = _sum_forwards(mix)
            total = tables[level, rows * columns - 1]
            if total < 1e280:
                break
            heat *= 1.5
        knapsacks.worth[knapsack] = heat * np.log(total)
        _share_backwards(mix, level, share)


@inner
def _sum_forwards(mix: _Mix) -> int:
    """Fill a table per vessel with the weight of all packings of those so far, by capacity. Return the last table."""
    (items, weights, rows, columns, tables), count, level = mix, len(mix.items), 0
    for state in range(rows * columns):
        tables[0, state] = 1.0
    for index in range(count):
        item = items[index]
        if index == 0 or items[index - 1].vessel != item.vessel:
            level += 1
            for state in range(rows * columns):
                tables[level, state] = tables[level - 1, state]
        before, after, shift = tables[level - 1], tables[level], item.cranes * columns + item.units
        weight = weights[index]
        for row in range(item.cranes, rows):
            for state in range(row * columns + item.units, (row + 1) * columns):
                after[unsigned(state)] += weight * before[unsigned(state - shift)]
    return level


@inner
def _share_backwards(mix: _Mix, level: int, share: Floats) -> None:
    """Go back through the tables with the weight of the later vessels' packings, and set each item's share."""
    (items, weights, rows, columns, tables), count = mix, len(mix.items)
    later, earlier, products = tables[-1], tables[-2], tables[-3]
    for state in range(rows * columns):
        earlier[state] = 0.0
    earlier[rows * columns - 1] = 1 / tables[level, rows * columns - 1]
    for index in range(count - 1, -1, -1):
        item, weight = items[index], weights[index]
        if index == count - 1 or items[index + 1].vessel != item.vessel:
            level -= 1
            for state in range(rows * columns):
                later[state] = earlier[state]
        before, shift = tables[level], item.cranes * columns + item.units
        for column in range(columns):
            products[column] = 0.0
        for row in range(item.cranes, rows):
            for column in range(item.units, columns):
                state = row * columns + column
                flow = weight * later[unsigned(state)]
                earlier[unsigned(state - shift)] += flow
                products[unsigned(column)] += flow * before[unsigned(state - shift)]
        share[item.entry] = 0.0
        for column in range(columns):
            share[item.entry] += products[column]
