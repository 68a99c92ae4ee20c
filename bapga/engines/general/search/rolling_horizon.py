"""Rebuilds a plan from some step on, by a rolling horizon whose future is valued at the prices.

In a busy terminal, a better choice early on pays only once every later stay has moved up, which local moves never see.
Here each stage anneals a short window with an open end. A stay that reaches past the end pays the prices for that time,
and a vessel may stay unplaced for its least priced cost after the end. The stage's first stays are then fixed.
"""

import math
import time

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import NEVER
from bapga.engines.base.smoothing import share_of_time
from bapga.engines.general.bound.rostered_runs import near_runs
from bapga.engines.general.construction import with_rest_placed
from bapga.engines.general.costing import priced
from bapga.engines.general.search.annealing import Cooling, Period, SearchContext, annealed
from bapga.engines.general.search.transplant import repaired, transplant
from bapga.engines.general.window import Window, cut, write_stays
from bapga.engines.rules.tables import UNPLACED, Schedule, has_pinned_start, is_movable

# A stage's shortest and longest length in typical handling times, and the share of it that is then fixed.
STAGE_LENGTHS, FIXED_SHARE = (1.5, 5.0), 0.45

STAGE = Cooling(0.2, 0.02, 50)

# The most vessels in a stage that the stage before did not place.
MOST_WAITING = 40

# A rebuild that has this share of the time it should have left saves effort, by this power of what it lacks.
BEHIND, HASTE = 0.95, 8


def rebuild(
    context: SearchContext, plan: Schedule, period: Period, effort: float, lengths: tuple[float, float] = STAGE_LENGTHS
) -> Schedule:
    """Plan the vessels that start in the period anew. The result may cost more than the plan."""
    length = math.ceil(context.rng.uniform(*lengths) * context.dual.duration)
    fresh = _rolled(context, plan, period, effort, length)
    if context.deadline.has_passed and period.begin > 0:
        return plan
    if period.end == NEVER:
        return with_rest_placed(context.problem, fresh)
    return repaired(context, transplant(context, plan, fresh, period), plan, effort)


def _rolled(context: SearchContext, plan: Schedule, period: Period, effort: float, length: int) -> Schedule:
    """Roll through the period in stages of this length. Later vessels stay unplaced, unless their start is pinned."""
    problem, vessels = context.problem, context.problem.vessels
    is_free = (plan.mode == UNPLACED) | (
        (plan.start >= period.begin) & ~has_pinned_start(problem) & is_movable(problem)
    )
    plan = plan.copy()._replace(
        mode=np.where(is_free, UNPLACED, plan.mode), start=np.where(is_free, vessels["earliest"], plan.start)
    )
    advance = math.ceil(FIXED_SHARE * length)
    begin, last_priced = period.begin, len(problem.prices.cranes) - 1
    began, all_free = time.monotonic(), is_free.sum()
    while is_free.any() and begin < period.end and not context.deadline.has_passed:
        begin = max(begin, int(vessels["earliest"][is_free].min()))
        end = begin + length if begin + length < last_priced else NEVER
        rows = _most_urgent(context, plan, np.flatnonzero(is_free & (vessels["earliest"] < end)))
        window = _with_open_end(cut(problem, plan, rows, max(0, begin - advance)), end)
        pace = (1 - share_of_time(began, context.deadline)) * all_free / is_free.sum() if period.end == NEVER else 1.0
        cooling = STAGE.times(effort * float(np.clip(pace / BEHIND, 0, 1)) ** HASTE)
        write_stays(plan, window, annealed(context, window, cooling, may_worsen=False))
        if end == NEVER:
            is_free[rows] = False
        else:
            begin += advance
            is_free &= (plan.mode == UNPLACED) | (plan.start >= begin)
    return priced(problem, plan)


def _most_urgent(context: SearchContext, plan: Schedule, rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """Of a long queue, keep the vessels that are placed, and then those that the relaxation starts first."""
    turn = np.minimum(context.dual.starts[rows, 0], context.problem.vessels["deadline"][rows])
    order = np.lexsort((turn, plan.mode[rows] == UNPLACED))
    return np.sort(rows[order[: MOST_WAITING + int((plan.mode[rows] != UNPLACED).sum())]])


def _with_open_end(window: Window, end: int) -> Window:
    if end == NEVER:
        return window
    vessels, later = window.problem.vessels, window.problem.vessels[: window.movable].copy()
    later["earliest"] = end
    least = near_runs(window.problem._replace(vessels=later), window.problem.prices, 0.0).least
    vessels["unplaced_cost"][: window.movable] = np.minimum(least, window.problem.unplaced_cost)
    problem = window.problem._replace(open_from=end)
    return window._replace(problem=problem, schedule=priced(problem, window.schedule))
