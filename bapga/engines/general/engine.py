"""The `Engine` protocol for continuous berths. `engines/protocol.py` documents the methods."""

from bapga.engines.base.arrays import Floats
from bapga.engines.general.bound.dual import DualSolution, solve_dual
from bapga.engines.general.chromosomes import distances, encode, schedule_at
from bapga.engines.general.construction import first_come_first_served
from bapga.engines.general.merge import merge_all
from bapga.engines.general.search.operators import GeneralOperators
from bapga.engines.general.shortening import shorten_stays
from bapga.engines.population import Population
from bapga.engines.rules.stay import schedule_of
from bapga.engines.rules.tables import Problem, Schedule
from bapga.runtime.deadline import Deadline


class GeneralEngine:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.infeasible_cost = problem, problem.unplaced_cost

    def greedy(self) -> Schedule:
        return first_come_first_served(self.problem)

    def reprice(self, solution: Schedule) -> Schedule:
        return schedule_of(self.problem, *solution[:4])

    def encode(self, solution: Schedule) -> Population:
        return encode(self.problem, solution)

    def decode(self, population: Population, row: int) -> Schedule:
        return schedule_at(self.problem, population, row)

    def distances(self, population: Population, individual: Population) -> Floats:
        return distances(population, individual)

    def merge(self, solutions: list[Schedule]) -> Schedule:
        return merge_all(self.problem, solutions)

    def left_shift(self, solution: Schedule) -> Schedule:
        return shorten_stays(self.problem, solution)

    def shorten_stays(self, solution: Schedule) -> Schedule:
        return shorten_stays(self.problem, solution)

    def operators(
        self, first: Schedule, deadline: Deadline, preparation: dict[str, Floats] | None = None
    ) -> GeneralOperators:
        dual = DualSolution.of_arrays(preparation) if preparation else solve_dual(self.problem, first, deadline)
        return GeneralOperators(self.problem, first, dual)
