"""The `Engine` protocol for the mean cost under `hold`. `engines/protocol.py` documents the methods."""

import math

import numpy as np

from bapga.engines.base.arrays import Floats, IntTable
from bapga.engines.population import Population
from bapga.engines.robust.formulation import HoldFormulation
from bapga.engines.robust.holding import KINDS_OF_LIMIT
from bapga.engines.robust.search.annealing import RobustOperators, merge_into, played, schedule_in
from bapga.engines.robust.search.state import SearchProblem
from bapga.engines.rules.stay import departures
from bapga.engines.rules.tables import Schedule
from bapga.runtime.deadline import Deadline


class RobustEngine:
    """Its solutions are valid plans, and their cost is the mean over the scenarios, which are the rows of `delays`.

    `first` is the plan to start from. No vessel may miss a limit in more scenarios than it does
    there, since that would cost nothing and so buy any saving. Raises TooLargeError.
    """

    infeasible_cost = math.inf

    def __init__(self, formulation: HoldFormulation, first: Schedule, delays: IntTable) -> None:
        problem, leaves = formulation.hold.problem, departures(formulation.hold.problem, first)
        self.neighbours = 1 + math.ceil((leaves - first.start).sum() / (leaves.max() - first.start.min()))
        # A place is a range of positions, and has a mode for each of its vessel's crane counts.
        cranes, vessels = problem.modes["cranes"], problem.vessels
        most = cranes[vessels["first_mode"]].repeat(vessels["end_mode"] - vessels["first_mode"])
        self._first_of_place = np.flatnonzero(cranes == most)
        most_missed = np.zeros((len(first.mode), KINDS_OF_LIMIT), np.int32)
        by_vessel, clearance = np.ascontiguousarray(delays.T), formulation.axis.clearance / formulation.axis.step
        self._search = SearchProblem(formulation.hold, by_vessel, self.neighbours, clearance, most_missed)
        state = played(self._search, first)
        for kind in range(KINDS_OF_LIMIT):
            most_missed[:, kind] = (state.current.outcomes["missed"] >> kind & 1).sum(axis=1)
        self._first = schedule_in(self._search, state)

    def greedy(self) -> Schedule:
        """Return the plan to start from."""
        return self._first

    def reprice(self, solution: Schedule) -> Schedule:
        return schedule_in(self._search, played(self._search, solution))

    def encode(self, solution: Schedule) -> Population:
        problem = self._search.hold.problem
        modes = problem.modes[solution.mode]
        genes = {
            "place": self._first_of_place.searchsorted(solution.mode, "right") - 1,
            "mark": solution.position - problem.first_cell[modes["berth"]],
            "cranes": modes["cranes"],
            "start": solution.start,
            "leaves": departures(problem, solution),
            "block": solution.first_crane,
        }
        return Population({name: np.array([gene], np.int32) for name, gene in genes.items()}, np.array([solution.cost]))

    def decode(self, population: Population, row: int) -> Schedule:
        problem, genes = self._search.hold.problem, {name: gene[row].copy() for name, gene in population.genes.items()}
        first = problem.modes[self._first_of_place[genes["place"]]]
        mode, position = (
            first["row"] + first["cranes"] - genes["cranes"],
            problem.first_cell[first["berth"]] + genes["mark"],
        )
        return Schedule(mode, position, genes["start"], genes["block"], float(population.cost[row]))

    def distances(self, population: Population, individual: Population) -> Floats:
        differs = [population.genes[name] != individual.genes[name][0] for name in ("place", "mark", "cranes", "start")]
        return np.asarray(np.logical_or.reduce(differs).mean(axis=1))

    def merge(self, solutions: list[Schedule]) -> Schedule:
        first, *others = solutions
        if not (donors := [one for one in others if one.cost != first.cost]):
            return first
        state, rng = played(self._search, first), np.random.default_rng(0)
        for donor in donors:
            merge_into(self._search, state, donor, rng)
        return schedule_in(self._search, state)

    def left_shift(self, solution: Schedule) -> Schedule:
        """Return the solution as it is: every change of the search starts the vessels as early as it can."""
        return solution

    def shorten_stays(self, solution: Schedule) -> Schedule:
        """`reduce_port_time` leaves nothing to shorten."""
        return solution

    def operators(
        self, first: Schedule, deadline: Deadline, preparation: dict[str, Floats] | None = None
    ) -> RobustOperators:
        """The operators compute nothing ahead, and hand `preparation` on to the checkpoint as it is."""
        return RobustOperators(self._search, first, preparation or {})
