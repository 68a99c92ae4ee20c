"""A plan under change, with its stays in every scenario."""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import TWO_AXES, Ints, IntTable, Longs, Records, record_type
from bapga.engines.general.serving import Port, empty_port
from bapga.engines.robust.holding import PLANNED, Hold, planned_stays
from bapga.engines.robust.playing import planned_order
from bapga.engines.rules.tables import Schedule

# A vessel's stay in one scenario, with the bits of the limits that it misses.
OUTCOME = record_type(ints="start leaves first_crane missed")


class SearchProblem(NamedTuple):
    """The problem, whose modes have every crane count, and each vessel's delay in each scenario.

    Attributes:
        neighbours: About how many vessels on either side, in order of start, are in port with one.
        clearance: In cells.
        most_missed: Per vessel and kind of limit, in how many scenarios it may miss that.
    """

    hold: Hold
    delays: IntTable
    neighbours: int
    clearance: float
    most_missed: IntTable


class Version(NamedTuple):
    """A plan's stays, its vessels in order of start, and an outcome by vessel and scenario."""

    stays: Annotated[Records, PLANNED]
    order: Ints
    outcomes: Annotated[Records, OUTCOME, TWO_AXES]


class State(NamedTuple):
    """The current plan and a trial. Between two changes, they have the same stays and order.

    Attributes:
        current: The plan.
        trial: The plan with the change that is being tried.
        is_changed: Per vessel, whether the change has moved it.
        free_by: Per vessel, a step by which its place is free again in every scenario.
        longest: In its one entry, a bound on the steps from any vessel's planned start to its `free_by`.
        replayed_to: Per scenario, the position in the order up to which the trial was replayed.
        replayed_in: Per vessel, the number of the last replay that it had a part in. The last entry counts them.
        has_missed: In its one entry, whether a vessel has missed a limit in the trial's replays.
        port: Space for the stays that are in port during a replay.
        context: Space for the vessels that may be in the way of a change.
    """

    current: Version
    trial: Version
    is_changed: Ints
    free_by: Ints
    longest: Ints
    replayed_to: Ints
    replayed_in: Longs
    has_missed: Ints
    port: Port
    context: Ints


def blank_state(search: SearchProblem, plan: Schedule) -> State:
    """Return the state of a plan that is yet to be played."""
    (vessels, scenarios), stays = search.delays.shape, planned_stays(search.hold.problem, plan)
    current, trial = (
        Version(stays.copy(), planned_order(plan.start), np.zeros((vessels, scenarios), OUTCOME)) for _ in range(2)
    )
    is_changed, free_by, longest, replayed_to, has_missed, context = (
        np.zeros(size, np.int32) for size in (vessels, vessels, 1, scenarios, 1, vessels)
    )
    replayed_in, port = np.zeros(vessels + 1, np.int64), empty_port(search.hold.problem)
    return State(current, trial, is_changed, free_by, longest, replayed_to, replayed_in, has_missed, port, context)
