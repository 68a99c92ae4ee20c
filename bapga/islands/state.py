"""The state of a search between two epochs, and the interface for storing it."""

from dataclasses import dataclass, field

import numpy as np

from bapga.algorithms.island import Island
from bapga.engines.base.arrays import Floats
from bapga.engines.population import Population
from bapga.islands.migration import Migrants
from bapga.islands.stopping import SearchStatus
from bapga.model.result import Epoch

# The entry of `preparation` that marks a search by regions, and counts its rounds.
ROUNDS_DONE = "rounds_done"


@dataclass
class SearchState:
    """What the driver holds between epochs, and what a checkpoint stores.

    Attributes:
        preparation: What the algorithm computed before the first epoch, such as prices. A search by regions
            keeps all but its best plan here, and its islands are empty.
        islands: All islands, by index.
        arrivals: For each island, the migrants that it receives in the next epoch.
        rng: The random generator for the migrants' routes.
        best: The best individual so far; empty before the first epoch.
        status: The best cost and bound so far.
        epochs: The record of each epoch so far.
        seconds: The solve's elapsed time after the last epoch.
        searched: The part of `seconds` that was spent in epochs.
        actor_seconds: The part of `searched` that was spent on Ray actors.
        needs_refit: Whether an earlier release stored it for the same input, but read that otherwise.
    """

    preparation: dict[str, Floats]
    islands: list[Island]
    arrivals: list[list[Migrants]]
    rng: np.random.Generator
    best: Population = field(default_factory=Population)
    status: SearchStatus = field(default_factory=SearchStatus)
    epochs: list[Epoch] = field(default_factory=list)
    seconds: float = 0.0
    searched: float = 0.0
    actor_seconds: float = 0.0
    needs_refit: bool = False

    @property
    def is_regional(self) -> bool:
        return ROUNDS_DONE in self.preparation

    @classmethod
    def first(cls, islands: int, seed: int) -> "SearchState":
        """Return the state before the first epoch."""
        empty = [Island.seeded(seed, index) for index in range(islands)]
        return cls({}, empty, [[] for _ in empty], np.random.default_rng(seed))


class Checkpointer:
    """Supplies the state to resume from, as `earlier`, and stores later states. This base class stores nothing."""

    earlier: SearchState | None = None

    def epoch_ended(self, state: SearchState) -> None:
        """Store the state if a checkpoint is due."""

    def wants_pause(self) -> bool:
        """Whether the search should stop here, to be resumed later."""
        return False

    def search_ended(self, state: SearchState, *, is_finished: bool) -> None:
        """Store the last state. A search that was interrupted or paused is not finished."""
