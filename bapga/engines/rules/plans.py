"""Converts between a Plan and BERTHING records, the form in which every engine hands over its stays."""

import math
from collections.abc import Mapping

import numpy as np

from bapga.engines.base.arrays import BERTHING, NEVER, Records
from bapga.engines.rules.crane_names import CraneShortageError, Roster, in_pool, on_rail
from bapga.engines.rules.rail import Stays
from bapga.engines.rules.tariff import Tariff
from bapga.engines.rules.time_grid import TimeGrid, begun_blocks, outage_steps
from bapga.model.instance import Instance
from bapga.model.plan import Assignment, Cost, CraneChange, Plan, gap_between
from bapga.model.replan import Replan
from bapga.model.rounding import round_noise
from bapga.model.stay import with_work_times, work_span

_TIMES = "start", "work_start", "work_end", "leaves"


def planned_berthings(instance: Instance, planned: Mapping[str, Assignment]) -> Records:
    """Return the stays that a plan has for the instance's vessels. They are in hours, and by vessel."""
    instance, rows = instance.in_hours(), []
    grid, index = TimeGrid.of(instance), {berth.id: number for number, berth in enumerate(instance.berths)}
    for call in instance.vessels:
        stay = with_work_times(instance, call, planned[call.id])
        metre = (stay.metre or 0) if instance.berths[index[stay.berth]].continuous else math.nan
        steps = (round(time / grid.step_hours) - grid.origin for time in (stay.start, *work_span(stay), stay.end))
        steps = (max(-NEVER, min(step, NEVER)) for step in steps)
        rows.append((metre, index[stay.berth], stay.cranes, *steps, min(stay.crane_ids or [0]) - 1))
    return np.array(rows, BERTHING)


def plan_from(instance: Instance, berthings: Records, total: float, lower_bound: float | None, replan: Replan) -> Plan:
    """Return the Plan. Its `total` cost is the search's own and not recomputed, so that the checker verifies that."""
    rosters, works_on_rail = rosters_of(hourly := instance.in_hours(), berthings, replan)
    plan = plan_of(instance, berthings, rosters, cost_parts(hourly, berthings, total), lower_bound)
    is_asked = berthings["cranes"].any() and instance.crane_layout == "pool"
    return plan.model_copy(update={"works_on_rail": works_on_rail}) if is_asked else plan


def plan_of(
    instance: Instance, berthings: Records, rosters: list[Roster], cost: Cost, lower_bound: float | None
) -> Plan:
    """Return the Plan of stays whose cranes are named."""
    time_of, grid = instance.calendar.time, TimeGrid.of(instance.in_hours())
    times = zip(*(grid.time(berthings[name]).tolist() for name in _TIMES), strict=True)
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
            work_start=time_of(work_start) if work_start > start else None,
            work_end=time_of(work_end) if work_end < end else None,
        )
        for call, (metre, berth), (start, work_start, work_end, end), ((_, names), *later) in zip(
            instance.vessels, berthings[["metre", "berth"]].tolist(), times, rosters, strict=True
        )
    )
    return Plan(
        instance=instance.name,
        crane_billing="work" if instance.crane_billing == "work" else None,
        lower_bound=None if lower_bound is None else round_noise(lower_bound),
        gap=None if lower_bound is None else gap_between(cost.total, round_noise(lower_bound)),
        cost=cost,
        assignments=tuple(assignments),
    )


def cost_parts(instance: Instance, berthings: Records, total: float) -> Cost:
    """Break the search's `total` down by kind."""
    instance, rows, berth = instance.in_hours(), np.arange(len(berthings), dtype=np.int32), berthings["berth"]
    grid, tariff = TimeGrid.of(instance), Tariff.of(instance)
    start, work_start, work_end, end = (grid.time(berthings[name]) for name in _TIMES)
    parts = {
        "waiting": tariff.rates["waiting"] @ (start - tariff.arrival),
        "deviation": tariff.deviation_cost(rows, berth).sum() + tariff.displacement_cost(berth, berthings["metre"]),
        "delay": tariff.rates["delay"] @ np.maximum(0, end - tariff.due),
        "crane": tariff.crane_cost(rows, berthings["cranes"], work_end - work_start).sum(),
        "port_time": tariff.rates["port_time"] @ (end - tariff.arrival),
        "total": total,
    }
    return Cost(**{name: round_noise(value) for name, value in parts.items()})


def rosters_of(instance: Instance, berthings: Records, replan: Replan) -> tuple[list[Roster], bool]:
    """Assign crane numbers to the stays, and return them with whether they would work on a rail.

    Non-crossing blocks near those of the earlier plan are used whenever they exist, even in a pool. The instance is in
    hours. Raises CraneShortageError.
    """
    grid, cranes, wanted = TimeGrid.of(instance), instance.cranes or 0, berthings["first_crane"].copy()
    pinned = {row: ids for row, call in enumerate(instance.vessels) if call.pinned and (ids := call.pinned.crane_ids)}
    for row, call in enumerate(instance.vessels):
        if (earlier := replan.earlier.get(call.id)) and earlier.crane_ids:
            wanted[row] = max(0, min(cranes, *earlier.crane_ids) - 1)
    # Complex numbers sort by berth, and then by metre.
    places, place = np.unique(berthings["berth"] + 1j * np.nan_to_num(berthings["metre"]), return_inverse=True)
    index = {berth.id: number for number, berth in enumerate(instance.berths)}
    begun = begun_blocks(
        grid, replan, lambda stay: int(places.searchsorted(index[stay.berth] + 1j * ((stay.metre or 0) - 1e-6)))
    )
    work = (berthings[name].copy() for name in ("work_start", "work_end", "cranes"))
    stays = Stays._make([place.astype(np.int32), *work, np.full_like(wanted, -1)])
    outages = outage_steps(instance, grid, replan)
    if rosters := on_rail(cranes, stays, outages, pinned, wanted, begun):
        return rosters, True
    if instance.crane_layout == "rail":
        raise CraneShortageError("the search made a plan that does not fit the rail")
    return in_pool(cranes, stays, outages, pinned), False


def hours_in_port(instance: Instance, berthings: Records) -> float:
    """Return the total hours from arrival to departure over all vessels."""
    instance = instance.in_hours()
    ends = TimeGrid.of(instance).time(berthings["leaves"])
    return round_noise(float((ends - [vessel.arrival for vessel in instance.vessels]).sum()))
