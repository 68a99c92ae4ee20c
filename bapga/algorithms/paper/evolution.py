"""The paper's genetic algorithm as an island's evolution."""

import math

import numpy as np

from bapga.algorithms.island import Budget, Island
from bapga.algorithms.paper.generations import Breeding, randomise, run_generations
from bapga.algorithms.paper.repair import decode_all
from bapga.engines.base.arrays import Floats
from bapga.engines.discrete.chromosomes import Population, alleles_of, empty_population, encode, overwrite, take
from bapga.engines.discrete.merge import merge_all
from bapga.engines.discrete.problem import Problem, Schedule
from bapga.engines.discrete.search.tie_break import shorten_stays
from bapga.model.config import Algorithm, PaperConfig
from bapga.runtime.deadline import is_past

# Vessels times berths decoded between two looks at the clock: some tens of milliseconds.
_WORK_PER_CALL = 2_000_000


class PaperEvolution:
    name: Algorithm = "paper"
    interval = 50
    bound = -math.inf

    def __init__(self, problem: Problem, config: PaperConfig, founder: Schedule | None = None) -> None:
        """A `founder` gives its chromosomes to one individual of each first population."""
        self._founder = founder and encode(problem, founder)
        self.problem, self.alleles = problem, alleles_of(problem)
        self.size = config.population
        self._breeding = Breeding(config.elites, float(config.crossover), float(config.mutation))
        self._decodings_per_call = max(1, _WORK_PER_CALL // (len(problem.vessels) * problem.berths))

    def preparation(self) -> dict[str, Floats]:
        return {}

    def found(self, island: Island, deadline: float) -> None:
        """If time runs out first, the population is those drawn so far."""
        population = empty_population(self.size, len(self.problem.vessels))
        for first in range(0, self.size, self._decodings_per_call):
            rows = Population._make(array[first : first + self._decodings_per_call] for array in population)
            randomise(self.alleles, rows, island.rng)
            if self._founder and first == 0:
                overwrite(rows, 0, self._founder)
            decode_all(self.problem, self.alleles, rows)
            if is_past(deadline):
                break
        island.population = take(population, range(first + len(rows.cost)))

    def adopt(self, island: Island, incumbent: Schedule) -> None:
        """The paper's populations learn from migrants only."""

    def combine(self, bests: list[Schedule], incumbent: Schedule | None) -> Schedule:
        """Earlier plans are left out, so that one island gives exactly the paper's result."""
        return merge_all(self.problem, bests)

    def break_ties(self, plan: Schedule, rng: np.random.Generator, deadline: float) -> Schedule:
        return shorten_stays(self.problem, plan)

    def advance(self, island: Island, budget: Budget) -> Floats:
        generations = min(budget.generations, max(1, self._decodings_per_call // self.size))
        size = len(island.population.cost)
        pool = empty_population(size + 1, len(self.problem.vessels))
        breeding = self._breeding._replace(elites=min(self._breeding.elites, size))
        return run_generations(self.problem, self.alleles, island.population, pool, breeding, generations, island.rng)
