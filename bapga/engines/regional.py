"""The interface of an engine that divides a long horizon into regions of time.

No worker then holds the tables of the whole problem. The driver holds a `Decomposition`. It cuts out subproblems, each
with only its own vessels and steps, and the workers solve them.
"""

from typing import Any, Literal, NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from bapga.engines.protocol import Engine, Operators, PlanEngine, Solution
from bapga.runtime.deadline import Deadline

# From this many vessels on, regions find better plans than islands that each hold the whole horizon.
LEAST_BEAM_VESSELS, LEAST_GENERAL_VESSELS = 3000, 300

# A region needs about this many vessels, in all and per berth, to be worth an island.
LEAST_VESSELS, LEAST_PER_BERTH = 300, 7

# When a problem is to be searched by regions.
Regions = Literal["never", "if too large", "if better", "always"]


class Period(NamedTuple):
    """The steps from `begin` up to, but not including, `end`, in which about this many `vessels` start."""

    begin: int
    end: int
    vessels: int

    def overlaps(self, other: "Period") -> bool:
        return self.begin < other.end and other.begin < self.end


class Subproblem(Protocol):
    """One part of a `Pass`. It is sent to a worker."""

    def solve(self, rng: np.random.Generator, deadline: Deadline) -> Any:
        """Return the part's result soon after the deadline at the latest."""


class Pass(Protocol):
    """Work on the whole horizon, in parts that need nothing from one another."""

    periods: list[Period]
    """The period of each part."""

    def part(self, index: int) -> Subproblem:
        """Cut out one part."""

    def finish(self, results: list[Any | None]) -> None:
        """Combine the parts' results into the decomposition. A part that was not solved in time has None."""


class RegionProblem(Protocol):
    """A region as a problem of its own, on a worker. Its solutions cost what the region's vessels cost."""

    @property
    def engine(self) -> Engine[Any]:
        """The engine for the region's vessels, with the capacity that the other vessels leave them."""

    @property
    def operators(self) -> Operators[Any, Any]:
        """The memetic algorithm's operators, under the region's part of the prices."""

    @property
    def current(self) -> Solution:
        """The region's part of the plan from which it was cut."""

    def tidied(self, solution: Any) -> Solution:
        """Return a solution that costs no more, as it should be pasted."""

    def fits(self, solution: Any) -> bool:
        """Return whether a solution keeps within the region, so that it can be pasted."""

    def stays(self, solution: Any, besides: Any) -> NDArray[Any]:
        """Return the stays in which a solution differs from another, as records that any region can read."""

    def with_stays(self, stays: NDArray[Any]) -> Solution | None:
        """Return the current solution with these stays, as far as they fit, or None if none is of this region."""


class Region(Protocol):
    """The vessels that lie wholly within a period, with all others fixed. It is sent to a worker."""

    def problem(self) -> RegionProblem:
        """Build the region's tables."""


class Decomposition(Protocol):
    """The best plan, the prices and the bound of a problem, which passes and regions improve in place.

    Regions whose periods do not overlap are independent. Their results can be pasted in any order.
    """

    fewest_regions: int
    """With fewer, a region's tables would take too much memory."""
    usual_regions: int
    """How many regions suit the horizon, unless there are more workers."""
    most_regions: int
    """Beyond this many, regions would be too short to improve."""
    seconds_per_vessel: float
    """What the first generation of a timed search gives a region."""

    @property
    def bound(self) -> float:
        """A lower bound on every solution's cost."""

    @property
    def cost(self) -> float:
        """The cost of the best plan."""

    def solution(self) -> Solution:
        """Return the best plan, which later changes leave as it is."""

    def set_solution(self, solution: Any) -> None:
        """Replace the best plan."""

    def stored(self) -> dict[str, NDArray[Any]]:
        """Return what a checkpoint needs besides the best plan. Later changes leave these arrays as they are."""

    def construction(self, parts: int, *, with_plans: bool) -> Pass:
        """Return the pass that finds the first prices and, `with_plans`, a first plan under them."""

    def repricing(self, number: int, parts: int) -> Pass:
        """Return a pass that improves the prices. Each `number`, from 0, works longer than the one before."""

    def bounding(self, parts: int) -> Pass:
        """Return the pass that evaluates the bound of the present prices."""

    def periods(self, count: int, generation: int) -> list[Period]:
        """Divide the horizon into about this many periods, with other borders in each generation."""

    def region(self, period: Period) -> Region | None:
        """Cut out a period's region, or return None if no vessel lies wholly within it."""

    def paste(self, stays: NDArray[Any]) -> None:
        """Change the best plan by the stays in which a region's solution differs from its current one."""


@runtime_checkable
class RegionalEngine(PlanEngine[Any], Protocol):
    """An engine whose problem is searched by regions."""

    def decompose(self, first: Any, stored: dict[str, NDArray[Any]] | None = None) -> Decomposition:
        """Return a decomposition whose best plan is `first`. `stored` restores an earlier one with that plan."""
