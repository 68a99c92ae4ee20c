"""The `Engine` protocol for the general engine. `engines/protocol.py` documents the methods.

An individual has berth, order and crane chromosomes, with the decoded starts and blocks. A berth gene is a pair: the
berth, and the mark at which the vessel lies there. Where stays have rosters, those are the crane chromosome.
"""

import numpy as np

from bapga.engines.base.arrays import Floats
from bapga.engines.general.bound.dual import DualSolution, solve_dual
from bapga.engines.general.costing import priced
from bapga.engines.general.merge import merge_all
from bapga.engines.general.search.operators import GeneralOperators
from bapga.engines.general.shortening import greedy_plan, shorten_stays
from bapga.engines.population import Population, order_of
from bapga.engines.rules.modes import nearest_modes
from bapga.engines.rules.tables import UNPLACED, Problem, Rosters, Schedule
from bapga.runtime.deadline import Deadline

# Merged plans of more vessels are not shortened. They have a queue that never clears, in which that takes seconds.
MOST_SHIFTED = 600


class GeneralEngine:
    """`greedy` is the greedy plan, if it is at hand."""

    def __init__(self, problem: Problem, greedy: Schedule | None = None) -> None:
        self.problem, self.infeasible_cost, self._greedy = problem, problem.unplaced_cost, greedy

    def greedy(self) -> Schedule:
        self._greedy = self._greedy or greedy_plan(self.problem)
        return self._greedy

    def reprice(self, solution: Schedule) -> Schedule:
        return priced(self.problem, solution)

    def encode(self, solution: Schedule) -> Population:
        return encode(self.problem, solution)

    def decode(self, population: Population, row: int) -> Schedule:
        return schedule_at(self.problem, population, row)

    def distances(self, population: Population, individual: Population) -> Floats:
        return distances(population, individual)

    def merge(self, solutions: list[Schedule]) -> Schedule:
        return merge_all(self.problem, solutions)

    def left_shift(self, solution: Schedule) -> Schedule:
        return shorten_stays(self.problem, solution) if len(solution.mode) <= MOST_SHIFTED else solution

    def shorten_stays(self, solution: Schedule) -> Schedule:
        return shorten_stays(self.problem, solution)

    def operators(
        self, first: Schedule, deadline: Deadline, preparation: dict[str, Floats] | None = None
    ) -> GeneralOperators:
        dual = DualSolution.of_arrays(preparation) if preparation else solve_dual(self.problem, first, deadline)
        return GeneralOperators(self.problem, first, dual)


def encode(problem: Problem, schedule: Schedule) -> Population:
    """Encode the schedule as one individual, whose berthing order is the order of the starts."""
    modes, is_placed = problem.modes[schedule.mode], schedule.mode != UNPLACED
    genes = {
        "berth": np.where(is_placed, modes["berth"], UNPLACED),
        "mark": is_placed * (schedule.position - problem.first_cell[modes["berth"]]),
        "order": order_of(schedule.start),
        "cranes": is_placed * modes["cranes"],
        "start": schedule.start,
        "first_crane": schedule.first_crane,
    }
    rosters = {name: table[None] for name, table in schedule.rosters._asdict().items() if problem.crane_rules}
    return Population(
        {name: np.array([gene], np.int32) for name, gene in genes.items()} | rosters, np.array([schedule.cost])
    )


def schedule_at(problem: Problem, population: Population, row: int) -> Schedule:
    """Return the schedule stored in one row of the population."""
    berth, mark, cranes, start, first_crane = (
        population.genes[name][row].copy() for name in ("berth", "mark", "cranes", "start", "first_crane")
    )
    # The paper's individuals keep the berth gene of a vessel that is unplaced, and mark its start.
    berth[start == UNPLACED], start = UNPLACED, np.where(start == UNPLACED, problem.vessels["earliest"], start)
    position = np.where(berth == UNPLACED, 0, problem.first_cell[berth] + mark).astype(np.int32)
    plan = Schedule(
        nearest_modes(problem, berth, position, cranes), position, start, first_crane, float(population.cost[row])
    )
    if problem.crane_rules:
        plan = plan._replace(rosters=Rosters._make(population.genes[name][row].copy() for name in Rosters._fields))
    return plan


def distances(population: Population, individual: Population) -> Floats:
    """Return, per member, the share of vessels whose stay differs from that in `individual`.

    A vessel that only lies at another mark counts a tenth, since positions drift freely where they cost nothing.
    """
    own, other = population.genes, individual.genes
    differs = (own["berth"] != other["berth"]) | (own["cranes"] != other["cranes"]) | (own["start"] != other["start"])
    differs |= own.get("steps", 0) != other.get("steps", 0)
    return np.asarray(np.maximum(differs, 0.1 * (own["mark"] != other["mark"])).mean(axis=1))
