"""The paper's genetic algorithm as an island's evolution.

Its operators are compiled for the three chromosomes of discrete berths, so it runs only on the discrete engine.
"""

import math

import numpy as np

from bapga.algorithms.island import Budget, Island
from bapga.algorithms.paper.generations import Breeding, randomise, run_generations
from bapga.algorithms.paper.repair import decode_all
from bapga.engines.base.arrays import Floats
from bapga.engines.beam.chromosomes import Chromosomes, as_population, chromosomes_of, empty_chromosomes
from bapga.engines.beam.engine import BeamEngine
from bapga.engines.beam.problem import Schedule
from bapga.engines.protocol import best_first
from bapga.errors import InputError
from bapga.model.config import PaperConfig
from bapga.runtime.deadline import Deadline

# The vessels times berths to decode between two checks of the deadline: some tens of milliseconds of work.
_WORK_PER_CALL = 2_000_000


class PaperEvolution:
    """The `Evolution` protocol for the paper's algorithm. A `warm_start` seeds one individual of each island."""

    interval = 50
    bound = -math.inf

    def __init__(self, engine: object, config: PaperConfig, warm_start: Schedule | None) -> None:
        if not isinstance(engine, BeamEngine):
            raise InputError("algorithm: the paper's algorithm plans discrete berths only; use memetic")
        self.engine, self.size = engine, config.population
        self._problem, self._alleles = engine.problem, engine.alleles
        self._warm_start = None if warm_start is None else engine.encode(warm_start)
        self._breeding = Breeding(config.elites, float(config.crossover), float(config.mutation))
        self._decodings_per_call = max(1, _WORK_PER_CALL // (len(self._problem.vessels) * self._problem.berths))

    def preparation(self) -> dict[str, Floats]:
        return {}

    def initialise(self, island: Island, deadline: Deadline) -> None:
        """Draw a random population. If the deadline passes first, keep only the individuals drawn so far."""
        chromosomes = empty_chromosomes(self.size, len(self._problem.vessels))
        for first in range(0, self.size, self._decodings_per_call):
            rows = Chromosomes._make(array[first : first + self._decodings_per_call] for array in chromosomes)
            randomise(self._alleles, rows, island.rng)
            if self._warm_start is not None and first == 0:
                as_population(rows).overwrite(0, self._warm_start)
            decode_all(self._problem, self._alleles, rows)
            if deadline.has_passed:
                break
        island.population = as_population(chromosomes).take(range(first + len(rows.cost)))

    def inject_incumbent(self, island: Island, incumbent: Schedule) -> None:
        """Do nothing: the paper's populations learn from migrants only."""

    def combine(self, bests: list[Schedule], incumbent: Schedule | None) -> Schedule:
        """Merge this epoch's solutions without the incumbent, so that one island gives exactly the paper's result."""
        return self.engine.merge(best_first(bests))

    def break_ties(self, solution: Schedule, rng: np.random.Generator, deadline: Deadline) -> Schedule:
        return self.engine.shorten_stays(solution)

    def advance(self, island: Island, budget: Budget) -> Floats:
        generations = min(budget.generations, max(1, self._decodings_per_call // self.size))
        size, chromosomes = len(island.population), chromosomes_of(island.population)
        pool = empty_chromosomes(size + 1, len(self._problem.vessels))
        breeding = self._breeding._replace(elites=min(self._breeding.elites, size))
        return run_generations(self._problem, self._alleles, chromosomes, pool, breeding, generations, island.rng)
