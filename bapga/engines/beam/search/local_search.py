"""Large neighbourhood search: cut out a window of a few berths, update its prices, and solve it by beam search."""

import math

import numpy as np

from bapga.engines.base.arrays import Floats, Ints
from bapga.engines.base.smoothing import Climb, CoolingSchedule
from bapga.engines.beam.bound.prices import find_prices
from bapga.engines.beam.context import SearchContext
from bapga.engines.beam.decode import left_shift
from bapga.engines.beam.merge import merge
from bapga.engines.beam.problem import Problem, Schedule, feasible_cost, schedule_of
from bapga.engines.beam.search.stretch import Stretch, late_vessels
from bapga.engines.beam.search.window import cut, paste, prices_within
from bapga.engines.beam.sweep.search import BeamParameters, beam_search

# The range from which each window of a local search draws its beam width, log-uniformly.
WIDTH = 100, 600

# The prices ignore the order of cranes on a rail, so there they guide the beam better if they stay smooth.
REPRICING = CoolingSchedule(first=0.02, last=0.004, iterations=40, refresh=20)
RAIL_REPRICING = CoolingSchedule(first=0.05, last=0.02, iterations=40, refresh=20)

# The share of beams that take the berths as interchangeable. On a rail they never are.
SYMMETRY_MERGING_SHARE = 0.6

# The least patience while the plan is infeasible.
REPAIR_PATIENCE = 3

# Annealing begins at this temperature, as a share of the cost scale, and cools linearly to zero.
FIRST_TEMPERATURE = 1.0

# Ranges from which each window draws its vessel count and its stays per berth, log-uniformly.
VESSELS, STAYS_PER_BERTH = (30, 120), (3, 24)

# On a rail, the fixed vessels on both sides leave a narrow window little choice, and a wide one overtaxes the beam.
RAIL_VESSELS, RAIL_STAYS_PER_BERTH = (45, 110), (6, 13)

# The share of windows on a rail that take adjacent berths. A fixed vessel between two berths restricts the cranes of
# both.
ADJACENT_SHARE_ON_RAIL = 0.9

# While the plan is infeasible, the share of windows that are centred on a late vessel.
REPAIR_SHARE = 0.8


class _StretchSearch:
    """A stretch of a plan, cut out so that the time per window does not depend on the size of the whole plan."""

    def __init__(self, context: SearchContext, plan: Schedule, stretch: Stretch) -> None:
        self._context, self._plan = context, plan
        self._span, self.part = cut(context.problem, plan, stretch.vessels(plan))
        self.problem, self._prices = self._span.problem, prices_within(self._span, context.dual.sharp)

    def reoptimise_window(self, widths: tuple[float, float], allowance: float = 0.0) -> tuple[Schedule, Schedule]:
        """Reoptimise a random window of `part`, and return the window's stays before and after."""
        problem, rng = self.problem, self._context.rng
        window, piece = cut(problem, self.part, *pick_window(problem, self.part, rng))
        inside, prices = self._context._replace(problem=window.problem), prices_within(window, self._prices)
        cooling = RAIL_REPRICING if problem.rail else REPRICING
        rebuilt = reoptimise(inside, piece, prices, cooling, draw_between(rng, widths), allowance)
        if rebuilt is not piece:
            self.part = left_shift(problem, paste(problem, self.part, window, rebuilt))
        return piece, rebuilt

    def whole_plan(self, part: Schedule) -> Schedule:
        """Return the plan with these stays in the stretch."""
        return left_shift(self._context.problem, paste(self._context.problem, self._plan, self._span, part))


def local_search(context: SearchContext, plan: Schedule, stretch: Stretch, patience: float) -> Schedule:
    """Reoptimise random windows within the stretch, and return a plan that costs no more.

    Stops at the deadline, or when the windows since the last improvement have together held `patience` times as many
    vessels as the stretch.
    """
    vessels = len(stretch.vessels(plan))
    if vessels == 0 or context.deadline.has_passed:
        return plan
    search, since_gain = _StretchSearch(context, plan, stretch), 0
    while since_gain < _patience_for(search.problem, search.part, patience) * vessels:
        before, after = search.reoptimise_window(WIDTH)
        since_gain = 0 if after.cost < context.dual.lattice.just_below(before.cost) else since_gain + len(before.mode)
        if context.deadline.has_passed:
            break
    return search.whole_plan(search.part)


def anneal(context: SearchContext, plan: Schedule, stretch: Stretch, sweeps: float, width: int) -> Schedule:
    """Reoptimise random windows within the stretch by simulated annealing, which also accepts some dearer stays.

    The windows together hold `sweeps` times as many vessels as the stretch, and their beams are about `width` wide.
    Returns the plan at the end, which may cost more than `plan`. At the deadline, it is the best one so far.
    """
    if (total := sweeps * len(stretch.vessels(plan))) == 0:
        return plan
    search, done = _StretchSearch(context, plan, stretch), 0
    best = search.part
    while done < total:
        if context.deadline.has_passed:
            return search.whole_plan(best)
        temperature = FIRST_TEMPERATURE * context.dual.scale * (1 - done / total)
        before, _ = search.reoptimise_window((width / 2, 2 * width), context.rng.exponential(temperature))
        done += len(before.mode)
        best = min(search.part, best, key=lambda part: part.cost)
    return search.whole_plan(search.part)


def _patience_for(problem: Problem, plan: Schedule, usual: float) -> float:
    return usual if feasible_cost(problem, plan.cost) is not None else max(usual, REPAIR_PATIENCE)


def reoptimise(
    context: SearchContext, plan: Schedule, prices: Floats, cooling: CoolingSchedule, width: int, allowance: float = 0.0
) -> Schedule:
    """Improve `prices` in place, run a beam search under them, and return a plan at most `allowance` dearer.

    Changes of equal cost are accepted even with no allowance, so that the search can cross plateaus.
    """
    problem, scale = context.problem, context.dual.scale
    find_prices(problem, plan, prices, Climb(cooling, scale, context.deadline))
    parameters = BeamParameters(
        width,
        scale / 2,
        ceiling=plan.cost + allowance + 1e-6 * scale,
        merges_symmetric=not problem.rail and context.rng.random() < SYMMETRY_MERGING_SHARE,
    )
    found = beam_search(context, plan, prices, parameters)
    if not found.is_complete:
        return plan
    rebuilt = left_shift(problem, schedule_of(problem, found.mode, found.start))
    return rebuilt if allowance else merge(problem, rebuilt, plan)


def draw_between(rng: np.random.Generator, limits: tuple[float, float]) -> int:
    """Draw an integer log-uniformly between the limits."""
    return round(math.exp(rng.uniform(math.log(limits[0]), math.log(limits[1]))))


def pick_window(problem: Problem, plan: Schedule, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Choose the vessels and berths of a window around a random vessel.

    Shapes range from a short period at many berths to a long period at a few, in which whole queues can change berth.
    """
    sizes, depths = (RAIL_VESSELS, RAIL_STAYS_PER_BERTH) if problem.rail else (VESSELS, STAYS_PER_BERTH)
    size = min(draw_between(rng, sizes), max(4, len(plan.mode) * 3 // 4))
    berth_of, centre = problem.modes["berth"][plan.mode], rng.integers(len(plan.mode))
    if (late := late_vessels(problem, plan)) and rng.random() < REPAIR_SHARE:
        centre = rng.choice(late)
    distance = np.abs(np.arange(problem.berths) - berth_of[centre])
    # Favour nearby berths half of the time: moving a vessel there changes its deviation cost least.
    remoteness = (1 - rng.random(problem.berths)) * (distance if rng.random() < 0.5 else distance > 0)
    if problem.rail and rng.random() < ADJACENT_SHARE_ON_RAIL:
        remoteness = distance + rng.random(problem.berths)
    berths = np.argsort(remoteness)[: max(2, round(size / draw_between(rng, depths)))].astype(np.int32)
    is_chosen = np.zeros(problem.berths, bool)
    is_chosen[berths] = True
    vessels = np.flatnonzero(is_chosen[berth_of])
    vessels = vessels[np.argsort(plan.start[vessels], kind="stable")]
    first = min(int(np.searchsorted(plan.start[vessels], plan.start[centre])) - size // 2, len(vessels) - size)
    return vessels[max(0, first) :][:size].astype(np.int32), berths
