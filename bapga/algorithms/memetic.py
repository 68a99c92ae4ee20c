"""The default algorithm: a steady-state genetic algorithm with local search, over any engine's operators.

A generation mutates one parent, improves the child by local search, breeds from it and the population, and sometimes
tries to raise the lower bound. Each new solution competes for a place in the population immediately.
"""

import time
from typing import Any

import numpy as np

from bapga.algorithms.island import Budget, Island
from bapga.engines.base.arrays import Floats
from bapga.engines.population import Distances, Population, join
from bapga.engines.protocol import Engine, Generation, Operators, Solution, best_first, select_parent
from bapga.model.config import MemeticConfig
from bapga.runtime.deadline import Deadline

# Individuals count as near-duplicates up to this share of the mean distance between two members.
TOO_NEAR = 0.4


class MemeticEvolution:
    """The `Evolution` protocol for the memetic algorithm. `island.py` documents the methods."""

    interval = 2

    def __init__(self, engine: Engine[Any], operators: Operators[Any, Any], config: MemeticConfig) -> None:
        self.engine, self.size, self.bound = engine, config.population, operators.bound
        self._operators, self._has_crossover = operators, config.crossover

    def preparation(self) -> dict[str, Floats]:
        return self._operators.preparation()

    def initialise(self, island: Island, deadline: Deadline) -> None:
        first = self._operators.construct(island.rng, deadline)
        island.population, island.bound = self.engine.encode(first), self.bound

    def inject_incumbent(self, island: Island, incumbent: Solution) -> bool:
        if is_better := bool(incumbent.cost < island.population.cost.min()):
            self._admit(island, incumbent, "merge")
        return is_better

    def combine(self, bests: list[Solution], incumbent: Solution | None) -> Solution:
        merged: Solution = self.engine.left_shift(self.engine.merge(best_first([*bests, incumbent])))
        return merged

    def break_ties(self, solution: Solution, rng: np.random.Generator, deadline: Deadline) -> Solution:
        shortened: Solution = self.engine.shorten_stays(self._operators.reduce_port_time(solution, rng, deadline))
        return shortened

    def advance(self, island: Island, budget: Budget) -> Floats:
        began, operators, rng, deadline = time.monotonic(), self._operators, island.rng, budget.deadline
        generation, members = Generation(island.generation, island.index, budget.islands), self._members(island)
        parent = select_parent(members, rng, is_decomposed=operators.is_decomposed)
        focus = operators.choose_focus(parent, generation, rng)
        mutant = operators.mutate(parent, focus, rng, deadline)
        island.finds += [(mutant.cost, "mutation")] * (mutant.cost < members[0].cost)
        self._admit(island, child := operators.improve(mutant, focus, rng, deadline, persist=False), "local search")
        if not deadline.has_passed:
            for bred in operators.breed(members, child, focus, rng, deadline, crosses=self._has_crossover):
                self._admit(island, bred, "crossover" if self._has_crossover else "mutation")
        self._raise_bound(island, generation, deadline)
        if island.bound < island.population.cost.min():
            # Improve the best solution. If another generation would not fit before the pause, use all the time left.
            is_last = budget.pause.at(budget.pause.moment - 0.7 * (time.monotonic() - began)).has_passed
            until_pause = deadline.at(min(budget.pause.moment, deadline.moment))
            polished = operators.improve(self._members(island)[0], focus, rng, until_pause, persist=is_last)
            self._admit(island, polished, "local search")
        return np.array([island.population.cost.min()])

    def _raise_bound(self, island: Island, generation: Generation, deadline: Deadline) -> None:
        """Let the operators attempt a proof, unless the best solution is already proven optimal or time is up."""
        best = self._members(island)[0]
        is_open = island.bound < best.cost and not deadline.has_passed
        if is_open and (proof := self._operators.raise_bound(best, generation, island.rng, deadline)):
            island.bound = max(island.bound, proof[1])
            self._admit(island, proof[0], "proof")

    def _admit(self, island: Island, child: Solution, operator: str) -> None:
        island.finds += [(child.cost, operator)] * bool(child.cost < island.population.cost.min())
        island.population = admit_child(island.population, self.engine.encode(child), self.size, self.engine.distances)

    def _members(self, island: Island) -> list[Solution]:
        """Return the island's solutions, best first."""
        return [self.engine.decode(island.population, row) for row in np.argsort(island.population.cost, kind="stable")]


def admit_child(population: Population, child: Population, size: int, distances: Distances) -> Population:
    """Add the child to the population, and return at most `size` survivors, best first.

    Near-duplicates of a better individual are removed first, even if the population is not full, and then the worst.
    The child wins ties in cost, so that the search can cross plateaus.
    """
    candidates = join([child, population])
    candidates = candidates.take(np.argsort(candidates.cost, kind="stable"))
    while len(candidates.cost) > 1:
        apart = np.array([distances(candidates, candidates.take([row])) for row in range(len(candidates.cost))])
        to_better = np.array([apart[row, :row].min() for row in range(1, len(apart))])
        if to_better.min() <= TOO_NEAR * apart.sum() / (apart.size - len(apart)):
            leaver = 1 + int(to_better.argmin())
        elif len(apart) > size:
            leaver = len(apart) - 1
        else:
            break
        candidates = candidates.take(np.delete(np.arange(len(apart)), leaver))
    return candidates
