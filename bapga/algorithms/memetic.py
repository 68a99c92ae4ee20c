"""One island's memetic evolution. A generation makes one child, improves it, and crosses it with the population."""

import math
import time
from typing import NamedTuple

import numpy as np

from bapga.algorithms.island import Budget, Island
from bapga.algorithms.survival import admit_child
from bapga.engines.base.arrays import Floats
from bapga.engines.discrete.bound.dual import DualSolution
from bapga.engines.discrete.chromosomes import alleles_of, encode, schedule_at
from bapga.engines.discrete.context import SearchContext
from bapga.engines.discrete.decode import left_shift
from bapga.engines.discrete.merge import merge, merge_all
from bapga.engines.discrete.problem import Problem, Schedule
from bapga.engines.discrete.search.crossover import guided_crossover, two_point_crossover
from bapga.engines.discrete.search.local_search import local_search
from bapga.engines.discrete.search.port_time import with_less_port_time
from bapga.engines.discrete.search.proof import proof_width, try_to_prove
from bapga.engines.discrete.search.ruin_and_recreate import ruin_and_recreate
from bapga.engines.discrete.search.stretch import Stretch, calm_stretch, late_vessels, stretch_size
from bapga.engines.discrete.search.tie_break import shorten_stays
from bapga.model.config import Algorithm, MemeticConfig
from bapga.runtime.deadline import is_past

# Beam widths. Effort doubles with each lap, so good plans come early and a long run is not spent on narrow beams.
SEED_WIDTH, FIRST_WIDTH, WIDEST = 30, 200, 4000
GENERATIONS_PER_LAP = 3
FRESH_SHARE, DIVE_SHARE, SPLICE_SHARE = 0.5, 0.75, 0.25

# On a long horizon a wider beam pays better than more local search.
PATIENCE, LONG_PATIENCE, LONG_HEAD_START = 1.0, 0.15, 1.5

# A pool's prices tell a beam less about a rail.
RAIL_PATIENCE = 2.5


class Task(NamedTuple):
    """What one generation regrows, and how hard it tries."""

    parent: Schedule
    stretch: Stretch
    stages: int
    width: int
    patience: float


class MemeticEvolution:
    name: Algorithm = "memetic"
    interval = 2

    def __init__(
        self, problem: Problem, first_plan: Schedule, dual: DualSolution, config: MemeticConfig, islands: int
    ) -> None:
        self.problem, self.alleles, self.size = problem, alleles_of(problem), config.population
        self.bound = dual.lattice.round_up(dual.bound)
        self._first_plan, self._dual, self._crossover, self._islands = (
            first_plan,
            dual,
            config.crossover,
            islands,
        )
        self._is_long = len(problem.vessels) > 1.5 * stretch_size(problem)

    def preparation(self) -> dict[str, Floats]:
        return self._dual.arrays()

    def found(self, island: Island, deadline: float) -> None:
        context = SearchContext(self.problem, self._dual, island.rng, deadline)
        seed = ruin_and_recreate(context, self._first_plan, Stretch(), 1, SEED_WIDTH)
        island.population, island.bound = encode(self.problem, merge(self.problem, seed, self._first_plan)), self.bound

    def adopt(self, island: Island, incumbent: Schedule) -> None:
        if incumbent.cost < island.population.cost.min():
            self._admit(island, incumbent)

    def combine(self, bests: list[Schedule], incumbent: Schedule | None) -> Schedule:
        return left_shift(self.problem, merge_all(self.problem, [*bests, *filter(None, [incumbent])]))

    def break_ties(self, plan: Schedule, rng: np.random.Generator, deadline: float) -> Schedule:
        context = SearchContext(self.problem, self._dual, rng, deadline)
        return shorten_stays(self.problem, with_less_port_time(context, plan))

    def advance(self, island: Island, budget: Budget) -> Floats:
        began, context = time.monotonic(), SearchContext(self.problem, self._dual, island.rng, budget.deadline)
        members = self._ranked(island)
        task = (self._long_task if self._is_long else self._short_task)(island, members)
        child = ruin_and_recreate(context, task.parent, task.stretch, task.stages, task.width)
        child = local_search(context, child, task.stretch, task.patience)
        self._admit(island, child)
        if self._crossover and not is_past(budget.deadline):
            self._recombine(context, island, members, child, task)
        self._prove(context, island)
        if island.bound < island.population.cost.min():
            # Time before the pause that is too short for another generation goes to the best plan.
            is_last = is_past(budget.pause - 0.7 * (time.monotonic() - began))
            until_pause = context._replace(deadline=min(budget.pause, budget.deadline))
            self._admit(
                island,
                local_search(
                    until_pause, self._ranked(island)[0], task.stretch, math.inf if is_last else task.patience
                ),
            )
        return np.array([island.population.cost.min()])

    def _short_task(self, island: Island, members: list[Schedule]) -> Task:
        """A whole new plan, or a new ending for the better of two members."""
        rng, laps = island.rng, island.generation / GENERATIONS_PER_LAP
        parent = members[rng.integers(len(members), size=2).min()]
        begin = 0 if rng.random() < FRESH_SHARE else int(np.quantile(parent.start, rng.uniform(0, 2 / 3)))
        stages = int(rng.integers(8, 21)) if island.generation > 0 and rng.random() < DIVE_SHARE else 1
        patience = RAIL_PATIENCE if self.problem.rail else PATIENCE
        return Task(parent, Stretch(begin), stages, _width(laps), patience * min(4, 1 + laps / 2))

    def _long_task(self, island: Island, members: list[Schedule]) -> Task:
        """The islands go round the horizon evenly spaced, so that the driver can add up their gains."""
        vessels, rng = len(self.problem.vessels), island.rng
        travelled = island.generation * 0.9 * stretch_size(self.problem) / vessels
        place = int((island.index / self._islands + travelled) % 1 * vessels)
        if late := late_vessels(self.problem, members[0]):
            place = int((members[0].start < members[0].start[rng.choice(late)]).sum())
        stretch, laps = calm_stretch(self.problem, members[0], place, rng), travelled * self._islands
        return Task(members[0], stretch, 1, _width(laps + LONG_HEAD_START), LONG_PATIENCE * min(4, 1 + laps / 2))

    def _recombine(
        self, context: SearchContext, island: Island, members: list[Schedule], child: Schedule, task: Task
    ) -> None:
        """Cross the child with the population. `members` are those from before its birth, best first."""
        rng, width = island.rng, task.width // 2
        mate = members[0 if self._is_long else rng.integers(len(members), size=2).min()]
        parent, donor = sorted([mate, child], key=lambda plan: plan.cost)
        if self._is_long or rng.random() < SPLICE_SHARE:
            crossed = two_point_crossover(context, parent, donor, task.stretch, task.patience)
        else:
            crossed = guided_crossover(
                context, [merge(self.problem, parent, donor), parent, donor], task.stretch, width, any_mode=True
            )
        self._admit(island, crossed)
        merged = merge_all(self.problem, [crossed, child, *members])
        if self._is_long:
            self._admit(island, merged)
            return
        others = [members[row] for row in rng.permutation(len(members))[:2]]
        self._admit(
            island, guided_crossover(context, [merged, child, crossed, *others], task.stretch, width, any_mode=False)
        )

    def _prove(self, context: SearchContext, island: Island) -> None:
        best, width = self._ranked(island)[0], proof_width(self.problem, island.generation, island.index, self._islands)
        if width and island.bound < best.cost and not is_past(context.deadline):
            best, bound = try_to_prove(context, best, width)
            island.bound = max(island.bound, bound)
            self._admit(island, best)

    def _admit(self, island: Island, child: Schedule) -> None:
        island.population = admit_child(island.population, encode(self.problem, child), self.size)

    def _ranked(self, island: Island) -> list[Schedule]:
        ranking = np.argsort(island.population.cost, kind="stable")
        return [schedule_at(self.alleles, island.population, row) for row in ranking]


def _width(laps: float) -> int:
    return int(min(WIDEST, FIRST_WIDTH * 2 ** min(laps, 30)))
