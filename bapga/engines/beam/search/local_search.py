"""Large neighbourhood search: cut out a window of a few berths, update its prices, and solve it by beam search."""

from bapga.engines.base.arrays import Floats
from bapga.engines.base.smoothing import CoolingSchedule
from bapga.engines.beam.bound.prices import find_prices
from bapga.engines.beam.context import SearchContext
from bapga.engines.beam.decode import left_shift
from bapga.engines.beam.merge import merge
from bapga.engines.beam.problem import Problem, Schedule, feasible_cost, schedule_of
from bapga.engines.beam.search.neighbourhoods import draw_between, pick_window
from bapga.engines.beam.search.stretch import Stretch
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
    find_prices(problem, plan, prices, scale, cooling, context.deadline)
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
