"""The driver's state of a problem that is searched by regions: the best plan and the prices."""

import math

import numpy as np

from bapga.engines.base.arrays import Floats, Ints, Records
from bapga.engines.beam.bound.prices import cost_scale
from bapga.engines.beam.compact import CompactProblem
from bapga.engines.beam.problem import Problem, Schedule, departures, stay_costs
from bapga.engines.beam.rail import first_cranes, stays_of
from bapga.engines.beam.regions.whole_plans import CompactPlan, tabulated
from bapga.engines.periods import traffic_from

# A vessel's stay in the steps of the whole problem. `end` is the end of its handling, and `leaves` its departure. On a
# rail, `first_crane` is its block in a layout of all stays.
STAY = np.dtype(
    [("cost", "f8")] + [(name, "i4") for name in ("vessel", "berth", "cranes", "first_crane", "start", "end", "leaves")]
)

# The most entries in the price matrix. Steps that do not fit are free.
MOST_PRICES = 8_000_000


class Master:
    """Everything that excerpts are cut from.

    Attributes:
        stays: The best plan, as a STAY record for each vessel.
        prices: As in `bound/prices.py`. Passes replace this array and `mean_start`, and never change them.
        mean_start: Per vessel, its mean start in the smoothed relaxation.
        bound: The best lower bound so far.
        scale: A typical cost at stake for one vessel; see `cost_scale`.
        duration: The mean handling time in steps.
        reach: The steps after its earliest start within which nearly every vessel has left.
        earliest: Per vessel, its earliest start.
        traffic: Per step, how busy the terminal is from then on under the greedy plan.
    """

    def __init__(self, compact: CompactProblem, greedy: CompactPlan, first: CompactPlan) -> None:
        self.compact, self.all_cranes = compact, int(compact.outline.cranes.max())
        self.earliest: Ints = compact.rules.calls["earliest"].copy()
        problem, schedule = tabulated(compact, greedy)
        self.scale, self.duration = cost_scale(problem, schedule), float(problem.modes["duration"].mean())
        released = departures(problem, schedule.mode, schedule.start) + problem.buffer
        self.reach = math.ceil(max(np.quantile(released - self.earliest, 0.99), 3 * self.duration))
        width = min(int(released.max()) + self.reach, len(problem.cranes), MOST_PRICES // (problem.berths + 1))
        self.prices: Floats = np.zeros((problem.berths + 1, width))
        self.mean_start: Floats = greedy.start.astype(float)
        self.bound = 0.0
        self.traffic = traffic_from(self.earliest, released, greedy.cranes, math.ceil(2 * self.duration))
        self.set_plan(first)

    @property
    def cost(self) -> float:
        return float(self.stays["cost"].sum())

    def plan(self) -> CompactPlan:
        """Return a copy of the best plan."""
        return CompactPlan(
            self.stays["berth"].copy(), self.stays["cranes"].copy(), self.stays["start"].copy(), self.cost
        )

    def set_plan(self, plan: CompactPlan) -> None:
        self.stays = stay_records(*tabulated(self.compact, plan), np.arange(len(plan.start), dtype=np.int32))


def stay_records(problem: Problem, schedule: Schedule, vessels: Ints) -> Records:
    """Return a schedule's STAY records. `vessels` are the problem's vessels in the whole problem."""
    stays, own = np.zeros(len(vessels), STAY), stays_of(problem, schedule)
    stays["vessel"], stays["berth"], stays["cranes"] = vessels, own.berth, own.cranes
    stays["start"], stays["end"] = own.start + problem.origin, own.end + problem.origin
    stays["leaves"] = departures(problem, schedule.mode, schedule.start) + problem.origin
    stays["cost"] = stay_costs(problem, schedule.mode, schedule.start)
    if problem.rail:
        stays["first_crane"] = first_cranes(problem, own)[0]
    return stays
