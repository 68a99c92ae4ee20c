"""Builds the Problem for an instance."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from bapga.engines.base.arrays import BLOCK, NEVER, OUTAGE, SPAN, Floats, Records
from bapga.engines.rules.axis import Axis
from bapga.engines.rules.call_times import deadline_steps, earliest_steps, link_calls, refuse_long_horizon, usual_start
from bapga.engines.rules.crane_rules import dearest_rosters
from bapga.engines.rules.crane_tables import crane_rules_of, longest_work
from bapga.engines.rules.modes import ModeMaker, place_costs
from bapga.engines.rules.prices import no_prices
from bapga.engines.rules.stay import berth_steps
from bapga.engines.rules.tables import OBSTACLE, ON_MARK, VESSEL, Problem
from bapga.engines.rules.tariff import Tariff
from bapga.engines.rules.time_grid import (
    MOST_STEPS,
    Steps,
    TimeGrid,
    begun_blocks,
    closed_steps,
    outage_steps,
    tide_steps,
)
from bapga.model.instance import Instance
from bapga.model.quay import closures_of
from bapga.model.replan import Replan
from bapga.model.stay import has_rosters

# With more vessels, serving them one by one leaves ample time to idle.
MOST_IDLE_ROUNDS = 8


def build_problem(
    instance: Instance, axis: Axis, replan: Replan, last_hour: float = -math.inf, **modes_kept: Any
) -> Problem:
    """Build the problem, without the vessels' `least_cost`. Raises TooLargeError.

    Its horizon has room for all vessels to come as late as `last_hour`. The keywords are those of `ModeMaker`.
    """
    hourly = instance.in_hours()
    grid = TimeGrid.of(hourly)
    vessels, earliest = _vessel_table(hourly, grid, Tariff.of(hourly), replan), earliest_steps(hourly, grid, replan)
    modes = ModeMaker(hourly, axis, replan, **modes_kept).table(vessels)
    buffer = int(grid.duration(hourly.buffer_hours)) if hourly.buffer_hours else 0
    longest = np.maximum.reduceat(berth_steps(modes), vessels["first_mode"]) + float(buffer)
    if is_rostered := has_rosters(hourly):
        longest += (most_steps := longest_work(hourly, grid, replan)) - modes["duration"][vessels["end_mode"] - 1]
    refuse_long_horizon(hourly, instance.calendar, replan, earliest, longest)

    tides, outages = np.array(_set_tides(hourly, grid, vessels), SPAN), outage_steps(hourly, grid, replan)
    obstacles = np.sort(np.array(list(_obstacles(hourly, grid, axis, replan)), OBSTACLE), order=["begin", "berth"])
    ends = [*obstacles["end"].tolist(), *(end for *_, end in outages), *tides["begin"].tolist()]
    last_event = max(earliest.max(), vessels["usual_start"].max(), *(end for end in ends if end < NEVER))
    last_event = max(last_event, min(float(grid.step_after(last_hour)), 2 * MOST_STEPS))
    # Leave enough time to serve the vessels one by one after the last event.
    horizon = int(last_event + longest.sum() + _hours_for_cheaper_shifts(hourly) / grid.step_hours)
    _set_limits(hourly, grid, vessels, earliest, horizon)

    available = np.full(horizon, hourly.cranes or 0, np.int32)
    for _, begin, end in outages:
        available[begin:end] -= 1
    rail = (hourly.cranes or 0) if hourly.crane_layout == "rail" and hourly.crane_assignment == "fixed" else 0
    out = [(begin, end, crane, crane + 1, OUTAGE) for crane, begin, end in outages]
    blocks = np.array(sorted([*out, *begun_blocks(grid, replan, axis.place_of)]) if rail else [], BLOCK)
    for name, table in (("first_obstacle", obstacles), ("first_block", blocks)):
        vessels[name] = np.searchsorted(np.maximum.accumulate(table["end"]), earliest, "right")
    rules, ceiling = None, replan.begun_cost + _cost_ceiling(vessels, modes)
    if is_rostered:
        rules = crane_rules_of(hourly, replan, most_steps, horizon)
        available, ceiling = rules.steps["free"].copy(), ceiling + dearest_rosters(rules)
    vessels["unplaced_cost"] = unplaced_cost = 2 * ceiling + 1
    return Problem(
        vessels=vessels,
        modes=modes,
        cranes=available,
        obstacles=obstacles,
        tides=tides,
        blocks=blocks,
        first_cell=axis.first_cell,
        buffer=buffer,
        rail=rail,
        stride=axis.stride,
        base_cost=float(replan.begun_cost),
        unplaced_cost=unplaced_cost,
        prices=no_prices(),
        open_from=NEVER,
        crane_rules=rules,
        movable=len(vessels),
    )


def _hours_for_cheaper_shifts(instance: Instance) -> float:
    """Return how long the vessels may idle in all. Each gains nothing by waiting more than one round of the shifts."""
    if not instance.costs.gang and len({shift.rate for shift in instance.shifts}) < 2:
        return 0.0
    hours = 7 * 24 if any(shift.days for shift in instance.shifts) else 24
    return hours * min(len(instance.vessels), MOST_IDLE_ROUNDS)


def _vessel_table(instance: Instance, grid: TimeGrid, tariff: Tariff, replan: Replan) -> Records:
    vessels = np.zeros(len(tariff.arrival), VESSEL)
    vessels["arrival"], vessels["due"] = grid.steps(tariff.arrival), np.minimum(grid.steps(tariff.due), NEVER)
    for field, rate in (("waiting_rate", "waiting"), ("delay_rate", "delay"), ("port_rate", "port_time")):
        vessels[field] = tariff.rates[rate] * grid.step_hours
    for field in ("usual_start", "previous_call", "next_call", "first_tide", "end_tide", "first_crane"):
        vessels[field] = -1
    vessels["job"] = np.arange(len(vessels))
    link_calls(instance, vessels)
    for row, call in enumerate(instance.vessels):
        if stay := replan.movable_stay(call.id):
            vessels["start_change"][row] = replan.start_change
            vessels["usual_start"][row] = usual_start(grid, replan, stay)
        if call.pinned and call.pinned.crane_ids and instance.crane_layout == "rail":
            vessels["first_crane"][row] = min(call.pinned.crane_ids) - 1
    return vessels


def _set_tides(instance: Instance, grid: TimeGrid, vessels: Records) -> Steps:
    """Point each vessel at its tide windows from its arrival on, and return all the windows."""
    tides: Steps = []
    for row, call in enumerate(instance.vessels):
        if call.tide_windows:
            vessels["first_tide"][row], arrival = len(tides), grid.step_after(call.arrival)
            tides += (span for span in tide_steps(call.tide_windows, grid) if span[1] >= arrival)
            vessels["end_tide"][row] = len(tides)
    return tides


def _set_limits(instance: Instance, grid: TimeGrid, vessels: Records, earliest: Floats, horizon: int) -> None:
    pins = [
        np.inf if call.pinned is None or call.pinned.start is None else call.pinned.start for call in instance.vessels
    ]
    vessels["earliest"], vessels["deadline"] = earliest, np.minimum(deadline_steps(instance, grid), horizon)
    for row in np.flatnonzero(vessels["end_tide"] > vessels["first_tide"]).tolist():
        last_tide = grid.step_before(max(end for _, end in instance.vessels[row].tide_windows or ()))
        vessels["deadline"][row] = min(vessels["deadline"][row], last_tide)
    vessels["latest_start"] = np.clip(grid.step_after(pins), -1, horizon)


def _obstacles(instance: Instance, grid: TimeGrid, axis: Axis, replan: Replan) -> Iterator[tuple[float, ...]]:
    """Yield the closures, and the vessels at berth with their clearance and buffer, in OBSTACLE's field order."""
    areas = [(index, *closure) for index, berth in enumerate(instance.berths) for closure in closures_of(berth)]
    for call, stay in zip(replan.at_berth, replan.stays_at_berth(), strict=True):
        low, high = (-math.inf, math.inf) if stay.metre is None else (stay.metre, stay.metre + (call.length or 0))
        times = stay.start - grid.step_hours, stay.end + instance.buffer_hours
        areas.append((axis.berth_index[stay.berth], *times, low - axis.clearance, high + axis.clearance))
    for berth, begin, end, low, high in areas:
        first, last = axis.first_cell[berth : berth + 2].tolist()
        cells = np.clip([axis.cell(berth, low), axis.cell(berth, high)], first - 1, last + 1)
        for steps in closed_steps(((begin, end),), grid):
            yield cells[0], math.ceil(cells[1] - ON_MARK), *steps, berth


def _cost_ceiling(vessels: Records, modes: Records) -> float:
    """Return an upper bound on the cost of the vessels in any feasible plan."""
    place = place_costs(modes, np.array([modes["low"], modes["high"]], float))
    dearest = np.maximum.reduceat(modes["fixed_cost"] + place.max(axis=0), vessels["first_mode"])
    stay, late = (np.maximum(0, vessels["deadline"] - vessels[name]) for name in ("arrival", "due"))
    time = (vessels["waiting_rate"] + vessels["port_rate"]) * stay + vessels["delay_rate"] * late
    return float((dearest + vessels["start_change"] + time).sum())
