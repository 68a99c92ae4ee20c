"""The memetic algorithm's operators on discrete berths, and the beam width and patience of each generation."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bapga.engines.base.arrays import Floats
from bapga.engines.beam.bound.dual import DualSolution
from bapga.engines.beam.context import SearchContext
from bapga.engines.beam.merge import merge, merge_all
from bapga.engines.beam.problem import Problem, Schedule
from bapga.engines.beam.search.crossover import guided_crossover, two_point_crossover
from bapga.engines.beam.search.local_search import local_search
from bapga.engines.beam.search.proof import attempt_proof
from bapga.engines.beam.search.ruin_and_recreate import ruin_and_recreate
from bapga.engines.beam.search.stretch import Stretch, is_long, late_vessels, low_traffic_stretch, stretch_size
from bapga.engines.beam.search.tie_break import with_less_port_time
from bapga.engines.protocol import Generation, best_first, select_parent
from bapga.runtime.deadline import Deadline

# Beam widths. The width doubles with each pass, so good plans come early and long runs still improve. A pass is a few
# generations, or on a long horizon one coverage of it by all islands together.
CONSTRUCTION_WIDTH, FIRST_WIDTH, WIDEST = 30, 200, 4000
GENERATIONS_PER_PASS = 3

# The shares of mutations that rebuild the whole plan, of mutations that dive, and of crossovers that are two-point.
FRESH_SHARE, DIVE_SHARE, TWO_POINT_SHARE = 0.5, 0.75, 0.25

# On a long horizon, time is better spent on a wider beam than on more local search.
PATIENCE, LONG_PATIENCE, LONG_EXTRA_PASSES = 1.0, 0.15, 1.5


class Focus(NamedTuple):
    """The part of the plan that one generation works on, and its search settings.

    Attributes:
        stretch: The period to ruin and recreate.
        stages: The number of stages of the mutation. More than one makes it a dive.
        width: The beam width.
        patience: How long local search continues without an improvement; see `local_search`.
        sweeps: If above zero, the mutation anneals the stretch for this long instead; see `anneal`.
    """

    stretch: Stretch
    stages: int
    width: int
    patience: float
    sweeps: float = 0.0


class BeamOperators:
    """The `Operators` protocol of the beam. `engines/protocol.py` documents the methods."""

    def __init__(self, problem: Problem, first: Schedule, dual: DualSolution) -> None:
        self._problem, self._first, self._dual = problem, first, dual
        self.bound = dual.lattice.round_up(dual.bound)
        self.is_decomposed = is_long(problem)

    def preparation(self) -> dict[str, Floats]:
        return self._dual.arrays()

    def construct(self, rng: Generator, deadline: Deadline) -> Schedule:
        fresh = ruin_and_recreate(self._context(rng, deadline), self._first, Stretch(), 1, CONSTRUCTION_WIDTH)
        return merge(self._problem, fresh, self._first)

    def choose_focus(self, parent: Schedule, generation: Generation, rng: Generator) -> Focus:
        return (self._one_stretch if self.is_decomposed else self._to_the_end)(parent, generation, rng)

    def _to_the_end(self, parent: Schedule, generation: Generation, rng: Generator) -> Focus:
        """Choose a focus on the whole plan, or on all of it from a random time on."""
        passes = self._passes(generation)
        begin = 0 if rng.random() < FRESH_SHARE else int(np.quantile(parent.start, rng.uniform(0, 2 / 3)))
        stages = int(rng.integers(8, 21)) if generation.number > 0 and rng.random() < DIVE_SHARE else 1
        return Focus(Stretch(begin), stages, width_after(passes), PATIENCE * min(4, 1 + passes / 2))

    def _one_stretch(self, parent: Schedule, generation: Generation, rng: Generator) -> Focus:
        """Choose a focus on one stretch of a long horizon, near a late vessel if there is one."""
        place, passes = self._place(generation), self._passes(generation)
        if late := late_vessels(self._problem, parent):
            place = int((parent.start < parent.start[rng.choice(late)]).sum())
        stretch = low_traffic_stretch(self._problem, parent, place, rng)
        return Focus(stretch, 1, width_after(passes + LONG_EXTRA_PASSES), LONG_PATIENCE * min(4, 1 + passes / 2))

    def _place(self, generation: Generation) -> int:
        """Return the position in the berthing order that this generation's island has reached.

        The islands cycle through the horizon at even distances, so that merging their plans adds up their gains.
        """
        share = generation.island / generation.islands + self._travelled(generation)
        return int(share % 1 * len(self._problem.vessels))

    def _passes(self, generation: Generation) -> float:
        """Return the number of passes before this generation."""
        if self.is_decomposed:
            return self._travelled(generation) * generation.islands
        return generation.number / GENERATIONS_PER_PASS

    def _travelled(self, generation: Generation) -> float:
        """Return how many times one island has covered a long horizon before this generation."""
        return generation.number * 0.9 * stretch_size(self._problem) / len(self._problem.vessels)

    def mutate(self, parent: Schedule, focus: Focus, rng: Generator, deadline: Deadline) -> Schedule:
        return ruin_and_recreate(self._context(rng, deadline), parent, focus.stretch, focus.stages, focus.width)

    def improve(
        self, solution: Schedule, focus: Focus, rng: Generator, deadline: Deadline, *, persist: bool
    ) -> Schedule:
        patience = math.inf if persist else focus.patience
        return local_search(self._context(rng, deadline), solution, focus.stretch, patience)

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
        """Cross the mutant with one member, then merge the results with all members."""
        if not crosses:
            return []
        better, worse = best_first([select_parent(members, rng, is_decomposed=self.is_decomposed), mutant])
        crossed = self._cross(better, worse, focus, rng, deadline)
        merged = merge_all(self._problem, best_first([crossed, mutant, *members]))
        if not self.is_decomposed:
            parents = [merged, mutant, crossed, *(members[row] for row in rng.permutation(len(members))[:2])]
            context = self._context(rng, deadline)
            merged = guided_crossover(context, parents, focus.stretch, focus.width // 2, any_mode=False)
        return [crossed, merged]

    def _cross(self, better: Schedule, worse: Schedule, focus: Focus, rng: Generator, deadline: Deadline) -> Schedule:
        context = self._context(rng, deadline)
        if self.is_decomposed or rng.random() < TWO_POINT_SHARE:
            return two_point_crossover(context, better, worse, focus.stretch, focus.patience)
        parents = [merge(self._problem, better, worse), better, worse]
        return guided_crossover(context, parents, focus.stretch, focus.width // 2, any_mode=True)

    def raise_bound(
        self, best: Schedule, generation: Generation, rng: Generator, deadline: Deadline
    ) -> tuple[Schedule, float] | None:
        return attempt_proof(self._context(rng, deadline), best, generation)

    def reduce_port_time(self, solution: Schedule, rng: Generator, deadline: Deadline) -> Schedule:
        return with_less_port_time(self._context(rng, deadline), solution)

    def _context(self, rng: Generator, deadline: Deadline) -> SearchContext:
        return SearchContext(self._problem, self._dual, rng, deadline)


def width_after(passes: float) -> int:
    """Return the beam width after this many passes."""
    return int(min(WIDEST, FIRST_WIDTH * 2 ** min(passes, 30)))
