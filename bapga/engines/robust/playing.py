"""Plays a plan through scenarios under `hold`."""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Floats, Ints, IntTable, Longs, Records
from bapga.engines.base.jit import inner, kernel, plain_kernel
from bapga.engines.general.costing import naming_cost
from bapga.engines.general.layout import works_during
from bapga.engines.general.serving import Port, clear_port, empty_port
from bapga.engines.robust.holding import (
    CLOSED,
    KINDS_OF_LIMIT,
    PLANNED,
    PLAYED,
    Hold,
    Served,
    delayed_cost,
    planned_stays,
    serve,
)
from bapga.engines.robust.rostered_playing import play_rostered
from bapga.engines.rules.tables import Schedule
from bapga.errors import NoPlanError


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
    missed: IntTable
    passed_on: Longs
    held_by: Longs


class _Run(NamedTuple):
    """A plan's stays with their `order`, and the stays of the scenario that was `played` last."""

    planned: Annotated[Records, PLANNED]
    order: Ints
    port: Port
    played: Annotated[Records, PLAYED]


def planned_order(starts: Ints) -> Ints:
    """Return the vessels by planned start, with ties in the instance's order."""
    return np.argsort(starts, kind="stable").astype(np.int32)


def play(hold: Hold, plan: Schedule, delays: IntTable) -> tuple[Outcomes, Schedule, Ints]:
    """Play the scenarios, which are the rows of `delays`.

    Returns their figures, and for the last one its stays and the bits of the limits that each vessel misses.
    """
    scenarios, vessels = delays.shape
    counts = np.zeros(scenarios, np.int32), np.zeros((scenarios, KINDS_OF_LIMIT), np.int32)
    blame = np.zeros(vessels, np.int64), np.zeros(vessels, np.int64)
    outcomes = Outcomes(np.zeros(scenarios), np.zeros(scenarios), *counts, *blame)
    if hold.problem.crane_rules:
        for scenario in range(scenarios):
            outcomes.cost[scenario], played, held = _played_with_rosters(hold, plan, delays[scenario : scenario + 1])
            _count(hold, plan.start, played, delays[scenario], outcomes, scenario)
        return outcomes, held, played["missed"]
    run = _Run(
        planned_stays(hold.problem, plan),
        planned_order(plan.start),
        empty_port(hold.problem),
        np.zeros(vessels, PLAYED),
    )
    _play_all(hold, run, plan.start, delays, outcomes)
    return (
        outcomes,
        plan._replace(start=run.played["start"].copy(), first_crane=run.played["first_crane"].copy()),
        run.played["missed"],
    )


def _played_with_rosters(hold: Hold, plan: Schedule, delays: IntTable) -> tuple[float, Records, Schedule]:
    """Play one scenario. If a vessel finds its place or cranes closed for good, all play without those closures."""
    problem, order = hold.problem, planned_order(plan.start)
    [cost], [played], rosters = play_rostered(problem, hold.limits, plan, order, delays)
    if (is_closed := played["start"] == NEVER).any():
        [cost], [played], rosters = play_rostered(problem := hold.reopened, hold.limits, plan, order, delays)
        played["missed"] |= CLOSED * is_closed
    if cost == np.inf:
        raise NoPlanError("a scenario leaves some vessel no berth at all", is_proven=False)
    held = plan._replace(start=played["start"].copy(), rosters=rosters)
    return cost + naming_cost(problem, held).sum(), played, held


@plain_kernel
def _play_all(hold: Hold, run: _Run, starts: Ints, delays: IntTable, outcomes: Outcomes) -> None:
    for scenario in range(len(delays)):
        _play(hold, run, delays[scenario])
        for row in range(len(run.played)):
            vessel, own, delay = hold.problem.vessels[row], run.played[row], delays[scenario, row]
            outcomes.cost[scenario] += run.planned[row].cost + delayed_cost(vessel, delay, own.start, own.leaves)
        _count(hold, starts, run.played, delays[scenario], outcomes, scenario)


@kernel
def _count(
    hold: Hold, starts: Ints, played: Annotated[Records, PLAYED], delays: Ints, outcomes: Outcomes, scenario: int
) -> None:
    """Enter all of a scenario's figures but its cost. `starts` are the planned ones."""
    for row, own in enumerate(played):
        outcomes.in_port[scenario] += own.leaves - hold.problem.vessels[row].arrival - delays[row]
        held = own.start - max(starts[row], hold.limits[row].arrival + delays[row])
        outcomes.held_up[scenario] += held > 0
        if held > 0 and 0 <= own.late_vessel != row:
            outcomes.passed_on[own.late_vessel] += held
            outcomes.held_by[own.late_vessel] += 1
        for kind in range(KINDS_OF_LIMIT):
            outcomes.missed[scenario, kind] += own.missed >> kind & 1


@inner
def _play(hold: Hold, run: _Run, delays: Ints) -> None:
    clear_port(hold.problem, run.port)
    for row in run.order:
        vessel, stay, own = hold.problem.vessels[row], run.planned[row], run.played[row]
        ready = start = max(stay.start, vessel.earliest, hold.limits[row].arrival + delays[row])
        if vessel.previous_call >= 0:
            start = max(start, run.played[vessel.previous_call].leaves)
        served = serve(hold, run.port, row, stay, start, stay.start)
        own.start, own.leaves, own.first_crane, own.missed = (
            served.start,
            served.leaves,
            served.first_crane,
            served.missed,
        )
        own.late_vessel = _late_in_way(run, served)
        if own.late_vessel < 0 and own.start > stay.start:
            own.late_vessel = run.played[vessel.previous_call].late_vessel if start > ready else row


@inner
def _late_in_way(run: _Run, served: Served) -> int:
    """Return the vessel whose lateness kept the stay that was served last from its cranes or its place, or -1."""
    late = run.played[served.behind].late_vessel if served.behind >= 0 else -1
    for slot in range(run.port.extent[0].stays - 1 if served.short_at >= 0 else 0):
        other = run.port.stays[slot]
        if works_during(other, served.short_at, served.short_at + 1) and run.played[other.vessel].late_vessel >= 0:
            late = run.played[other.vessel].late_vessel
    return int(late)
