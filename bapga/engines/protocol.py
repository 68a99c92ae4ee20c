"""What an engine offers to the algorithms, the islands and the pipeline.

An engine has three parts. Its `Formulation` translates between an instance and the engine's own solutions, and stays in
the driver. Its `Engine` and `Operators` hold only arrays, and travel to the workers. Outside the engine, a solution is
only a cost, and an individual only a row of a `Population`.
"""

from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from bapga.engines.base.arrays import Floats
from bapga.engines.population import Population
from bapga.model.instance import Instance
from bapga.model.plan import Cost, Plan
from bapga.runtime.deadline import Deadline


class Solution(Protocol):
    """A complete plan in an engine's own terms."""

    @property
    def cost(self) -> float:
        """At least the engine's `infeasible_cost` if it breaks a limit."""


S = TypeVar("S", bound=Solution)
F = TypeVar("F")


class Generation(NamedTuple):
    """A generation's number on its island, the island's index, and how many islands there are."""

    number: int
    island: int
    islands: int


class Operators(Protocol[S, F]):
    """The memetic algorithm's operators for one problem.

    They hold no state, and draw only from the generator given, so a seed decides their results. Each returns soon after
    its deadline. A generation's operators share a focus: the engine's own note of where and how hard they work.
    """

    bound: float
    """A lower bound on every solution's cost."""
    is_decomposed: bool
    """Whether a focus is a small part of the plan. The algorithm then always builds on its best solution."""

    def preparation(self) -> dict[str, Floats]:
        """What took time to work out, as arrays that a checkpoint keeps and `Engine.operators` takes up again."""

    def construct(self, rng: np.random.Generator, deadline: Deadline) -> S:
        """A new solution, no worse than the first one."""

    def choose_focus(self, parent: S, generation: Generation, rng: np.random.Generator) -> F:
        """Where this generation changes the parent, and with how much effort."""

    def mutate(self, parent: S, focus: F, rng: np.random.Generator, deadline: Deadline) -> S:
        """The parent with its focus ruined and recreated. It may cost more."""

    def improve(self, solution: S, focus: F, rng: np.random.Generator, deadline: Deadline, *, persist: bool) -> S:
        """Local search in the focus, until it stops paying, or with `persist` until the deadline."""

    def cross(self, better: S, worse: S, focus: F, rng: np.random.Generator, deadline: Deadline) -> S:
        """A child of two parents."""

    def cross_many(self, parents: list[S], focus: F, rng: np.random.Generator, deadline: Deadline) -> S:
        """A child of several parents that costs no more than the first."""

    def raise_bound(
        self, best: S, generation: Generation, rng: np.random.Generator, deadline: Deadline
    ) -> tuple[S, float] | None:
        """A solution no worse than `best` and a lower bound, or None if this generation attempts no proof."""

    def reduce_port_time(self, solution: S, rng: np.random.Generator, deadline: Deadline) -> S:
        """A solution that costs no more, with fewer hours in port if the search finds one."""


class Engine(Protocol[S]):
    """One problem's tables, and what any algorithm needs of them."""

    infeasible_cost: float
    """Every solution that keeps all limits costs less than half of this, and every other at least this."""

    def greedy(self) -> S:
        """First come, first served."""

    def reprice(self, solution: S) -> S:
        """A solution of the same instance under other prices on changes, at this engine's cost."""

    def encode(self, solution: S) -> Population:
        """The solution as one individual."""

    def decode(self, population: Population, row: int) -> S:
        """The solution of one individual."""

    def distances(self, population: Population, individual: Population) -> Floats:
        """Per individual, the share of vessels whose stay differs from the one individual's."""

    def merge(self, solutions: list[S]) -> S:
        """A solution made of the best parts of these, and no worse than any. Each is merged in turn into the first."""

    def left_shift(self, solution: S) -> S:
        """The solution with every vessel as early as its place in the order allows. It costs no more."""

    def shorten_stays(self, solution: S) -> S:
        """A solution that costs no more, in which no vessel alone could finish or start sooner at no extra cost."""

    def operators(
        self, first: S, deadline: Deadline, preparation: dict[str, Floats] | None = None
    ) -> Operators[S, Any]:
        """Prepare the operators around a first solution by the deadline, or from an earlier `preparation`."""


class Formulation(Protocol[S]):
    """An instance and its replan as an engine's problem. Vessels are numbered as in that instance."""

    @property
    def engine(self) -> Engine[S]: ...

    def without_change_prices(self) -> "Formulation[S]":
        """The same problem with no price on moving a vessel: itself, if there is none."""

    def repair_earlier_plan(self) -> S | None:
        """The earlier plan as far as it is still possible, or None if there is none."""

    def refit(self, population: Population, whole: Instance) -> Population:
        """Individuals that the first release stored for the `whole` instance, as individuals of this problem."""

    def unavoidable_cost(self) -> float:
        """What the vessels would cost if each had the terminal to itself."""

    def late_vessels(self, solution: S) -> list[int]:
        """The vessels that break a limit."""

    def conflicting_vessels(self, solution: S, deadline: Deadline) -> list[int]:
        """Vessels near the late ones that provably have no plan together, or none if no such group is found."""

    def plan(self, solution: S, lower_bound: float | None) -> Plan:
        """The solution in the instance's names and times, with its cranes named."""

    def cost_parts(self, solution: S) -> Cost: ...

    def hours_in_port(self, solution: S) -> float: ...

    def warm_up(self) -> None:
        """Run the kernels that a search of this problem would not reach, so that they are compiled."""


def feasible_cost(engine: Engine[S], cost: float) -> float | None:
    """The cost, or None if it is that of a solution which breaks a limit."""
    return cost if cost < engine.infeasible_cost else None
