"""Keeps a search's state and history up to date, for either driver."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bapga.algorithms.island import Island
from bapga.engines.protocol import PlanEngine, Solution, feasible_cost
from bapga.islands.epoch import joined_records
from bapga.islands.state import Checkpointer, SearchState
from bapga.islands.stopping import SearchStatus, checked_bound, is_improvement, reason_to_stop
from bapga.islands.workers import IslandWorkers
from bapga.model.config import Config
from bapga.model.result import Epoch, Find, IslandRecord, Migration, StopReason
from bapga.runtime.clock import Clock

# A timed epoch lasts this share of the search so far, within these bounds in seconds.
EPOCH_SHARE, SHORTEST_EPOCH, LONGEST_EPOCH = 0.2, 0.05, 20.0


class SearchSetup(NamedTuple):
    """What a driver works with.

    Attributes:
        most_islands: Up to how many islands it may add as workers join.
        on_epoch: Called after each epoch with the best solution so far.
    """

    config: Config
    most_islands: int
    workers: IslandWorkers
    clock: Clock
    checkpointer: Checkpointer
    on_epoch: Callable[[Epoch, Solution], None]


@dataclass(frozen=True)
class SearchOutcome:
    """How a search ended. `best` is None if no island returned a solution."""

    best: Solution | None
    stopped_by: StopReason
    status: SearchStatus = field(default_factory=SearchStatus)
    epochs: tuple[Epoch, ...] = ()
    actor_seconds: float = 0.0
    waiting_seconds: float = 0.0
    islands: int | None = None


class Progress:
    """Holds the state that a search resumes from, or else a new one."""

    def __init__(self, setup: SearchSetup, engine: PlanEngine[Any]) -> None:
        self._setup, self._engine, config = setup, engine, setup.config
        self.state = setup.checkpointer.earlier or SearchState.first(config.islands or 1, config.seed)
        self._began, self._waited = setup.clock.elapsed - self.state.searched, 0.0
        self._earlier_actor_seconds, self._finds = self.state.actor_seconds, list[Find]()

    def begin(self, shared: Any) -> None:
        """Give the workers this object, and start timing the search."""
        self._waited = self._setup.workers.begin(shared, self._setup.clock)
        self._began = self._setup.clock.elapsed - self.state.searched

    @property
    def paced_seconds(self) -> float:
        """The length of a timed epoch at this point."""
        return max(SHORTEST_EPOCH, min(EPOCH_SHARE * (self._setup.clock.elapsed - self._began), LONGEST_EPOCH))

    def add_islands(self) -> None:
        """Add an island for each worker that has none, as far as that is allowed."""
        state, setup = self.state, self._setup
        for index in range(len(state.islands), min(setup.most_islands, setup.workers.count)):
            state.islands.append(Island.seeded(setup.config.seed, index))
            state.arrivals.append([])

    def note_best(self, cost: float, bound: float | None, *, is_better: bool) -> None:
        status = self.state.status
        status.improved_at = status.generation if is_better else status.improved_at
        status.cost = feasible_cost(self._engine, cost)
        status.is_impossible = status.cost is None and (bound or 0) >= self._engine.infeasible_cost / 2
        status.bound = None if bound is None else checked_bound(bound, cost)

    def note_finds(self, finds: Iterable[Find]) -> None:
        """Take new best plans of the present epoch. Those that an earlier one matches are dropped at its end."""
        self._finds += (find for find in finds if feasible_cost(self._engine, find.cost) is not None)

    def _take_finds(self) -> tuple[Find, ...]:
        before = self.state.epochs[-1].best_cost if self.state.epochs else None
        finds, best = [], math.inf if before is None else before
        for find in sorted(self._finds, key=lambda find: find.seconds):
            if is_improvement(find.cost, best):
                finds.append(find)
                best = find.cost
        self._finds.clear()
        return tuple(finds)

    def reason_to_stop(self) -> StopReason | None:
        setup = self._setup
        return reason_to_stop(self.state.status, setup.config, setup.clock, may_stall=not setup.workers.is_awaited)

    def end_epoch(
        self, best: Solution, records: Iterable[IslandRecord], migrations: Iterable[Migration], merge_gain: float
    ) -> None:
        """Record an epoch, store the state if that is due, and report both."""
        state, now = self.state, self._setup.clock.elapsed
        state.seconds, state.searched, state.actor_seconds = now, now - self._began, self._actor_seconds
        latest: dict[int, IslandRecord] = {}
        for record in records:
            latest[record.island] = joined_records(latest[record.island], record) if record.island in latest else record
        epoch = Epoch(
            number=len(state.epochs) + 1,
            generation=state.status.generation,
            seconds=now,
            best_cost=state.status.cost,
            lower_bound=state.status.bound,
            merge_gain=merge_gain,
            islands=tuple(latest[island] for island in sorted(latest)),
            migrations=tuple(migrations),
            finds=self._take_finds(),
        )
        state.epochs.append(epoch)
        self._setup.checkpointer.epoch_ended(state)
        self._setup.on_epoch(epoch, best)

    @property
    def _actor_seconds(self) -> float:
        return self._earlier_actor_seconds + self._setup.workers.actor_seconds

    def finish(self, reason: StopReason) -> None:
        """Store the last state."""
        if self.state.epochs:
            is_finished = reason not in (StopReason.INTERRUPTED, StopReason.PAUSED)
            self._setup.checkpointer.search_ended(self.state, is_finished=is_finished)

    def outcome(self, best: Solution | None, reason: StopReason, status: SearchStatus) -> SearchOutcome:
        state = self.state
        return SearchOutcome(
            best, reason, status, tuple(state.epochs), self._actor_seconds, self._waited, len(state.islands)
        )
