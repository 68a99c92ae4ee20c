"""The interface between an engine and the algorithms, islands and pipeline.

An engine has three parts. Its `Formulation` translates between an instance and the engine's solutions, and stays in the
driver. Its `Engine` and `Operators` hold only arrays, and are sent to the workers. Code outside the engine sees only
the cost of a solution, and treats an individual as an opaque row of a `Population`.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from bapga.engines.base.arrays import Floats, Records
from bapga.engines.population import Population
from bapga.model.plan import Cost, Plan
from bapga.runtime.deadline import Deadline


class Solution(Protocol):
    """A complete plan in an engine's own representation."""

    @property
    def cost(self) -> float:
        """The plan's cost, which is at least the engine's `infeasible_cost` if the plan breaks a limit."""


S = TypeVar("S", bound=Solution)
F = TypeVar("F")


class Generation(NamedTuple):
    """A generation's number on its island, the island's index, and how many islands there are."""

    number: int
    island: int
    islands: int


class Operators(Protocol[S, F]):
    """The memetic algorithm's operators for one problem.

    Operators hold no mutable state and draw only from the generator given, so a seed determines their results. Each
    returns soon after its deadline. The operators of one generation share a focus: an engine-specific value that says
    which part of the plan to change, and with which search settings.
    """

    bound: float
    """A lower bound on every solution's cost."""
    is_decomposed: bool
    """Whether a focus covers only a small part of the plan. If so, the best solution is always the parent."""

    def preparation(self) -> dict[str, Floats]:
        """Return the costly precomputed data, which a checkpoint stores and `Engine.operators` can reuse."""

    def construct(self, rng: np.random.Generator, deadline: Deadline) -> S:
        """Construct a new solution that is no worse than the one given to `Engine.operators`."""

    def choose_focus(self, parent: S, generation: Generation, rng: np.random.Generator) -> F:
        """Choose the part of the parent that this generation changes, and the search settings."""

    def mutate(self, parent: S, focus: F, rng: np.random.Generator, deadline: Deadline) -> S:
        """Ruin and recreate the parent's focus. The result may cost more than the parent."""

    def improve(self, solution: S, focus: F, rng: np.random.Generator, deadline: Deadline, *, persist: bool) -> S:
        """Run local search on the focus until it stops improving or, with `persist`, until the deadline."""

    def breed(
        self, members: list[S], mutant: S, focus: F, rng: np.random.Generator, deadline: Deadline, *, crosses: bool
    ) -> list[S]:
        """Return children of this generation's mutant and the members, which come best first.

        Without `crosses`, no child has more than one parent, and there may be none.
        """

    def raise_bound(
        self, best: S, generation: Generation, rng: np.random.Generator, deadline: Deadline
    ) -> tuple[S, float] | None:
        """Return a solution no worse than `best` and a lower bound, or None if this generation attempts no proof."""

    def reduce_port_time(self, solution: S, rng: np.random.Generator, deadline: Deadline) -> S:
        """Return a solution that costs no more, with fewer hours in port if the search finds one."""


class PlanEngine(Protocol[S]):
    """The operations on whole plans that the driver needs of any engine."""

    infeasible_cost: float
    """Feasible solutions cost less than half of this, and infeasible ones at least this."""

    def greedy(self) -> S:
        """Return the first-come, first-served solution."""

    def reprice(self, solution: S) -> S:
        """Recompute the cost of a solution that was found for the same instance with other prices on changes."""

    def encode(self, solution: S) -> Population:
        """Return the solution as a population of one individual."""

    def decode(self, population: Population, row: int) -> S:
        """Return the solution of the individual in this row."""

    def left_shift(self, solution: S) -> S:
        """Start every vessel as early as its place in the berthing order allows. The cost does not rise."""


class Engine(PlanEngine[S], Protocol[S]):
    """One problem's tables, and the operations on its solutions that every algorithm needs."""

    def distances(self, population: Population, individual: Population) -> Floats:
        """Return, per member of the population, the share of vessels whose stay differs from that in `individual`."""

    def merge(self, solutions: list[S]) -> S:
        """Merge each solution in turn into the first, keeping the cheaper parts. The result is no worse than any."""

    def shorten_stays(self, solution: S) -> S:
        """Return a solution that costs no more, in which no single vessel can leave or start sooner for free."""

    def operators(
        self, first: S, deadline: Deadline, preparation: dict[str, Floats] | None = None
    ) -> Operators[S, Any]:
        """Prepare the operators by the deadline, starting from the solution `first`, or restore a `preparation`."""


class Formulation(Protocol[S]):
    """Translates between an instance with its replan and an engine's problem. Vessels keep their instance order."""

    @property
    def engine(self) -> PlanEngine[S]:
        """The engine for this problem: an `Engine`, or a `RegionalEngine` (see `regional.py`)."""

    def without_change_prices(self) -> "Formulation[S]":
        """Return the formulation with no cost for changing the earlier plan, or this one if it has no such cost."""

    def nearest(self, wanted: Records) -> S:
        """Return a solution that has these BERTHING records where it can. A berth of -1 leaves the choice to it."""

    def unavoidable_cost(self) -> float:
        """Return what the vessels would cost if each had the terminal to itself."""

    def late_vessels(self, solution: S) -> list[int]:
        """Return the vessels that break a limit."""

    def conflicting_vessels(self, solution: S, deadline: Deadline) -> list[int]:
        """Return a group of vessels near the late ones that provably has no plan, or an empty list if none is found."""

    def plan(self, solution: S, lower_bound: float | None) -> Plan:
        """Convert the solution to a Plan, with the instance's names and times and with crane numbers."""

    def cost_parts(self, solution: S) -> Cost:
        """Break the solution's cost down by kind."""

    def hours_in_port(self, solution: S) -> float:
        """Return the total hours from arrival to departure over all vessels."""


def select_parent(members: list[S], rng: np.random.Generator, *, is_decomposed: bool) -> S:
    """Select among members that come best first by binary tournament, or take the best if `is_decomposed`."""
    return members[0 if is_decomposed else int(rng.integers(len(members), size=2).min())]


def best_first(solutions: Iterable[S | None]) -> list[S]:
    """Sort the solutions by rising cost, omitting None. Solutions of equal cost keep their order."""
    return sorted((one for one in solutions if one is not None), key=lambda one: one.cost)


def feasible_cost(engine: PlanEngine[S], cost: float) -> float | None:
    """Return the cost, or None if it is that of an infeasible solution."""
    return cost if cost < engine.infeasible_cost else None
