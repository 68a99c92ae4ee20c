"""Raises the bound by branch and bound on the relaxation.

A node holds the stays that each vessel may still have. It is split on the start, mode or position of a vessel that the
relaxation spreads widely, and each part gets prices and cuts of its own. Stays that are too dear at those prices to be
in a better plan are dropped. The node with the least bound is split first, so the search can stop at any time.

Without cuts, a node holds a problem with narrower limits in place of a list of stays. With variable cranes, it is
split on the end of a vessel's work in place of its position.
"""

import heapq
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import Floats, Records
from bapga.engines.base.smoothing import REACH, Climb, CoolingSchedule
from bapga.engines.general.bound.boxes import with_blocks
from bapga.engines.general.bound.cuts import Relaxation, bound_at, runs_within, sample, tighten, without_cuts
from bapga.engines.general.bound.dual import DualSolution, bound_of, find_prices, new_ascent
from bapga.engines.general.bound.rostered_runs import near_runs
from bapga.engines.general.bound.runs import Runs
from bapga.engines.general.bound.sums import sums_of, zeros_like
from bapga.engines.rules.prices import Prices
from bapga.engines.rules.tables import Problem, has_variable_cranes
from bapga.runtime.deadline import Deadline

# The ascent in which the first node gets its cuts, that of a later node, and that of one without cuts.
ROOT_COOLING = CoolingSchedule(first=0.1, last=0.0005, iterations=600, refresh=20)
NODE_COOLING = CoolingSchedule(first=0.01, last=0.0005, iterations=120, refresh=20)
PLAIN_COOLING = CoolingSchedule(first=0.015, last=0.002, iterations=60, refresh=20)

# The factor on a node's temperatures with variable cranes.
VARIABLE_HEAT = 0.3

# The rail is not heeded if its steps, cranes and priced cells multiply to more than this.
MOST_RAIL_SUMS = 600_000

# Nor is it if its cranes and the first node's runs do.
MOST_RAIL_RUNS = 1_000_000

# A vessel's spread is measured at this multiple of a node's last temperature.
SPREAD_HEAT = 2.0

# How much a vessel's cost usually varies, as a share of the cost scale, and the weight of one whose cost does not.
USUAL_STAKE, LEAST_STAKE = 0.1, 0.03

# A split that gains nothing doubles the work below it. So up to this many are tried, until one's likelier part gains
# this share of the node's gap, or this share of the cost scale.
TRIES, GAP_GAINED, SCALE_GAINED = 4, 0.15, 0.015

# After this share of its splits, a search gives up unless it has closed so much of the gap: since its first node, and
# in as many of its latest splits. The latter ends one that has met a rule which the bound ignores.
TRIAL_SHARE, LEAST_CLOSED, LEAST_CLOSED_LATELY = 0.2, 0.25, 0.05

# The most bytes that the open nodes hold together.
MOST_HELD = 240_000_000

# What a node can be split on. With variable cranes, the last stands for the end of the work.
START, MODE, CELL = range(3)


class _Node(NamedTuple):
    """`number` breaks ties between bounds."""

    bound: float
    number: int
    problem: Problem
    runs: Runs
    relaxation: Relaxation


class _Split(NamedTuple):
    """One part of a node: the plans in which the vessel's start, mode or cell is at most `last`, or else above it."""

    vessel: int
    kind: int
    last: int
    is_above: bool


class BranchAndBound:
    """A search for the proof that no plan costs less than `target`.

    A thorough search tries several splits of a node, and has cuts if the problem `suits_cuts`.
    """

    def __init__(
        self, problem: Problem, dual: DualSolution, target: float, deadline: Deadline, *, is_thorough: bool = True
    ) -> None:
        self._problem, self._dual, self.target, self._deadline = problem, dual, target, deadline
        self._tries = TRIES if is_thorough else 1
        self._ascent, self._numbers = new_ascent(problem, dual.prices), itertools.count()
        self._is_variable, self._has_cuts = (
            has_variable_cranes(problem),
            is_thorough and suits_cuts(problem, dual.prices),
        )
        self._scale, self._heat = dual.scale, dual.scale * (VARIABLE_HEAT if self._is_variable else 1.0)
        self._spread_heat = SPREAD_HEAT * self._heat * (NODE_COOLING if self._has_cuts else PLAIN_COOLING).last
        # Per vessel and kind of split: the sum of its gains in bound per unit of spread, and their number.
        self._gains, self._splits = np.zeros((len(problem.vessels), 3)), np.zeros((len(problem.vessels), 3))

    def run(self, most_splits: int, on_node: Callable[[Records], None] | None = None) -> float:
        """Return a lower bound. It is at least the target if the proof succeeds.

        `on_node` gets the vessels' sampled stays in each node that is to be split. It may lower the target.
        """
        root = self._root()
        nodes, size = [root], root.runs.runs.nbytes + 3 * root.relaxation.unrest.nbytes
        bounds, trial = list[float](), int(TRIAL_SHARE * most_splits) + 1
        for _ in range(most_splits):
            node = nodes[0]
            bounds.append(node.bound)
            is_futile = len(bounds) > trial and (
                node.bound < root.bound + LEAST_CLOSED * (self.target - root.bound)
                or node.bound < bounds[-1 - trial] + LEAST_CLOSED_LATELY * (self.target - node.bound)
            )
            if node.bound >= self.target or is_futile or len(nodes) * size > MOST_HELD or self._deadline.has_passed:
                break
            boxes = sample(self._problem, node.relaxation, node.runs, self._spread_heat)
            if on_node:
                on_node(boxes)
            if node.bound >= self.target or (children := self._split(node, boxes)) is None:
                break
            heapq.heappop(nodes)
            for child in children:
                heapq.heappush(nodes, child)
            if not nodes:
                return self.target
        return min(nodes[0].bound, self.target)

    def _root(self) -> _Node:
        problem, prices, sums = self._problem, self._dual.prices, sums_of(self._dual.prices)
        if self._has_cuts:
            margin = max(0.0, self.target - bound_of(problem, self._ascent, near_runs(problem, sums, 0.0)))
        else:
            margin = REACH * self._spread_heat
        runs = near_runs(problem, sums, margin)
        heeds_rail = (
            self._has_cuts and _can_heed_rail(problem, prices) and problem.rail * len(runs.runs) <= MOST_RAIL_RUNS
        )
        root = _Node(
            self._dual.bound, next(self._numbers), problem, runs, without_cuts(problem, prices, heeds_rail=heeds_rail)
        )
        if not self._has_cuts:
            return root
        return self._among(root, with_blocks(problem, runs) if heeds_rail else runs, ROOT_COOLING)

    def _split(self, node: _Node, boxes: Records) -> list[_Node] | None:
        """Return those of the node's two parts that may hold a better plan, or None if it has only one plan."""
        middle, spread = self._spreads(boxes)
        if not spread.any():
            middle, spread = self._spreads(sample(self._problem, node.relaxation, node.runs, 1e9 * self._scale))
        usual = (self._gains.sum(axis=0) + self._scale) / (self._splits.sum(axis=0) + 1)
        expected = spread * (self._gains + usual) / (self._splits + 1)
        enough = min(GAP_GAINED * (self.target - node.bound), SCALE_GAINED * self._scale)
        vessels = np.argsort(-expected.max(axis=1), kind="stable")[: min(self._tries, spread.any(axis=1).sum())]
        for vessel in vessels:
            kind = expected[vessel].argmax()
            parts = self._parts(node, vessel, kind, middle[vessel, kind])
            children = [next(parts)]
            if children[0].bound >= node.bound + enough or vessel == vessels[-1]:
                children += parts
            gains = [min(child.bound, self.target) - node.bound for child in children]
            self._gains[vessel, kind] += (0.8 * min(gains) + 0.2 * max(gains)) / max(0.05, spread[vessel, kind])
            self._splits[vessel, kind] += 1
            if len(children) > 1:
                return [child for child in children if child.bound < self.target]
        return None

    def _spreads(self, boxes: Records) -> tuple[Floats, Floats]:
        """Return, per vessel and kind of split, the mean value and a measure of what is at stake.

        That is the value's standard deviation in units of the vessel's size, times that of the vessel's cost. Stays
        that all cost the same are seldom in anybody's way.
        """
        values = np.stack(
            [boxes[name] for name in ("start", "mode", "work_end" if self._is_variable else "low")], axis=1
        )
        modes, stride = self._problem.modes[boxes["mode"].min(axis=1)], self._dual.prices.stride
        width = np.where(modes["width"] >= stride, modes["width"] // stride, np.inf)
        sizes = modes["duration"], np.full(len(modes), 2), modes["duration"] if self._is_variable else width
        stakes = LEAST_STAKE + boxes["cost"].std(axis=1, keepdims=True) / (USUAL_STAKE * self._scale)
        return values.mean(axis=2), stakes * values.std(axis=2) / np.maximum(1, np.column_stack(sizes))

    def _parts(self, node: _Node, vessel: int, kind: int, middle: float) -> Iterator[_Node]:
        """Yield the node's parts on either side of the middle value, the nearer one first."""
        for is_above in (True, False) if middle % 1 > 0.5 else (False, True):
            split = _Split(vessel, kind, int(middle), is_above)
            if self._has_cuts:
                yield self._among(node, _restricted(node.runs, split), NODE_COOLING)
            else:
                yield self._within(node, _narrowed(node.problem, split, self._dual.prices.stride))

    def _among(self, parent: _Node, runs: Runs, cooling: CoolingSchedule) -> _Node:
        """Return the node of these stays, without those that are too dear at its prices."""
        problem, relaxation = self._problem, parent.relaxation.copy()
        bound = tighten(
            problem, self._ascent, relaxation, runs, Climb(cooling, self._scale, self._deadline, self.target)
        )
        if bound < self.target:
            last = bound_at(problem, self._ascent, relaxation.prices, runs_within(problem, relaxation, runs, 0.0))
            runs = runs_within(problem, relaxation, runs, self.target - last)
        return _Node(max(bound, parent.bound), next(self._numbers), problem, runs, relaxation)

    def _within(self, parent: _Node, problem: Problem) -> _Node:
        """Return the node of a narrower problem, without cuts."""
        relaxation = parent.relaxation.copy()
        prices = relaxation.prices.capacities
        ascent = self._ascent._replace(prices=prices, velocity=zeros_like(prices))
        bound = find_prices(problem, ascent, Climb(PLAIN_COOLING, self._heat, self._deadline, self.target))
        runs = near_runs(problem, sums_of(prices), parent.runs.margin) if bound < self.target else parent.runs
        return _Node(max(bound, parent.bound), next(self._numbers), problem, runs, relaxation)


def suits_cuts(problem: Problem, prices: Prices) -> bool:
    """Return whether stays can clash on priced cells or on the rail, and the cranes are fixed.

    With variable cranes, other prices favour other rosters, so no list of stays is complete.
    """
    has_cells = bool((problem.modes["width"] >= prices.stride).any())
    return not has_variable_cranes(problem) and (has_cells or _can_heed_rail(problem, prices))


def _can_heed_rail(problem: Problem, prices: Prices) -> bool:
    """Return whether there is a rail that is small enough, with no vessel at work that may have to change its block."""
    has_begun = problem.crane_rules and problem.crane_rules.jobs["has_begun"].any()
    return not has_begun and 0 < problem.rail * prices.cells.size <= MOST_RAIL_SUMS


def _narrowed(problem: Problem, split: _Split, stride: int) -> Problem:
    (row, kind, last, is_above), vessels = split, problem.vessels.copy()
    modes, rules = problem.modes, problem.crane_rules
    if kind == START:
        vessels["earliest" if is_above else "latest_start"][row] = last + is_above
    elif kind == MODE:
        vessels["first_mode" if is_above else "end_mode"][row] = last + 1
    elif rules and rules.is_variable:
        rules = rules._replace(jobs=rules.jobs.copy())
        rules.jobs["first_end" if is_above else "last_end"][vessels["job"][row]] = last + is_above
    else:
        modes = modes.copy()
        limits = modes["low" if is_above else "high"][vessels["first_mode"][row] : vessels["end_mode"][row]]
        limits[:] = (np.maximum if is_above else np.minimum)(limits, last * stride + is_above)
    return problem._replace(vessels=vessels, modes=modes, crane_rules=rules)


def _restricted(runs: Runs, split: _Split) -> Runs:
    (vessel, kind, last, is_above), first = split, runs.first.copy()
    begin, end = first[vessel : vessel + 2]
    own = runs.runs[begin:end].copy()
    if kind == CELL and is_above:
        own["low"] = np.maximum(own["low"], last + 1)
    elif kind == CELL:
        own["high"] = np.minimum(own["high"], last)
    else:
        own = own[(own["start" if kind == START else "mode"] > last) == is_above]
    own = own[own["low"] <= own["high"]]
    first[vessel + 1 :] += len(own) - (end - begin)
    return runs._replace(runs=np.concatenate([runs.runs[:begin], own, runs.runs[end:]]), first=first)
