"""Evolves islands for one epoch. The same code runs in a Ray actor and in the driver's threads."""

import copy
import dataclasses
import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bapga.algorithms.island import Budget, Evolution, Island
from bapga.engines.protocol import Solution, feasible_cost
from bapga.islands.migration import Migrants, admit, emigrants
from bapga.model.config import MigrationConfig
from bapga.model.result import MERGED, Find, Improvement, IslandRecord, Migration
from bapga.runtime.deadline import Deadline
from bapga.runtime.pool import Worker

MOST_IMPROVEMENTS_KEPT = 10


class EpochTask(NamedTuple):
    """One island's part of an epoch. Workers share no clock, so all times are relative.

    Attributes:
        island: The island to evolve.
        islands: How many islands there are.
        arrivals: The migrants that arrive on it before it evolves.
        incumbent: The best solution so far, which is offered to the island. None if there is none to pass round.
        migration: The settings for sending and admitting migrants.
        generations: The most generations to run.
        seconds: The time for the task. A generation may run past it.
        seconds_left: The time until the solve's limit, at which a generation is cut short.
        elapsed: The solve's elapsed seconds when the task starts.
    """

    island: Island
    islands: int
    arrivals: tuple[Migrants, ...]
    incumbent: Solution | None
    migration: MigrationConfig
    generations: int
    seconds: float
    seconds_left: float
    elapsed: float

    def run(self, worker: Worker) -> "IslandResult":
        """Evolve the island with the Evolution that was broadcast to the worker."""
        return evolve_island(worker.shared, self, worker)


class IslandResult(NamedTuple):
    """An island after its epoch, with its best solution, the migrants that it sends and those that it received.

    `finds` are its own new best plans, which need not be the best of all islands.
    """

    island: Island
    best: Solution
    departures: Migrants
    migrations: tuple[Migration, ...]
    record: IslandRecord
    finds: tuple[Find, ...]


def evolve_island(evolution: Evolution, task: EpochTask, worker: Worker) -> IslandResult:
    """Admit the island's migrants, and run its generations."""
    began, cpu_began = time.monotonic(), time.thread_time()
    deadline, solve_began = Deadline(began + task.seconds_left, worker.cancel), began - task.elapsed
    budget = Budget(task.generations, deadline.at(began + task.seconds), deadline, task.islands)
    # Work on a copy, so that the driver's islands stay unchanged until it takes the result.
    island, engine, improvements = copy.deepcopy(task.island), evolution.engine, list[Improvement]()
    finds = list[Find]()
    if not len(island.population):
        evolution.initialise(island, budget.deadline)
        improvements.append(Improvement(0, time.monotonic() - solve_began, float(island.population.cost.min())))
        finds.append(Find(*improvements[0], island.index, "construction"))
    migrations = _receive(evolution, island, task.arrivals, task.migration)
    if task.incumbent is not None and evolution.inject_incumbent(island, task.incumbent) and task.islands > 1:
        migrations += (Migration(MERGED, island.index, feasible_cost(engine, task.incumbent.cost), True),)
    island.finds.clear()
    improvements += _evolve(evolution, island, budget, solve_began, finds)
    improvements = [point for point in improvements if feasible_cost(engine, point.cost) is not None]

    population = island.population
    best_row, feasible = int(population.cost.argmin()), population.cost[population.cost < engine.infeasible_cost]
    record = IslandRecord(
        island=island.index,
        host=worker.name,
        generation=island.generation,
        best_cost=float(feasible.min()) if len(feasible) else None,
        mean_cost=float(feasible.mean()) if len(feasible) else None,
        diversity=float(engine.distances(population, population.take([best_row])).mean()),
        improvements=_thinned(improvements),
        cpu_seconds=time.thread_time() - cpu_began,
        wall_seconds=time.monotonic() - began,
    )
    departures = Migrants(island.index, emigrants(population, task.migration.migrants, engine.distances))
    return IslandResult(island, engine.decode(population, best_row), departures, migrations, record, (*finds,))


def joined_records(earlier: IslandRecord, later: IslandRecord) -> IslandRecord:
    """Return one record for an island that has returned twice in an epoch: its later state, and the work of both."""
    return dataclasses.replace(
        later,
        improvements=_thinned(earlier.improvements + later.improvements),
        cpu_seconds=earlier.cpu_seconds + later.cpu_seconds,
        wall_seconds=earlier.wall_seconds + later.wall_seconds,
    )


def _thinned(improvements: Sequence[Improvement]) -> tuple[Improvement, ...]:
    return tuple(improvements[:: 1 + len(improvements) // MOST_IMPROVEMENTS_KEPT])


def _receive(
    evolution: Evolution, island: Island, arrivals: tuple[Migrants, ...], config: MigrationConfig
) -> tuple[Migration, ...]:
    engine, migrations = evolution.engine, []
    for source, members in arrivals:
        for row, cost in enumerate(members.cost.tolist()):
            migrant = members.take([row])
            joined = admit(island.population, migrant, evolution.size, config.replacement, island.rng, engine.distances)
            island.population = island.population if joined is None else joined
            migrations.append(Migration(source, island.index, feasible_cost(engine, cost), joined is not None))
    return tuple(migrations)


def _evolve(
    evolution: Evolution, island: Island, budget: Budget, solve_began: float, finds: list[Find]
) -> list[Improvement]:
    """Run generations until the budget is spent or the island has proved its best optimal. Adds to `finds`."""
    improvements, best, done = [], float(island.population.cost.min()), 0
    while done < budget.generations and not (budget.pause if done else budget.deadline).has_passed:
        before = time.monotonic()
        costs = evolution.advance(island, budget._replace(generations=budget.generations - done))
        times = np.linspace(before, time.monotonic(), len(costs) + 1)[1:] - solve_began
        for index in np.flatnonzero(costs < np.minimum.accumulate(np.append(best, costs))[:-1]).tolist():
            improvements.append(Improvement(island.generation + index + 1, float(times[index]), float(costs[index])))
        for cost, operator in island.finds:
            index = int(np.argmax(costs <= cost))
            finds.append(Find(island.generation + index + 1, float(times[index]), float(cost), island.index, operator))
        island.finds.clear()
        best, done = min(best, costs.min(initial=math.inf)), done + len(costs)
        island.generation += len(costs)
        if island.bound >= best:
            break
    return improvements
