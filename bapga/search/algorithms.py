"""The algorithms by name."""

import math

import numpy as np

from bapga.model.config import Algorithm, Config
from bapga.model.generator import generate
from bapga.search.build import build_problem
from bapga.search.greedy import first_come_first_served
from bapga.search.island import Budget, Evolution, Island
from bapga.search.merge import merge
from bapga.search.population import empty_population
from bapga.search.problem import Problem, Schedule


def evolution_for(problem: Problem, greedy: Schedule, config: Config, deadline: float = math.inf) -> Evolution:
    """Prepare `memetic` or `paper`, by the `deadline` on the monotonic clock."""
    if config.algorithm == "paper":
        from bapga.search.paper.evolution import PaperEvolution

        return PaperEvolution(problem, config.paper)

    from bapga.search.memetic.evolution import MemeticEvolution
    from bapga.search.memetic.guidance import guidance_for

    return MemeticEvolution(
        problem, greedy, guidance_for(problem, greedy, deadline), config.memetic, config.islands or 1
    )


def new_island(problem: Problem, seed: int, index: int) -> Island:
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,)))
    return Island(index, rng, empty_population(0, len(problem.vessels)))


def warm_up(algorithm: Algorithm) -> None:
    """Run every kernel of the algorithm once on a toy, so that none is loaded or compiled in the middle of a search."""
    problem = build_problem(generate(4, berths=2, hours=2))
    greedy = first_come_first_served(problem)
    if algorithm != "fcfs":
        evolution = evolution_for(problem, greedy, Config(algorithm=algorithm))
        island = new_island(problem, 0, 0)
        evolution.found(island, math.inf)
        evolution.advance(island, Budget(1))
        merge(problem, greedy, greedy._replace(start=greedy.start + 1))
