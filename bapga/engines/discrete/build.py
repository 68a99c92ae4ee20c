"""Builds the Problem for an instance."""

import numpy as np

from bapga.engines.base.arrays import BLOCK, NEVER, OUTAGE, SPAN, Floats, Ints, Records
from bapga.engines.base.spans import MOST_STEPS, Steps, begun_blocks, closure_steps, outage_steps, tide_steps
from bapga.engines.base.tariff import Tariff
from bapga.engines.base.time_grid import TimeGrid
from bapga.engines.discrete.closures import closure_table, fold_closures
from bapga.engines.discrete.modes import enumerate_modes
from bapga.engines.discrete.pins import with_pins
from bapga.engines.discrete.presolve import refuse_infeasible_vessels
from bapga.engines.discrete.problem import MODE, VESSEL, Problem
from bapga.errors import TooLargeError
from bapga.model.calendar import Calendar
from bapga.model.instance import Instance
from bapga.model.replan import Replan
from bapga.model.ships import pinned_next_calls, successive_calls

MOST_RAIL_CELLS = 50_000_000


def build_problem(instance: Instance, replan: Replan | None = None) -> Problem:
    """Build the Problem for an instance, with its pins applied.

    Raises:
        TooLargeError: If the instance exceeds a size limit.
        NoPlanError: If pins conflict, or a vessel has no feasible stay even alone.
    """
    replan = replan or Replan()
    problem = with_pins(instance, unpinned_problem(instance, replan), replan)
    refuse_infeasible_vessels(instance, problem, replan)
    return problem


def unpinned_problem(instance: Instance, replan: Replan) -> Problem:
    """Build the Problem in which a pinned start is only the vessel's earliest start.

    Raises:
        TooLargeError: If the instance exceeds a size limit.
    """
    calendar, hourly = instance.calendar, instance.in_hours()
    grid, tariff = TimeGrid.of(hourly), Tariff.of(hourly)
    vessel, berth, cranes, hours = enumerate_modes(hourly)
    first_mode = np.searchsorted(vessel, np.arange(len(hourly.vessels) + 1))
    duration, earliest = grid.duration(hours), _earliest_steps(hourly, grid, replan)
    buffer = int(grid.duration(hourly.buffer_hours)) if hourly.buffer_hours else 0
    longest = np.maximum.reduceat(duration, first_mode[:-1]) + buffer
    _refuse_long_horizon(hourly, calendar, replan, earliest, longest)

    modes = np.zeros(len(vessel), MODE)
    modes["berth"], modes["cranes"], modes["duration"], modes["earliest"] = berth, cranes, duration, earliest[vessel]
    modes["fixed_cost"] = tariff.fixed_cost(vessel, berth, cranes, duration * grid.step_hours)
    # Spread the cost of the vessels that have begun over the others, so that costs and bounds cover the whole plan.
    modes["fixed_cost"] += replan.begun_cost / len(hourly.vessels)
    tides, first_tide, deadline = _tides_and_deadlines(hourly, grid)
    modes["deadline"], modes["first_tide"], modes["pinned_start"] = deadline[vessel], first_tide[vessel], NEVER
    closures = [fold_closures(modes, row, spans) for row, spans in enumerate(closure_steps(hourly, grid, replan))]
    vessels = _vessel_table(tariff, grid, first_mode)
    _link_calls(hourly, vessels)
    _price_changes(hourly, grid, replan, vessels, modes, vessel)

    outages = outage_steps(hourly, grid, replan)
    events = [modes["earliest"].max(), vessels["usual_start"].max(), *(begin for begin, _ in tides)]
    events += (end for spans in closures for _, end in spans)
    events += (begin if end == NEVER else end for _, begin, end in outages)
    # Leave enough time to serve the vessels one by one after the last event.
    horizon = calm_end = int(max(events) + longest.sum())
    if any(end == NEVER for *_, end in outages):
        # End permanent outages at `calm_end`, so that every mode has a start. The deadline makes those starts
        # infeasible.
        modes["deadline"] = np.minimum(modes["deadline"], calm_end)
        horizon += int(longest.sum())
    modes["latest_end"] = horizon

    rail = (hourly.cranes or 0) if hourly.crane_layout == "rail" else 0
    if rail and horizon * len(hourly.berths) > MOST_RAIL_CELLS:
        raise TooLargeError(
            f"on a rail, berths times time steps may be at most {MOST_RAIL_CELLS:,}; use a coarser grid"
        )
    available = np.full(horizon, hourly.cranes or 0, np.int32)
    for _, begin, end in outages:
        available[begin : min(end, calm_end)] -= 1
    blocks = [(begin, min(end, calm_end), crane, crane + 1, OUTAGE) for crane, begin, end in outages if rail]
    blocks += begun_blocks(hourly, grid, replan) if rail else []
    return Problem(
        vessels=vessels,
        modes=modes,
        cranes=available,
        **closure_table(closures),
        berths=len(hourly.berths),
        overrun_rate=_cost_ceiling(vessels, modes, horizon),
        buffer=buffer,
        tides=np.array(tides, SPAN),
        origin=0,
        rail=rail,
        blocks=np.array(blocks, BLOCK),
    )


def _earliest_steps(instance: Instance, grid: TimeGrid, replan: Replan) -> Floats:
    """Return each vessel's earliest start, given its arrival, its pin, `now`, and its ship's call still at a berth."""
    now = -np.inf if replan.now is None else replan.now
    free_from = {call.ship or call.id: max(now, replan.begun[call.id].end) for call in replan.at_berth}
    earliest = [max(call.arrival, free_from.get(call.ship or call.id, now)) for call in instance.vessels]
    pins = [
        call.pinned.start if call.pinned and call.pinned.start is not None else -np.inf for call in instance.vessels
    ]
    return grid.step_after(np.maximum(earliest, pins))


def _tides_and_deadlines(instance: Instance, grid: TimeGrid) -> tuple[Steps, Ints, Ints]:
    """Return all tide windows, the index of each vessel's first window, and each vessel's deadline.

    A vessel's last window is made endless and its real end becomes a deadline, so that missing the last tide is
    penalised like any other overrun.
    """
    latest = [np.inf if call.latest_departure is None else call.latest_departure for call in instance.vessels]
    pinned_next = pinned_next_calls(instance.vessels)
    needed_again = [pinned_next[call.id][1] if call.id in pinned_next else np.inf for call in instance.vessels]
    deadline = np.clip(grid.step_before(np.minimum(latest, needed_again)), -1, NEVER).astype(np.int32)
    tides: Steps = []
    first_tide = np.full(len(latest), -1, np.int32)
    for row, call in enumerate(instance.vessels):
        if call.tide_windows:
            arrival = grid.step_after(call.arrival)
            *windows, last = [span for span in tide_steps(call.tide_windows, grid) if span[1] >= arrival] or [(-1, -1)]
            first_tide[row], deadline[row] = len(tides), min(deadline[row], last[1])
            tides += [*windows, (last[0], 2 * NEVER - 1)]
    return tides, first_tide, deadline


def _vessel_table(tariff: Tariff, grid: TimeGrid, first_mode: Records) -> Records:
    vessels = np.zeros(len(tariff.arrival), VESSEL)
    vessels["arrival"], vessels["due"] = grid.steps(tariff.arrival), np.minimum(grid.steps(tariff.due), NEVER)
    vessels["port_rate"] = tariff.rates["port_time"] * grid.step_hours
    vessels["waiting_rate"] = (tariff.rates["waiting"] + tariff.rates["port_time"]) * grid.step_hours
    vessels["delay_rate"] = tariff.rates["delay"] * grid.step_hours
    vessels["first_mode"], vessels["end_mode"] = first_mode[:-1], first_mode[1:]
    vessels["usual_start"] = vessels["reserved_mode"] = vessels["previous_call"] = vessels["next_call"] = -1
    return vessels


def _link_calls(instance: Instance, vessels: Records) -> None:
    """Set `previous_call` and `next_call` for the successive calls of each ship.

    A call with a pinned start needs no link to the call before it, whose deadline is already that start.
    """
    row_of = {call.id: row for row, call in enumerate(instance.vessels)}
    for call, following in successive_calls(instance.vessels):
        if following.pinned is None or following.pinned.start is None:
            earlier, later = row_of[call.id], row_of[following.id]
            vessels["next_call"][earlier], vessels["previous_call"][later] = later, earlier


def _price_changes(
    instance: Instance, grid: TimeGrid, replan: Replan, vessels: Records, modes: Records, owner: Ints
) -> None:
    """Add the costs of changing a vessel's berth or start from the earlier plan.

    If the earlier start is off the time grid or out of range, every new start counts as a change.
    """
    berth_index = {berth.id: index for index, berth in enumerate(instance.berths)}
    usual_berth, price = np.full(len(vessels), -1), np.zeros(len(vessels))
    for row, call in enumerate(instance.vessels):
        if stay := replan.earlier.get(call.id):
            usual_berth[row], price[row] = berth_index.get(stay.berth, -1), replan.berth_change
            vessels["start_change"][row] = replan.start_change
            step = grid.step_after(stay.start)
            if replan.start_change and step == grid.step_before(stay.start) and 0 <= step <= MOST_STEPS:
                vessels["usual_start"][row] = step
    modes["fixed_cost"] += price[owner] * (modes["berth"] != usual_berth[owner])


def _refuse_long_horizon(
    instance: Instance, calendar: Calendar, replan: Replan, earliest: Floats, longest: Floats
) -> None:
    """Raise TooLargeError, naming the likely cause, if the horizon would exceed MOST_STEPS."""
    if earliest.max() + longest.sum() <= MOST_STEPS:
        return
    arrivals = np.array([call.arrival for call in instance.vessels])
    call, last = instance.vessels[np.abs(arrivals - np.median(arrivals)).argmax()], instance.vessels[earliest.argmax()]
    if earliest.max() <= longest.sum():
        call = instance.vessels[longest.argmax()]
        cause = (
            f"vessel {call.id}, {'handling_hours' if call.handling_hours else 'crane_hours'}: the handling is too long"
        )
        cause = "buffer_hours: is too long" if instance.buffer_hours > (call.crane_hours or np.inf) else cause
    elif last.pinned and last.pinned.start is not None and last.pinned.start > arrivals.max():
        cause = f"vessel {last.id}, pinned.start: {calendar.show(last.pinned.start)} is too far from the arrivals"
    elif replan.now is not None and replan.now > arrivals.max():
        cause = f"now: {calendar.show(replan.now)} is too far from the arrivals"
    else:
        cause = f"vessel {call.id}, arrival: {calendar.show(call.arrival)} is too far from the other arrivals"
    raise TooLargeError(f"{cause}; a plan may span at most {MOST_STEPS:,} time steps")


def _cost_ceiling(vessels: Records, modes: Records, horizon: int) -> float:
    """Return twice an upper bound on the cost of any feasible plan, for use as the overrun rate."""
    # The paper's repair can push a stay past the horizon, but not past twice the horizon.
    late = np.maximum(0, 2 * horizon - vessels["due"])
    dearest = np.maximum.reduceat(modes["fixed_cost"], vessels["first_mode"]) + vessels["start_change"]
    return 2 * float((dearest + vessels["waiting_rate"] * 2 * horizon + vessels["delay_rate"] * late).sum()) or 1.0
