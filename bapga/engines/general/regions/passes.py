"""Finds prices, first plans and the lower bound, period by period.

A period is priced with every vessel that may be in port near it, and keeps only the prices of its own steps. Any
non-negative prices give a valid bound, so the joined ones do. A separate pass evaluates each vessel once under those.
"""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from bapga.engines.base.arrays import Bools, Ints, Records
from bapga.engines.base.smoothing import Climb, CoolingSchedule
from bapga.engines.general.bound.dual import (
    DualSolution,
    by_mode,
    capacity_worth,
    cost_lattice,
    find_prices,
    has_positions,
    new_ascent,
    packed_steps,
    zero_prices,
)
from bapga.engines.general.bound.packing import knapsacks_of, move_to_packings, packing_worth
from bapga.engines.general.bound.rostered_runs import near_runs
from bapga.engines.general.bound.sums import sums_of
from bapga.engines.general.regions.excerpt import Excerpt, during
from bapga.engines.general.regions.master import Master
from bapga.engines.general.regions.region import GeneralRegion, cut_region
from bapga.engines.periods import divided
from bapga.engines.regional import Period
from bapga.engines.rules.stay import all_times, berth_steps
from bapga.runtime.deadline import Deadline

# In a long queue, prices swing far if the stays that they choose among are more than a few steps old.
FIRST_COOLING = CoolingSchedule(first=0.08, last=0.002, iterations=240, refresh=6)

# The most of a part's time that goes into its first prices, if it also makes a plan.
PRICING_SHARE = 0.5

# Packings have prices for this share of their usual reach, since those of all vessels are held and sent.
PACKED_SHARE = 0.7

# On one berth, packings begin with this share of the other prices. The ascent would take long to move it there.
MOVED_SHARE = 0.5


class PricedPeriod(NamedTuple):
    """A period's excerpt with its prices. `begin` and `end` are the period's own steps in it."""

    excerpt: Excerpt
    dual: DualSolution
    begin: int
    end: int

    @property
    def is_own(self) -> Bools:
        """Per vessel, whether its earliest start is in the period."""
        earliest = self.excerpt.problem.vessels["earliest"]
        return np.asarray((self.begin <= earliest) & (earliest < self.end))


class NewPrices(NamedTuple):
    """What pricing a period has found.

    Attributes:
        dual: The excerpt's prices and starts.
        entries: Those of its packing prices that are of the period's own steps.
        packed: After the first pricing, the steps for which each of its vessels needs packing prices.
        stays: Those of the period's first plan, if one was made.
    """

    dual: DualSolution
    entries: Ints
    packed: Ints | None = None
    stays: Records | None = None


class FirstTask(NamedTuple):
    """Prices a period's cells and cranes from the start, and with a `region` plans that under them."""

    period: PricedPeriod
    region: GeneralRegion | None

    def solve(self, rng: np.random.Generator, deadline: Deadline) -> NewPrices:
        problem, dual, now = self.period.excerpt.problem, self.period.dual, time.monotonic()
        ascent = new_ascent(problem, dual.prices)
        until = deadline.at(now + PRICING_SHARE * (deadline.moment - now)) if self.region else deadline
        find_prices(problem, ascent, Climb(FIRST_COOLING, dual.scale, until))
        dual, packed = (
            dual._replace(starts=ascent.starts),
            packed_steps(problem, ascent.prices, PACKED_SHARE * dual.scale),
        )
        stays = self._planned(self.region, dual, rng, deadline) if self.region else None
        return NewPrices(dual, packed[:0], packed, stays)

    def _planned(
        self, region: GeneralRegion, dual: DualSolution, rng: np.random.Generator, deadline: Deadline
    ) -> Records:
        priced, own, starts = self.period.excerpt, region.excerpt, region.dual.starts.copy()
        _, theirs, ours = np.intersect1d(priced.rows, own.rows, return_indices=True)
        offset, steps = own.origin - priced.origin, len(own.problem.cranes)
        starts[ours], prices = dual.starts[theirs] - offset, dual.prices
        prices = region.dual.prices._replace(
            cells=during(prices.cells, offset, steps), cranes=during(prices.cranes, offset, steps)
        )
        problem = region._replace(dual=region.dual._replace(prices=prices, starts=starts)).problem()
        return problem.stays(problem.tidied(problem.operators.construct(rng, deadline)), problem.current)


class RepricingTask(NamedTuple):
    """Improves all prices of a period's own steps, with those around it fixed."""

    period: PricedPeriod
    cooling: CoolingSchedule

    def solve(self, rng: np.random.Generator, deadline: Deadline) -> NewPrices:
        (_, dual, begin, end), problem = self.period, self.period.excerpt.problem
        ascent = new_ascent(problem, dual.prices, begin, end)
        if len(problem.first_cell) == 2 and not dual.prices.packing[ascent.knapsacks.items["entry"]].any():
            move_to_packings(problem, ascent.prices, ascent.knapsacks, MOVED_SHARE)
        find_prices(problem, ascent, Climb(self.cooling, dual.scale, deadline))
        return NewPrices(dual._replace(starts=ascent.starts), ascent.knapsacks.items["entry"].copy())


class BoundTask(NamedTuple):
    """Sums the least priced costs of a period's own vessels, less what the packings of its own steps are worth."""

    period: PricedPeriod

    def solve(self, rng: np.random.Generator, deadline: Deadline) -> float:
        (_, dual, begin, end), problem = self.period, self.period.excerpt.problem
        least = near_runs(
            problem._replace(vessels=problem.vessels[self.period.is_own]), sums_of(dual.prices), 0.0
        ).least
        return float(least.sum() - packing_worth(knapsacks_of(problem, dual.prices, begin, end), dual.prices.packing))


class _ByEarliestStart:
    """Divides the horizon by the vessels' earliest starts. `phase` moves the borders by that share of a period."""

    def __init__(self, master: Master, parts: int, phase: float = 0.0) -> None:
        problem, dual, self._master = master.relaxed, master.dual, master
        self._earliest, first_mode = problem.vessels["earliest"], problem.vessels["first_mode"]
        self.periods = [period for period in divided(self._earliest, master.traffic, parts, phase) if period.vessels]
        longest = np.maximum.reduceat(berth_steps(problem.modes), first_mode)
        self._longest = longest + (problem.crane_rules.jobs["longest"] if problem.crane_rules else 0)
        packed = np.diff(dual.prices.first)[first_mode] - 1
        ends = [
            all_times(master.problem, master.plan)["release"],
            dual.starts[:, -1] + longest,
            self._earliest + packed,
        ]
        self._in_port_until = np.max(ends, axis=0)

    def _priced(self, period: Period) -> PricedPeriod:
        """Later steps than the excerpt's count as free, which can only lower the bound."""
        master, problem, margin = self._master, self._master.relaxed, self._master.margin
        rows = np.flatnonzero((self._earliest - margin < period.end) & (self._in_port_until + margin > period.begin))
        origin = max(0, int(self._earliest[rows].min()) - margin)
        steps = min(int(self._in_port_until[rows].max()) + 2 * margin, len(problem.cranes)) - origin
        # Work that begins in a priced step must find its cranes in the table.
        end = origin + steps + int(self._longest[rows].max()) + 1
        excerpt = Excerpt.of(problem._replace(vessels=problem.vessels[rows]), origin, end)
        return PricedPeriod(excerpt, excerpt.own_dual(master.dual, steps), period.begin - origin, period.end - origin)


class PricingPass(_ByEarliestStart):
    """Improves the master's prices under a `cooling`. Without one it finds the first, and `with_plans` a first plan."""

    def __init__(
        self, master: Master, parts: int, phase: float, cooling: CoolingSchedule | None, *, with_plans: bool = False
    ) -> None:
        super().__init__(master, parts, phase)
        self._cooling, self._with_plans, self._cut = cooling, with_plans, dict[int, PricedPeriod]()

    def part(self, index: int) -> FirstTask | RepricingTask:
        self._cut[index] = period = self._priced(self.periods[index])
        if self._cooling:
            return RepricingTask(period, self._cooling)
        return FirstTask(period, cut_region(self._master, self.periods[index]) if self._with_plans else None)

    def finish(self, results: list[Any | None]) -> None:
        master, old = self._master, self._master.dual.prices
        prices = old._replace(cells=old.cells.copy(), cranes=old.cranes.copy(), packing=old.packing.copy())
        starts, packed = master.dual.starts.copy(), np.zeros_like(self._earliest)
        for index, found in ((index, found) for index, found in enumerate(results) if found is not None):
            (excerpt, _, begin, end), is_own, own = self._cut[index], self._cut[index].is_own, found.dual.prices
            begin, end = max(0, begin), min(end, len(own.cranes) - 1, len(prices.cranes) - 1 - excerpt.origin)
            for whole, part in ((prices.cells, own.cells), (prices.cranes, own.cranes)) if begin < end else ():
                whole[excerpt.origin + begin : excerpt.origin + end] = part[begin:end]
            prices.packing[excerpt.packing_entries(prices)[0][found.entries]] = own.packing[found.entries]
            starts[excerpt.rows[is_own]] = found.dual.starts[is_own] + excerpt.origin
            if found.packed is not None:
                packed[excerpt.rows[is_own]] = found.packed[is_own]
            if found.stays is not None:
                master.paste(found.stays)
        if not self._cooling and has_positions(master.problem):
            packed = np.clip(len(prices.cranes) - 1 - self._earliest, 0, packed)
            room = zero_prices(master.problem, 0, prices.stride, by_mode(master.problem, packed))
            prices = prices._replace(packing=room.packing, first=room.first)
        master.dual = master.dual._replace(prices=prices, starts=starts)


class BoundPass(_ByEarliestStart):
    """Raises the master's bound to that of its prices, which must not be replaced before the pass has finished."""

    def part(self, index: int) -> BoundTask:
        return BoundTask(self._priced(self.periods[index]))

    def finish(self, results: list[Any | None]) -> None:
        problem, dual = self._master.relaxed, self._master.dual
        if len(parts := [part for part in results if part is not None]) == len(results):
            bound = problem.base_cost + math.fsum(parts) - capacity_worth(problem, dual.prices)
            self._master.dual = dual._replace(bound=max(dual.bound, cost_lattice(problem).round_up(bound)))
