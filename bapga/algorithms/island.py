"""An island's state, and the interface of an algorithm that evolves it."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from bapga.engines.base.arrays import Floats
from bapga.engines.population import Population
from bapga.engines.protocol import Engine, Solution
from bapga.runtime.deadline import NO_DEADLINE, Deadline


@dataclass
class Island:
    """One sub-population with its random generator: all the state needed to move, save or replay an island.

    `bound` is the best lower bound that the island has proved. `finds` are its new best costs with their operators,
    until the epoch that runs it takes them.
    """

    index: int
    rng: np.random.Generator
    population: Population = field(default_factory=Population)
    generation: int = 0
    bound: float = -math.inf
    finds: list[tuple[float, str]] = field(default_factory=list)

    @classmethod
    def seeded(cls, seed: int, index: int) -> "Island":
        """Return an empty island whose random numbers are independent of the other islands'."""
        return cls(index, np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,))))


class Budget(NamedTuple):
    """The limits on evolving an island: at most `generations`, a soft time limit `pause`, and a hard `deadline`.

    `islands` is how many share the search.
    """

    generations: int
    pause: Deadline = NO_DEADLINE
    deadline: Deadline = NO_DEADLINE
    islands: int = 1


class Evolution(Protocol):
    """An algorithm prepared for one problem. It holds no mutable state, so any copy can evolve any island."""

    size: int
    """Individuals per island."""
    interval: int
    """Generations per epoch, unless the configuration or a time limit sets the epoch's length."""
    bound: float
    """A lower bound that is known from the start, or minus infinity."""

    @property
    def engine(self) -> Engine[Any]:
        """The engine whose solutions the algorithm evolves."""

    def preparation(self) -> dict[str, Floats]:
        """Return the costly data computed before the first epoch, which `prepare_evolution` can reuse."""

    def initialise(self, island: Island, deadline: Deadline) -> None:
        """Give a new island its first population."""

    def inject_incumbent(self, island: Island, incumbent: Any) -> bool:
        """Offer the island the best solution of all islands, and return whether it takes it."""

    def combine(self, bests: list[Any], incumbent: Any | None) -> Solution:
        """Merge the islands' best solutions into one that is no worse than any of them."""

    def advance(self, island: Island, budget: Budget) -> Floats:
        """Run at least one generation, and return the island's best cost after each."""

    def break_ties(self, solution: Any, rng: np.random.Generator, deadline: Deadline) -> Solution:
        """Return a solution that costs no more, in which no vessel waits or works longer than necessary."""
