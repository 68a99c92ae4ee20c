"""Finds prices, first plans and the lower bound, part by part.

The vessels are divided by their earliest starts. A part is priced together with a margin of vessels on either side, and
keeps only the prices of its own steps and the stays of its own vessels.

Any non-negative prices give a valid bound, so the joined prices do. The bound is a separate pass, in which every vessel
is evaluated once under the joined prices.
"""

import math
import time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import NEVER, Floats, Ints, Records
from bapga.engines.base.cost_lattice import CostLattice
from bapga.engines.base.smoothing import Climb, CoolingSchedule
from bapga.engines.beam.bound.columns import cheapest_stays, running_sums
from bapga.engines.beam.bound.dual import DualSolution
from bapga.engines.beam.bound.prices import find_prices
from bapga.engines.beam.chromosomes import alleles_of, modes_for
from bapga.engines.beam.construction import first_come_first_served
from bapga.engines.beam.context import SearchContext
from bapga.engines.beam.regions.excerpt import Excerpt, prices_during
from bapga.engines.beam.regions.master import Master, stay_records
from bapga.engines.beam.regions.whole_plans import decode_compact
from bapga.engines.beam.search.ruin_and_recreate import rebuild
from bapga.engines.periods import border_places
from bapga.engines.regional import Period
from bapga.runtime.deadline import Deadline

FIRST_COOLING, FIRST_WIDTH = CoolingSchedule(first=0.1, last=0.003, iterations=100, refresh=12), 100

# A part's margins, in units of `Master.reach`.
MARGIN = 1.5


class PricedPart(NamedTuple):
    """The prices of a part's own steps, and its own vessels' mean starts and, if it was planned, STAY records."""

    prices: Floats
    mean_start: Floats
    stays: Records | None


class PricingTask(NamedTuple):
    """A part to price, and with a `width` to plan by a beam of that width.

    Attributes:
        vessels: The excerpt's vessels in the whole problem. `is_own` marks those that are not of a margin.
        prices: The excerpt's prices so far. `owned` are the part's own steps among them.
        keeps_margins: Whether the prices of the other steps stay as they are.
    """

    excerpt: Excerpt
    vessels: Ints
    is_own: NDArray[np.bool_]
    prices: Floats
    owned: slice
    keeps_margins: bool
    scale: float
    cooling: CoolingSchedule
    width: int

    def solve(self, rng: np.random.Generator, deadline: Deadline) -> PricedPart:
        problem, prices, stays = self.excerpt.problem(), self.prices.copy(), None
        greedy, owned = first_come_first_served(problem), self.owned if self.keeps_margins else None
        until = deadline.at((time.monotonic() + deadline.moment) / 2) if self.width else deadline
        mean_start = find_prices(problem, greedy, prices, Climb(self.cooling, self.scale, until), owned).mean_start
        if self.width:
            duration = float(problem.modes["duration"][greedy.mode].mean())
            dual = DualSolution.of_prices(prices, mean_start, self.scale, duration)
            context = SearchContext(problem, dual, rng, deadline)
            fresh = greedy if deadline.has_passed else rebuild(context, greedy, self.width)
            stays = stay_records(problem, min(fresh, greedy, key=lambda plan: plan.cost), self.vessels)[self.is_own]
        return PricedPart(prices[:, self.owned].copy(), mean_start[self.is_own] + self.excerpt.origin, stays)


class BoundTask(NamedTuple):
    """A part whose vessels' least priced costs are to be summed. Their present berths and cranes are tried first."""

    excerpt: Excerpt
    prices: Floats
    berth: Ints
    cranes: Ints

    def solve(self, rng: np.random.Generator, deadline: Deadline) -> float:
        problem = self.excerpt.problem()
        hint = modes_for(alleles_of(problem), self.berth, self.cranes)
        return float(cheapest_stays(problem, running_sums(self.prices), 0.0, hint)[0].sum())


class _ByEarliestStart:
    """Divides the vessels into parts by their earliest starts. `phase` moves the borders by that share of a part."""

    def __init__(self, master: Master, parts: int, phase: float = 0.0) -> None:
        self._master, self._order = master, np.argsort(master.earliest, kind="stable").astype(np.int32)
        self._sorted = master.earliest[self._order]
        self._borders = border_places(self._sorted, master.traffic, parts, phase)
        steps = [0, *self._sorted[self._borders[1:-1]].tolist(), NEVER]
        self.periods = list(map(Period, steps, steps[1:], np.diff(self._borders).tolist()))

    def _own(self, index: int) -> Ints:
        return np.sort(self._order[self._borders[index] : self._borders[index + 1]])

    def _excerpt(self, rows: Ints, origin: int, end: int) -> tuple[Excerpt, Floats]:
        master = self._master
        end = min(end, len(master.compact.outline.cranes))
        excerpt = Excerpt.of(master.compact, rows, origin, end, master.all_cranes)
        return excerpt, prices_during(master.prices, origin, end)


class PricingPass(_ByEarliestStart):
    """Improves the master's prices. With a `width`, it also offers the master a plan."""

    def __init__(self, master: Master, parts: int, phase: float, cooling: CoolingSchedule, width: int = 0) -> None:
        super().__init__(master, parts, phase)
        self._cooling, self._width, self._has_prices = cooling, width, bool(master.prices.any())

    def part(self, index: int) -> PricingTask:
        master, period, margin = self._master, self.periods[index], math.ceil(MARGIN * self._master.reach)
        first, end = self._borders[index : index + 2]
        # Where very many vessels arrive at once, a margin of time alone would hold them all.
        most = max(np.diff(self._borders)) // 2
        low = max(first - most, np.searchsorted(self._sorted, period.begin - margin))
        high = min(end + most, np.searchsorted(self._sorted, self._sorted[end - 1] + margin, "right"))
        rows, origin = np.sort(self._order[low:high]), int(self._sorted[low])
        excerpt, prices = self._excerpt(rows, origin, int(self._sorted[high - 1]) + margin)
        owned, is_own = slice(max(0, period.begin - origin), period.end - origin), np.isin(rows, self._own(index))
        return PricingTask(
            excerpt, rows, is_own, prices, owned, self._has_prices, master.scale, self._cooling, self._width
        )

    def finish(self, results: list[Any | None]) -> None:
        master, solved = self._master, [(index, part) for index, part in enumerate(results) if part is not None]
        prices, mean_start = master.prices.copy(), master.mean_start.copy()
        for index, part in solved:
            steps = prices[:, self._sorted[self._borders[index]] :][:, : part.prices.shape[1]]
            steps[:], mean_start[self._own(index)] = part.prices[:, : steps.shape[1]], part.mean_start
        master.prices, master.mean_start = prices, mean_start
        if self._width and solved:
            self._offer_plan(np.concatenate([part.stays for _, part in solved]))

    def _offer_plan(self, planned: Records) -> None:
        """Decode the parts' stays as one plan, which delays those that clash at a border. Keep it if it is better."""
        master, stays = self._master, self._master.stays.copy()
        stays[planned["vessel"]] = planned
        berth, cranes, start = (stays[name].copy() for name in ("berth", "cranes", "start"))
        plan = decode_compact(master.compact, berth, cranes, np.argsort(start, kind="stable"), start)
        if plan.cost < master.cost:
            master.set_plan(plan)


class BoundPass(_ByEarliestStart):
    """Raises the master's bound to that of its prices, which must not be replaced before all parts are cut out."""

    def __init__(self, master: Master, parts: int) -> None:
        super().__init__(master, parts)
        prices, cranes = master.prices, master.compact.outline.cranes
        self._capacity_price = float(prices[:-1].sum() + prices[-1] @ cranes[: prices.shape[1]])

    def part(self, index: int) -> BoundTask:
        master, rows = self._master, self._own(index)
        stays, earliest = master.stays[rows], master.earliest[rows]
        # Later steps count as free, which can only lower the bound.
        end = max(int(stays["leaves"].max()), int(earliest.max()) + master.reach) + 2 * master.reach
        return BoundTask(*self._excerpt(rows, int(earliest.min()), end), stays["berth"].copy(), stays["cranes"].copy())

    def finish(self, results: list[Any | None]) -> None:
        if len(least := [part for part in results if part is not None]) == len(results):
            bound = CostLattice(0.0, 0.0).round_up(math.fsum(least) - self._capacity_price)
            self._master.bound = max(self._master.bound, bound)
