"""The island model's main loop: evolve for an epoch, merge the islands' best solutions, and route their migrants."""

import dataclasses
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, field

from bapga.algorithms.island import Evolution, best_first
from bapga.engines.protocol import Solution, feasible_cost
from bapga.islands.epoch import EpochTask, IslandResult, IslandTask, share_on_actors
from bapga.islands.state import Checkpointer, SearchState
from bapga.islands.stopping import SearchStatus, checked_bound, reason_to_stop
from bapga.islands.topology import routes
from bapga.islands.workers import IslandWorkers
from bapga.model.config import Config
from bapga.model.result import Epoch, StopReason
from bapga.runtime.clock import Clock

# A timed epoch lasts this share of the search so far, within these bounds in seconds. It is made longer if two
# generations would not fit.
EPOCH_SHARE, SHORTEST_EPOCH, LONGEST_EPOCH = 0.2, 0.05, 20.0


@dataclass(frozen=True)
class SearchOutcome:
    """How a search ended. `best` is None if no island returned a solution."""

    best: Solution | None
    stopped_by: StopReason
    status: SearchStatus = field(default_factory=SearchStatus)
    epochs: tuple[Epoch, ...] = ()
    actor_seconds: float = 0.0
    waiting_seconds: float = 0.0


@dataclass
class Driver:
    """Holds the islands between epochs, and calls `on_epoch` after each with the best solution so far.

    With `generations` and no time limit, the search depends on the seed and the configuration alone, and not on which
    workers run it or on where it was paused.
    """

    evolution: Evolution
    config: Config
    workers: IslandWorkers
    clock: Clock
    checkpointer: Checkpointer
    on_epoch: Callable[[Epoch, Solution], None]

    def __post_init__(self) -> None:
        self._state = self.checkpointer.earlier or SearchState.first({}, self.config.islands or 1, self.config.seed)
        self._state.preparation = self.evolution.preparation()

    def run(self) -> SearchOutcome:
        """Run epochs until there is a reason to stop.

        A cancelled epoch can still supply the best solution, but it is not stored in the checkpoint.
        """
        state, clock, cut_short = self._state, self.clock, []
        reason = self._reason_to_stop() if state.epochs else None
        waiting = self.workers.broadcast(self.evolution, clock) if reason is None else 0.0
        began, actor_seconds = clock.elapsed - state.searched, state.actor_seconds
        while reason is None:
            epoch_began = clock.elapsed
            results = sorted(self.workers.run(self._epoch_tasks(), clock), key=lambda result: result.island.index)
            actor_seconds += (clock.elapsed - epoch_began) * share_on_actors([result.record for result in results])
            if clock.cancel.is_cancelled:
                reason, cut_short = StopReason.INTERRUPTED, [result.best for result in results]
                break
            if results:
                state.seconds, state.searched, state.actor_seconds = clock.elapsed, clock.elapsed - began, actor_seconds
                self._end_epoch(results)
            reason = self._reason_to_stop() or (StopReason.PAUSED if self.checkpointer.wants_pause() else None)
        if state.epochs:
            self.checkpointer.search_ended(state, is_finished=reason not in (StopReason.INTERRUPTED, StopReason.PAUSED))
        best, status = next(iter(best_first([self._best(), *cut_short])), None), state.status
        if status.bound is None and self.evolution.bound > -math.inf:
            status = dataclasses.replace(status, bound=self.evolution.bound)
        return SearchOutcome(best, reason, status, tuple(state.epochs), actor_seconds, waiting)

    def _reason_to_stop(self) -> StopReason | None:
        return reason_to_stop(self._state.status, self.config, self.clock, may_stall=not self.workers.is_starting)

    def _best(self) -> Solution | None:
        return self.evolution.engine.decode(self._state.best, 0) if len(self._state.best) else None

    def _epoch_tasks(self) -> list[EpochTask]:
        """Divide the islands evenly into one task for each worker."""
        config, state, left = self.config, self._state, max(0.0, self.clock.remaining)
        generations, seconds = config.migration.interval or self.evolution.interval, left
        if config.generations is not None:
            generations = min(generations, config.generations - state.status.generation)
        elif config.migration.interval is None:
            # All workers get the same time, so that none waits for a slower one.
            generations, seconds = sys.maxsize, min(left, self._paced_seconds())
        islands = tuple(IslandTask(island, tuple(state.arrivals[island.index])) for island in state.islands)
        workers = min(self.workers.count(), len(islands))
        incumbent = self._best() if config.migration.merge else None
        task = EpochTask((), incumbent, config.migration, generations, seconds, left, self.clock.elapsed)
        return [task._replace(islands=islands[worker::workers]) for worker in range(workers)]

    def _paced_seconds(self) -> float:
        epochs, searched = self._state.epochs, self._state.searched
        seconds = max(SHORTEST_EPOCH, min(EPOCH_SHARE * searched, LONGEST_EPOCH))
        if len(epochs) > 1:
            before, last = epochs[-2:]
            per_generation = (last.seconds - before.seconds) / max(1, last.generation - before.generation)
            seconds = max(seconds, min(2 * per_generation, 0.5 * searched))
        return seconds

    def _end_epoch(self, results: list[IslandResult]) -> None:
        state = self._state
        for result in results:
            state.islands[result.island.index] = result.island
        best, merge_gain = self._merge([result.best for result in results])
        self._route_migrants(results)
        epoch = Epoch(
            number=len(state.epochs) + 1,
            generation=state.status.generation,
            seconds=self.clock.elapsed,
            best_cost=state.status.cost,
            lower_bound=state.status.bound,
            merge_gain=merge_gain,
            islands=tuple(result.record for result in results),
            migrations=tuple(migration for result in results for migration in result.migrations),
        )
        state.epochs.append(epoch)
        self.checkpointer.epoch_ended(state)
        self.on_epoch(epoch, best)

    def _merge(self, bests: list[Solution]) -> tuple[Solution, float]:
        """Update the best solution and the status. Return that solution, and the cost that merging saved."""
        engine, state, before = self.evolution.engine, self._state, self._best()
        status = state.status
        status.generation = max(island.generation for island in state.islands)
        best = single = best_first([*bests, before])[0]
        if self.config.migration.merge:
            best = best_first([self.evolution.combine(bests, before), single])[0]
        if before is None or best.cost < before.cost * (1 - 1e-12):
            status.improved_at = status.generation
        state.best, status.cost = engine.encode(best), feasible_cost(engine, best.cost)
        bound = max(self.evolution.bound, *(island.bound for island in state.islands))
        status.is_impossible = status.cost is None and bound >= engine.infeasible_cost / 2
        status.bound = checked_bound(bound, best.cost) if bound > -math.inf else None
        return best, single.cost - best.cost if feasible_cost(engine, single.cost) is not None else 0.0

    def _route_migrants(self, results: list[IslandResult]) -> None:
        state, departures = self._state, {result.island.index: result.departures for result in results}
        state.arrivals = [[] for _ in state.islands]
        for source, target in routes(self.config.migration.topology, len(state.islands), state.rng):
            if source in departures:
                state.arrivals[target].append(departures[source])
