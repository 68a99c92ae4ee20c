"""Plays a plan through scenarios under `hold`."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import Floats, Ints, IntTable, Records
from bapga.engines.base.jit import inner, kernel
from bapga.engines.robust.placement import take
from bapga.engines.robust.problem import KINDS_OF_LIMIT, PLAYED, STAY, Problem, time_cost


class Outcomes(NamedTuple):
    """The figures of several scenarios. Times are in steps.

    Attributes:
        cost: Per scenario, its cost.
        in_port: Per scenario, the time from real arrival to departure over all vessels.
        held_up: Per scenario, the vessels that start after both their planned start and their real arrival.
        missed: Per scenario, the vessels that miss each of the four kinds of limit.
        passed_on: Per vessel, over all scenarios, the time for which its lateness held up others.
        held_by: Per vessel, over all scenarios, how many others that was.
    """

    cost: Floats
    in_port: Floats
    held_up: Ints
    missed: Ints
    passed_on: NDArray[np.int64]
    held_by: NDArray[np.int64]


def planned_order(stays: Records) -> Ints:
    """Return the vessels by planned start, with ties in the instance's order."""
    return np.argsort(stays["start"], kind="stable").astype(np.int32)


@inner
def _play(
    problem: Problem, stays: Records, order: Ints, delays: Ints, taken: Records, played: Records, missed: Ints
) -> None:
    count = 0
    for row in order:
        vessel, stay = problem.vessels[row], stays[row]
        ready = start = max(stay.start, vessel.earliest, vessel.arrival_step + delays[row])
        if vessel.previous_call >= 0:
            start = max(start, played[vessel.previous_call].leaves)
        count, missed[row] = take(problem, taken, count, stay.start, row, stay, start)
        own = taken[count - 1]
        if own.late_vessel < 0 and own.start > stay.start:
            own.late_vessel = played[vessel.previous_call].late_vessel if start > ready else row
        played[row] = own


@kernel
def play_one(problem: Problem, stays: Annotated[Records, STAY], order: Ints, delays: Ints) -> tuple[Records, Ints]:
    """Return each vessel's PLAYED record, and the bits of the limits that it misses. `delays` are in steps."""
    played, missed = np.empty(len(stays), PLAYED), np.empty(len(stays), np.int32)
    _play(problem, stays, order, delays, np.empty(len(stays), PLAYED), played, missed)
    return played, missed


@kernel
def play_all(problem: Problem, stays: Annotated[Records, STAY], order: Ints, delays: IntTable) -> Outcomes:
    """Play the scenarios, which are the rows of `delays`."""
    scenarios, vessels = delays.shape
    cost, in_port, held_up = np.zeros(scenarios), np.zeros(scenarios), np.zeros(scenarios, np.int32)
    counts = np.zeros((scenarios, KINDS_OF_LIMIT), np.int32)
    passed_on = np.zeros(vessels, np.int64)
    held_by = np.zeros(vessels, np.int64)
    taken, played, missed = np.empty(vessels, PLAYED), np.empty(vessels, PLAYED), np.empty(vessels, np.int32)
    for scenario in range(scenarios):
        _play(problem, stays, order, delays[scenario], taken, played, missed)
        for row in range(vessels):
            vessel, own, delay = problem.vessels[row], played[row], delays[scenario, row]
            cost[scenario] += stays[row].cost + time_cost(vessel, delay, own.start, own.leaves)
            in_port[scenario] += own.leaves - vessel.arrival - delay
            held = own.start - max(stays[row].start, vessel.arrival_step + delay)
            held_up[scenario] += held > 0
            if held > 0 and 0 <= own.late_vessel != row:
                passed_on[own.late_vessel] += held
                held_by[own.late_vessel] += 1
            for kind in range(KINDS_OF_LIMIT):
                counts[scenario, kind] += missed[row] >> kind & 1
    return Outcomes(cost, in_port, held_up, counts, passed_on, held_by)
