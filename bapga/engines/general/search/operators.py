"""The memetic algorithm's operators of the general engine, and the effort of each generation."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bapga.engines.base.arrays import Floats
from bapga.engines.general.bound.dual import DualSolution, cost_lattice
from bapga.engines.general.bound.sums import sums_of
from bapga.engines.general.costing import costs_of, priced
from bapga.engines.general.merge import merge, merge_all
from bapga.engines.general.search.annealing import (
    Cooling,
    Period,
    SearchContext,
    anneal,
    overlapping_periods,
    period_around,
)
from bapga.engines.general.search.breeding.offspring import offspring
from bapga.engines.general.search.proof import attempt_proof
from bapga.engines.general.search.rolling_horizon import rebuild
from bapga.engines.general.search.transplant import repaired, transplant
from bapga.engines.protocol import Generation, best_first, select_parent
from bapga.engines.rules.tables import Problem, Schedule, has_variable_cranes, is_movable
from bapga.runtime.deadline import Deadline

# Up to this many vessels, a rebuild may run to the end of the plan.
MOST_UNDIVIDED = 100

# The vessels of a period: the fewest and the most for a mutation, and the number for local search.
FEWEST_MOVED, MOST_MOVED, POLISHED = 12, 40, 20

POLISH = Cooling(0.04, 0.002, 25)

# The shares of mutations that reheat; of the others, which rebuild, the share that runs to the end of the plan; and of
# those, the share that starts at its beginning.
REHEAT_SHARE, TO_END_SHARE, FRESH_SHARE = 0.3, 0.55, 0.3

# Variable cranes absorb a small shift, so reheating reaches much of what only a rebuild does with fixed ones. That
# takes a period of more vessels.
VARIABLE_REHEAT_SHARE, VARIABLE_FEWEST_MOVED = 0.8, 25

# Breeding needs parents that differ, so it gets this many mutants besides the generation's own.
MORE_MUTANTS = 2

# A vessel has many more stays with variable cranes, so each annealing takes this many times the moves.
VARIABLE_EFFORT = 3

# The effort grows by a fixed amount each time that the islands have covered the plan. So a population forms early, and
# a search that stalls has tried hard.
FIRST_EFFORT, GROWTH, MOST_EFFORT = 0.4, 0.025, 3.0

# The surcharge per step in port, as a share of the cost scale. It is small so that it only breaks ties.
SURCHARGE = 1e-7

REHEATING, VARIABLE_REHEATING = Cooling(0.3, 0.04, 150), Cooling(0.12, 0.012, 200)

# The most by which the logarithm of a vessel's rates varies, as a standard deviation.
RATE_NOISE = 0.2


class Focus(NamedTuple):
    """The period that a generation mutates, and the factor on its numbers of moves."""

    period: Period
    effort: float


class GeneralOperators:
    """The `Operators` protocol of the general engine. `engines/protocol.py` documents the methods."""

    def __init__(self, problem: Problem, first: Schedule, dual: DualSolution) -> None:
        self._problem, self._first, self._dual = problem._replace(prices=sums_of(dual.prices)), first, dual
        unavoidable = problem.base_cost + float(problem.vessels["least_cost"].sum())
        self.bound = cost_lattice(problem).round_up(max(dual.bound, unavoidable))
        self.is_decomposed = len(problem.vessels) > MOST_UNDIVIDED

    def preparation(self) -> dict[str, Floats]:
        return self._dual.arrays()

    def construct(self, rng: Generator, deadline: Deadline) -> Schedule:
        return merge(self._problem, rebuilt(self._context(rng, deadline), self._first, Period(), 1.0), self._first)

    def choose_focus(self, parent: Schedule, generation: Generation, rng: Generator) -> Focus:
        passes = generation.number * min(1.0, generation.islands * MOST_MOVED / len(parent.mode))
        effort = min(MOST_EFFORT, FIRST_EFFORT + GROWTH * passes)
        return Focus(self._mutation_period(parent, rng), effort * VARIABLE_EFFORT ** has_variable_cranes(self._problem))

    def _mutation_period(self, plan: Schedule, rng: Generator) -> Period:
        fewest = VARIABLE_FEWEST_MOVED if has_variable_cranes(self._problem) else FEWEST_MOVED
        return self._costly_period(plan, int(rng.integers(fewest, MOST_MOVED + 1)), rng)

    def _costly_period(self, plan: Schedule, vessels: int, rng: Generator) -> Period:
        """Draw a period of so many vessels. One with more avoidable cost is likelier to be its centre."""
        avoidable = costs_of(self._problem, plan).vessels - self._problem.vessels["least_cost"]
        weights = np.sqrt(np.maximum(0, avoidable) + 0.01 * self._dual.scale) * is_movable(self._problem)
        return period_around(plan, weights, vessels, rng)

    def mutate(self, parent: Schedule, focus: Focus, rng: Generator, deadline: Deadline) -> Schedule:
        context = self._context(rng, deadline)
        if rng.random() < (VARIABLE_REHEAT_SHARE if has_variable_cranes(self._problem) else REHEAT_SHARE):
            return reheated(context, parent, *focus)
        return rebuilt(context, parent, self._perhaps_to_end(focus.period, rng), focus.effort)

    def _perhaps_to_end(self, period: Period, rng: Generator) -> Period:
        if self.is_decomposed or rng.random() >= TO_END_SHARE:
            return period
        return Period(0 if rng.random() < FRESH_SHARE else period.begin)

    def improve(
        self, solution: Schedule, focus: Focus, rng: Generator, deadline: Deadline, *, persist: bool
    ) -> Schedule:
        context = self._context(rng, deadline)
        while True:
            period = focus.period if self.is_decomposed else self._costly_period(solution, POLISHED, rng)
            solution = anneal(context, solution, period, POLISH.times(focus.effort), may_worsen=False)
            if not persist or deadline.has_passed or solution.cost <= self.bound:
                return solution
            focus = focus._replace(period=self._costly_period(solution, POLISHED, rng))

    def breed(
        self,
        members: list[Schedule],
        mutant: Schedule,
        focus: Focus,
        rng: Generator,
        deadline: Deadline,
        *,
        crosses: bool,
    ) -> list[Schedule]:
        parents = [mutant, *members]
        for _ in range(0 if self._problem.crane_rules else MORE_MUTANTS):
            if not deadline.has_passed:
                parent = select_parent(members, rng, is_decomposed=self.is_decomposed)
                own_focus = focus if self.is_decomposed else focus._replace(period=self._mutation_period(parent, rng))
                parents.append(self.mutate(parent, own_focus, rng, deadline))
        parents = best_first(parents)
        if crosses:
            parents[0] = merge_all(self._problem, parents)
        if self._problem.crane_rules:
            return [parents[0], *(self._crossed(parents, focus, rng, deadline) if crosses else ())]
        period = focus.period if self.is_decomposed else Period()
        children = offspring(self._context(rng, deadline), parents, period, focus.effort, crosses=crosses)
        return [parents[0], *(children[:1] if self.is_decomposed else children)]

    def _crossed(self, parents: list[Schedule], focus: Focus, rng: Generator, deadline: Deadline) -> list[Schedule]:
        """Let the best parent take a period from another, since an order of vessels says too little of rosters."""
        if len(parents) < 2 or deadline.has_passed:
            return []
        context, (parent, donor) = self._context(rng, deadline), parents[:2]
        period = focus.period if self.is_decomposed else self._mutation_period(donor, rng)
        child = repaired(context, transplant(context, parent, donor, period), parent, focus.effort)
        return [merge(self._problem, child, parent)]

    def raise_bound(
        self, best: Schedule, generation: Generation, rng: Generator, deadline: Deadline
    ) -> tuple[Schedule, float] | None:
        return attempt_proof(self._context(rng, deadline), best, generation)

    def reduce_port_time(self, solution: Schedule, rng: Generator, deadline: Deadline) -> Schedule:
        vessels = self._problem.vessels.copy()
        vessels["port_rate"] += SURCHARGE * self._dual.scale
        context = self._context(rng, deadline)._replace(problem=self._problem._replace(vessels=vessels))
        for period in overlapping_periods(solution, MOST_MOVED):
            if deadline.has_passed:
                break
            found = anneal(context, solution, period, Cooling(SURCHARGE, SURCHARGE / 10, 50), may_worsen=False)
            trial = priced(self._problem, found)
            solution = trial if trial.cost <= solution.cost * (1 + 1e-12) else solution
        return solution

    def _context(self, rng: Generator, deadline: Deadline) -> SearchContext:
        return SearchContext(self._problem, self._dual, rng, deadline)


def reheated(context: SearchContext, plan: Schedule, period: Period, effort: float) -> Schedule:
    cooling = VARIABLE_REHEATING if has_variable_cranes(context.problem) else REHEATING
    return anneal(context, plan, period, cooling.times(effort), may_worsen=True)


def rebuilt(context: SearchContext, plan: Schedule, period: Period, effort: float) -> Schedule:
    """Rebuild the period with noise on the rates, without which the prices would always lead to the same few plans."""
    problem, rng, vessels = context.problem, context.rng, context.problem.vessels.copy()
    factor = np.exp(RATE_NOISE * rng.random() * rng.standard_normal(len(vessels)))
    for name in ("waiting_rate", "delay_rate", "port_rate"):
        vessels[name] *= factor
    vessels["least_cost"] *= np.minimum(1, factor)
    found = rebuild(context._replace(problem=problem._replace(vessels=vessels)), plan, period, effort)
    return priced(problem, found)
