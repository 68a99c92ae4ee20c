"""The island model's main loop: evolve for an epoch, merge, migrate."""

import dataclasses
import math
import sys
from dataclasses import dataclass

import numpy as np

from bapga.algorithms.island import Evolution
from bapga.algorithms.registry import new_island
from bapga.engines.discrete.chromosomes import empty_population, encode, schedule_at
from bapga.engines.discrete.problem import Schedule, feasible_cost
from bapga.islands.epoch import EpochTask, IslandResult, IslandTask
from bapga.islands.runner import Runner, share_on_actors
from bapga.islands.state import Checkpointer, SearchState
from bapga.islands.stopping import SearchStatus, checked_bound, reason_to_stop
from bapga.islands.topology import routes
from bapga.model.config import Config
from bapga.model.listener import Listener
from bapga.model.result import Epoch
from bapga.runtime.cancellation import is_interrupted
from bapga.runtime.clock import Clock

# An epoch that the clock paces lasts this share of the search so far, within these bounds in seconds, or
# longer if it would not hold two generations.
EPOCH_SHARE, SHORTEST_EPOCH, LONGEST_EPOCH = 0.2, 0.05, 20.0


@dataclass(frozen=True)
class Outcome:
    best: Schedule | None
    standing: SearchStatus
    stopped_by: str
    epochs: tuple[Epoch, ...]
    actor_seconds: float = 0.0
    waiting_seconds: float = 0.0


def _first_progress(evolution: Evolution, config: Config) -> SearchState:
    islands = [new_island(evolution.problem, config.seed, index) for index in range(config.islands or 1)]
    nobody = empty_population(0, len(evolution.problem.vessels))
    return SearchState(
        evolution.preparation(), islands, [[] for _ in islands], np.random.default_rng(config.seed), nobody
    )


@dataclass
class Driver:
    """Holds the islands between epochs. With `generations` and no time limit, its course depends on the seed and the
    configuration alone, and not on who works the shifts or on where it was paused."""

    evolution: Evolution
    config: Config
    runner: Runner
    clock: Clock
    listener: Listener
    checkpointer: Checkpointer

    def __post_init__(self) -> None:
        self._progress = self.checkpointer.earlier or _first_progress(self.evolution, self.config)

    def run(self) -> Outcome:
        """An epoch that an interrupt cuts short gives its best plan, but stays out of the progress."""
        progress, cut_short = self._progress, []
        reason = self._reason_to_stop() if progress.epochs else None
        waiting = self.runner.load(self.evolution) if reason is None else 0.0
        began, actor_seconds = self.clock.elapsed - progress.searched, progress.actor_seconds
        while reason is None:
            epoch_began = self.clock.elapsed
            reports = sorted(self.runner.run(self._shifts()), key=lambda report: report.island.index)
            actor_seconds += (self.clock.elapsed - epoch_began) * share_on_actors([one.record for one in reports])
            if is_interrupted():
                reason, cut_short = "interrupted", [report.best for report in reports]
                break
            if reports:
                progress.seconds, progress.searched = self.clock.elapsed, self.clock.elapsed - began
                progress.actor_seconds = actor_seconds
                self._end_epoch(reports)
            reason = self._reason_to_stop() or ("paused" if self.checkpointer.wants_pause() else None)
        if progress.epochs:
            self.checkpointer.search_ended(progress, is_finished=reason not in ("interrupted", "paused"))
        best = min([*filter(None, [self._best()]), *cut_short], key=lambda plan: plan.cost, default=None)
        standing = progress.standing
        if standing.bound is None and self.evolution.bound > -math.inf:
            standing = dataclasses.replace(standing, bound=self.evolution.bound)
        return Outcome(best, standing, reason, tuple(progress.epochs), actor_seconds, waiting)

    def _reason_to_stop(self) -> str | None:
        return reason_to_stop(self._progress.standing, self.config, self.clock, may_stall=not self.runner.is_starting)

    def _best(self) -> Schedule | None:
        best = self._progress.best
        return schedule_at(self.evolution.alleles, best, 0) if len(best.cost) else None

    def _shifts(self) -> list[EpochTask]:
        config, progress, left = self.config, self._progress, max(0.0, self.clock.remaining)
        generations, seconds = config.migration.interval or self.evolution.interval, left
        if config.generations is not None:
            generations = min(generations, config.generations - progress.standing.generation)
        elif config.migration.interval is None:
            # Equal time instead of equal generations leaves no host waiting for another.
            generations, seconds = sys.maxsize, min(left, self._paced_seconds())
        visits = [IslandTask(island, tuple(progress.arrivals[island.index])) for island in progress.islands]
        hosts = min(self.runner.hosts(), len(visits))
        incumbent = self._best() if config.migration.merge else None
        return [
            EpochTask(
                tuple(visits[host::hosts]), incumbent, config.migration, generations, seconds, left, self.clock.elapsed
            )
            for host in range(hosts)
        ]

    def _paced_seconds(self) -> float:
        epochs, searched = self._progress.epochs, self._progress.searched
        seconds = max(SHORTEST_EPOCH, min(EPOCH_SHARE * searched, LONGEST_EPOCH))
        if len(epochs) > 1:
            before, last = epochs[-2:]
            per_generation = (last.seconds - before.seconds) / max(1, last.generation - before.generation)
            seconds = max(seconds, min(2 * per_generation, 0.5 * searched))
        return seconds

    def _end_epoch(self, reports: list[IslandResult]) -> None:
        progress = self._progress
        for report in reports:
            progress.islands[report.island.index] = report.island
        merge_gain = self._take_best([report.best for report in reports])
        self._send_migrants(reports)
        epoch = Epoch(
            number=len(progress.epochs) + 1,
            generation=progress.standing.generation,
            seconds=self.clock.elapsed,
            best_cost=progress.standing.cost,
            lower_bound=progress.standing.bound,
            merge_gain=merge_gain,
            islands=tuple(report.record for report in reports),
            migrations=tuple(migration for report in reports for migration in report.migrations),
        )
        progress.epochs.append(epoch)
        self.checkpointer.epoch_ended(progress)
        self.listener.epoch_ended(epoch)

    def _take_best(self, bests: list[Schedule]) -> float:
        """Bring the best plan and the standing up to date. Returns what merging saved."""
        problem, progress, before = self.evolution.problem, self._progress, self._best()
        standing = progress.standing
        standing.generation = max(island.generation for island in progress.islands)
        best = single = min([*bests, *filter(None, [before])], key=lambda plan: plan.cost)
        if self.config.migration.merge:
            best = min(self.evolution.combine(bests, before), single, key=lambda plan: plan.cost)
        if before is None or best.cost < before.cost * (1 - 1e-12):
            standing.improved_at = standing.generation
        progress.best, standing.cost = encode(problem, best), feasible_cost(problem, best.cost)
        bound = max(self.evolution.bound, *(island.bound for island in progress.islands))
        standing.is_impossible = standing.cost is None and bound >= problem.overrun_rate / 2
        standing.bound = checked_bound(bound, best.cost) if bound > -math.inf else None
        return single.cost - best.cost if feasible_cost(problem, single.cost) is not None else 0.0

    def _send_migrants(self, reports: list[IslandResult]) -> None:
        progress, departures = self._progress, {report.island.index: report.departures for report in reports}
        progress.arrivals = [[] for _ in progress.islands]
        for source, target in routes(self.config.migration.topology, len(progress.islands), progress.rng):
            if source in departures:
                progress.arrivals[target].append(departures[source])
