"""The `Engine` protocol for the mean cost under `hold`. `engines/protocol.py` documents the methods."""

import math

import numpy as np

from bapga.engines.base.arrays import Floats, Ints, Records
from bapga.engines.population import Population
from bapga.engines.robust.formulation import HoldFormulation
from bapga.engines.robust.problem import KINDS_OF_LIMIT, STAY
from bapga.engines.robust.search.annealing import RobustOperators, Schedule, merge_into, played, schedule_in
from bapga.engines.robust.search.choices import choices_of, complete_all, with_places
from bapga.engines.robust.search.state import SearchProblem
from bapga.runtime.deadline import Deadline

_GENES = ("place", "mark", "cranes", "start", "leaves", "block")


class RobustEngine:
    """Its solutions are valid plans, and their cost is the mean over the scenarios, which are the rows of `delays`.

    `first` are the STAY records of the plan to start from. No vessel may miss a limit in more scenarios than it does
    there, since that would cost nothing and so buy any saving. Raises TooLargeError.
    """

    infeasible_cost = math.inf

    def __init__(self, formulation: HoldFormulation, first: Records, delays: Ints) -> None:
        problem, choices, begun_cost = formulation.problem, choices_of(formulation), formulation.replan.begun_cost
        at_once = (first["leaves"] - first["start"]).sum() / (first["leaves"].max() - first["start"].min())
        self.neighbours = neighbours = 1 + math.ceil(at_once)
        most_missed = np.zeros((len(first), KINDS_OF_LIMIT), np.int32)
        by_vessel = np.ascontiguousarray(delays.T)
        self._search = SearchProblem(problem, choices, by_vessel, neighbours, float(begun_cost), most_missed)
        state = played(self._search, with_places(choices, first))
        for kind in range(KINDS_OF_LIMIT):
            most_missed[:, kind] = (state.current.outcomes["missed"] >> kind & 1).sum(axis=1)
        self._first = schedule_in(self._search, state)

    def greedy(self) -> Schedule:
        """Return the plan to start from."""
        return self._first

    def reprice(self, solution: Schedule) -> Schedule:
        return schedule_in(self._search, played(self._search, solution.stays))

    def encode(self, solution: Schedule) -> Population:
        return Population({name: solution.stays[name][None].copy() for name in _GENES}, np.array([solution.cost]))

    def decode(self, population: Population, row: int) -> Schedule:
        stays = np.zeros(len(self._first.stays), STAY)
        for name in _GENES:
            stays[name] = population.genes[name][row]
        complete_all(self._search.choices, stays)
        return Schedule(stays, float(population.cost[row]))

    def distances(self, population: Population, individual: Population) -> Floats:
        differs = [population.genes[name] != individual.genes[name][0] for name in ("place", "mark", "cranes", "start")]
        return np.asarray(np.logical_or.reduce(differs).mean(axis=1))

    def merge(self, solutions: list[Schedule]) -> Schedule:
        first, *others = solutions
        if not (donors := [one for one in others if one.cost != first.cost]):
            return first
        state, rng = played(self._search, first.stays), np.random.default_rng(0)
        for donor in donors:
            merge_into(self._search, state, donor.stays, rng)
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
