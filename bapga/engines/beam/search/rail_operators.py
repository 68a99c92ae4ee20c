"""The memetic algorithm's operators where the cranes are on a rail.

The prices ignore the rail, so they guide a beam less well there, and local search and annealing gain more.
"""

from numpy.random import Generator

from bapga.engines.beam.merge import merge_all
from bapga.engines.beam.problem import Schedule
from bapga.engines.beam.search.local_search import anneal
from bapga.engines.beam.search.operators import LONG_PATIENCE, PATIENCE, BeamOperators, Focus, width_after
from bapga.engines.beam.search.rejoining import rejoin, take_best_period
from bapga.engines.beam.search.stretch import Stretch, late_vessels, stretch_around, stretch_size
from bapga.engines.protocol import Generation, best_first
from bapga.runtime.deadline import Deadline

# Local search is this many times as patient as with a pool of cranes.
PATIENCE_FACTOR = 2.5

# On a short horizon, the share of generations that anneal.
ANNEALING_SHARE = 0.5

# On a long horizon all generations anneal, once the first pass and this many generations are done.
REBUILDING_GENERATIONS = 4

# Annealing takes more sweeps with each pass, up to a limit. On a short horizon, it can afford to begin with more.
SWEEPS_PER_PASS, SHORT_EXTRA_SWEEPS, MOST_SWEEPS = 4, 6, 20

# Annealing's beams widen as others do, but less far.
WIDEST_ANNEALING = 800

# The fewest vessels that an island anneals at once on a long horizon.
LEAST_ANNEALED = 200


class RailOperators(BeamOperators):
    """Generations either anneal, or rebuild. On a long horizon, a rebuilt stretch is led back into the plan."""

    def choose_focus(self, parent: Schedule, generation: Generation, rng: Generator) -> Focus:
        focus = super().choose_focus(parent, generation, rng)
        if self._is_annealing_turn(generation, rng) and not late_vessels(self._problem, parent):
            focus = self._annealing_focus(parent, generation)
        return focus._replace(patience=PATIENCE_FACTOR * focus.patience)

    def _is_annealing_turn(self, generation: Generation, rng: Generator) -> bool:
        if self.is_decomposed:
            return self._passes(generation) >= 1 and generation.number >= REBUILDING_GENERATIONS
        return generation.number > 0 and rng.random() < ANNEALING_SHARE

    def _annealing_focus(self, parent: Schedule, generation: Generation) -> Focus:
        passes = self._passes(generation)
        width, sweeps = min(WIDEST_ANNEALING, width_after(passes)), SWEEPS_PER_PASS * passes
        if not self.is_decomposed:
            return Focus(Stretch(), 1, width, PATIENCE, min(MOST_SWEEPS, SHORT_EXTRA_SWEEPS + sweeps))
        # The islands' stretches should not overlap, because changes to the same vessels cannot be merged.
        size = max(LEAST_ANNEALED, min(stretch_size(self._problem), len(parent.mode) // generation.islands))
        stretch = stretch_around(parent, self._place(generation), size)
        return Focus(stretch, 1, width, LONG_PATIENCE, min(MOST_SWEEPS, sweeps))

    def mutate(self, parent: Schedule, focus: Focus, rng: Generator, deadline: Deadline) -> Schedule:
        if focus.sweeps:
            return anneal(self._context(rng, deadline), parent, focus.stretch, focus.sweeps, focus.width)
        if self.is_decomposed:
            return rejoin(self._context(rng, deadline), parent, parent, focus.stretch, focus.width)
        return super().mutate(parent, focus, rng, deadline)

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
        if not (crosses and self.is_decomposed):
            return super().breed(members, mutant, focus, rng, deadline, crosses=crosses)
        plans = best_first([*members, mutant])
        crossed = take_best_period(self._context(rng, deadline), plans[0], plans[1:])
        return [crossed, merge_all(self._problem, best_first([crossed, *plans]))]
