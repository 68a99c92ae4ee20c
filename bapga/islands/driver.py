"""The island model's main loop: evolve for an epoch, merge, migrate."""

import math
import sys
from dataclasses import dataclass

import numpy as np

from bapga.events import Clock, Listener
from bapga.islands.host import Report, Shift, Visit
from bapga.islands.migration import Party
from bapga.islands.runner import Runner
from bapga.islands.stopping import Standing, reason_to_stop
from bapga.islands.topology import routes
from bapga.model.config import Config
from bapga.model.result import Epoch
from bapga.search.algorithms import new_island
from bapga.search.island import Evolution
from bapga.search.problem import Schedule, feasible_cost

# An epoch that the clock paces lasts this share of the search so far, within these bounds in seconds, or
# longer if it would not hold two generations.
EPOCH_SHARE, SHORTEST_EPOCH, LONGEST_EPOCH = 0.2, 0.05, 20.0


@dataclass(frozen=True)
class Outcome:
    best: Schedule | None
    standing: Standing
    stopped_by: str
    epochs: tuple[Epoch, ...]


class Driver:
    """Holds the islands between epochs. With `generations` and no time limit, its course depends on the seed and the
    configuration alone, and not on who works the shifts."""

    def __init__(self, evolution: Evolution, config: Config, runner: Runner, clock: Clock, listener: Listener) -> None:
        self._evolution, self._config, self._runner, self._clock, self._listener = (
            evolution,
            config,
            runner,
            clock,
            listener,
        )
        self._islands = [new_island(evolution.problem, config.seed, index) for index in range(config.islands or 1)]
        self._arrivals: list[list[Party]] = [[] for _ in self._islands]
        self._rng = np.random.default_rng(config.seed)
        self._best: Schedule | None = None
        self._standing = Standing()
        self._epochs: list[Epoch] = []

    def run(self) -> Outcome:
        """Ctrl-C ends the search like any other reason, with the best plan of the last whole epoch."""
        reason = None
        try:
            self._runner.load(self._evolution)
            began = self._clock.elapsed
            while reason is None:
                if reports := self._runner.run(self._shifts(self._clock.elapsed - began)):
                    self._end_epoch(sorted(reports, key=lambda report: report.island.index))
                reason = reason_to_stop(
                    self._standing, self._config, self._clock, may_stall=not self._runner.is_starting
                )
        except KeyboardInterrupt:
            reason = "interrupted"
        return Outcome(self._best, self._standing, reason, tuple(self._epochs))

    def _shifts(self, searched: float) -> list[Shift]:
        config, left = self._config, max(0.0, self._clock.remaining)
        generations, seconds = config.migration.interval or self._evolution.interval, left
        if config.generations is not None:
            generations = min(generations, config.generations - self._standing.generation)
        elif config.migration.interval is None:
            # Equal time instead of equal generations leaves no host waiting for another.
            generations, seconds = sys.maxsize, min(left, self._paced_seconds(searched))
        visits = [Visit(island, tuple(parties)) for island, parties in zip(self._islands, self._arrivals, strict=True)]
        hosts = min(self._runner.hosts(), len(visits))
        incumbent = self._best if config.migration.merge else None
        return [
            Shift(
                tuple(visits[host::hosts]), incumbent, config.migration, generations, seconds, left, self._clock.elapsed
            )
            for host in range(hosts)
        ]

    def _paced_seconds(self, searched: float) -> float:
        seconds = max(SHORTEST_EPOCH, min(EPOCH_SHARE * searched, LONGEST_EPOCH))
        if len(self._epochs) > 1:
            before, last = self._epochs[-2:]
            per_generation = (last.seconds - before.seconds) / max(1, last.generation - before.generation)
            seconds = max(seconds, min(2 * per_generation, 0.5 * searched))
        return seconds

    def _end_epoch(self, reports: list[Report]) -> None:
        for report in reports:
            self._islands[report.island.index] = report.island
        merge_gain = self._take_best([report.best for report in reports])
        self._send_migrants(reports)
        standing = self._standing
        epoch = Epoch(
            number=len(self._epochs) + 1,
            generation=standing.generation,
            seconds=self._clock.elapsed,
            best_cost=standing.cost,
            lower_bound=standing.bound,
            merge_gain=merge_gain,
            islands=tuple(report.record for report in reports),
            migrations=tuple(migration for report in reports for migration in report.migrations),
        )
        self._epochs.append(epoch)
        self._listener.epoch_ended(epoch)

    def _take_best(self, bests: list[Schedule]) -> float:
        """Bring the best plan and the standing up to date. Returns what merging saved."""
        problem, standing = self._evolution.problem, self._standing
        standing.generation = max(island.generation for island in self._islands)
        best = single = min([*bests, *filter(None, [self._best])], key=lambda plan: plan.cost)
        if self._config.migration.merge:
            best = min(self._evolution.combine(bests, self._best), single, key=lambda plan: plan.cost)
        if self._best is None or best.cost < self._best.cost * (1 - 1e-12):
            standing.improved_at = standing.generation
        self._best, standing.cost = best, feasible_cost(problem, best.cost)
        bound = max(self._evolution.bound, *(island.bound for island in self._islands))
        standing.is_impossible = standing.cost is None and bound >= problem.overrun_rate / 2
        standing.bound = min(bound, best.cost) if bound > -math.inf else None
        return single.cost - best.cost if feasible_cost(problem, single.cost) is not None else 0.0

    def _send_migrants(self, reports: list[Report]) -> None:
        departures = {report.island.index: report.departures for report in reports}
        self._arrivals = [[] for _ in self._islands]
        for source, target in routes(self._config.migration.topology, len(self._islands), self._rng):
            if source in departures:
                self._arrivals[target].append(departures[source])
