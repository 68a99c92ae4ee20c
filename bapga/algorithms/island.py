"""An island's state, and what an algorithm must offer to evolve it."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from bapga.engines.base.arrays import Floats
from bapga.engines.discrete.chromosomes import Alleles, Population
from bapga.engines.discrete.problem import Problem, Schedule
from bapga.model.config import Algorithm


@dataclass
class Island:
    """Plain arrays and a random generator: all there is to send, save or replay. `bound` is the best lower bound that
    the island has proved."""

    index: int
    rng: np.random.Generator
    population: Population
    generation: int = 0
    bound: float = -math.inf


class Budget(NamedTuple):
    """At most `generations`. On the monotonic clock, work should end near `pause` and must end at `deadline`."""

    generations: int
    pause: float = math.inf
    deadline: float = math.inf


class Evolution(Protocol):
    """An algorithm, ready for one problem. It holds no state of its own, so any copy can evolve any island."""

    name: Algorithm
    problem: Problem
    alleles: Alleles
    size: int
    """Individuals per island."""
    interval: int
    """Generations per epoch, unless the user or the clock decides."""
    bound: float
    """A lower bound that is known from the start, or minus infinity."""

    def preparation(self) -> dict[str, Floats]:
        """What took time to work out before the first island, for `evolution_for` to take up again."""

    def found(self, island: Island, deadline: float) -> None:
        """Give a new island its first population."""

    def adopt(self, island: Island, incumbent: Schedule) -> None:
        """Hear of the driver's merged plan."""

    def combine(self, bests: list[Schedule], incumbent: Schedule | None) -> Schedule:
        """The driver's merge of the islands' best plans. It is no worse than any of them."""

    def break_ties(self, plan: Schedule, rng: np.random.Generator, deadline: float) -> Schedule:
        """A plan that costs no more, and in which no vessel waits or works longer than it need."""

    def advance(self, island: Island, budget: Budget) -> Floats:
        """Run at least one generation. Returns the island's best cost after each."""
