"""The relaxation of a node of branch and bound: the prices of `ascent.py`, and those of staircases and pairs.

Cuts overlap in ways that no fixed step size suits. So each price has its own, which shrinks while its gradient jumps
about. All prices lie in one array for that.
"""

from functools import partial
from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import TWO_AXES, Floats, FloatTable, Ints, Records, ShortTable
from bapga.engines.base.jit import inner, inner_allocating, kernel, unsigned
from bapga.engines.base.reference import by_reference
from bapga.engines.base.smoothing import Climb
from bapga.engines.general.bound.ascent import (
    Ascent,
    add_use,
    count_stays,
    most_stays,
    price_stays,
    turn_into_excess,
    weigh,
)
from bapga.engines.general.bound.boxes import BOX, SAMPLES, draw_boxes, extent_of
from bapga.engines.general.bound.dual import best_bound, bound_of, typical_duration
from bapga.engines.general.bound.pairs import Pairs, cells_in, list_sides, no_pairs, renew_pairs
from bapga.engines.general.bound.runs import Pricer, Runs, new_pricer, trim_ends
from bapga.engines.general.bound.staircases import (
    STAIRCASES_PER_STEP,
    accumulate_staircases,
    add_corners,
    add_staircase_prices,
    set_staircase_excess,
)
from bapga.engines.general.bound.sums import accumulate, zeros_like
from bapga.engines.rules.prices import Prices
from bapga.engines.rules.tables import Problem

# The largest step sizes: of the capacities' prices as a multiple of the plain ascent's, and of the two kinds of cut.
CAPACITY_STEP, STAIRCASE_STEP, PAIR_STEP = 2.0, 0.5, 0.5

# A step shrinks in proportion once its gradient usually changes by more than CALM. MEMORY weighs the earlier changes.
CALM, MEMORY, MOMENTUM = 0.005, 0.98, 0.99

# New staircases and new pairs are sought once in so many iterations.
STAIRCASE_RENEWAL, PAIR_RENEWAL = 5, 10

Boxes = Annotated[Records, BOX, TWO_AXES]


class Vector(NamedTuple):
    """A value for each price. The other fields are views of `whole`."""

    whole: Floats
    capacities: Prices
    staircases: FloatTable
    pairs: Floats

    def like(self, whole: Floats) -> "Vector":
        parts = *self.capacities[:3], self.staircases, self.pairs
        pieces = np.split(whole, np.cumsum([part.size for part in parts[:-1]]))
        cells, cranes, packing, staircases, pairs = (
            one.reshape(part.shape) for one, part in zip(pieces, parts, strict=True)
        )
        return Vector(whole, self.capacities._replace(cells=cells, cranes=cranes, packing=packing), staircases, pairs)


class Relaxation(NamedTuple):
    """`edges` are those of the staircases. `unrest` is the mean squared change of each price's gradient."""

    prices: Vector
    edges: ShortTable
    pairs: Pairs
    unrest: Floats

    def copy(self) -> "Relaxation":
        pairs = Pairs(self.pairs.sides.copy(), self.pairs.edges.copy())
        return Relaxation(self.prices.like(self.prices.whole.copy()), self.edges.copy(), pairs, self.unrest.copy())


class _Motion(NamedTuple):
    """Per price, its largest step size, its velocity, and its gradient in this iteration and in the last."""

    ascent: Ascent
    sizes: Floats
    velocity: Floats
    excess: Vector
    earlier: Floats


class _Tables(NamedTuple):
    """Tables by level with the running sums of the staircases' prices and the stays' `corners`, and working space."""

    pricer: Pricer
    staircases: FloatTable
    corners: FloatTable
    sides: Ints


def without_cuts(problem: Problem, prices: Prices, *, heeds_rail: bool) -> Relaxation:
    """Return a relaxation with a copy of these prices, and room for cuts."""
    steps, levels = (len(prices.cranes) - 1, problem.rail + 1) if heeds_rail else (0, 1)
    pairs = no_pairs(len(problem.vessels), levels)
    staircases, of_pairs = np.zeros((steps, STAIRCASES_PER_STEP)), np.zeros(len(pairs.sides) // 2)
    whole = np.concatenate([*prices[:3], staircases, of_pairs], axis=None)
    vector = Vector(whole, prices, staircases, of_pairs).like(whole)
    return Relaxation(vector, np.zeros((staircases.size, levels), np.int16), pairs, np.zeros_like(whole))


def tighten(problem: Problem, ascent: Ascent, relaxation: Relaxation, among: Runs, climb: Climb) -> float:
    """Improve the prices and cuts in place. Return their best bound on the plans that consist of these stays."""
    prices = relaxation.prices
    ascent = ascent._replace(prices=prices.capacities)
    sizes, excess = (prices.like(np.zeros_like(prices.whole)) for _ in range(2))
    sizes.capacities.cells[:], sizes.capacities.packing[:] = ascent.steps.cells, ascent.steps.packing
    sizes.capacities.cranes[:] = ascent.steps.cranes * max(1, problem.cranes.max())
    sizes.whole[:] *= CAPACITY_STEP
    sizes.staircases[:], sizes.pairs[:] = STAIRCASE_STEP / typical_duration(problem), PAIR_STEP
    motion = _Motion(ascent, sizes.whole, np.zeros_like(prices.whole), excess, np.zeros_like(prices.whole))

    def listed(margin: float, _: Runs | None) -> tuple[Runs, float]:
        runs = runs_within(problem, relaxation, among, margin)
        return runs, bound_at(problem, ascent, prices, runs)

    return best_bound(climb, listed, partial(_ascend, problem, relaxation, motion))


def bound_at(problem: Problem, ascent: Ascent, prices: Vector, runs: Runs) -> float:
    """Return the bound at these prices, for runs that were found at them."""
    worth = float(prices.staircases.sum() + prices.pairs.sum())
    return bound_of(problem, ascent._replace(prices=prices.capacities), runs) - worth


@kernel
def runs_within(problem: Problem, relaxation: Relaxation, among: Runs, margin: float) -> Runs:
    """Return those of the given stays whose priced cost is within the margin of their vessel's least among them."""
    problem, relaxation = by_reference(problem), by_reference(relaxation)
    tables, count = _new_tables(relaxation, among), 0
    _accumulate(relaxation, tables)
    runs, first, least = np.empty_like(among.runs), np.zeros_like(among.first), np.empty_like(among.least)
    for vessel in range(len(least)):
        own, offset = among.runs[among.first[vessel] : among.first[vessel + 1]], 0
        least[vessel] = _price(problem, relaxation, tables, vessel, own)
        for run in own:
            if run.least <= least[vessel] + margin:
                runs[count], count = run, count + 1
                trim_ends(runs[count - 1], tables.pricer.values, offset, least[vessel] + margin)
            offset += run.high - run.low + 1
        first[vessel + 1] = count
    return Runs(runs[:count].copy(), first, least, margin, among.counts)


@kernel
def sample(problem: Problem, relaxation: Relaxation, runs: Runs, temperature: float) -> Boxes:
    """Return a row of samples of each vessel's mix of stays."""
    problem, relaxation = by_reference(problem), by_reference(relaxation)
    tables, boxes = _new_tables(relaxation, runs), np.zeros((len(runs.least), SAMPLES), BOX)
    _accumulate(relaxation, tables)
    for vessel in range(len(boxes)):
        own = runs.runs[runs.first[vessel] : runs.first[vessel + 1]]
        _share(own, tables.pricer.values, _price(problem, relaxation, tables, vessel, own), temperature)
        draw_boxes(problem, tables.pricer, relaxation.edges.shape[1], own, 0.5, boxes[vessel])
    return boxes


@kernel
def _ascend(
    problem: Problem, relaxation: Relaxation, motion: _Motion, runs: Runs, temperature: float, iterations: int
) -> int:
    """Take up to so many steps, and return how many. Stops early when many vessels' runs are out of date."""
    problem, relaxation = by_reference(problem), by_reference(relaxation)
    tables, boxes = _new_tables(relaxation, runs), np.zeros((len(runs.least), SAMPLES), BOX)
    prices, excess, pricer, corners = relaxation.prices, motion.excess, tables.pricer, tables.corners
    for iteration in range(iterations):
        _accumulate(relaxation, tables)
        excess.whole[:], excess.pairs[:], stale = 0.0, -1.0, 0
        for vessel in range(len(boxes)):
            own = runs.runs[runs.first[vessel] : runs.first[vessel + 1]]
            least = _price(problem, relaxation, tables, vessel, own)
            _share(own, pricer.values, least, temperature)
            _add_cut_use(problem, relaxation, tables, vessel, own, excess.pairs)
            add_use(problem, excess.capacities, own, pricer, 1.0)
            if iteration % PAIR_RENEWAL == 0:
                # The offset varies, so that a rare stay is drawn now and then.
                draw_boxes(problem, pricer, relaxation.edges.shape[1], own, 0.1 + 0.8 * (least % 1), boxes[vessel])
            stale += abs(least - runs.least[vessel]) > runs.margin
        if iteration > 0 and stale * 10 > len(boxes):
            return iteration
        turn_into_excess(problem, motion.ascent, excess.capacities, temperature)
        for step in range(len(excess.capacities.cranes) - 1):
            excess.capacities.cranes[step] /= max(1, problem.cranes[step])
        renews = iteration % STAIRCASE_RENEWAL == 0
        set_staircase_excess(prices.staircases, relaxation.edges, corners, excess.staircases, renews)
        if iteration % PAIR_RENEWAL == 0:
            renew_pairs(relaxation.pairs, prices.pairs, excess.pairs, boxes, corners.shape[1])
        _move(prices.whole, relaxation.unrest, motion, temperature)
    return iterations


@inner_allocating
def _new_tables(relaxation: Relaxation, runs: Runs) -> _Tables:
    prices = relaxation.prices
    pricer = new_pricer(zeros_like(prices.capacities), most_stays(runs), runs.counts)
    sums = np.zeros(((len(prices.staircases) + 1) * relaxation.edges.shape[1], prices.capacities.cells.shape[1]))
    return _Tables(pricer, sums, np.zeros_like(sums), np.empty(len(prices.pairs), np.int32))


@inner_allocating
def _accumulate(relaxation: Relaxation, tables: _Tables) -> None:
    accumulate(relaxation.prices.capacities, tables.pricer.sums)
    accumulate_staircases(relaxation.prices.staircases, relaxation.edges, tables.staircases)


@inner
def _price(problem: Problem, relaxation: Relaxation, tables: _Tables, vessel: int, runs: Records) -> float:
    """Write the priced costs of the vessel's stays to the pricer's `values`, and return the least."""
    price_stays(problem, tables.pricer, runs)
    values, levels, least, offset = tables.pricer.values, relaxation.edges.shape[1], np.inf, 0
    sides = list_sides(relaxation.pairs, vessel, tables.sides)
    for index in range(len(runs)):
        run = runs[index]
        extent, own = extent_of(problem, tables.pricer.sums, levels, run), np.inf
        add_staircase_prices(tables.staircases, levels, run, extent, values, offset)
        for turn in range(sides):
            price = relaxation.prices.pairs[tables.sides[turn] // 2]
            low, high = cells_in(relaxation.pairs, tables.sides[turn], run, extent) if price > 0 else (0, 0)
            for cell in range(low, high):
                values[unsigned(offset + cell)] += price
        for cell in range(run.high - run.low + 1):
            own = min(own, values[unsigned(offset + cell)])
        run.least, least, offset = own, min(least, own), offset + run.high - run.low + 1
    return least


@inner
def _share(runs: Records, values: Floats, least: float, temperature: float) -> None:
    """Replace the priced costs of a vessel's stays by their shares of its mix."""
    scale = 1 / weigh(runs, values, least, temperature)
    for index in range(count_stays(runs)):
        values[index] *= scale


@inner
def _add_cut_use(
    problem: Problem, relaxation: Relaxation, tables: _Tables, vessel: int, runs: Records, of_pairs: Floats
) -> None:
    shares, levels, offset = tables.pricer.values, relaxation.edges.shape[1], 0
    sides = list_sides(relaxation.pairs, vessel, tables.sides)
    for index in range(len(runs)):
        run = runs[index]
        if run.share > 1e-5:
            extent = extent_of(problem, tables.pricer.sums, levels, run)
            add_corners(tables.corners, levels, run, extent, shares, offset)
            for turn in range(sides):
                (low, high), total = cells_in(relaxation.pairs, tables.sides[turn], run, extent), 0.0
                for cell in range(low, high):
                    total += shares[unsigned(offset + cell)]
                of_pairs[tables.sides[turn] // 2] += total
        offset += run.high - run.low + 1


@inner
def _move(prices: Floats, unrest: Floats, motion: _Motion, temperature: float) -> None:
    sizes, velocity, excess, earlier = motion.sizes, motion.velocity, motion.excess.whole, motion.earlier
    for index in range(len(prices)):
        slope = min(excess[index], 1.0) if prices[index] > 0 or excess[index] > 0 else 0.0
        unrest[index] = MEMORY * unrest[index] + (1 - MEMORY) * (slope - earlier[index]) ** 2
        push = sizes[index] * temperature * slope / np.sqrt(1 + unrest[index] / CALM**2)
        speed = MOMENTUM * velocity[index] + push
        price = prices[index] + MOMENTUM * speed + push
        prices[index], velocity[index], earlier[index] = max(0.0, price), speed if price > 0 else 0.0, slope
