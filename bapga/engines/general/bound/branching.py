"""Raises the bound by branch and bound on the relaxation.

A node holds the stays that each vessel may still have. It is split on one vessel's start, mode or position, where the
relaxation spreads that vessel most, and each part gets prices of its own. Stays that are too dear at those prices to be
in a better plan are dropped. The node with the least bound is split first, so the search can stop at any time.

With variable cranes, other prices favour other rosters, so no list of stays is complete. A node then holds a problem
with narrower limits, and is split on the end of a vessel's work in place of its position.
"""

import heapq
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import Floats
from bapga.engines.base.jit import kernel, wide
from bapga.engines.base.reference import by_reference
from bapga.engines.base.smoothing import REACH, Climb, CoolingSchedule
from bapga.engines.general.bound.ascent import stay_count, weigh
from bapga.engines.general.bound.dual import DualSolution, bound_of, find_prices, new_ascent
from bapga.engines.general.bound.rostered_runs import near_runs
from bapga.engines.general.bound.runs import Runs, new_pricer, runs_within, with_blocks
from bapga.engines.general.bound.staircases import Staircases, accumulate_staircases, free_staircases
from bapga.engines.general.bound.sums import sums_of, zeros_like
from bapga.engines.rules.prices import Prices
from bapga.engines.rules.tables import Problem, has_variable_cranes
from bapga.runtime.deadline import Deadline

NODE_COOLING = CoolingSchedule(first=0.015, last=0.002, iterations=60, refresh=20)

# The ascent in which the first node gets its staircases, and their step size for a stay of one step.
RAIL_COOLING, RAIL_STEP = CoolingSchedule(first=0.03, last=0.002, iterations=800, refresh=20), 0.25

# A node's ascent is then cooler, or it would lose more of the first node's bound than it can win back.
RAIL_NODE_COOLING = CoolingSchedule(first=0.007, last=0.002, iterations=60, refresh=20)

# The rail can be heeded if its steps, cranes and priced cells multiply to no more than this.
MOST_RAIL_SUMS = 600_000

# The factor on a node's temperatures with variable cranes.
NODE_HEAT = 0.3

# The temperature at which a vessel's spread is measured, as a share of the cost scale.
SPREAD_HEAT = 0.004

# A search that has not closed this share of the gap after this share of its nodes gives up.
LEAST_CLOSED, TRIAL_SHARE = 0.25, 0.2

# The most prices that the open nodes hold together.
MOST_HELD_PRICES = 30_000_000

# What a node can be split on. With variable cranes, the last stands for the end of the work.
START, MODE, CELL = range(3)


class _Node(NamedTuple):
    """`number` breaks ties between bounds."""

    bound: float
    number: int
    problem: Problem
    runs: Runs
    prices: Prices
    staircases: Staircases


class BranchAndBound:
    """A search for the proof that no plan costs less than `target`. `heeds_rail` needs `can_heed_rail`."""

    def __init__(
        self, problem: Problem, dual: DualSolution, target: float, deadline: Deadline, *, heeds_rail: bool = False
    ) -> None:
        self._heeds_rail = heeds_rail
        self._problem, self._dual, self._target, self._deadline = problem, dual, target, deadline
        self._ascent, self._numbers = new_ascent(problem, dual.prices), itertools.count()
        self._is_variable, self._scale = has_variable_cranes(problem), dual.scale
        # Per vessel and kind of split: the sum of its gains in bound per unit of spread, and their number.
        self._gains, self._splits = np.zeros((len(problem.vessels), 3)), np.zeros((len(problem.vessels), 3))

    def run(self, most_splits: int) -> float:
        """Return a lower bound. It is the target if the proof succeeds."""
        root = self._root()
        nodes, first = [root], root.bound
        if first >= self._target:
            return self._target
        most_open = MOST_HELD_PRICES // (root.prices.cells.size + root.prices.packing.size + root.staircases.edges.size)
        for splits in range(most_splits):
            has_closed_little = nodes[0].bound < first + LEAST_CLOSED * (self._target - first)
            is_futile = splits > TRIAL_SHARE * most_splits and has_closed_little
            if is_futile or len(nodes) > most_open or self._deadline.has_passed:
                break
            if (children := self._split(nodes[0])) is None:
                break
            heapq.heappop(nodes)
            for child in children:
                heapq.heappush(nodes, child)
            if not nodes:
                return self._target
        return nodes[0].bound

    def _root(self) -> _Node:
        problem, prices, sums = self._problem, self._dual.prices, sums_of(self._dual.prices)
        margin = self._target - bound_of(problem, self._ascent, near_runs(problem, sums, 0.0))
        margin = REACH * SPREAD_HEAT * self._scale if self._is_variable else max(0.0, margin)
        runs = near_runs(problem, sums, margin)
        root = _Node(self._dual.bound, next(self._numbers), problem, runs, prices, self._ascent.staircases)
        if not self._heeds_rail:
            return root
        staircases = free_staircases(len(prices.cranes) - 1, problem.rail, RAIL_STEP / self._dual.duration)
        return self._evaluate(
            root._replace(staircases=staircases), problem, with_blocks(problem, runs, prices), RAIL_COOLING
        )

    def _split(self, node: _Node) -> list[_Node] | None:
        """Return those of the node's two parts that may hold a better plan, or None if it has only one plan."""
        sums = sums_of(node.prices)
        accumulate_staircases(node.staircases, node.runs.rail)
        for heat in (SPREAD_HEAT, 1e9):
            middle, spread = _spreads(self._problem, sums, node.runs, heat * self._scale, self._is_variable)
            if spread.max() > 1e-3:
                break
        else:
            return None
        usual = (self._gains.sum(axis=0) + self._dual.scale) / (self._splits.sum(axis=0) + 1)
        expected = spread * (self._gains + usual) / (self._splits + 1)
        vessel, kind = divmod(int(expected.argmax()), 3)
        split = vessel, kind, int(middle[vessel, kind])
        if self._is_variable:
            children = [self._evaluate(node, part, None) for part in _narrowed(node.problem, *split)]
        else:
            children = [self._evaluate(node, node.problem, runs) for runs in _parts(node.runs, *split)]
        lesser, greater = sorted(min(child.bound, self._target) - node.bound for child in children)
        self._gains[vessel, kind] += (0.8 * lesser + 0.2 * greater) / max(0.05, spread[vessel, kind])
        self._splits[vessel, kind] += 1
        return [child for child in children if child.bound < self._target]

    def _evaluate(
        self, parent: _Node, problem: Problem, runs: Runs | None, cooling: CoolingSchedule | None = None
    ) -> _Node:
        given, heat = parent.prices, self._scale * (NODE_HEAT if runs is None else 1)
        prices = given._replace(cells=given.cells.copy(), cranes=given.cranes.copy(), packing=given.packing.copy())
        ascent = self._ascent._replace(
            prices=prices, velocity=zeros_like(prices), staircases=parent.staircases.at_rest()
        )
        cooling = cooling or (RAIL_NODE_COOLING if self._heeds_rail else NODE_COOLING)
        bound = find_prices(problem, ascent, Climb(cooling, heat, self._deadline, self._target), runs)
        if bound < self._target and runs is None:
            runs = near_runs(problem, sums_of(prices), parent.runs.margin)
        elif bound < self._target and runs is not None:
            sums = sums_of(prices)
            runs = runs_within(
                problem, runs, sums, self._target - bound_of(problem, ascent, runs_within(problem, runs, sums, 0.0))
            )
        return _Node(
            max(bound, parent.bound), next(self._numbers), problem, runs or parent.runs, prices, ascent.staircases
        )


def can_heed_rail(problem: Problem, prices: Prices) -> bool:
    return problem.crane_rules is None and 0 < problem.rail * prices.cells.size <= MOST_RAIL_SUMS


def _narrowed(problem: Problem, row: int, kind: int, last: int) -> Iterator[Problem]:
    """Yield the problem with the vessel's start, mode or end of work at most `last`, and then with it above."""
    assert problem.crane_rules
    for is_above in (False, True):
        vessels, jobs = problem.vessels.copy(), problem.crane_rules.jobs.copy()
        if kind == START:
            vessels["earliest" if is_above else "latest_start"][row] = last + is_above
        elif kind == MODE:
            vessels["first_mode" if is_above else "end_mode"][row] = last + 1
        else:
            jobs["first_end" if is_above else "last_end"][vessels["job"][row]] = last + is_above
        yield problem._replace(vessels=vessels, crane_rules=problem.crane_rules._replace(jobs=jobs))


def _parts(runs: Runs, vessel: int, kind: int, last: int) -> Iterator[Runs]:
    """Yield the stays with the vessel's start, mode or cell at most `last`, and then those with it above."""
    begin, end = runs.first[vessel : vessel + 2]
    for is_above in (False, True):
        own = runs.runs[begin:end].copy()
        if kind == CELL and is_above:
            own["low"] = np.maximum(own["low"], last + 1)
        elif kind == CELL:
            own["high"] = np.minimum(own["high"], last)
        else:
            own = own[(own["start" if kind == START else "mode"] > last) == is_above]
        own = own[own["low"] <= own["high"]]
        first = runs.first.copy()
        first[vessel + 1 :] += len(own) - (end - begin)
        yield runs._replace(runs=np.concatenate([runs.runs[:begin], own, runs.runs[end:]]), first=first)


@kernel
def _spreads(problem: Problem, sums: Prices, runs: Runs, temperature: float, by_end: bool) -> tuple[Floats, Floats]:
    """Return, per vessel and kind of split, the mean value and its standard deviation in units of the vessel's size."""
    problem = by_reference(problem)
    middle, spread = np.zeros((len(runs.least), 3)), np.zeros((len(runs.least), 3))
    for index in range(len(runs.least)):
        own = runs.runs[runs.first[index] : runs.first[index + 1]]
        pricer, column, origin = new_pricer(sums, stay_count(own), runs.counts, runs.rail), 0, own[0]
        total, weights = weigh(problem, pricer, own, temperature)[1], pricer.values
        for run in own:
            for cell in range(run.low, run.high + 1):
                third = wide(run.work_end - origin.work_end if by_end else cell - origin.low)
                for kind, value in enumerate((wide(run.start - origin.start), wide(run.mode - origin.mode), third)):
                    middle[index, kind] += weights[column] / total * value
                    spread[index, kind] += weights[column] / total * value * value
                column += 1
        mode = problem.modes[origin.mode]
        sizes = float(mode.duration), 2.0, float(mode.width // sums.stride) if mode.width >= sums.stride else np.inf
        sizes = sizes[0], sizes[1], sizes[0] if by_end else sizes[2]
        for kind, offset in enumerate((origin.start, origin.mode, origin.work_end if by_end else origin.low)):
            spread[index, kind] = np.sqrt(max(0.0, spread[index, kind] - middle[index, kind] ** 2)) / sizes[kind]
            middle[index, kind] += offset
    return middle, spread
