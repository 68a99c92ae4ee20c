"""The algorithms by name."""

import math
from collections.abc import Callable

import numpy as np

from bapga.algorithms.island import Budget, Evolution, Island
from bapga.engines.base.arrays import Floats
from bapga.engines.base.jit import watch_compilation
from bapga.engines.discrete.bound.unavoidable import unavoidable_cost
from bapga.engines.discrete.build import build_problem
from bapga.engines.discrete.chromosomes import empty_population
from bapga.engines.discrete.construction import first_come_first_served
from bapga.engines.discrete.merge import merge
from bapga.engines.discrete.problem import Problem, Schedule
from bapga.engines.discrete.rail import fits_rail
from bapga.model.config import Algorithm, Config
from bapga.model.generator import generate
from bapga.model.replan import Replan
from bapga.runtime.cancellation import is_interrupted

_warm: set[Algorithm] = set()


def evolution_for(
    problem: Problem,
    greedy: Schedule,
    config: Config,
    deadline: float = math.inf,
    preparation: dict[str, Floats] | None = None,
    warm: Schedule | None = None,
) -> Evolution:
    """Prepare `memetic` or `paper` by the `deadline` on the monotonic clock, or take up an earlier `preparation`.
    `warm` is a plan to start from."""
    if config.algorithm == "paper":
        from bapga.algorithms.paper.evolution import PaperEvolution

        return PaperEvolution(problem, config.paper, warm)

    from bapga.algorithms.memetic import MemeticEvolution
    from bapga.engines.discrete.bound.dual import DualSolution, solve_dual

    first = merge(problem, warm, greedy) if warm else greedy
    dual = DualSolution.of_arrays(problem, preparation) if preparation else solve_dual(problem, first, deadline)
    return MemeticEvolution(problem, first, dual, config.memetic, config.islands or 1)


def new_island(problem: Problem, seed: int, index: int) -> Island:
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,)))
    return Island(index, rng, empty_population(0, len(problem.vessels)))


def warm_up(algorithm: Algorithm, announce_compiling: Callable[[], None] = lambda: None) -> float:
    """Run every kernel of the algorithm once on a toy, so that none is loaded or compiled in the middle of a search.
    Returns the seconds spent compiling."""
    if algorithm in _warm:
        return 0.0
    with watch_compilation(announce_compiling) as compilation:
        _solve_toy(algorithm)
    if not is_interrupted():
        _warm.add(algorithm)
    return compilation.seconds


def _solve_toy(algorithm: Algorithm) -> None:
    problem = build_problem(instance := generate(4, berths=2, hours=2))
    unavoidable_cost(instance, Replan(), problem)
    greedy = first_come_first_served(problem)
    fits_rail(problem._replace(rail=int(problem.cranes[0])), greedy)
    if algorithm != "fcfs":
        evolution = evolution_for(problem, greedy, Config(algorithm=algorithm))
        island = new_island(problem, 0, 0)
        evolution.found(island, math.inf)
        evolution.advance(island, Budget(1))
        evolution.break_ties(greedy, island.rng, math.inf)
        merge(problem, greedy, greedy._replace(start=greedy.start + 1))
