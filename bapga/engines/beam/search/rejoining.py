"""Mutation and crossover for a long plan on a rail, which lead a changed period back into the rest of the plan.

On a busy rail, one vessel that starts late blocks its neighbours' cranes, and they block theirs. Decoding the later
vessels in their old order would so ruin the plan up to its end. Instead a beam goes on past the change, where it pays a
price for each stay that differs from the later plan's, until it runs as that plan does.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import NEVER, Floats, Ints
from bapga.engines.beam.context import SearchContext
from bapga.engines.beam.decode import left_shift
from bapga.engines.beam.problem import Problem, Schedule, departures, schedule_of, stay_costs
from bapga.engines.beam.rail import fits_rail
from bapga.engines.beam.search.crossover import join_at
from bapga.engines.beam.search.ruin_and_recreate import RAIL_SURCHARGE, RAIL_WAITING_PENALTY
from bapga.engines.beam.search.stretch import Stretch, stretch_size, traffic
from bapga.engines.beam.search.window import Window, cut, prices_within
from bapga.engines.beam.sweep.search import BeamParameters, BeamResult, BeamSearch

# The price of a changed stay after the stretch, as a share of the cost scale. It is reached after some typical stays.
CHANGE_PRICE, RAMP_STAYS = 0.7, 2

# After the stretch, the beam is at most this wide, and may change this many stretches' vessels.
REJOINING_WIDTH, REJOINING_STRETCHES = 600, 2

# A cut in ordinary traffic costs about this share of the cost scale for each berth, and far more in heavier traffic.
CUT_COST, CUT_COST_EXPONENT = 0.25, 8


def rejoin(context: SearchContext, early: Schedule, late: Schedule, stretch: Stretch, width: int) -> Schedule:
    """Keep `early` before the stretch, plan the stretch anew, and then lead into `late`.

    The result may cost more than either plan. It is `early` itself if the beam never runs into `late`.
    """
    problem, stay = context.problem, max(1, round(context.dual.duration))
    later = np.sort(late.start[late.start >= stretch.end])[REJOINING_STRETCHES * stretch_size(problem) :]
    is_open = early.start >= stretch.begin
    if not (is_inside := is_open & (late.start < later.min(initial=NEVER))).any():
        return early
    # The window's length follows from this plan, and it fixes the vessels that start before all of its own.
    frame = early if early is late else join_at(problem, early, late, stretch.begin)
    frame = frame._replace(start=np.where(is_open, np.maximum(frame.start, stretch.begin), frame.start))
    vessels = np.flatnonzero(is_inside).astype(np.int32)
    window, part = cut(problem, frame, vessels, open_ended=True)
    end = stretch.end - window.origin
    search = _search_towards(context, window, part, late.start[vessels] - window.origin, end, width)
    search.advance(end + RAMP_STAYS * stay)
    search.narrow(REJOINING_WIDTH)
    while not (child := _joined(problem, frame, late, is_open, window, search.result())):
        if search.is_over:
            return early
        search.advance(search.step + stay)
    return left_shift(problem, child)


def take_best_period(context: SearchContext, parent: Schedule, donors: Sequence[Schedule]) -> Schedule:
    """Two-point crossover: give the parent the period in which any donor saves most, if that outweighs two cuts."""
    problem, order = context.problem, np.argsort(parent.start, kind="stable")
    in_port = traffic(problem, parent)
    cut_cost = CUT_COST * context.dual.scale * problem.berths * (in_port / in_port.mean()) ** CUT_COST_EXPONENT
    cut_cost = np.concatenate([[0], cut_cost[1:], [0]])
    costs, steps = stay_costs(problem, parent.mode, parent.start), [0, *parent.start[order[1:]].tolist(), NEVER]
    best_gain, best = 0.0, None
    for donor in donors:
        saved = np.append(0, np.cumsum((costs - stay_costs(problem, donor.mode, donor.start))[order]))
        gains = saved - cut_cost - np.minimum.accumulate(saved + cut_cost)
        if gains[last := int(gains.argmax())] > best_gain:
            best_gain, best = gains[last], (donor, steps[(saved + cut_cost)[: last + 1].argmin()], steps[last])
    if best is None:
        return parent
    child, begin, end = best
    if begin > 0:
        child = rejoin(context, parent, child, Stretch(begin, begin), REJOINING_WIDTH)
    return rejoin(context, child, parent, Stretch(end, end), REJOINING_WIDTH) if end < NEVER else child


def _search_towards(
    context: SearchContext, window: Window, part: Schedule, starts: Ints, end: int, width: int
) -> BeamSearch:
    """Return a beam in which each vessel after `end` pays for another mode than in `part`, and for another start."""
    dual, rng, problem = context.dual, context.rng, window.problem
    price = CHANGE_PRICE * dual.scale * np.clip((starts - end) / (RAMP_STAYS * dual.duration), 0, 1)
    _price_changes(problem, part.mode, starts, price)
    prices, step_cost = prices_within(window, dual.smooth), dual.scale / dual.duration
    prices[-1] += rng.uniform(*RAIL_SURCHARGE) * step_cost
    parameters = BeamParameters(
        width,
        dual.scale / 2,
        merges_symmetric=rng.random() < 0.5,
        waiting_penalty=rng.uniform(*RAIL_WAITING_PENALTY) * step_cost,
        mean_start=np.where(starts > end, starts, dual.mean_start[window.vessels] - window.origin),
    )
    return BeamSearch(context._replace(problem=problem), part, prices, parameters)


def _price_changes(problem: Problem, modes: Ints, starts: Ints, price: Floats) -> None:
    """Charge each vessel its `price` for a mode other than in `modes`, and again for another start, in place."""
    vessels, is_priced = problem.vessels, price > 0
    extra = np.repeat(price, vessels["end_mode"] - vessels["first_mode"])
    extra[modes] = 0
    problem.modes["fixed_cost"] += extra
    vessels["usual_start"][is_priced], vessels["start_change"][is_priced] = starts[is_priced], price[is_priced]


def _joined(
    problem: Problem, early: Schedule, late: Schedule, is_open: NDArray[np.bool_], window: Window, found: BeamResult
) -> Schedule | None:
    """Return the stays of `early` before the stretch, those found, and the rest of `late`, or None if they may clash.

    They cannot clash at a berth or over the number of cranes if each stay that is not `late`'s has ended when the first
    of the rest begins.
    """
    is_berthed, is_rest = found.mode >= 0, is_open.copy()
    mode, start = np.where(is_open, late.mode, early.mode), np.where(is_open, late.start, early.start)
    rows = window.vessels[is_berthed]
    mode[rows], start[rows] = window.modes[found.mode[is_berthed]], found.start[is_berthed] + window.origin
    is_rest[rows], is_changed = False, (mode != late.mode) | (start != late.start)
    ends = departures(problem, mode[is_changed], start[is_changed]) + problem.buffer
    if (ends > start[is_rest].min(initial=NEVER)).any():
        return None
    child = schedule_of(problem, mode, start)
    return child if fits_rail(problem, child) else None
