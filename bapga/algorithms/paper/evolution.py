"""The paper's genetic algorithm as an island's evolution. Its chromosomes are those of discrete berths."""

import math
from typing import Any

import numpy as np

from bapga.algorithms.island import Budget, Island
from bapga.algorithms.paper import beam_repair, general_repair
from bapga.algorithms.paper.generations import OPERATORS, new_nursery, randomise
from bapga.engines.base.arrays import Floats
from bapga.engines.beam.chromosomes import Chromosomes, chromosomes_of
from bapga.engines.beam.engine import BeamEngine
from bapga.engines.protocol import Solution, best_first
from bapga.model.config import PaperConfig
from bapga.runtime.deadline import Deadline

# The vessels times berths to decode between two checks of the deadline: some tens of milliseconds of work.
_WORK_PER_CALL = 2_000_000


class PaperEvolution:
    """The `Evolution` protocol for the paper's algorithm. A `warm_start` seeds one individual of each island."""

    interval = 50
    bound = -math.inf

    def __init__(self, engine: Any, config: PaperConfig, greedy: Solution, warm_start: Solution | None) -> None:
        self.engine, self.size, self._config = engine, config.population, config
        self._alleles = engine.alleles if isinstance(engine, BeamEngine) else general_repair.alleles_of(engine.problem)
        self._first, self._is_seeded = engine.encode(warm_start or greedy), warm_start is not None
        self._decodings_per_call = max(1, _WORK_PER_CALL // self._alleles.berths.size)

    @property
    def _repair(self) -> Any:
        return beam_repair if isinstance(self.engine, BeamEngine) else general_repair

    def preparation(self) -> dict[str, Floats]:
        return {}

    def initialise(self, island: Island, deadline: Deadline) -> None:
        """Draw a random population. If the deadline passes first, keep only the individuals drawn so far."""
        population, decoder = (
            self._first.take([0] * self.size),
            self._repair.decoder_for(self.engine.problem, self._alleles),
        )
        for first in range(0, self.size, self._decodings_per_call):
            end = min(self.size, first + self._decodings_per_call)
            rows = Chromosomes._make(array[first:end] for array in chromosomes_of(population))
            randomise(self._alleles, rows, island.rng)
            if self._is_seeded and first == 0:
                self._seed(rows)
            self._repair.decode_all(decoder, rows)
            if deadline.has_passed:
                break
        island.population = population.take(range(end))

    def _seed(self, rows: Chromosomes) -> None:
        """Give the first row the warm start's genes. A vessel that is unplaced there keeps its berth and cranes."""
        seed = chromosomes_of(self._first)
        is_placed, rows.order[0] = seed.berth[0] >= 0, seed.order[0]
        rows.berth[0, is_placed], rows.cranes[0, is_placed] = seed.berth[0, is_placed], seed.cranes[0, is_placed]

    def inject_incumbent(self, island: Island, incumbent: Solution) -> bool:
        """The paper's populations learn from migrants only."""
        return False

    def combine(self, bests: list[Solution], incumbent: Solution | None) -> Solution:
        """Merge this epoch's solutions without the incumbent, so that one island gives exactly the paper's result."""
        merged: Solution = self.engine.merge(best_first(bests))
        return merged

    def break_ties(self, solution: Solution, rng: np.random.Generator, deadline: Deadline) -> Solution:
        shortened: Solution = self.engine.shorten_stays(solution)
        return shortened

    def advance(self, island: Island, budget: Budget) -> Floats:
        best = np.empty(min(budget.generations, max(1, self._decodings_per_call // self.size)))
        decoder, chromosomes = (
            self._repair.decoder_for(self.engine.problem, self._alleles),
            chromosomes_of(island.population),
        )
        before, nursery = chromosomes.cost.min(), new_nursery(chromosomes, self._config, len(best))
        self._repair.evolve(decoder, chromosomes, nursery, best, island.rng)
        better = np.flatnonzero(best < np.append(before, best[:-1]))
        island.finds += ((best[generation], OPERATORS[nursery.best_origins[generation]]) for generation in better)
        return best
