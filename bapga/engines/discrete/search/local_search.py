"""Large neighbourhood search: cut out a window of a few berths, update its prices, and solve it by beam search."""

import math

import numpy as np

from bapga.engines.base.arrays import Floats, Ints
from bapga.engines.base.smoothing import CoolingSchedule
from bapga.engines.discrete.beam.search import BeamParameters, beam_search
from bapga.engines.discrete.bound.prices import find_prices
from bapga.engines.discrete.context import SearchContext
from bapga.engines.discrete.decode import left_shift
from bapga.engines.discrete.merge import merge
from bapga.engines.discrete.problem import Problem, Schedule, feasible_cost, schedule_of
from bapga.engines.discrete.search.stretch import Stretch, late_vessels
from bapga.engines.discrete.search.window import cut, paste, prices_within

# Ranges from which each window draws its vessel count, stays per berth and beam width, log-uniformly.
VESSELS, STAYS_PER_BERTH, WIDTH = (30, 120), (3, 24), (100, 600)
REPRICING = CoolingSchedule(first=0.02, last=0.004, iterations=40, refresh=20)
SYMMETRY_MERGING_SHARE = 0.6

# The share of windows on a rail that take adjacent berths. A fixed vessel between two berths restricts the cranes of
# both.
ADJACENT_SHARE_ON_RAIL = 0.8

# While the plan is infeasible: the share of windows centred on a late vessel, and the least patience.
REPAIR_SHARE, REPAIR_PATIENCE = 0.8, 3


def local_search(context: SearchContext, plan: Schedule, stretch: Stretch, patience: float) -> Schedule:
    """Reoptimise random windows within the stretch, and return a plan that costs no more.

    Stops at the deadline, or when the windows since the last improvement have together held `patience` times as many
    vessels as the stretch.
    """
    vessels = stretch.vessels(plan)
    if len(vessels) == 0 or context.deadline.has_passed:
        return plan
    # Cut out the stretch first, so that the time per window does not depend on the size of the whole plan.
    span, part = cut(context.problem, plan, vessels)
    inside, prices = context._replace(problem=span.problem), prices_within(span, context.dual.sharp)
    since_gain = 0
    while since_gain < _patience_for(span.problem, part, patience) * len(vessels) and not context.deadline.has_passed:
        window, piece = cut(span.problem, part, *_pick_window(span.problem, part, context.rng))
        width = _draw(context.rng, WIDTH)
        rebuilt = reoptimise(
            inside._replace(problem=window.problem), piece, prices_within(window, prices), REPRICING, width
        )
        since_gain = 0 if rebuilt.cost < context.dual.lattice.just_below(piece.cost) else since_gain + len(piece.mode)
        if rebuilt is not piece:
            part = left_shift(span.problem, paste(span.problem, part, window, rebuilt))
    return left_shift(context.problem, paste(context.problem, plan, span, part))


def _patience_for(problem: Problem, plan: Schedule, usual: float) -> float:
    return usual if feasible_cost(problem, plan.cost) is not None else max(usual, REPAIR_PATIENCE)


def reoptimise(
    context: SearchContext, plan: Schedule, prices: Floats, cooling: CoolingSchedule, width: int
) -> Schedule:
    """Improve `prices` in place, run a beam search under them, and return a plan that costs no more than `plan`.

    Changes of equal cost are accepted, so that the search can cross plateaus.
    """
    problem, scale = context.problem, context.dual.scale
    find_prices(problem, plan, prices, scale, cooling, context.deadline)
    parameters = BeamParameters(
        width,
        scale / 2,
        ceiling=plan.cost + 1e-6 * scale,
        merges_symmetric=context.rng.random() < SYMMETRY_MERGING_SHARE,
    )
    found = beam_search(context, plan, prices, parameters)
    if not found.is_complete:
        return plan
    return merge(problem, left_shift(problem, schedule_of(problem, found.mode, found.start)), plan)


def _draw(rng: np.random.Generator, limits: tuple[int, int]) -> int:
    """Draw an integer log-uniformly between the limits."""
    return round(math.exp(rng.uniform(math.log(limits[0]), math.log(limits[1]))))


def _pick_window(problem: Problem, plan: Schedule, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Choose the vessels and berths of a window around a random vessel.

    Shapes range from a short period at many berths to a long period at a few, in which whole queues can change berth.
    """
    size = min(_draw(rng, VESSELS), max(4, len(plan.mode) * 3 // 4))
    berth_of, centre = problem.modes["berth"][plan.mode], rng.integers(len(plan.mode))
    if (late := late_vessels(problem, plan)) and rng.random() < REPAIR_SHARE:
        centre = rng.choice(late)
    distance = np.abs(np.arange(problem.berths) - berth_of[centre])
    # Favour nearby berths half of the time: moving a vessel there changes its deviation cost least.
    remoteness = (1 - rng.random(problem.berths)) * (distance if rng.random() < 0.5 else distance > 0)
    if problem.rail and rng.random() < ADJACENT_SHARE_ON_RAIL:
        remoteness = distance + rng.random(problem.berths)
    berths = np.argsort(remoteness)[: max(2, round(size / _draw(rng, STAYS_PER_BERTH)))].astype(np.int32)
    is_chosen = np.zeros(problem.berths, bool)
    is_chosen[berths] = True
    vessels = np.flatnonzero(is_chosen[berth_of])
    vessels = vessels[np.argsort(plan.start[vessels], kind="stable")]
    first = min(int(np.searchsorted(plan.start[vessels], plan.start[centre])) - size // 2, len(vessels) - size)
    return vessels[max(0, first) :][:size].astype(np.int32), berths
