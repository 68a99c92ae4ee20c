"""Mutation by ruin and recreate: remove a stretch of a plan, and rebuild it by beam search under perturbed prices."""

import numpy as np

from bapga.engines.base.arrays import NEVER, Floats
from bapga.engines.base.smoothing import Climb, CoolingSchedule
from bapga.engines.beam.bound.prices import find_prices
from bapga.engines.beam.context import SearchContext
from bapga.engines.beam.decode import Hints, decode
from bapga.engines.beam.problem import Problem, Schedule
from bapga.engines.beam.rail import first_cranes, stays_of
from bapga.engines.beam.search.stretch import Stretch, is_long_rail
from bapga.engines.beam.search.window import Window, cut, prices_within, put_prices_back
from bapga.engines.beam.sweep.search import BeamParameters, BeamResult, beam_search

REPRICING = CoolingSchedule(first=0.008, last=0.0025, iterations=60, refresh=20)
MOST_DISCOUNT, MOST_NOISE, MOST_WAITING_PENALTY, SYMMETRY_MERGING_SHARE = 0.02, 0.01, 0.12, 0.7

# The prices ignore the rail, so the beam tends to leave cranes idle and postpone vessels that need many. On a long
# horizon that builds up a queue. A waiting penalty and a surcharge on cranes counter this. Both are ranges, in units
# of the typical cost of waiting one step.
RAIL_WAITING_PENALTY, RAIL_SURCHARGE = (0.3, 0.6), (0.08, 0.2)

# On a wide quay, many vessels have nearly equal choices at each step, and a narrow beam postpones too many of them.
WAITING_PENALTY_PER_BERTH = 0.01


def ruin_and_recreate(context: SearchContext, plan: Schedule, stretch: Stretch, stages: int, width: int) -> Schedule:
    """Rebuild the stretch, ignoring the vessels after it. The result may cost more than `plan`.

    The later vessels keep their modes and order, and are decoded after the rebuilt ones.

    With several stages this is a diving heuristic. Each beam search looks somewhat beyond its stage, the stays within
    the stage are fixed, and the prices are reoptimised for the vessels that remain.
    """
    problem, dual = context.problem, context.dual
    ahead = round(2 * dual.duration)
    involved = (plan.start >= stretch.begin) & (plan.start < stretch.end + ahead)
    marks = _stage_marks(plan, stretch, stages, dual.duration)
    prices = _varied_prices(context, noise_scale=1.0 if stages == 1 else 0.2)
    for begin, end in zip(marks, [*marks[1:], stretch.end], strict=True):
        vessels = np.flatnonzero(involved & (plan.start >= begin)).astype(np.int32)
        if len(vessels) == 0:
            break
        window, part = cut(problem, plan, vessels, open_ended=True)
        local, mean_start = prices_within(window, prices), dual.mean_start[vessels] - window.origin
        if stages > 1 and begin > 0:
            mean_start = find_prices(
                window.problem, part, local, Climb(REPRICING, dual.scale, context.deadline)
            ).mean_start
            put_prices_back(window, local, prices)
        parameters = _varied_parameters(context, width if stages == 1 else width // 3, mean_start)
        until = min(end + ahead, stretch.end) - window.origin
        found = beam_search(context._replace(problem=window.problem), part, local, parameters, until)
        plan = _decode_with_found(problem, plan, window, found, begin)
        if context.deadline.has_passed:
            break
    return plan


def rebuild(context: SearchContext, plan: Schedule, width: int) -> Schedule:
    """Rebuild the whole plan by one beam search under the sharp prices. The result may cost more than `plan`."""
    problem, dual = context.problem, context.dual
    window, part = cut(problem, plan, np.arange(len(plan.mode), dtype=np.int32), open_ended=True)
    prices, step_cost = prices_within(window, dual.sharp), dual.scale / dual.duration
    penalty = min(1.0, WAITING_PENALTY_PER_BERTH * problem.berths)
    if problem.rail:
        penalty = max(penalty, sum(RAIL_WAITING_PENALTY) / 2)
        prices[-1] += sum(RAIL_SURCHARGE) / 2 * step_cost
    parameters = BeamParameters(
        width,
        dual.scale / 2,
        merges_symmetric=True,
        waiting_penalty=penalty * step_cost * context.rng.uniform(0.7, 1.3),
        mean_start=dual.mean_start - window.origin,
    )
    found = beam_search(context._replace(problem=window.problem), part, prices, parameters)
    return _decode_with_found(problem, plan, window, found, 0)


def _stage_marks(plan: Schedule, stretch: Stretch, stages: int, duration: float) -> list[int]:
    """Return the first step of each stage. Stages hold equally many vessels, but last at least half a typical stay."""
    marks = [stretch.begin]
    for starts in np.array_split(np.sort(plan.start[stretch.vessels(plan)]), stages)[1:]:
        if len(starts) and starts[0] >= marks[-1] + duration / 2:
            marks.append(int(starts[0]))
    return marks


def _varied_prices(context: SearchContext, noise_scale: float) -> Floats:
    """Return a random mix of the smooth and sharp prices, with a discount and noise, to diversify the beam's plans."""
    rng, dual = context.rng, context.dual
    weight, discount = rng.random(), noise_scale * MOST_DISCOUNT * rng.random()
    noise = noise_scale * MOST_NOISE * rng.uniform(-1, 1, dual.sharp.shape)
    prices: Floats = (weight * dual.smooth + (1 - weight) * dual.sharp) * (1 - discount + noise)
    if is_long_rail(context.problem):
        prices[-1] += rng.uniform(*RAIL_SURCHARGE) * dual.scale / dual.duration
    return prices


def _varied_parameters(context: SearchContext, width: int, mean_start: Floats) -> BeamParameters:
    """Return beam parameters with a random waiting penalty and a random choice of merging symmetric states."""
    scale = context.dual.scale
    least, most = RAIL_WAITING_PENALTY if is_long_rail(context.problem) else (0, MOST_WAITING_PENALTY)
    waiting_penalty = context.rng.uniform(least, most) * scale / context.dual.duration
    return BeamParameters(
        width,
        scale / 2,
        merges_symmetric=context.rng.random() < SYMMETRY_MERGING_SHARE,
        waiting_penalty=waiting_penalty,
        mean_start=mean_start,
    )


def _decode_with_found(problem: Problem, plan: Schedule, window: Window, found: BeamResult, step: int) -> Schedule:
    """Decode the plan's stays before `step`, then the stays that the beam found, then the rest in their old order."""
    berthed = found.mode >= 0
    mode, turn = plan.mode.copy(), np.where(plan.start < step, plan.start, plan.start + NEVER)
    mode[window.vessels[berthed]] = window.modes[found.mode[berthed]]
    turn[window.vessels[berthed]] = found.start[berthed] + window.origin
    is_settled = turn < NEVER
    start, first_crane = np.where(is_settled, turn, plan.start), plan.mode
    if problem.rail:
        settled = stays_of(problem, Schedule(mode, start, 0))
        settled.cranes[~is_settled] = 0
        before = first_cranes(problem, stays_of(problem, plan))[0]
        first_crane = np.where(is_settled, first_cranes(problem, settled, before)[0], before)
    return decode(problem, mode, np.argsort(turn, kind="stable"), Hints(start, first_crane))
