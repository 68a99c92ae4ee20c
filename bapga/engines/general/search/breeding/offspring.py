"""Breeds from whole plans, within one period."""

import math
from collections.abc import Iterator

import numpy as np

from bapga.engines.general.search.annealing import Period, SearchContext, mean_cell_rate, window_of
from bapga.engines.general.search.breeding.children import BreedingSettings, breed
from bapga.engines.general.search.breeding.decoding import capacities_of
from bapga.engines.general.search.breeding.pool import TIE, Pool, pool_of
from bapga.engines.general.window import paste
from bapga.engines.rules.stay import departures
from bapga.engines.rules.tables import Schedule
from bapga.runtime.deadline import Deadline

# The work of a stage per vessel, after which the deadline is looked at.
STAGE_WORK = 40

# Per unit of effort: the most stages, and how many in a row may pass without a better member.
MOST_STAGES, PATIENCE = 30, 4

# A decoding visits each step of each stay, and resets the capacities. Beyond so many visits per vessel, as on a fine
# time grid, a stage has fewer children. Beyond the most, breeding is left out.
USUAL_VISITS, MOST_VISITS = 30, 20_000

# Positions that exist are mostly found within the fewest nodes, while a proof that there are none takes thousands. So
# the limit is drawn from a range, which widens with the effort.
FEWEST_NODES, NODE_RANGE = 200, 4.0

# A child may leave this many typical handling times later than any parent.
OVERRUN = 2


def offspring(
    context: SearchContext, parents: list[Schedule], period: Period, effort: float, *, crosses: bool
) -> list[Schedule]:
    """Return the children that are better than the parent that they replaced, best first.

    Outside the period, they are as the first parent. There are none if that leaves a vessel of the period unplaced.
    """
    problem, base, duration = context.problem, parents[0], context.dual.duration
    window = window_of(problem, base, period)
    if context.deadline.has_passed or window is None or window.schedule.cost >= problem.unplaced_cost:
        return []
    rows, begin = window.rows[: window.movable], int(window.problem.vessels["earliest"][: window.movable].min())
    last = max(int(departures(problem, parent)[rows].max()) for parent in parents)
    end = min(period.end, last + problem.buffer + round(OVERRUN * duration))
    visits = duration + len(problem.first_cell) * (end - begin) / (8 * len(rows))
    if visits > MOST_VISITS:
        return []
    layout, cell_rate = window.layout(int(context.rng.integers(2**62)), is_empty=True), mean_cell_rate(window)
    plans = [parent.of_vessels(rows) for parent in parents]
    pool = pool_of(window.problem, layout, capacities_of(window.problem, layout, begin, end), plans, cell_rate + 1e-6)
    before, work = pool.avoidable.copy(), math.ceil(STAGE_WORK * len(rows) * min(1.0, USUAL_VISITS / visits))
    nodes = FEWEST_NODES * max(1.0, NODE_RANGE * effort**2) ** context.rng.random()
    settings = BreedingSettings(crosses, cell_rate > 0, round(nodes))
    for _ in _stages(pool, effort, context.deadline):
        breed(window.problem, layout, pool, settings, work)
    better = [row for row in np.argsort(pool.avoidable, kind="stable") if pool.avoidable[row] < before[row] - TIE]
    return [paste(problem, base, window, layout._replace(stays=pool.stays[row])) for row in better]


def _stages(pool: Pool, effort: float, deadline: Deadline) -> Iterator[None]:
    """Yield before each stage, until a member has no avoidable cost, the pool stops improving, or time is up."""
    stalled = 0
    for _ in range(math.ceil(MOST_STAGES * effort) if len(pool.avoidable) else 0):
        if pool.avoidable.min() <= TIE or stalled >= PATIENCE * effort or deadline.has_passed:
            return
        total = pool.avoidable.sum()
        yield
        stalled = 0 if pool.avoidable.sum() < total - TIE else stalled + 1
