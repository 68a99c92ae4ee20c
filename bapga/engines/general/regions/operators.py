"""The memetic algorithm's operators on a region.

A region has little time for each vessel. Rolling through all of it, and keeping the stretches that come out cheaper,
then gains several times as fast as mutating one short period after another.
"""

from numpy.random import Generator

from bapga.engines.general.merge import merge, merge_all
from bapga.engines.general.search.annealing import Cooling, Period, anneal
from bapga.engines.general.search.operators import Focus, GeneralOperators
from bapga.engines.general.search.rolling_horizon import rebuild
from bapga.engines.protocol import Generation, best_first
from bapga.engines.rules.tables import Schedule, has_variable_cranes
from bapga.runtime.deadline import Deadline

# The effort of the first plan, and how it grows with the search's generations.
FIRST_EFFORT, GROWTH, MOST_EFFORT = 1.5, 1.6, 6.0

# In typical handling times. Shorter stages add variety, which a region has no time to use.
STAGE_LENGTHS = (2.5, 5.0)

# The share of mutations that instead anneal costly periods of so many vessels, with fixed and with variable cranes.
SWEEP_SHARES, SWEPT_VESSELS = (0.15, 0.7), 20
SWEEPS = (Cooling(0.2, 0.02, 60), Cooling(0.07, 0.007, 40))


class RegionOperators(GeneralOperators):
    def construct(self, rng: Generator, deadline: Deadline) -> Schedule:
        return self._rebuilt(self._first, FIRST_EFFORT, rng, deadline)

    def choose_focus(self, parent: Schedule, generation: Generation, rng: Generator) -> Focus:
        effort = min(MOST_EFFORT, FIRST_EFFORT * GROWTH ** min(generation.number, 50))
        return Focus(self._mutation_period(parent, rng), effort)

    def mutate(self, parent: Schedule, focus: Focus, rng: Generator, deadline: Deadline) -> Schedule:
        is_variable, context = has_variable_cranes(self._problem), self._context(rng, deadline)
        if rng.random() >= SWEEP_SHARES[is_variable]:
            return self._rebuilt(parent, focus.effort, rng, deadline)
        for _ in range(1 + len(parent.mode) // SWEPT_VESSELS):
            if not deadline.has_passed:
                period = self._costly_period(parent, SWEPT_VESSELS, rng)
                found = anneal(context, parent, period, SWEEPS[is_variable].times(focus.effort), may_worsen=True)
                parent = merge(self._problem, found, parent)
        return parent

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
        return [merge_all(self._problem, best_first([mutant, *members]))] if crosses else []

    def raise_bound(self, best: Schedule, generation: Generation, rng: Generator, deadline: Deadline) -> None:
        """A region's bound says nothing about the whole problem."""

    def _rebuilt(self, plan: Schedule, effort: float, rng: Generator, deadline: Deadline) -> Schedule:
        return merge(self._problem, rebuild(self._context(rng, deadline), plan, Period(), effort, STAGE_LENGTHS), plan)
