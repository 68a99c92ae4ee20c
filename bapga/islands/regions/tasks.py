"""The tasks of a search by regions. Each holds only its part of the problem, and builds its tables on the worker."""

import dataclasses
import time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bapga.algorithms.island import Island
from bapga.algorithms.memetic import MemeticEvolution
from bapga.engines.population import Population
from bapga.engines.regional import Period, Region, RegionProblem, Subproblem
from bapga.islands.epoch import EpochTask, evolve_island
from bapga.islands.migration import Migrants
from bapga.islands.regions.elites import Elite
from bapga.model.config import Config
from bapga.model.result import IslandRecord, Migration
from bapga.runtime.deadline import Deadline
from bapga.runtime.pool import Worker


class PartResult(NamedTuple):
    """A subproblem's result, and the name of the worker that solved it."""

    result: Any
    host: str


class PartTask(NamedTuple):
    """One part of a pass, to be solved within `seconds`."""

    subproblem: Subproblem
    seed: np.random.SeedSequence
    seconds: float

    def run(self, worker: Worker) -> PartResult:
        deadline = Deadline(time.monotonic() + self.seconds, worker.cancel)
        return PartResult(self.subproblem.solve(np.random.default_rng(self.seed), deadline), worker.name)


class RegionResult(NamedTuple):
    """What an island found in its region.

    Attributes:
        changes: The stays to paste.
        cost: What the region's vessels cost with them. The costs in `record` and `migrations` are the region's too.
        gain: What the changes save.
        elites: Its best other plans.
        operator: What made its best plan.
    """

    changes: NDArray[Any]
    cost: float
    gain: float
    elites: tuple[Elite, ...]
    record: IslandRecord
    migrations: tuple[Migration, ...]
    operator: str


class RegionTask(NamedTuple):
    """Evolves a sub-population on a region, from the region's current plan and the elites that arrive.

    Attributes:
        island: The index under which it is reported.
        generation: The search's generation, from 0.
        most_generations: The most generations that the sub-population runs.
        seconds: The time after which it is cut short.
    """

    region: Region
    period: Period
    island: int
    generation: int
    seed: np.random.SeedSequence
    arrivals: tuple[Elite, ...]
    config: Config
    most_generations: int
    seconds: float

    def run(self, worker: Worker) -> RegionResult:
        began, problem = time.monotonic(), self.region.problem()
        engine, current = problem.engine, problem.current
        island = Island(self.island, np.random.default_rng(self.seed), engine.encode(current), self.generation)
        adapted = ((elite.source, problem.with_stays(elite.stays)) for elite in self.arrivals)
        migrants = [(source, plan) for source, plan in adapted if plan is not None]
        arrivals = tuple(Migrants(source, engine.encode(plan)) for source, plan in migrants)
        merged = engine.merge([current, *(plan for _, plan in migrants)])
        seconds = self.seconds - (time.monotonic() - began)
        task = EpochTask(
            island, 1, arrivals, merged, self.config.migration, self.most_generations, seconds, seconds, 0.0
        )
        result = evolve_island(MemeticEvolution(engine, problem.operators, self.config.memetic), task, worker)

        plans = _plans_that_fit(problem, result.island.population)
        best = problem.tidied(plans[0]) if plans and plans[0].cost <= current.cost else current
        record = dataclasses.replace(result.record, generation=self.generation + 1, improvements=())
        elites, gain = self._elites(problem, plans, best), current.cost - best.cost
        operator = result.finds[-1].operator if result.finds else "merge"
        return RegionResult(problem.stays(best, current), best.cost, gain, elites, record, result.migrations, operator)

    def _elites(self, problem: RegionProblem, plans: list[Any], best: Any) -> tuple[Elite, ...]:
        """Return the migrants. They leave out the best plan, which is pasted into the whole plan."""
        if self.config.migration.topology == "none":
            return ()
        others = [plan for plan in plans if plan.cost > best.cost]
        return tuple(
            Elite(self.island, self.generation, self.period, problem.stays(plan, best))
            for plan in others[: self.config.migration.migrants]
        )


def _plans_that_fit(problem: RegionProblem, population: Population) -> list[Any]:
    """Return the population's plans that keep within the region, best first."""
    plans = (problem.engine.decode(population, row) for row in np.argsort(population.cost, kind="stable"))
    return [plan for plan in plans if problem.fits(plan)]
