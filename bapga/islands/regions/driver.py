"""The main loop of a search by regions: hand out each round's parts, and paste what comes back into one plan.

With `generations`, a round ends when all of its parts have. The parts and their random numbers depend on the problem
and the seed alone, so any number of workers gives the same plan. Otherwise a region is handed out as soon as a worker
is idle and no region that overlaps it is out, and there are more regions when there are more workers.
"""

import dataclasses
import functools
import itertools
import sys
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bapga.engines.protocol import Solution
from bapga.engines.regional import Decomposition, Pass, Period, Region, RegionalEngine
from bapga.islands.progress import Progress, SearchOutcome, SearchSetup
from bapga.islands.regions.elites import Elites
from bapga.islands.regions.history import EpochHistory
from bapga.islands.regions.locks import PeriodLocks
from bapga.islands.regions.rounds import Round, all_rounds, first_rounds
from bapga.islands.regions.tasks import PartTask, RegionResult, RegionTask
from bapga.islands.regions.tie_break import break_ties
from bapga.islands.state import ROUNDS_DONE
from bapga.islands.stopping import is_improvement
from bapga.islands.task_runner import TaskRunner
from bapga.model.result import MERGED, Find, StopReason

# Each timed generation takes this many times as long as the one before. No region gets more than so many seconds, so
# that little is lost with a worker.
GROWTH, LONGEST_REGION_SECONDS = 1.6, 8.0

# The most of the time left that a pass may take. The rest is for the bound, without which prices are of little use.
PASS_SHARE = 0.6

# Prices that are heated again and cooled in haste are no better. So a timed search reprices only if it has this many
# times as long left as the last repricing took.
REPRICINGS_LEFT = 4

# A timed round has this many more regions than workers, so that an idle worker finds one that overlaps none at work.
# More would be shorter, and short regions improve more slowly.
SPARE_REGIONS = 2

_SERVICE_BOUND = "service_bound"


class RegionalDriver:
    """Holds the best plan and the prices. `service` is the engine without the prices on changes, if there are any.

    Attributes:
        service_bound: A lower bound for `service`.
    """

    def __init__(
        self, engine: RegionalEngine, first: Solution, service: RegionalEngine | None, setup: SearchSetup
    ) -> None:
        self._engine, self._setup, self._config = engine, setup, setup.config
        self._progress = Progress(setup, engine)
        self._state, stored = self._progress.state, self._progress.state.preparation
        self._tasks = TaskRunner(setup.workers, setup.clock, max(setup.most_islands, len(self._state.islands)))
        self._whole = engine.decompose(engine.decode(self._state.best, 0) if stored else first, stored)
        self._service = service and service.decompose(service.greedy())
        self.service_bound = float(stored.get(_SERVICE_BOUND, 0.0))
        self._rounds_done, self._elites = int(stored.get(ROUNDS_DONE, 0)), Elites(stored)
        self._history, self._locks = EpochHistory(engine), PeriodLocks()
        self._is_in_step = self._config.generations is not None
        self._turns, self._is_pause_due, self._noted_cost = deque[int](), False, self._whole.cost
        self._first_round_count, self._repricing_seconds = len(first_rounds(has_service=service is not None)), 0.0
        self._has_old_prices = False

    def run(self) -> SearchOutcome:
        """Run rounds until there is a reason to stop."""
        if not (self._state.epochs and self._reason_to_stop()):
            self._progress.begin(None)
        for next_round in itertools.islice(all_rounds(has_service=self._service is not None), self._rounds_done, None):
            if reason := self._reason_to_stop():
                break
            self._run_round(next_round)
        assert reason
        while self._locks and reason in (StopReason.TIME_LIMIT, StopReason.PAUSED) and self._tasks.may_wait:
            self._tasks.collect()
        self._locks.break_all()
        if self._history and not self._is_in_step:
            self._end_epoch()
        self._progress.finish(reason)
        status = dataclasses.replace(self._state.status, bound=min(self._whole.bound, self._whole.cost))
        return self._progress.outcome(self._whole.solution(), reason, status)

    def break_ties(self, best: Solution, seconds: float) -> Solution:
        """Return a solution that costs no more, in which no vessel waits or works longer than necessary."""
        self._whole.set_solution(self._engine.left_shift(best))
        break_ties(self._whole, self._tasks, self._config.seed, seconds)
        return self._whole.solution()

    def _reason_to_stop(self) -> StopReason | None:
        reason = self._progress.reason_to_stop()
        if self._rounds_done < self._first_round_count and not self._tasks.is_time_up:
            return None
        return reason or (StopReason.PAUSED if self._is_pause_due else None)

    def _run_round(self, this: Round) -> None:
        """Run a round. One that is cut short still improves the plan, but in step it is not checkpointed."""
        if this.kind == "repricing":
            is_complete = self._reprice(this)
        elif this.kind == "bounding" and self._has_old_prices:
            is_complete = True
        elif this.kind != "generation":
            is_complete = self._run_pass(this)
        elif self._is_in_step:
            is_complete = self._run_generation_in_step(this.number)
        else:
            is_complete = self._hand_out_generation(this.number)
        if self._setup.clock.cancel.is_cancelled and self._is_in_step:
            return
        self._rounds_done += is_complete
        self._state.status.generation += is_complete and this.kind == "generation"
        self._note_best()
        if self._history and (self._is_in_step or this.kind != "generation"):
            self._end_epoch()
        elif self._state.epochs and this.kind == "bounding" and is_complete:
            self._store()

    def _reprice(self, this: Round) -> bool:
        clock = self._tasks.clock
        self._has_old_prices = not self._is_in_step and clock.remaining < REPRICINGS_LEFT * self._repricing_seconds
        if self._has_old_prices:
            return True
        began, is_complete = clock.elapsed, self._run_pass(this)
        self._repricing_seconds = clock.elapsed - began
        return is_complete

    def _run_pass(self, this: Round) -> bool:
        target = self._service if this.is_for_service and self._service else self._whole
        work = self._pass_for(this, target)

        def task_for(index: int) -> PartTask:
            return PartTask(
                work.part(index), self._seed(index), PASS_SHARE * self._tasks.seconds_each(len(work.periods) - index)
            )

        parts = self._tasks.run_all(len(work.periods), task_for)
        work.finish([part and part.result for part in parts])
        self.service_bound = max(self.service_bound, self._service.bound if self._service else 0.0)
        if this == Round("construction"):
            hosts = [(self._next_island(), part.host) for part in parts if part]
            self._history.add_construction(hosts, self._whole.cost)
            self._note_find(0, MERGED, "construction")
        return None not in parts

    def _pass_for(self, this: Round, target: Decomposition) -> Pass:
        parts, workers = self._region_count(0), self._tasks.capacity
        if not self._is_in_step and parts > workers:
            # A pass ends with its last part, so every worker gets equally many.
            parts = max(workers * round(parts / workers), target.fewest_regions)
        if this.kind == "construction":
            return target.construction(parts, with_plans=not this.is_for_service)
        return target.repricing(this.number, parts) if this.kind == "repricing" else target.bounding(parts)

    def _run_generation_in_step(self, generation: int) -> bool:
        periods = self._whole.periods(self._whole.usual_regions, generation)
        regions = [(period, region) for period in periods if (region := self._whole.region(period))]
        generations = self._config.migration.interval or 1

        def task_for(index: int) -> RegionTask:
            return self._region_task(
                *regions[index], generation, generations, self._tasks.seconds_each(len(regions) - index)
            )

        results = self._tasks.run_all(len(regions), task_for)
        for result in filter(None, results):
            self._paste(result)
        return all(results)

    def _hand_out_generation(self, generation: int) -> bool:
        """Return once every region has been handed out, or there is a reason to stop.

        A pause waits for that, since the search would resume at the generation's first region.
        """
        tasks, waiting = self._tasks, self._whole.periods(self._region_count(SPARE_REGIONS), generation)
        vessels, longest = sum(period.vessels for period in waiting), max(period.vessels for period in waiting)
        rate = min(self._whole.seconds_per_vessel * GROWTH ** min(generation, 50), LONGEST_REGION_SECONDS / longest)
        # The last generation is stretched or shortened, so that it covers the whole horizon and ends with the time.
        if (rate_to_end := tasks.clock.remaining * min(tasks.capacity, len(waiting)) / vessels) < 1.5 * rate:
            rate = max(rate_to_end, self._whole.seconds_per_vessel / 5)
        while waiting and not self._progress.reason_to_stop():
            if not (tasks.has_idle_worker and (period := self._locks.first_free(waiting))):
                self._collect()
                continue
            waiting.remove(period)
            if region := self._whole.region(period):
                seconds = min(rate * period.vessels, tasks.clock.remaining)
                key = self._locks.lock(period, functools.partial(tasks.is_overdue, tasks.clock.elapsed, seconds))
                task = self._region_task(period, region, generation, self._config.migration.interval, seconds)
                tasks.start(task, functools.partial(self._take_back, key))
        return not waiting

    def _collect(self) -> None:
        self._tasks.collect()
        since = self._setup.clock.elapsed - self._state.seconds
        if self._history and since >= self._progress.paced_seconds:
            self._end_epoch()

    def _take_back(self, key: int, result: RegionResult | None) -> None:
        """Paste a region's result. A region that was lost or given up waits for the next generation."""
        if self._locks.release(key) and result:
            self._paste(result)
            self._note_best()

    def _paste(self, result: RegionResult) -> None:
        self._whole.paste(result.changes)
        self._elites.add(result.elites)
        self._history.add(result, self._whole.cost)
        self._note_find(result.record.generation, result.record.island, result.operator)

    def _note_find(self, generation: int, island: int, operator: str) -> None:
        self._progress.note_finds([Find(generation, self._setup.clock.elapsed, self._whole.cost, island, operator)])

    def _region_task(
        self, period: Period, region: Region, generation: int, generations: int | None, seconds: float
    ) -> RegionTask:
        island, seed = self._next_island(), self._seed(period.begin)
        arrivals = self._elites.arrivals(period, generation)
        return RegionTask(
            region, period, island, generation, seed, arrivals, self._config, generations or sys.maxsize, seconds
        )

    def _region_count(self, spare: int) -> int:
        wanted = 0 if self._is_in_step else spare + self._tasks.capacity
        return max(self._whole.usual_regions, min(wanted, self._whole.most_regions))

    def _seed(self, part: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._config.seed, spawn_key=(self._rounds_done, part))

    def _next_island(self) -> int:
        """Return the index under which a task is reported. The islands take turns."""
        self._progress.add_islands()
        if not self._turns:
            self._turns += range(len(self._state.islands))
        return self._turns.popleft()

    def _note_best(self) -> None:
        cost, before = self._whole.cost, self._noted_cost
        # Before the first bounding, the bound of 0 says something only of a plan that costs nothing.
        bound = self._whole.bound if self._whole.bound or not cost else None
        self._progress.note_best(cost, bound, is_better=is_improvement(cost, before))
        self._noted_cost = cost

    def _store(self) -> Solution:
        """Put the search as it stands into its state, and return its best plan."""
        best = self._whole.solution()
        counts: dict[str, NDArray[Any]] = {
            ROUNDS_DONE: np.array(self._rounds_done),
            _SERVICE_BOUND: np.array(self.service_bound),
        }
        self._state.best = self._engine.encode(best)
        self._state.preparation = self._whole.stored() | self._elites.stored() | counts
        return best

    def _end_epoch(self) -> None:
        self._progress.end_epoch(self._store(), *self._history.take())
        self._is_pause_due = self._setup.checkpointer.wants_pause()
