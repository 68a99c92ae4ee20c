"""An island's state, and what an algorithm must offer to evolve it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from bapga.engines.base.arrays import Floats
from bapga.engines.population import Population
from bapga.engines.protocol import Engine, Solution
from bapga.runtime.deadline import NO_DEADLINE, Deadline


@dataclass
class Island:
    """One sub-population with its random generator, which is all there is to send, save or replay.

    `bound` is the best lower bound that the island has proved.
    """

    index: int
    rng: np.random.Generator
    population: Population = field(default_factory=Population)
    generation: int = 0
    bound: float = -math.inf

    @classmethod
    def seeded(cls, seed: int, index: int) -> "Island":
        """An empty island whose random numbers are independent of the other islands'."""
        return cls(index, np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,))))


class Budget(NamedTuple):
    """How long an island may evolve: for at most `generations`, until about `pause`, and never past `deadline`."""

    generations: int
    pause: Deadline = NO_DEADLINE
    deadline: Deadline = NO_DEADLINE


class Evolution(Protocol):
    """An algorithm, prepared for one problem. It holds no state of its own, so any copy can evolve any island."""

    size: int
    """Individuals per island."""
    interval: int
    """Generations per epoch, unless the user or the clock decides."""
    bound: float
    """A lower bound that is known from the start, or minus infinity."""

    @property
    def engine(self) -> Engine[Any]: ...

    def preparation(self) -> dict[str, Floats]:
        """What took time to work out before the first epoch, for `prepare_evolution` to take up again."""

    def initialise(self, island: Island, deadline: Deadline) -> None:
        """Give a new island its first population."""

    def inject_incumbent(self, island: Island, incumbent: Any) -> None:
        """Offer the island the best solution of all islands."""

    def combine(self, bests: list[Any], incumbent: Any | None) -> Solution:
        """Merge the islands' best solutions into one that is no worse than any of them."""

    def advance(self, island: Island, budget: Budget) -> Floats:
        """Run at least one generation. Returns the island's best cost after each."""

    def break_ties(self, solution: Any, rng: np.random.Generator, deadline: Deadline) -> Solution:
        """A solution that costs no more, and in which no vessel waits or works longer than it need."""


def best_first(solutions: Iterable[Solution | None]) -> list[Solution]:
    """Those that are not None, by rising cost. Equally cheap ones keep their order."""
    return sorted((one for one in solutions if one is not None), key=lambda one: one.cost)
