"""The `Engine` protocol of the beam. `engines/protocol.py` documents the methods."""

from functools import cached_property

from bapga.engines.base.arrays import Floats
from bapga.engines.beam.bound.dual import DualSolution, solve_dual
from bapga.engines.beam.chromosomes import Alleles, alleles_of, distances, encode, schedule_at
from bapga.engines.beam.construction import first_come_first_served
from bapga.engines.beam.decode import left_shift
from bapga.engines.beam.merge import merge_all
from bapga.engines.beam.problem import Problem, Schedule, schedule_of
from bapga.engines.beam.search.operators import BeamOperators
from bapga.engines.beam.search.rail_operators import RailOperators
from bapga.engines.beam.search.tie_break import shorten_stays
from bapga.engines.population import Population
from bapga.runtime.deadline import Deadline


class BeamEngine:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.infeasible_cost = problem, problem.overrun_rate

    @cached_property
    def alleles(self) -> Alleles:
        return alleles_of(self.problem)

    def greedy(self) -> Schedule:
        return first_come_first_served(self.problem)

    def reprice(self, solution: Schedule) -> Schedule:
        return schedule_of(self.problem, solution.mode, solution.start)

    def encode(self, solution: Schedule) -> Population:
        return encode(self.problem, solution)

    def decode(self, population: Population, row: int) -> Schedule:
        return schedule_at(self.alleles, population, row)

    def distances(self, population: Population, individual: Population) -> Floats:
        return distances(population, individual)

    def merge(self, solutions: list[Schedule]) -> Schedule:
        return merge_all(self.problem, solutions)

    def left_shift(self, solution: Schedule) -> Schedule:
        return left_shift(self.problem, solution)

    def shorten_stays(self, solution: Schedule) -> Schedule:
        return shorten_stays(self.problem, solution)

    def operators(
        self, first: Schedule, deadline: Deadline, preparation: dict[str, Floats] | None = None
    ) -> BeamOperators:
        problem = self.problem
        dual = DualSolution.of_arrays(problem, preparation) if preparation else solve_dual(problem, first, deadline)
        return (RailOperators if problem.rail else BeamOperators)(problem, first, dual)
