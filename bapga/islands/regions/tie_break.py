"""Chooses among plans of equal cost, region by region."""

import dataclasses
import itertools
import math
import time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bapga.engines.regional import Decomposition, Region
from bapga.islands.task_runner import TaskRunner
from bapga.runtime.deadline import Deadline
from bapga.runtime.pool import Worker

# Moving single vessels until none can leave sooner takes one worker about this long per vessel.
SHORTENING_SECONDS_PER_VESSEL = 2e-4

# A timed search waits for that this many times as long, and this many seconds more.
PATIENCE_FACTOR, LEAST_PATIENCE = 4, 3.0


class TieBreakTask(NamedTuple):
    """Shortens a region's stays at no cost, after a local search of at most `seconds`."""

    region: Region
    seed: np.random.SeedSequence
    seconds: float

    def run(self, worker: Worker) -> NDArray[Any]:
        """Return the stays to paste."""
        deadline, problem = Deadline(time.monotonic() + self.seconds, worker.cancel), self.region.problem()
        plan = problem.operators.reduce_port_time(problem.current, np.random.default_rng(self.seed), deadline)
        return problem.stays(
            problem.engine.shorten_stays(plan if problem.fits(plan) else problem.current), problem.current
        )


def break_ties(whole: Decomposition, tasks: TaskRunner, seed: int, search_seconds: float) -> None:
    """Search for `search_seconds`, then move the borders until a later pass shortens no stay.

    That may pass the time limit, but not by so much that a worker that hangs could keep the plan from its user.
    """
    vessels = sum(period.vessels for period in whole.periods(1, 0))
    patience = (
        search_seconds + LEAST_PATIENCE + PATIENCE_FACTOR * SHORTENING_SECONDS_PER_VESSEL * vessels / tasks.capacity
    )
    tasks.clock = dataclasses.replace(tasks.clock, limit=tasks.clock.elapsed + patience)
    for number in itertools.count():
        has_changed = _run_pass(whole, tasks, seed, number, 0.0 if number else search_seconds)
        if (number > 0 and not has_changed) or tasks.is_time_up:
            return


def _run_pass(whole: Decomposition, tasks: TaskRunner, seed: int, number: int, seconds: float) -> bool:
    regions = list(filter(None, map(whole.region, whole.periods(whole.usual_regions, number))))

    def task_for(index: int) -> TieBreakTask:
        own_seed = np.random.SeedSequence(seed, spawn_key=(index,))
        return TieBreakTask(regions[index], own_seed, seconds / math.ceil(len(regions) / tasks.capacity))

    changes = [stays for stays in tasks.run_all(len(regions), task_for) if stays is not None and len(stays)]
    for stays in changes:
        whole.paste(stays)
    return bool(changes)
