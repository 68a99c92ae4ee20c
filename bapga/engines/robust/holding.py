"""The policy `hold` for one vessel: it keeps its mode and position, and waits for those before it at its place."""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Record, Records, record_type
from bapga.engines.base.jit import inner, inner_allocating, plain_kernel, wide
from bapga.engines.general.layout import Spot, spot_in
from bapga.engines.general.serving import Fit, Port, enter_stay, first_fit, last_at_place
from bapga.engines.rules.stay import change_cost, place_cost, time_cost, times_of
from bapga.engines.rules.tables import Problem, Schedule

# A vessel's limits, which a delay may make it miss. `arrival` is the first step at or after its arrival, and the pins
# are -1 if it has none.
LIMITS = record_type(ints="arrival deadline last_tide pinned_start pinned_block")

# The limits that a stay can miss, as bits.
DEADLINE, TIDE, PIN, CLOSED = 1, 2, 4, 8
KINDS_OF_LIMIT = 4

# A vessel's stay as planned. `cost` is what does not depend on its times.
PLANNED = record_type("cost", "mode position start leaves first_crane")

# A stay as it is played. `late_vessel` is the one whose lateness has moved it, which may be itself, or -1.
PLAYED = record_type(ints="start leaves first_crane missed late_vessel")


class Hold(NamedTuple):
    """A problem without its vessels' `limits`. `reopened` also lacks the closures and outages that never end."""

    problem: Problem
    reopened: Problem
    limits: Annotated[Records, LIMITS]


class Served(NamedTuple):
    """A stay as it turns out, with the bits of the limits that it has `missed`.

    `behind` is the vessel whose place it has waited for, or -1. `short_at` is as in `Fit`.
    """

    start: int
    leaves: int
    first_crane: int
    missed: int
    behind: int
    short_at: int


@inner
def serve(hold: Hold, port: Port, index: int, planned: Record, start: int, floor: int) -> Served:
    """Add a vessel's stay, at `start` or as soon after it as it fits. No later one will start before `floor`."""
    mode, position, limits, missed = wide(planned.mode), wide(planned.position), hold.limits[index], 0
    start, behind = last_at_place(hold.problem, port, Spot(mode, position, start), floor)
    spot = Spot(mode, position, start)
    fit = first_fit(hold.problem, port, index, spot, planned.first_crane)
    if fit.start == NEVER:
        fit, missed = _fit_reopened(hold, port, index, spot, planned.first_crane), CLOSED
    leaves = enter_stay(hold.problem, port, index, Spot(mode, position, fit.start), fit.first_crane).leaves
    missed |= missed_limits(limits, fit.start, leaves, fit.first_crane)
    return Served(fit.start, leaves, fit.first_crane, missed, behind, fit.short_at)


@inner
def missed_limits(limits: Record, start: int, leaves: int, first_crane: int) -> int:
    is_off_pin = limits.pinned_start >= 0 and (start != limits.pinned_start or 0 <= limits.pinned_block != first_crane)
    return int(DEADLINE * (leaves > limits.deadline) | TIDE * (leaves > limits.last_tide) | PIN * is_off_pin)


@inner_allocating
def _fit_reopened(hold: Hold, port: Port, index: int, spot: Spot, first_crane: int) -> Fit:
    """This is seldom needed, so it is not inlined."""
    _lend_cranes(hold, port, 1)
    fit = first_fit(hold.reopened, port, index, spot, first_crane)
    _lend_cranes(hold, port, -1)
    return fit


@inner
def _lend_cranes(hold: Hold, port: Port, sign: int) -> None:
    for step in range(len(port.cranes_free)):
        port.cranes_free[step] += sign * (hold.reopened.cranes[step] - hold.problem.cranes[step])


@inner
def delayed_cost(vessel: Record, delay: int, start: int, leaves: int) -> float:
    """Return the cost of a stay's times. The due time moves with a late arrival, but not with an early one."""
    late, early = max(0, delay), max(0, -delay)
    cost: float = time_cost(vessel, start - late, leaves - late) + early * (vessel.waiting_rate + vessel.port_rate)
    return cost


@inner
def set_cost(problem: Problem, index: int, planned: Record) -> None:
    mode = problem.modes[planned.mode]
    planned.cost = mode.fixed_cost + change_cost(problem.vessels[index], planned.start)
    planned.cost += place_cost(mode, planned.position)


@plain_kernel
def planned_stays(problem: Problem, plan: Schedule) -> Annotated[Records, PLANNED]:
    stays: Records = np.empty(len(plan.mode), PLANNED)
    for index, stay in enumerate(stays):
        stay.mode, stay.position, stay.start = spot_in(plan, index)
        stay.first_crane = plan.first_crane[index]
        stay.leaves = times_of(problem, problem.vessels[index], problem.modes[stay.mode], stay.start).leaves
        set_cost(problem, index, stay)
    return stays
