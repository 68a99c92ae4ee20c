"""Solves the Lagrangian dual. All islands share the result."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Floats, Ints
from bapga.engines.base.cost_lattice import CostLattice
from bapga.engines.base.smoothing import REACH, Climb, CoolingSchedule, share_of_time
from bapga.engines.general.bound.ascent import Ascent, StepSizes, ascend
from bapga.engines.general.bound.gangs import cost_of_gangs, set_gang_prices
from bapga.engines.general.bound.packing import knapsacks_of, move_to_packings, packing_worth
from bapga.engines.general.bound.rostered_runs import near_runs
from bapga.engines.general.bound.runs import Runs
from bapga.engines.general.bound.sums import sums_of, zeros_like
from bapga.engines.rules.prices import Prices
from bapga.engines.rules.stay import berth_steps, departures
from bapga.engines.rules.tables import Problem, Schedule, has_variable_cranes
from bapga.runtime.deadline import NO_DEADLINE, Deadline

# The most prices on cells. Steps that do not fit are free.
MOST_PRICES = 8_000_000

# Nor do more steps have prices than so many and this many times all handling. The rest is nearly all idle time.
SPARE_STEPS, STEPS_PER_HANDLING = 2000, 30

CELL_COOLING = CoolingSchedule(first=0.15, last=0.004, iterations=600, refresh=15)
ONLY_COOLING = CoolingSchedule(first=0.1, last=0.001, iterations=1000, refresh=15)
PACKING_COOLING = CoolingSchedule(first=0.1, last=0.002, iterations=800, refresh=20)

# The step sizes of cells, cranes and packings, and the packings' temperature, in units that suit any instance.
STEPS = StepSizes(cells=0.8, cranes=0.8, packing=0.5, packing_heat=1.0)

# Rosters let the use of cranes shift smoothly, so with variable cranes the ascent needs only this much smoothing.
VARIABLE_HEAT = 0.1

# A mode has packing prices for as long as its vessel might start within this many cost scales of its least priced cost.
PACKED_REACH = 4.0

# Of each vessel's start in the relaxation, which the search draws from.
QUANTILES = 20

# The most of the time that goes into the prices on cells and cranes alone.
CELL_SHARE = 0.35

# If time is short, the temperature reaches its last value after this share of it. Until then the bound is poor.
COOLING_SHARE = 0.8


class DualSolution(NamedTuple):
    """Prices, their lower bound, and the scales in which the search's settings are expressed.

    Attributes:
        starts: Per vessel, evenly spaced quantiles of its start in the smoothed relaxation.
        bound: The best Lagrangian bound found, not yet rounded up.
        scale: A typical cost at stake for one vessel.
        duration: A typical handling time in steps.
    """

    prices: Prices
    starts: Ints
    bound: float
    scale: float
    duration: float

    def arrays(self) -> dict[str, Floats]:
        """Return the fields as arrays for a checkpoint."""
        fields = self.prices._asdict() | self._asdict()
        return {name: np.asarray(value) for name, value in fields.items() if name != "prices"}

    @classmethod
    def of_arrays(cls, arrays: dict[str, Any]) -> "DualSolution":
        prices = Prices._make(arrays[name] for name in Prices._fields)._replace(stride=int(arrays["stride"]))
        bound, scale, duration = (float(arrays[name]) for name in ("bound", "scale", "duration"))
        return cls(prices, arrays["starts"], bound, scale, duration)


def solve_dual(problem: Problem, plan: Schedule, deadline: Deadline = NO_DEADLINE) -> DualSolution:
    """Find prices on cells and cranes, and then on packings too, for the steps up to a little after the plan's end.

    If the deadline ends the second ascent below the first one's bound, the first one's prices are kept.
    """
    problem = relaxed(problem)
    dual, target = first_dual(problem, plan), _target(problem, plan)
    is_needless = has_variable_cranes(problem) and not has_positions(problem)
    ascent, now = new_ascent(problem, dual.prices), time.monotonic()
    heat = dual.scale * (VARIABLE_HEAT if has_variable_cranes(problem) else 1.0)
    until = deadline if is_needless else deadline.at(now + CELL_SHARE * (deadline.moment - now))
    bound = find_prices(problem, ascent, Climb(ONLY_COOLING if is_needless else CELL_COOLING, heat, until, target))
    dual = dual._replace(starts=ascent.starts, bound=bound)
    if bound >= target or deadline.has_passed or is_needless:
        return dual
    ascent = new_ascent(problem, _with_packings(problem, ascent.prices, heat))
    bound = find_prices(problem, ascent, Climb(PACKING_COOLING, heat, deadline, target))
    if deadline.has_passed and bound < dual.bound:
        return dual
    return dual._replace(prices=ascent.prices, starts=ascent.starts, bound=max(bound, dual.bound))


def first_dual(problem: Problem, plan: Schedule) -> DualSolution:
    """Return the prices from which the ascent starts, with the plan's starts."""
    duration = typical_duration(problem)
    steps = int(departures(problem, plan).max() + 3 * duration) + problem.buffer
    prices = zero_prices(problem, priced_steps(problem, steps), problem.stride)
    if problem.crane_rules:
        set_gang_prices(problem.crane_rules, prices.cranes)
    return DualSolution(prices, plan.start[:, None].repeat(QUANTILES, axis=1), 0.0, cost_scale(problem), duration)


def has_positions(problem: Problem) -> bool:
    """Return whether any berth is continuous. The packings of another only say that one vessel's cranes must fit."""
    return bool((problem.modes["hull"] % NEVER).any())


def relaxed(problem: Problem) -> Problem:
    """Return the problem in which a vessel at work takes no cells if it lies between marks, or too near to another."""
    if (rules := problem.crane_rules) is None or not len(rows := np.flatnonzero(rules.jobs["has_begun"])):
        return problem
    modes, rows = problem.modes.copy(), problem.vessels["first_mode"][rows]
    low, high = modes["low"][rows], modes["low"][rows] + modes["width"][rows]
    is_inexact = (rules.jobs["beyond"][rules.jobs["has_begun"] > 0] != 0) | (
        ((low < high[:, None]) & (low[:, None] < high)).sum(axis=0) > 1
    )
    modes["width"][rows[is_inexact]] = 0
    return problem._replace(modes=modes)


def zero_prices(problem: Problem, steps: int, stride: int, packed: Ints | None = None) -> Prices:
    """Return zeros for so many steps, and for `packed` steps of each mode. Each array has room for its running sums."""
    spans = np.zeros(len(problem.modes), np.int32) if packed is None else packed
    first = np.concatenate([[0], np.cumsum(spans + 1)]).astype(np.int32)
    cells = np.zeros((steps + 1, -(-int(problem.first_cell[-1]) // stride) + 1))
    origin = by_mode(problem, problem.vessels["earliest"])
    return Prices(cells, np.zeros(steps + 1), np.zeros(first[-1]), first, origin, stride)


def priced_steps(problem: Problem, wanted: int) -> int:
    """Return how many of the first so many steps can have prices."""
    useful = SPARE_STEPS + int(STEPS_PER_HANDLING * typical_duration(problem) * len(problem.vessels))
    return max(1, min(wanted, useful, len(problem.cranes), MOST_PRICES * problem.stride // int(problem.first_cell[-1])))


def _target(problem: Problem, plan: Schedule) -> float:
    """Return the bound from which there is nothing left to prove."""
    return cost_lattice(problem).just_below(plan.cost) if plan.cost < problem.unplaced_cost else problem.unplaced_cost


def packed_steps(problem: Problem, prices: Prices, scale: float) -> Ints:
    """Return, per vessel, for how many steps from its earliest start on it needs packing prices."""
    runs = near_runs(problem, sums_of(prices), PACKED_REACH * scale)
    reach = np.maximum.reduceat(runs.runs["release"], runs.first[:-1])
    return np.asarray(np.maximum(0, np.minimum(reach, len(prices.cranes) - 1) - problem.vessels["earliest"]))


def by_mode(problem: Problem, by_vessel: Ints) -> Ints:
    return by_vessel.repeat(problem.vessels["end_mode"] - problem.vessels["first_mode"])


def _with_packings(problem: Problem, prices: Prices, scale: float) -> Prices:
    """Return the prices with room for those on packings.

    If all positions of a single berth are alike, packings say all that cells do. The cells' prices are then moved to
    the packings, and the stride is made so long that no stay covers a priced cell.
    """
    steps, spans = len(prices.cranes) - 1, by_mode(problem, packed_steps(problem, prices, scale))
    packed = zero_prices(problem, steps, problem.stride, spans)
    packed = packed._replace(cells=prices.cells.copy(), cranes=prices.cranes.copy())
    if not _are_positions_alike(problem):
        return packed
    move_to_packings(problem, packed, knapsacks_of(problem, packed, 0, NEVER), 1.0)
    return zero_prices(problem, steps, int(problem.first_cell[-1]) + 1, spans)._replace(packing=packed.packing)


def _are_positions_alike(problem: Problem) -> bool:
    modes = problem.modes
    has_whole_berth = not modes["low"].any() and np.ptp(modes["high"] + modes["width"]) <= 1
    is_always_at_work = not problem.buffer and (berth_steps(modes) == modes["duration"]).all()
    is_always_at_work &= problem.crane_rules is None
    is_plain = has_whole_berth and is_always_at_work and len(problem.first_cell) == 2 and not len(problem.obstacles)
    return bool(is_plain and not (modes["displacement_rate"] + modes["move_rate"]).any())


def new_ascent(problem: Problem, prices: Prices, begin: int = 0, end: int = NEVER) -> Ascent:
    """Return an ascent from these prices. Its steps are smaller where stays are large, since the dual curves more."""
    modes = problem.modes[problem.vessels["first_mode"]]
    duration, width = typical_duration(problem), max(1.0, modes["width"].mean() / prices.stride)
    most = problem.crane_rules.jobs["most"] if problem.crane_rules else modes["cranes"]
    cranes = max(1.0, most.mean()) * max(1.0, problem.cranes.max())
    sizes = np.array(STEPS) / duration / [width, cranes, 1, 1]
    starts = problem.vessels["earliest"][:, None].repeat(QUANTILES, axis=1)
    knapsacks = knapsacks_of(problem, prices, begin, end)
    return Ascent(prices, zeros_like(prices), knapsacks, StepSizes(*sizes.tolist()), starts, begin, end)


def find_prices(problem: Problem, ascent: Ascent, climb: Climb) -> float:
    """Improve the prices in place, and return their best bound."""

    def listed(margin: float, earlier: Runs | None) -> tuple[Runs, float]:
        runs = near_runs(problem, sums_of(ascent.prices), margin, earlier)
        return runs, bound_of(problem, ascent, runs)

    return best_bound(climb, listed, partial(ascend, problem, ascent))


def best_bound(
    climb: Climb, listed: Callable[[float, Runs | None], tuple[Runs, float]], step: Callable[[Runs, float, int], int]
) -> float:
    """List runs and take steps on them in turn, while the temperature falls. Return the best bound on the way.

    `listed` gets a margin and its last runs. It returns the runs that are now within that margin, and their bound.
    """
    cooling, scale, deadline, target = climb
    runs, best, progress, began = None, -math.inf, 0.0, time.monotonic()
    while True:
        temperature = cooling.temperature(scale, max(progress, share_of_time(began, deadline) / COOLING_SHARE))
        runs, bound = listed(REACH * temperature, runs)
        best = max(best, bound)
        if progress >= 1 or best >= target or deadline.has_passed:
            return best
        progress = cooling.advanced(progress, step(runs, temperature, cooling.refresh))


def bound_of(problem: Problem, ascent: Ascent, runs: Runs) -> float:
    """Return the bound at the ascent's prices, for runs that were found at those prices."""
    worth = capacity_worth(problem, ascent.prices) + packing_worth(ascent.knapsacks, ascent.prices.packing)
    return float(problem.base_cost + runs.least.sum() - worth)


def capacity_worth(problem: Problem, prices: Prices) -> float:
    """Return what all cells and cranes are worth at these prices."""
    worth = prices.cells.sum() + (prices.cranes[:-1] * problem.cranes[: len(prices.cranes) - 1]).sum()
    return float(worth - (cost_of_gangs(problem.crane_rules, prices.cranes) if problem.crane_rules else 0.0))


def cost_lattice(problem: Problem) -> CostLattice:
    """Return the values that a feasible plan's cost can take."""
    vessels, modes = problem.vessels, problem.modes
    delay_rate = vessels["delay_rate"] * (vessels["due"] < len(problem.cranes))
    rate = vessels["waiting_rate"] + vessels["port_rate"]
    increments = [vessels["waiting_rate"], vessels["port_rate"], vessels["start_change"], modes["fixed_cost"]]
    increments += [delay_rate, delay_rate * (vessels["due"] % 1)]
    for name, origin in (("displacement_rate", "preferred"), ("move_rate", "usual")):
        increments += [modes[name], modes[name] * (modes[origin] % 1)]
    if rules := problem.crane_rules:
        if rules.bills_work and rules.jobs["bill_rate"].any():
            return CostLattice(0.0, 0.0)
        bills = np.outer(np.unique(rules.jobs["bill_rate"]), np.unique(rules.steps["pay"])).ravel()
        increments += [bills, rules.jobs["prepaid"], rules.jobs["change_rate"], rules.shifts["rate"]]
    return CostLattice.of(problem.base_cost - float(rate @ vessels["arrival"]), np.unique(np.concatenate(increments)))


def cost_scale(problem: Problem) -> float:
    """Return a typical cost at stake for one vessel: that of waiting for as long as its shortest stay takes.

    If waiting is free, the result is the spread of the other costs, or 1 if there is none.
    """
    vessels, modes = problem.vessels, problem.modes[problem.vessels["first_mode"]]
    may_be_late = vessels["due"] < vessels["earliest"] + 4.0 * berth_steps(modes)
    rate = vessels["waiting_rate"] + vessels["port_rate"] + may_be_late * vessels["delay_rate"] / 2
    place = (modes["displacement_rate"] + modes["move_rate"]) * modes["width"] + vessels["start_change"]
    return float((rate * berth_steps(modes)).mean() or place.mean() or np.ptp(problem.modes["fixed_cost"]) or 1.0)


def typical_duration(problem: Problem) -> float:
    """Return the mean of the vessels' shortest stays, in steps."""
    return float(berth_steps(problem.modes[problem.vessels["first_mode"]]).mean())
