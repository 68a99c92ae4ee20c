"""A search between two epochs: all that is needed to go on."""

from dataclasses import dataclass, field

import numpy as np

from bapga.algorithms.island import Island
from bapga.engines.base.arrays import Floats
from bapga.engines.discrete.chromosomes import Population
from bapga.islands.migration import Migrants
from bapga.islands.stopping import SearchStatus
from bapga.model.result import Epoch


@dataclass
class SearchState:
    """`arrivals` are the migrants on their way to each island, and `rng` draws their routes. `best` is one individual,
    or none before the first epoch. `seconds` is the run's clock after the last epoch, and `searched` the part of that
    which the islands have had, `actor_seconds` of it on Ray actors. `is_from_first_release` marks
    progress whose problem was built from a call list or a replan in another way."""

    preparation: dict[str, Floats]
    islands: list[Island]
    arrivals: list[list[Migrants]]
    rng: np.random.Generator
    best: Population
    standing: SearchStatus = field(default_factory=SearchStatus)
    epochs: list[Epoch] = field(default_factory=list)
    seconds: float = 0.0
    searched: float = 0.0
    actor_seconds: float = 0.0
    is_from_first_release: bool = False


class Checkpointer:
    """Offers a search the progress to go on from, and keeps what it makes of it. This one keeps nothing."""

    earlier: SearchState | None = None

    def epoch_ended(self, progress: SearchState) -> None:
        pass

    def wants_pause(self) -> bool:
        """Whether the search should stop here, to be taken up later."""
        return False

    def search_ended(self, progress: SearchState, *, is_finished: bool) -> None:
        pass
