"""The island model's main loop: evolve the islands, merge their best solutions, and route their migrants.

With `generations`, the islands keep in step: an epoch ends when all have run it. The search then depends on the seed
and the configuration alone, and not on which workers run it or on where it was paused. Otherwise each island is merged
and sent out again as soon as it returns, so that none waits for another.
"""

import dataclasses
import functools
import math
import sys
from collections import deque

from bapga.algorithms.island import Evolution
from bapga.engines.protocol import Solution, best_first, feasible_cost
from bapga.islands.epoch import EpochTask, IslandResult
from bapga.islands.migration import routes
from bapga.islands.progress import Progress, SearchOutcome, SearchSetup
from bapga.islands.stopping import is_improvement
from bapga.islands.task_runner import TaskRunner
from bapga.model.result import MERGED, Find, StopReason

# After these, the islands that are still out may bring a better plan or a proof, or must be stored.
_AWAITS_ISLANDS = (StopReason.STAGNATION, StopReason.TIME_LIMIT, StopReason.PAUSED, StopReason.INTERRUPTED)


class Driver:
    """Holds islands whose individuals are whole plans."""

    def __init__(self, evolution: Evolution, setup: SearchSetup) -> None:
        self._evolution, self._setup, self._config = evolution, setup, setup.config
        self._progress, self._tasks = Progress(setup, evolution.engine), TaskRunner(setup.workers, setup.clock)
        self._state = self._progress.state
        self._state.preparation = evolution.preparation()
        self._best = evolution.engine.decode(self._state.best, 0) if len(self._state.best) else None
        self._results: list[IslandResult] = []
        self._merge_gain, self._routes = 0.0, list[tuple[int, int]]()

    def run(self) -> SearchOutcome:
        """Run epochs until there is a reason to stop."""
        progress, cut_short = self._progress, list[Solution]()
        if (reason := progress.reason_to_stop() if self._state.epochs else None) is None:
            progress.begin(self._evolution)
            reason = self._run_freely() if self._config.generations is None else self._run_in_step(cut_short)
        progress.finish(reason)
        status = self._state.status
        if status.bound is None and self._evolution.bound > -math.inf:
            status = dataclasses.replace(status, bound=self._evolution.bound)
        return progress.outcome(next(iter(best_first([self._best, *cut_short])), None), reason, status)

    def _reason_to_stop(self) -> StopReason | None:
        return self._progress.reason_to_stop() or (
            StopReason.PAUSED if self._setup.checkpointer.wants_pause() else None
        )

    def _run_in_step(self, cut_short: list[Solution]) -> StopReason:
        """Run epochs in which all islands wait for each other.

        A cancelled epoch adds its solutions to `cut_short`, and is not stored in the checkpoint.
        """
        state, config = self._state, self._config
        while True:
            left = (config.generations or 0) - state.status.generation
            generations = min(config.migration.interval or self._evolution.interval, left)
            task_for = functools.partial(self._task_in_step, generations)
            results = list(filter(None, self._tasks.run_all(len(state.islands), task_for, repeats_overdue=False)))
            if self._setup.clock.cancel.is_cancelled:
                cut_short += (result.best for result in results)
                return StopReason.INTERRUPTED
            if results:
                state.arrivals = [[] for _ in state.islands]
                self._routes = routes(config.migration.topology, len(state.islands), state.rng)
                for result in results:
                    self._take_back(result)
                self._end_epoch()
            if reason := self._reason_to_stop():
                return reason

    def _task_in_step(self, generations: int, index: int) -> EpochTask:
        """Return an island's task, with an equal share of the time left for the islands that have yet to run."""
        return self._task(index, generations, self._tasks.seconds_each(len(self._state.islands) - index))

    def _run_freely(self) -> StopReason:
        """Send each island out again as soon as it is back. An epoch ends after as many results as islands."""
        state, tasks, idle = self._state, self._tasks, deque[int]()
        known, reason, lasting = 0, None, None

        def receive(index: int, result: IslandResult | None) -> None:
            idle.append(index)
            if result:
                self._take_back(result)
                self._merge([result.best])

        while reason is None or (reason in _AWAITS_ISLANDS and tasks.may_wait):
            self._progress.add_islands()
            if known < len(state.islands):
                idle += range(known, known := len(state.islands))
                self._routes = routes(self._config.migration.topology, known, state.rng)
            while reason is None and idle and tasks.has_idle_worker:
                tasks.start(self._free_task(index := idle.popleft()), functools.partial(receive, index))
                state.arrivals[index] = []
            tasks.collect()
            if is_epoch_over := len(self._results) >= known:
                self._end_epoch()
                self._routes = routes(self._config.migration.topology, known, state.rng)
            found = self._reason_to_stop() if is_epoch_over else self._progress.reason_to_stop()
            # A stagnation does not last, since an island that is awaited may bring a better plan.
            lasting = lasting if found in (None, StopReason.STAGNATION) else found
            reason = lasting or found
        if self._results:
            self._end_epoch()
        return self._progress.reason_to_stop() or reason

    def _free_task(self, index: int) -> EpochTask:
        """Return an island's task, with its share of a timed epoch that is long enough for two generations."""
        state, interval, left = self._state, self._config.migration.interval, max(0.0, self._setup.clock.remaining)
        seconds = self._progress.paced_seconds
        if len(state.epochs) > 1:
            before, last = state.epochs[-2:]
            per_generation = (last.seconds - before.seconds) / max(1, last.generation - before.generation)
            seconds = max(seconds, min(2 * per_generation, 0.5 * state.searched))
        share = min(1.0, self._tasks.capacity / len(state.islands))
        return self._task(index, interval or sys.maxsize, left * share if interval else min(left, seconds * share))

    def _task(self, index: int, generations: int, seconds: float) -> EpochTask:
        state, clock, migration = self._state, self._setup.clock, self._config.migration
        return EpochTask(
            island=state.islands[index],
            islands=len(state.islands),
            arrivals=tuple(state.arrivals[index]),
            incumbent=self._best if migration.merge and migration.topology != "none" else None,
            migration=migration,
            generations=generations,
            seconds=seconds,
            seconds_left=max(0.0, clock.remaining),
            elapsed=clock.elapsed,
        )

    def _take_back(self, result: IslandResult) -> None:
        """Store an island that has returned, and send its migrants. They replace any of its own that still wait."""
        state, index = self._state, result.island.index
        state.islands[index] = result.island
        self._results.append(result)
        self._progress.note_finds(result.finds)
        for target in (target for source, target in self._routes if source == index):
            state.arrivals[target] = [
                *(one for one in state.arrivals[target] if one.source != index),
                result.departures,
            ]

    def _end_epoch(self) -> None:
        results, self._results = self._results, []
        best = self._merge([result.best for result in results])
        self._state.best = self._evolution.engine.encode(best)
        gain, self._merge_gain = self._merge_gain, 0.0
        migrations = (migration for result in results for migration in result.migrations)
        self._progress.end_epoch(best, (result.record for result in results), migrations, gain)

    def _merge(self, bests: list[Solution]) -> Solution:
        """Update the best solution, the status, and the cost that merging has saved in this epoch."""
        engine, state, before = self._evolution.engine, self._state, self._best
        state.status.generation = max(island.generation for island in state.islands)
        single: Solution = best_first([*bests, before])[0]
        best = single
        if self._config.migration.merge:
            best = best_first([self._evolution.combine(bests, before), single])[0]
        self._merge_gain += single.cost - best.cost if feasible_cost(engine, single.cost) is not None else 0.0
        self._best = best
        if is_improvement(best.cost, single.cost):
            find = Find(state.status.generation, self._setup.clock.elapsed, best.cost, MERGED, "merge")
            self._progress.note_finds([find])
        bound = max(self._evolution.bound, *(island.bound for island in state.islands))
        is_better = before is None or is_improvement(best.cost, before.cost)
        self._progress.note_best(best.cost, bound if bound > -math.inf else None, is_better=is_better)
        return best
