"""The robust search where stays have rosters. `engines/protocol.py` documents the methods.

A scenario takes too long to play for single moves to be judged by it. So the ordinary search proposes new stays for a
few vessels at a time, under costs that favour slack, and the scenarios decide which proposals are kept.
"""

import math
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from bapga.engines.base.arrays import Floats, Ints, IntTable
from bapga.engines.general.bound.dual import DualSolution, solve_dual
from bapga.engines.general.bound.sums import sums_of
from bapga.engines.general.costing import priced
from bapga.engines.general.engine import GeneralEngine
from bapga.engines.general.search.annealing import Cooling, Period, SearchContext, anneal, period_of
from bapga.engines.general.search.transplant import transplant
from bapga.engines.protocol import Generation
from bapga.engines.robust.holding import KINDS_OF_LIMIT, Hold
from bapga.engines.robust.playing import planned_order
from bapga.engines.robust.rostered_playing import play_rostered
from bapga.engines.rules.stay import departures
from bapga.engines.rules.tables import Problem, Schedule, resized
from bapga.runtime.deadline import Deadline

# The vessels that a proposal may move, and the proposals of a generation.
FEWEST_MOVED, MOST_MOVED, PROPOSALS = 3, 10, 12

PROPOSING = Cooling(0.08, 0.005, 12)

# So many vessels before and after a change, in planned order, are played with it.
BEFORE, AFTER = 8, 14

# A proposal is dropped if, on the first so many scenarios, it is dearer by more than a standard error.
FIRST_LOOK = 16


class RosteredRobustEngine(GeneralEngine):
    """Its solutions are the `ordinary` engine's, and cost their mean over the rows of `delays` under `hold`."""

    def __init__(self, ordinary: object, hold: Hold, first: Schedule, delays: IntTable) -> None:
        assert isinstance(ordinary, GeneralEngine)
        super().__init__(ordinary.problem)
        self.hold, self.delays, self.infeasible_cost = hold, delays, math.inf
        self._first = self.reprice(resized(self.problem, first))

    def greedy(self) -> Schedule:
        """Return the plan to start from."""
        return self._first

    def _played(self, plan: Schedule, order: Ints, delays: IntTable) -> tuple[Floats, NDArray[Any]]:
        """Return each scenario's cost, and how often each kind of limit is missed in all."""
        costs, played, _ = play_rostered(self.hold.problem, self.hold.limits, plan, order, delays)
        missed = [(played["missed"][:, order] >> kind & 1).sum() for kind in range(KINDS_OF_LIMIT)]
        if (is_closed := np.isinf(costs)).any():
            costs[is_closed] = play_rostered(self.hold.reopened, self.hold.limits, plan, order, delays[is_closed])[0]
        return costs, np.array([*missed, is_closed.sum()])

    def reprice(self, solution: Schedule) -> Schedule:
        costs, _ = self._played(solution, planned_order(solution.start), self.delays)
        return solution._replace(cost=self.problem.base_cost + float(costs.mean()))

    def better_of(self, plan: Schedule, trial: Schedule) -> Schedule:
        """Return the trial if it is valid, costs less around its changes, and misses no more limits. It has no cost."""
        differs, order = plan.differs_from(trial), planned_order(plan.start)
        if not differs.any() or priced(self.problem, trial).cost >= self.problem.unplaced_cost:
            return plan
        turns = np.flatnonzero(differs[order])
        rows = np.sort(order[max(0, turns[0] - BEFORE) : turns[-1] + 1 + AFTER])
        for delays in (self.delays[:FIRST_LOOK], self.delays):
            (old, missed), (new, misses) = (
                self._played(one, rows[planned_order(one.start[rows])], delays) for one in (plan, trial)
            )
            error = (new - old).std() / math.sqrt(len(delays)) * (delays is not self.delays)
            if (new - old).mean() > error - 1e-9:
                return plan
        return trial if (misses <= missed).all() else plan

    def merge(self, solutions: list[Schedule]) -> Schedule:
        """Try each group of another plan's differing stays that is apart in time from the others."""
        plan = first = solutions[0]
        for donor in (one for one in solutions[1:] if one.cost != first.cost):
            rows, begins = np.flatnonzero(plan.differs_from(donor)), np.minimum(plan.start, donor.start)
            rows = rows[np.argsort(begins[rows], kind="stable")]
            ends = np.maximum.accumulate(np.maximum(*(departures(self.problem, one) for one in (plan, donor)))[rows])
            for group in np.split(rows, 1 + np.flatnonzero(begins[rows][1:] >= ends[:-1] + self.problem.buffer)):
                plan = self.better_of(plan, plan.with_stays_of(donor, np.isin(np.arange(len(begins)), group)))
        return first if plan is first else min(first, self.reprice(plan), key=lambda one: one.cost)

    def left_shift(self, solution: Schedule) -> Schedule:
        """Return the solution as it is, since what costs the same as planned may not under delays."""
        return solution

    def shorten_stays(self, solution: Schedule) -> Schedule:
        return solution

    def operators(  # type: ignore[override]
        self, first: Schedule, deadline: Deadline, preparation: dict[str, Floats] | None = None
    ) -> "RosteredRobustOperators":
        """`preparation` is handed on to the checkpoint, with the prices that the proposals need."""
        known = preparation or {}
        dual = (
            DualSolution.of_arrays(known)
            if "cells" in known
            else solve_dual(self.problem, priced(self.problem, first), deadline)
        )
        return RosteredRobustOperators(self, first, dual, known | dual.arrays())


class RosteredRobustOperators:
    """No bound on the mean cost is known."""

    bound, is_decomposed = -math.inf, True

    def __init__(
        self, engine: RosteredRobustEngine, first: Schedule, dual: DualSolution, preparation: dict[str, Floats]
    ) -> None:
        self._engine, self._first, self._dual, self._preparation = engine, first, dual, preparation
        self._problem = engine.problem._replace(prices=sums_of(dual.prices))

    def preparation(self) -> dict[str, Floats]:
        return self._preparation

    def construct(self, rng: Generator, deadline: Deadline) -> Schedule:
        return self._first

    def choose_focus(self, parent: Schedule, generation: Generation, rng: Generator) -> None:
        return None

    def _period(self, plan: Schedule, rng: Generator) -> Period:
        vessels = int(rng.integers(FEWEST_MOVED, MOST_MOVED + 1)) + 2
        return period_of(plan, int(rng.integers(-vessels // 2, len(plan.start))), vessels)

    def _with_slack_valued(self, rng: Generator) -> Problem:
        """Return the problem with earlier due times and a price on time in port, which differ from vessel to vessel."""
        vessels, delay = self._problem.vessels.copy(), max(1.0, float(np.abs(self._engine.delays).mean()))
        strength = rng.random() * rng.exponential(size=(2, len(vessels)))
        vessels["port_rate"] += 0.5 * strength[0] * (vessels["waiting_rate"] + vessels["delay_rate"]).mean()
        vessels["due"] -= strength[1] * delay
        return self._problem._replace(vessels=vessels)

    def mutate(self, parent: Schedule, focus: None, rng: Generator, deadline: Deadline) -> Schedule:
        plan = parent
        for _ in range(max(PROPOSALS, len(parent.start) // MOST_MOVED)):
            if not deadline.has_passed:
                context = SearchContext(self._with_slack_valued(rng), self._dual, rng, deadline)
                plan = self._engine.better_of(
                    plan, anneal(context, plan, self._period(plan, rng), PROPOSING, may_worsen=True)
                )
        return parent if plan is parent else self._engine.reprice(plan)

    def improve(
        self, solution: Schedule, focus: None, rng: Generator, deadline: Deadline, *, persist: bool
    ) -> Schedule:
        """Every proposal is kept only if it pays, so only spare time is spent here."""
        return self.mutate(solution, focus, rng, deadline) if persist else solution

    def breed(
        self,
        members: list[Schedule],
        mutant: Schedule,
        focus: None,
        rng: Generator,
        deadline: Deadline,
        *,
        crosses: bool,
    ) -> list[Schedule]:
        """The mutant takes over a period from each of the other members, where that pays."""
        child, context = mutant, SearchContext(self._problem, self._dual, rng, deadline)
        for donor in members[1:] * crosses:
            if not deadline.has_passed:
                child = self._engine.better_of(child, transplant(context, child, donor, self._period(donor, rng)))
        return [] if child is mutant else [self._engine.reprice(child)]

    def raise_bound(self, best: Schedule, generation: Generation, rng: Generator, deadline: Deadline) -> None:
        return None

    def reduce_port_time(self, solution: Schedule, rng: Generator, deadline: Deadline) -> Schedule:
        return solution
