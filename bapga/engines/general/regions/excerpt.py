"""Excerpts: some vessels as a problem of their own, whose tables cover only them and one period."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import Ints, Records
from bapga.engines.general.bound.dual import DualSolution
from bapga.engines.rules.crane_rules import CraneRules
from bapga.engines.rules.prices import Prices
from bapga.engines.rules.tables import UNPLACED, Problem, Schedule

_VESSEL_TIMES = ("arrival", "due", "earliest", "latest_start", "deadline")


class Excerpt(NamedTuple):
    """A problem whose step 0 is the step `origin` of the whole. `rows` and `modes` are its vessels and modes there."""

    problem: Problem
    rows: Ints
    modes: Ints
    origin: int

    @classmethod
    def of(cls, part: Problem, origin: int, end: int) -> "Excerpt":
        """Cut the steps from `origin` up to `end` from a problem with the whole's tables and some of its vessels."""
        vessels, end = _shifted(part.vessels, origin, *_VESSEL_TIMES), min(end, len(part.cranes))
        rows, vessels["job"] = vessels["job"].copy(), np.arange(len(vessels))
        vessels["usual_start"] = np.maximum(-1, vessels["usual_start"] - origin)
        vessels["first_obstacle"] = vessels["first_block"] = 0
        mode_rows, bounds = _joined_ranges(vessels["first_mode"], vessels["end_mode"])
        modes, vessels["first_mode"], vessels["end_mode"] = part.modes[mode_rows], bounds[:-1], bounds[1:]
        modes["row"], has_tides = np.arange(len(modes)), vessels["first_tide"] >= 0
        tides, bounds = _joined_ranges(vessels["first_tide"], vessels["end_tide"])
        vessels["first_tide"], vessels["end_tide"] = np.where(has_tides, [bounds[:-1], bounds[1:]], -1)
        obstacles, blocks = (
            _shifted(spans[(spans["end"] > origin) & (spans["begin"] < end)], origin, "begin", "end")
            for spans in (part.obstacles, part.blocks)
        )
        problem = part._replace(
            vessels=vessels,
            modes=modes,
            cranes=part.cranes[origin:end].copy(),
            obstacles=obstacles,
            tides=_shifted(part.tides[tides], origin, "begin", "end"),
            blocks=blocks,
            base_cost=0.0,
            crane_rules=part.crane_rules and _rules_during(part.crane_rules, rows, origin, end),
        )
        return cls(problem, rows, mode_rows, origin)

    def own_plan(self, plan: Schedule) -> Schedule:
        """Translate a plan of these vessels from the whole's modes and steps."""
        return self._moved(plan, -1)

    def in_whole(self, plan: Schedule) -> Schedule:
        """The inverse of `own_plan`."""
        return self._moved(plan, 1)

    def _moved(self, plan: Schedule, sign: int) -> Schedule:
        first = self.problem.vessels["first_mode"]
        mode = np.where(plan.mode == UNPLACED, UNPLACED, plan.mode + sign * (self.modes[first] - first))
        return plan._replace(mode=mode, start=plan.start + sign * self.origin)

    def packing_entries(self, prices: Prices) -> tuple[Ints, Ints]:
        """Return where the whole's prices have these modes' packings, and the `first` of the excerpt's own."""
        return _joined_ranges(prices.first[self.modes], prices.first[self.modes + 1])

    def own_dual(self, dual: DualSolution, steps: int) -> DualSolution:
        """Return a copy of the whole's prices for up to so many steps, and of these vessels' starts."""
        prices, (entries, first) = dual.prices, self.packing_entries(dual.prices)
        own = prices._replace(
            cells=during(prices.cells, self.origin, steps),
            cranes=during(prices.cranes, self.origin, steps),
            packing=prices.packing[entries],
            first=first,
            origin=prices.origin[self.modes] - self.origin,
        )
        return dual._replace(prices=own, starts=dual.starts[self.rows] - self.origin, bound=0.0)


def during(prices: NDArray[Any], origin: int, steps: int) -> NDArray[Any]:
    """Return the prices of up to so many steps, and the row of zeros that ends them. Steps before 0 are free."""
    own, zeros = prices[:-1][max(0, origin) : max(0, origin + steps)], prices[-1:]
    # There is at least one step.
    before = max(min(-origin, steps), not len(own))
    return np.concatenate([zeros.repeat(before, axis=0), own, zeros])


def _rules_during(rules: CraneRules, rows: Ints, origin: int, end: int) -> CraneRules:
    steps = rules.steps[origin:end]
    first, last = int(steps["first_shift"][0]), int(steps["end_shift"][-1])
    shifts = _shifted(rules.shifts[first:last], origin, "begin", "end")
    shifts["begin"], shifts["end"] = np.maximum(0, shifts["begin"]), np.minimum(shifts["end"], len(steps))
    return rules._replace(
        jobs=rules.jobs[rows],
        pins=_shifted(rules.pins, origin, "step"),
        steps=_shifted(steps, first, "first_shift", "end_shift"),
        shifts=shifts,
        stands=_shifted(rules.stands, origin, "out_from"),
        begin=rules.begin - origin,
        end=rules.end - origin,
    )


def _shifted(records: Records, origin: int, *fields: str) -> Records:
    """Return a copy in which these fields count from the origin."""
    records = records.copy()
    for field in fields:
        records[field] -= origin
    return records


def _joined_ranges(first: Ints, end: Ints) -> tuple[Ints, Ints]:
    """Return the numbers of all the ranges in a row, and where in that each begins and the last ends."""
    bounds = np.append(0, np.cumsum(end - first)).astype(np.int32)
    return np.arange(bounds[-1], dtype=np.int32) + np.repeat(first - bounds[:-1], end - first), bounds
