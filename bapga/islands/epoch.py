"""Evolves islands for one epoch. The same code runs in a Ray actor and in the driver's threads."""

import copy
import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bapga.algorithms.island import Budget, Evolution, Island
from bapga.engines.discrete.chromosomes import distances, schedule_at, take
from bapga.engines.discrete.problem import Schedule, feasible_cost
from bapga.islands.migration import Migrants, admit, emigrants
from bapga.model.config import MigrationConfig
from bapga.model.result import Improvement, IslandRecord, Migration
from bapga.runtime.deadline import is_past

MOST_IMPROVEMENTS_KEPT = 10


class IslandTask(NamedTuple):
    island: Island
    arrivals: tuple[Migrants, ...]


class EpochTask(NamedTuple):
    """One host's epoch: its islands in turn, each for `generations` or for its share of `seconds`, and all within
    `seconds_left`. `elapsed` is the run's clock at the start. Hosts share no clock, so times are relative."""

    visits: tuple[IslandTask, ...]
    incumbent: Schedule | None
    migration: MigrationConfig
    generations: int
    seconds: float
    seconds_left: float
    elapsed: float


class IslandResult(NamedTuple):
    island: Island
    best: Schedule
    departures: Migrants
    migrations: tuple[Migration, ...]
    record: IslandRecord


def run_epoch_task(evolution: Evolution, shift: EpochTask, host: str) -> list[IslandResult]:
    """A report per island, except those left when time runs out. The first always gets its turn."""
    began = time.monotonic()
    reports: list[IslandResult] = []
    for turn, visit in enumerate(shift.visits, 1):
        if reports and is_past(began + shift.seconds_left):
            break
        pause = began + shift.seconds * turn / len(shift.visits)
        budget = Budget(shift.generations, pause, began + shift.seconds_left)
        reports.append(_visit(evolution, shift, visit, budget, began - shift.elapsed, host))
    return reports


def _visit(
    evolution: Evolution, shift: EpochTask, visit: IslandTask, budget: Budget, run_began: float, host: str
) -> IslandResult:
    # The driver's own islands stay as they are until the epoch is whole.
    visit = visit._replace(island=copy.deepcopy(visit.island))
    island, problem = visit.island, evolution.problem
    improvements = []
    if len(island.population.cost) == 0:
        evolution.found(island, budget.deadline)
        improvements.append(Improvement(0, time.monotonic() - run_began, float(island.population.cost.min())))
    migrations = _receive(evolution, visit, shift.migration)
    if shift.incumbent is not None:
        evolution.adopt(island, shift.incumbent)
    improvements += _evolve(evolution, island, budget, run_began)
    improvements = [point for point in improvements if feasible_cost(problem, point.cost) is not None]

    population = island.population
    best_row = int(population.cost.argmin())
    feasible = population.cost[population.cost < problem.overrun_rate]
    record = IslandRecord(
        island=island.index,
        host=host,
        generation=island.generation,
        best_cost=float(feasible.min()) if len(feasible) else None,
        mean_cost=float(feasible.mean()) if len(feasible) else None,
        diversity=float(distances(population, take(population, [best_row])).mean()),
        improvements=tuple(improvements[:: 1 + len(improvements) // MOST_IMPROVEMENTS_KEPT]),
    )
    departures = Migrants(island.index, emigrants(population, shift.migration.migrants))
    return IslandResult(island, schedule_at(evolution.alleles, population, best_row), departures, migrations, record)


def _receive(evolution: Evolution, visit: IslandTask, config: MigrationConfig) -> tuple[Migration, ...]:
    island, migrations = visit.island, []
    for source, members in visit.arrivals:
        for row, cost in enumerate(members.cost.tolist()):
            joined = admit(island.population, take(members, [row]), evolution.size, config.replacement, island.rng)
            island.population = joined or island.population
            migrations.append(Migration(source, island.index, feasible_cost(evolution.problem, cost), bool(joined)))
    return tuple(migrations)


def _evolve(evolution: Evolution, island: Island, budget: Budget, run_began: float) -> Sequence[Improvement]:
    improvements, best, done = [], float(island.population.cost.min()), 0
    while done < budget.generations and not is_past(budget.pause if done else budget.deadline):
        before = time.monotonic()
        costs = evolution.advance(island, budget._replace(generations=budget.generations - done))
        times = np.linspace(before, time.monotonic(), len(costs) + 1)[1:] - run_began
        for index in np.flatnonzero(costs < np.minimum.accumulate(np.append(best, costs))[:-1]).tolist():
            improvements.append(Improvement(island.generation + index + 1, float(times[index]), float(costs[index])))
        best, done = min(best, costs.min(initial=math.inf)), done + len(costs)
        island.generation += len(costs)
        if island.bound >= best:
            break
    return improvements
