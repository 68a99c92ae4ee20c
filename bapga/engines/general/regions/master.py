"""The driver's state of a problem that is searched by regions: the best plan and the prices."""

import math

import numpy as np

from bapga.engines.base.arrays import Ints, Records
from bapga.engines.general.bound.dual import DualSolution, first_dual, relaxed
from bapga.engines.general.costing import priced
from bapga.engines.periods import traffic_from
from bapga.engines.rules.stay import all_times
from bapga.engines.rules.tables import Problem, Schedule

_FIELDS = ("mode", "position", "start", "first_crane", "steps", "counts", "blocks")


class Master:
    """Everything that excerpts are cut from. The plan and the dual solution are replaced, and never changed.

    Attributes:
        relaxed: The problem that has the prices.
        margin: The steps within which a vessel's neighbours in time matter to it.
        traffic: Per step, how busy the terminal is from then on under the greedy plan.
    """

    def __init__(self, problem: Problem, greedy: Schedule, first: Schedule, dual: DualSolution | None) -> None:
        self.problem, self.relaxed, self.plan = problem, relaxed(problem), first
        self.dual = dual or first_dual(problem, greedy)
        self.margin = math.ceil(4 * self.dual.duration) + problem.buffer
        earliest, released = problem.vessels["earliest"], all_times(problem, greedy)["release"]
        cranes = problem.modes["cranes"][problem.vessels["first_mode"]]
        self.traffic = traffic_from(earliest, released, cranes, math.ceil(2 * self.dual.duration))

    def paste(self, stays: Records) -> None:
        """Take a region's stays, unless they make the whole plan dearer.

        A region does not see what another does to the gangs of a shift that they share, nor how a pool is named.
        """
        if len(stays) and (plan := priced(self.problem, with_stays(self.plan, stays))).cost <= self.plan.cost * (
            1 + 1e-12
        ):
            self.plan = plan


def stay_records(plan: Schedule, vessels: Ints) -> Records:
    """Return a plan as a record for each of its vessels, which have these rows in the whole problem."""
    columns = {"vessel": vessels} | dict(zip(_FIELDS, plan.arrays(), strict=False))
    stays = np.empty(len(vessels), [(name, column.dtype, column.shape[1:]) for name, column in columns.items()])
    for name, column in columns.items():
        stays[name] = column
    return stays


def with_stays(plan: Schedule, stays: Records) -> Schedule:
    """Return the plan with these stays in their vessels' rows, and with no cost."""
    plan = plan.copy()
    for name, array in zip(_FIELDS, plan.arrays(), strict=False):
        array[stays["vessel"]] = stays[name]
    return plan
