"""Converts an engine's stays to a Plan, with the instance's names and times and with crane numbers."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import Floats, Ints
from bapga.engines.rules.crane_names import CraneShortageError, Roster, in_pool, on_rail
from bapga.engines.rules.rail import Stays
from bapga.engines.rules.spans import begun_blocks, outage_steps
from bapga.engines.rules.tariff import Tariff
from bapga.engines.rules.time_grid import TimeGrid
from bapga.model.instance import Instance
from bapga.model.plan import Assignment, Cost, CraneChange, Plan, gap_between
from bapga.model.replan import Replan
from bapga.model.rounding import round_noise


class Berthings(NamedTuple):
    """A finished solution in steps, with one entry per vessel.

    Attributes:
        leaves: The departures.
        metre: The metres, which are NaN at a discrete berth.
        cost: The search's own total.
    """

    stays: Stays
    leaves: Ints
    metre: Floats
    cost: float


class RailOrder(NamedTuple):
    """The stays' order along the quay, for naming their cranes.

    Attributes:
        place: Per vessel, its place from 0 to below `places`. Vessels at one place are never at work together.
        wanted: Per vessel, the first crane that it should get if it can, or AT_BERTH.
        place_of: Gives the first place that is not to the left of a stay that has begun.
    """

    place: Ints
    places: int
    wanted: Ints
    place_of: Callable[[Assignment], int]


def plan_from(
    instance: Instance, berthings: Berthings, order: RailOrder, lower_bound: float | None, replan: Replan
) -> Plan:
    """Return the Plan. Its total cost is the search's own and not recomputed, so that the checker verifies that."""
    time_of, instance = instance.calendar.time, instance.in_hours()
    grid, stays, cost = TimeGrid.of(instance), berthings.stays, cost_parts(instance, berthings)
    rosters, works_on_rail = _rosters(instance, grid, stays, order, replan)
    times = zip(*(grid.time(steps).tolist() for steps in (stays.start, stays.end, berthings.leaves)), strict=True)
    assignments = (
        Assignment(
            vessel=call.id,
            berth=instance.berths[berth].id,
            metre=None if math.isnan(metre) else metre,
            start=time_of(start),
            end=time_of(end),
            cranes=len(names),
            crane_ids=names,
            crane_changes=tuple(CraneChange(at=time_of(float(grid.time(at))), crane_ids=ids) for at, ids in later)
            or None,
            work_end=time_of(work_end) if work_end < end else None,
        )
        for call, berth, metre, (start, work_end, end), ((_, names), *later) in zip(
            instance.vessels, stays.berth.tolist(), berthings.metre.tolist(), times, rosters, strict=True
        )
    )
    return Plan(
        instance=instance.name,
        crane_billing="work" if instance.crane_billing == "work" else None,
        lower_bound=None if lower_bound is None else round_noise(lower_bound),
        gap=None if lower_bound is None else gap_between(cost.total, round_noise(lower_bound)),
        cost=cost,
        works_on_rail=works_on_rail if stays.cranes.any() and instance.crane_layout == "pool" else None,
        assignments=tuple(assignments),
    )


def cost_parts(instance: Instance, berthings: Berthings) -> Cost:
    """Break the cost down by kind. The total is the search's own."""
    instance, stays = instance.in_hours(), berthings.stays
    grid, tariff = TimeGrid.of(instance), Tariff.of(instance)
    start, end, rows = grid.time(stays.start), grid.time(berthings.leaves), np.arange(len(stays.start), dtype=np.int32)
    parts = {
        "waiting": tariff.rates["waiting"] @ (start - tariff.arrival),
        "deviation": tariff.deviation_cost(rows, stays.berth).sum()
        + tariff.displacement_cost(stays.berth, berthings.metre),
        "delay": tariff.rates["delay"] @ np.maximum(0, end - tariff.due),
        "crane": tariff.crane_cost(rows, stays.cranes, grid.time(stays.end) - start).sum(),
        "port_time": tariff.rates["port_time"] @ (end - tariff.arrival),
        "total": berthings.cost,
    }
    return Cost(**{name: round_noise(value) for name, value in parts.items()})


def _rosters(
    instance: Instance, grid: TimeGrid, stays: Stays, order: RailOrder, replan: Replan
) -> tuple[list[Roster], bool]:
    """Assign crane numbers to the stays, and return them with whether they would work on a rail.

    Non-crossing blocks near those of the earlier plan are used whenever they exist, even in a pool.
    """
    cranes, outages, wanted = instance.cranes or 0, outage_steps(instance, grid, replan), order.wanted.copy()
    pinned = {row: ids for row, call in enumerate(instance.vessels) if call.pinned and (ids := call.pinned.crane_ids)}
    for row, call in enumerate(instance.vessels):
        if (earlier := replan.earlier.get(call.id)) and earlier.crane_ids:
            wanted[row] = max(0, min(cranes, *earlier.crane_ids) - 1)
    stays, begun = stays._replace(berth=order.place), begun_blocks(grid, replan, order.place_of)
    if rosters := on_rail(order.places, cranes, stays, outages, pinned, wanted, begun):
        return rosters, True
    if instance.crane_layout == "rail":
        raise CraneShortageError("the search made a plan that does not fit the rail")
    return in_pool(cranes, stays, outages, pinned), False


def hours_in_port(instance: Instance, berthings: Berthings) -> float:
    """Return the total hours from arrival to departure over all vessels."""
    instance = instance.in_hours()
    ends = TimeGrid.of(instance).time(berthings.leaves)
    return round_noise(float((ends - [vessel.arrival for vessel in instance.vessels]).sum()))
