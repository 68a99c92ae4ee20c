"""Regions: the vessels whose stays lie wholly within a period, with all others fixed.

Invariants:

- A region's solution uses no capacity outside its period, so regions whose periods do not overlap are independent.
- A vessel that crosses an end of the period keeps its stay, and on a rail its block.
- The period's end is a deadline and not a hard limit, so that every plan can be decoded. `fits` tells whether a
  solution keeps it. Such a solution's stays cost the same as in the whole problem.
"""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import BLOCK, NEVER, Ints, Records
from bapga.engines.beam.bound.dual import DualSolution
from bapga.engines.beam.chromosomes import modes_for
from bapga.engines.beam.construction import WantedStays, nearest_plan
from bapga.engines.beam.engine import BeamEngine
from bapga.engines.beam.problem import Schedule, departures, schedule_of
from bapga.engines.beam.regions.excerpt import Excerpt, prices_during
from bapga.engines.beam.regions.master import Master, stay_records
from bapga.engines.beam.regions.operators import RegionOperators
from bapga.engines.regional import Period


class DiscreteRegion(NamedTuple):
    """A region as it is sent to a worker. Times count from the excerpt's origin, except in `stays`.

    Attributes:
        stays: The STAY records of its vessels.
        opens: Per berth, the step from which it is free.
        closes: Per berth, the step by which its last vessel must have left.
        ready: Per vessel, when the same ship's previous call leaves, if that is not of the region.
        needed_again: Per vessel, when the same ship's next call starts, if that is not of the region.
        dual: The region's part of the prices.
    """

    excerpt: Excerpt
    stays: Records
    opens: Ints
    closes: Ints
    ready: Ints
    needed_again: Ints
    dual: DualSolution

    def problem(self) -> "DiscreteRegionProblem":
        return DiscreteRegionProblem(self)


def cut_region(master: Master, period: Period) -> DiscreteRegion | None:
    """Return the period's region, or None if it has no vessel."""
    stays, outline, origin = master.stays, master.compact.outline, period.begin
    present = stays[(stays["start"] < period.end) & (stays["leaves"] > origin - outline.buffer)]
    is_free = (present["start"] >= origin) & (present["leaves"] <= period.end - outline.buffer)
    free, fixed = present[is_free], present[~is_free]
    if not len(free):
        return None
    rows, end = free["vessel"], min(period.end, int(present["leaves"].max()) + outline.buffer + master.reach)
    end = min(end, len(outline.cranes) + outline.buffer)
    excerpt = _without_cranes_of(fixed, Excerpt.of(master.compact, rows, origin, end, master.all_cranes))

    opens, closes = np.zeros(outline.berths, np.int32), np.full(outline.berths, end - origin - outline.buffer, np.int32)
    before, after = fixed[fixed["start"] < origin], fixed[fixed["start"] >= origin]
    np.maximum.at(opens, before["berth"], before["leaves"] + outline.buffer - origin)
    np.minimum.at(closes, after["berth"], after["start"] - outline.buffer - origin)

    whole, own = outline.vessels[rows], excerpt.compact.outline.vessels
    has_previous, has_next = ((whole[link] >= 0) & (own[link] < 0) for link in ("previous_call", "next_call"))
    ready = np.where(has_previous, stays["leaves"][whole["previous_call"]] - origin, 0)
    needed_again = np.where(has_next, stays["start"][whole["next_call"]] - origin, NEVER)

    prices = prices_during(master.prices, origin, end)
    mean_start = master.mean_start[rows] - origin
    dual = DualSolution.of_prices(prices, mean_start, master.scale, master.duration)
    return DiscreteRegion(excerpt, free, opens, closes, ready, needed_again, dual)


def _without_cranes_of(fixed: Records, excerpt: Excerpt) -> Excerpt:
    """Take the cranes of the fixed stays from the excerpt."""
    outline, origin, working = excerpt.compact.outline, excerpt.origin, fixed[fixed["cranes"] > 0]
    begin, end = (np.clip(working[name] - origin, 0, len(outline.cranes)) for name in ("start", "end"))
    change = np.zeros(len(outline.cranes) + 1, np.int32)
    np.add.at(change, begin, working["cranes"])
    np.add.at(change, end, -working["cranes"])
    blocks = np.empty(len(working), BLOCK)
    blocks["begin"], blocks["end"], blocks["place"] = begin, end, working["berth"]
    blocks["low"], blocks["high"] = working["first_crane"], working["first_crane"] + working["cranes"]
    outline = outline._replace(
        cranes=outline.cranes - np.cumsum(change[:-1], dtype=np.int32),
        blocks=np.concatenate([outline.blocks, blocks]) if outline.rail else outline.blocks,
    )
    return excerpt._replace(compact=excerpt.compact._replace(outline=outline))


class DiscreteRegionProblem:
    """The `RegionProblem` protocol of the beam. `engines/regional.py` documents the methods."""

    def __init__(self, region: DiscreteRegion) -> None:
        problem, counts = region.excerpt.problem(region.opens), region.excerpt.compact.mode_counts
        modes, stays = problem.modes, region.stays
        self._last_departure = np.minimum(region.closes[modes["berth"]], np.repeat(region.needed_again, counts))
        modes["earliest"] = np.maximum(modes["earliest"], np.repeat(region.ready, counts))
        modes["deadline"] = np.minimum(modes["deadline"], self._last_departure)
        self._problem, self._stays, self.engine = problem, stays, BeamEngine(problem)
        mode = modes_for(self.engine.alleles, stays["berth"], stays["cranes"])
        self.current = schedule_of(problem, mode, stays["start"] - np.int32(problem.origin))
        self.operators = RegionOperators(problem, self.current, region.dual)

    def tidied(self, solution: Schedule) -> Schedule:
        return solution

    def fits(self, solution: Schedule) -> bool:
        leaves = departures(self._problem, solution.mode, solution.start)
        return bool((leaves <= self._last_departure[solution.mode]).all())

    def stays(self, solution: Schedule, besides: Schedule) -> Records:
        stays = stay_records(self._problem, solution, self._stays["vessel"])
        differs = (solution.mode != besides.mode) | (solution.start != besides.start)
        # On a rail, the vessels that keep their stays may need other blocks.
        has_other_block = stays["first_crane"] != self._stays["first_crane"]
        return np.asarray(stays[differs | (has_other_block & differs.any())])

    def with_stays(self, stays: Records) -> Schedule | None:
        mixed = self._stays.copy()
        _, own, theirs = np.intersect1d(mixed["vessel"], stays["vessel"], assume_unique=True, return_indices=True)
        if not len(own):
            return None
        mixed[own] = stays[theirs]
        berth, cranes, start, first_crane = (mixed[name].copy() for name in WantedStays._fields)
        return nearest_plan(self._problem, WantedStays(berth, cranes, start - self._problem.origin, first_crane))
