"""Regions: the vessels whose stays lie wholly within a period, with the stays that reach into it fixed.

A region is a window, so its vessels use nothing outside its period. Regions that do not overlap cannot clash.
"""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import Records
from bapga.engines.general.bound.dual import DualSolution
from bapga.engines.general.bound.sums import sums_of
from bapga.engines.general.costing import priced
from bapga.engines.general.engine import GeneralEngine
from bapga.engines.general.regions.excerpt import Excerpt
from bapga.engines.general.regions.master import Master, stay_records, with_stays
from bapga.engines.general.regions.operators import RegionOperators
from bapga.engines.general.search import annealing
from bapga.engines.general.search.transplant import transplant
from bapga.engines.general.window import cut
from bapga.engines.regional import Period
from bapga.engines.rules.stay import all_times
from bapga.engines.rules.tables import UNPLACED, Schedule
from bapga.runtime.deadline import NO_DEADLINE


class GeneralRegion(NamedTuple):
    """A region as it is sent to a worker, with its part of the best plan and of the prices."""

    excerpt: Excerpt
    plan: Schedule
    dual: DualSolution

    def problem(self) -> "GeneralRegionProblem":
        return GeneralRegionProblem(self)


def cut_region(master: Master, period: Period) -> GeneralRegion | None:
    """Return the period's region, or None if it has no vessel. An unplaced one counts by its start."""
    problem, plan, released = master.problem, master.plan, all_times(master.problem, master.plan)["release"]
    if not len(
        rows := np.flatnonzero((plan.start >= period.begin) & (released <= period.end) & (plan.start < period.end))
    ):
        return None
    window = cut(problem, plan, rows, period.begin, period.end)
    origin = int(min(window.schedule.start.min(), window.problem.vessels["earliest"][: len(rows)].min()))
    # After its last stay, a region needs only a little time, unless some vessel has yet to find room.
    end = min(period.end, len(problem.cranes)) if (plan.mode[rows] == UNPLACED).any() else 0
    part = window.problem
    if part.crane_rules and problem.crane_rules:
        part = part._replace(crane_rules=part.crane_rules._replace(has_claims=problem.crane_rules.has_claims))
    excerpt = Excerpt.of(part, origin, max(end, int(released[window.rows].max()) + 2 * master.margin))
    vessels, steps = excerpt.problem.vessels, len(excerpt.problem.cranes)
    vessels["deadline"] = np.minimum(vessels["deadline"], steps)
    vessels["previous_call"][len(rows) :] = vessels["next_call"][len(rows) :] = -1
    return GeneralRegion(excerpt, excerpt.own_plan(window.schedule), excerpt.own_dual(master.dual, steps))


class GeneralRegionProblem:
    """The `RegionProblem` protocol of the general engine. `engines/regional.py` documents the methods."""

    def __init__(self, region: GeneralRegion) -> None:
        self._excerpt, self._dual, problem = region.excerpt, region.dual, region.excerpt.problem
        self.engine, self.current = GeneralEngine(problem), priced(problem, region.plan)
        self.operators = RegionOperators(problem, self.current, region.dual)

    def fits(self, solution: Schedule) -> bool:
        return True

    def tidied(self, solution: Schedule) -> Schedule:
        return self.engine.shorten_stays(solution)

    def stays(self, solution: Schedule, besides: Schedule) -> Records:
        stays = stay_records(self._excerpt.in_whole(solution), self._excerpt.rows)
        return np.asarray(stays[solution.differs_from(besides)])

    def with_stays(self, stays: Records) -> Schedule | None:
        problem, rows = self._excerpt.problem, self._excerpt.rows
        _, own, theirs = np.intersect1d(rows[: problem.movable], stays["vessel"], return_indices=True)
        if not len(own):
            return None
        stays = stays[theirs]
        stays["vessel"] = own
        donor = self._excerpt.own_plan(with_stays(self._excerpt.in_whole(self.current), stays))
        period = annealing.Period(max(0, int(donor.start[own].min())), int(donor.start[own].max()) + 1)
        context = annealing.SearchContext(
            problem._replace(prices=sums_of(self._dual.prices)), self._dual, np.random.default_rng(0), NO_DEADLINE
        )
        return transplant(context, self.current, donor, period)
