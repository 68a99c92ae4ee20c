"""The memetic algorithm's operators within a region. Each generation works on all of it."""

import numpy as np
from numpy.random import Generator

from bapga.engines.beam.bound.dual import DualSolution
from bapga.engines.beam.merge import merge
from bapga.engines.beam.problem import Problem, Schedule
from bapga.engines.beam.search.crossover import join_at
from bapga.engines.beam.search.operators import LONG_PATIENCE, WIDEST, BeamOperators, Focus
from bapga.engines.beam.search.ruin_and_recreate import rebuild
from bapga.engines.beam.search.stretch import Stretch
from bapga.engines.protocol import Generation
from bapga.runtime.deadline import Deadline

# The beam's width in the first generation, and the factor from one to the next.
FIRST_WIDTH, GROWTH = 450, 1.6

# A region is rebuilt only on a narrow quay, and where cranes are scarce: where the mean price of a crane for a step is
# above this share of the typical cost of waiting for one. Elsewhere, local search gains more.
NARROW_QUAY, SCARCE_CRANES = 16, 0.03

# The steps at which a rebuilt plan may return to its parent.
JOINS_TRIED = 32


class RegionOperators(BeamOperators):
    """A focus with no stages means that the generation has no mutation."""

    def __init__(self, problem: Problem, first: Schedule, dual: DualSolution) -> None:
        super().__init__(problem, first, dual)
        self.is_decomposed = True

    def choose_focus(self, parent: Schedule, generation: Generation, rng: Generator) -> Focus:
        number, problem, dual = generation.number, self._problem, self._dual
        is_tight = problem.rail or dual.sharp[-1].mean() > SCARCE_CRANES * dual.scale / dual.duration
        mutates = bool(is_tight or problem.berths <= NARROW_QUAY)
        width = int(min(WIDEST, FIRST_WIDTH * GROWTH ** min(number, 30)))
        return Focus(Stretch(), int(mutates), width, LONG_PATIENCE * min(4, 1 + number / 2))

    def mutate(self, parent: Schedule, focus: Focus, rng: Generator, deadline: Deadline) -> Schedule:
        """Rebuild the region. That often overruns its end, so the child rejoins the parent where that is cheapest."""
        if not focus.stages:
            return parent
        child = rebuild(self._context(rng, deadline), parent, focus.width)
        steps = np.unique(np.quantile(parent.start, np.linspace(0.25, 1, JOINS_TRIED)).astype(int))
        joined = (join_at(self._problem, child, parent, step) for step in steps)
        best = min((child, *joined), key=lambda plan: plan.cost)
        return best if best.cost < parent.cost + self._problem.overrun_rate / 2 else merge(self._problem, parent, best)

    def _cross(self, better: Schedule, worse: Schedule, focus: Focus, rng: Generator, deadline: Deadline) -> Schedule:
        return super()._cross(better, worse, focus, rng, deadline) if focus.stages else better

    def raise_bound(self, best: Schedule, generation: Generation, rng: Generator, deadline: Deadline) -> None:
        """A region's bound says nothing about the whole problem."""
