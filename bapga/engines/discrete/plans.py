"""Converts a schedule to a Plan, with the instance's names and times."""

import numpy as np

from bapga.engines.base.crane_names import Roster, in_pool, on_rail
from bapga.engines.base.rail import AT_BERTH, Stays
from bapga.engines.base.spans import begun_blocks, outage_steps
from bapga.engines.base.tariff import Tariff
from bapga.engines.base.time_grid import TimeGrid
from bapga.engines.discrete.problem import Problem, Schedule, departures
from bapga.engines.discrete.rail import stays_of
from bapga.model.instance import Instance
from bapga.model.plan import Assignment, Cost, CraneChange, Plan, gap_between
from bapga.model.replan import Replan
from bapga.model.rounding import round_noise


def plan_of(
    instance: Instance,
    problem: Problem,
    schedule: Schedule,
    lower_bound: float | None = None,
    replan: Replan | None = None,
) -> Plan:
    """Convert a schedule to a Plan, and assign crane numbers to its stays.

    The total cost is copied from the schedule and not recomputed, so that the checker verifies the search's own figure.
    """
    time_of, instance = instance.calendar.time, instance.in_hours()
    grid, stays = TimeGrid.of(instance), _stays_with_pinned_cranes(instance, problem, schedule)
    leaves = departures(problem, schedule.mode, schedule.start)
    cost = cost_parts(instance, problem, schedule)
    rosters, works_on_rail = _rosters(instance, grid, problem, stays, replan or Replan())
    times = zip(*(grid.time(steps).tolist() for steps in (stays.start, stays.end, leaves)), strict=True)
    assignments = (
        Assignment(
            vessel=call.id,
            berth=instance.berths[berth].id,
            start=time_of(start),
            end=time_of(end),
            cranes=len(names),
            crane_ids=names,
            crane_changes=tuple(CraneChange(at=time_of(float(grid.time(at))), crane_ids=ids) for at, ids in later)
            or None,
            work_end=time_of(work_end) if work_end < end else None,
        )
        for call, berth, (start, work_end, end), ((_, names), *later) in zip(
            instance.vessels, stays.berth.tolist(), times, rosters, strict=True
        )
    )
    return Plan(
        instance=instance.name,
        crane_billing="work" if instance.crane_billing == "work" else None,
        lower_bound=None if lower_bound is None else round_noise(lower_bound),
        gap=None if lower_bound is None else gap_between(cost.total, round_noise(lower_bound)),
        cost=cost,
        works_on_rail=works_on_rail if stays.cranes.any() and not problem.rail else None,
        assignments=tuple(assignments),
    )


def _stays_with_pinned_cranes(instance: Instance, problem: Problem, schedule: Schedule) -> Stays:
    """Return the schedule's stays, with the crane counts restored that `with_pins` set to 0 for fully fixed vessels."""
    stays = stays_of(problem, schedule)
    for row in np.flatnonzero(stays.cranes == 0).tolist():
        if (call := instance.vessels[row]).handling_hours is None and call.pinned:
            stays.cranes[row] = call.pinned.crane_count or call.min_cranes or 0
    return stays


def cost_parts(instance: Instance, problem: Problem, schedule: Schedule) -> Cost:
    """Break the schedule's cost down by kind. The total is the schedule's own."""
    instance = instance.in_hours()
    grid, stays = TimeGrid.of(instance), _stays_with_pinned_cranes(instance, problem, schedule)
    leaves = departures(problem, schedule.mode, schedule.start)
    tariff, start, end = Tariff.of(instance), grid.time(stays.start), grid.time(leaves)
    rows = np.arange(len(start), dtype=np.int32)
    parts = {
        "waiting": tariff.rates["waiting"] @ (start - tariff.arrival),
        "deviation": tariff.deviation_cost(rows, stays.berth).sum(),
        "delay": tariff.rates["delay"] @ np.maximum(0, end - tariff.due),
        "crane": tariff.crane_cost(rows, stays.cranes, grid.time(stays.end) - start).sum(),
        "port_time": tariff.rates["port_time"] @ (end - tariff.arrival),
        "total": schedule.cost,
    }
    return Cost(**{name: round_noise(value) for name, value in parts.items()})


def _rosters(
    instance: Instance, grid: TimeGrid, problem: Problem, stays: Stays, replan: Replan
) -> tuple[list[Roster], bool]:
    """Assign crane numbers to the stays, and return them with whether they would work on a rail.

    Non-crossing blocks near those of the earlier plan are used whenever they exist, even in a pool.
    """
    cranes, outages = instance.cranes or 0, outage_steps(instance, grid, replan)
    pinned = {row: ids for row, call in enumerate(instance.vessels) if call.pinned and (ids := call.pinned.crane_ids)}
    earlier = (replan.earlier.get(call.id) for call in instance.vessels)
    wanted = np.array(
        [max(0, min(cranes, *stay.crane_ids) - 1) if stay and stay.crane_ids else AT_BERTH for stay in earlier]
    )
    if rosters := on_rail(problem.berths, cranes, stays, outages, pinned, wanted, begun_blocks(instance, grid, replan)):
        return rosters, True
    if problem.rail:
        raise AssertionError("the search made a plan that does not fit the rail")
    return in_pool(cranes, stays, outages, pinned), False


def hours_in_port(instance: Instance, problem: Problem, schedule: Schedule) -> float:
    """Return the total hours from arrival to departure over all vessels."""
    instance = instance.in_hours()
    ends = TimeGrid.of(instance).time(departures(problem, schedule.mode, schedule.start))
    return round_noise(float((ends - [vessel.arrival for vessel in instance.vessels]).sum()))
