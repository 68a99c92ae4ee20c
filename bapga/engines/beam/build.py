"""Builds the Problem for an instance."""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import BLOCK, NEVER, OUTAGE, SPAN, Floats, Ints, Records
from bapga.engines.beam.calls import berth_table, call_table, longest_hours
from bapga.engines.beam.closures import closure_table, count_overlaps, kept_closures
from bapga.engines.beam.compact import CompactProblem
from bapga.engines.beam.limits import (
    refuse_large_table,
    refuse_long_rail,
    refuse_many_berths,
    refuse_many_modes,
)
from bapga.engines.beam.modes import ModeRules, berth_counts
from bapga.engines.beam.pins import with_pins
from bapga.engines.beam.presolve import refuse_infeasible_vessels
from bapga.engines.beam.problem import MODE, VESSEL, Problem
from bapga.engines.rules.call_times import deadline_steps, earliest_steps, link_calls, refuse_long_horizon, usual_start
from bapga.engines.rules.tariff import Tariff
from bapga.engines.rules.time_grid import (
    Steps,
    TimeGrid,
    begun_blocks,
    berth_place,
    closure_steps,
    outage_steps,
    tide_steps,
)
from bapga.model.instance import Instance
from bapga.model.replan import Replan


class _Survey(NamedTuple):
    """What one pass over all modes finds.

    Attributes:
        first_opening: Per vessel, the earliest start of any of its modes.
        last_opening: The latest of the modes' earliest starts.
        dearest: Per vessel, the greatest fixed cost of its modes.
        overlaps: Per closure, how many modes have it within their time window.
    """

    first_opening: Ints
    last_opening: int
    dearest: Floats
    overlaps: Ints


def build_problem(instance: Instance, replan: Replan | None = None) -> Problem:
    """Build the Problem for an instance, with its whole mode table. Raises as `compact_problem` does."""
    return whole_problem(compact_problem(instance, replan or Replan()))


def whole_problem(compact: CompactProblem) -> Problem:
    """Make the mode table for all vessels. Raises TooLargeError if it would exceed the limit for one table."""
    refuse_large_table(int(compact.mode_counts.sum()))
    return compact.expanded()


def compact_problem(instance: Instance, replan: Replan) -> CompactProblem:
    """Build the problem for an instance, with its pins applied.

    Raises:
        TooLargeError: If the instance exceeds a size limit.
        NoPlanError: If pins conflict, or a vessel has no feasible stay even alone.
    """
    compact = with_pins(instance, unpinned_problem(instance, replan), replan)
    refuse_infeasible_vessels(instance, compact, replan)
    return compact


def unpinned_problem(instance: Instance, replan: Replan) -> CompactProblem:
    """Build the problem in which a pinned start is only the vessel's earliest start.

    Raises:
        TooLargeError: If the instance exceeds a size limit.
    """
    hourly = instance.in_hours()
    grid = TimeGrid.of(hourly)
    compact, longest = _without_horizon(instance, hourly, grid, replan)
    outline, rules = compact
    survey, outages = _survey(compact), outage_steps(hourly, grid, replan)
    rules.calls["earliest"] = survey.first_opening
    closures = kept_closures(rules.closures, rules.first_closure, survey.overlaps > 0)
    events = [survey.last_opening, outline.vessels["usual_start"].max(), outline.tides["begin"].max(initial=0)]
    events += [
        closures["closures"]["end"].max(initial=0),
        *(begin if end == NEVER else end for _, begin, end in outages),
    ]
    # Leave enough time to serve the vessels one by one after the last event.
    horizon = calm_end = int(max(events) + longest.sum())
    if any(end == NEVER for *_, end in outages):
        # End permanent outages at `calm_end`, so that every mode has a start. The deadline makes those starts
        # infeasible.
        rules, horizon = rules._replace(last_deadline=calm_end), horizon + int(longest.sum())

    if outline.rail:
        refuse_long_rail(horizon, outline.berths)
    available = np.full(horizon, hourly.cranes or 0, np.int32)
    for _, begin, end in outages:
        available[begin : min(end, calm_end)] -= 1
    blocks = [(begin, min(end, calm_end), crane, crane + 1, OUTAGE) for crane, begin, end in outages if outline.rail]
    blocks += begun_blocks(grid, replan, berth_place(hourly)) if outline.rail else []
    overrun_rate = _cost_ceiling(outline.vessels, survey.dearest, horizon)
    outline = outline._replace(cranes=available, **closures, overrun_rate=overrun_rate, blocks=np.array(blocks, BLOCK))
    return CompactProblem(outline, rules._replace(horizon=horizon))


def _without_horizon(
    instance: Instance, hourly: Instance, grid: TimeGrid, replan: Replan
) -> tuple[CompactProblem, Floats]:
    """Return the problem without its horizon, cranes and overrun rate, and each vessel's longest time at a berth."""
    refuse_many_berths(len(hourly.berths))
    tariff, earliest = Tariff.of(hourly), earliest_steps(hourly, grid, replan)
    berths, vessels = berth_table(hourly, tariff), _vessel_table(tariff, grid)
    calls, listed = call_table(hourly, tariff, berths)
    buffer = int(grid.duration(hourly.buffer_hours)) if hourly.buffer_hours else 0
    longest = grid.duration(longest_hours(calls, listed, tariff.interference)) + buffer
    refuse_long_horizon(hourly, instance.calendar, replan, earliest, longest)
    calls["earliest"], tides = earliest, _set_tides_and_deadlines(hourly, grid, calls)
    link_calls(hourly, vessels)
    _price_changes(hourly, grid, replan, vessels, calls)

    closures, no_modes = closure_table(closure_steps(hourly, grid, replan)), np.zeros(0, MODE)
    # Spread the cost of the vessels that have begun over the others, so that costs and bounds cover the whole plan.
    rules = ModeRules(
        calls,
        berths,
        listed,
        no_modes,
        **closures,
        step_hours=float(grid.step_hours),
        interference=tariff.interference,
        base_cost=replan.begun_cost / len(calls),
        last_deadline=NEVER,
        horizon=0,
    )
    calls["mode_count"] = berth_counts(rules) * (calls["most_cranes"] - calls["fewest_cranes"] + 1)
    refuse_many_modes(int(calls["mode_count"].sum(dtype=np.int64)))
    outline = Problem(
        vessels=vessels,
        modes=no_modes,
        cranes=np.zeros(0, np.int32),
        **closures,
        berths=len(berths),
        overrun_rate=0.0,
        buffer=buffer,
        tides=np.array(tides, SPAN),
        origin=0,
        rail=(hourly.cranes or 0) if hourly.crane_layout == "rail" else 0,
        blocks=np.zeros(0, BLOCK),
    )
    return CompactProblem(outline, rules), longest


def _survey(compact: CompactProblem) -> _Survey:
    rules, last_opening = compact.rules, 0
    first_opening = np.empty(len(rules.calls), np.int32)
    dearest, changes = np.empty(len(rules.calls)), np.zeros(len(rules.closures) + 1, np.int32)
    for rows, part in compact.tables():
        last_opening = max(last_opening, int(part.modes["earliest"].max()))
        first_opening[rows] = np.minimum.reduceat(part.modes["earliest"], part.vessels["first_mode"])
        dearest[rows] = np.maximum.reduceat(part.modes["fixed_cost"], part.vessels["first_mode"])
        count_overlaps(rules.closures, rules.first_closure, part.modes, changes)
    return _Survey(first_opening, last_opening, dearest, np.cumsum(changes)[:-1])


def _set_tides_and_deadlines(instance: Instance, grid: TimeGrid, calls: Records) -> Steps:
    """Set each call's deadline and its range of tide windows, and return all the windows.

    A vessel's last window is made endless and its real end becomes a deadline, so that missing the last tide is
    penalised like any other overrun.
    """
    deadline = deadline_steps(instance, grid)
    tides: Steps = []
    calls["first_tide"] = calls["end_tide"] = -1
    for row, call in enumerate(instance.vessels):
        if call.tide_windows:
            arrival = grid.step_after(call.arrival)
            *windows, last = [span for span in tide_steps(call.tide_windows, grid) if span[1] >= arrival] or [(-1, -1)]
            calls["first_tide"][row], deadline[row] = len(tides), min(deadline[row], last[1])
            tides += [*windows, (last[0], 2 * NEVER - 1)]
            calls["end_tide"][row] = len(tides)
    calls["deadline"] = deadline
    return tides


def _vessel_table(tariff: Tariff, grid: TimeGrid) -> Records:
    vessels = np.zeros(len(tariff.arrival), VESSEL)
    vessels["arrival"], vessels["due"] = grid.steps(tariff.arrival), np.minimum(grid.steps(tariff.due), NEVER)
    vessels["port_rate"] = tariff.rates["port_time"] * grid.step_hours
    vessels["waiting_rate"] = (tariff.rates["waiting"] + tariff.rates["port_time"]) * grid.step_hours
    vessels["delay_rate"] = tariff.rates["delay"] * grid.step_hours
    vessels["usual_start"] = vessels["reserved_mode"] = vessels["previous_call"] = vessels["next_call"] = -1
    return vessels


def _price_changes(instance: Instance, grid: TimeGrid, replan: Replan, vessels: Records, calls: Records) -> None:
    """Add the costs of changing a vessel's berth or start from the earlier plan."""
    berth_index = {berth.id: index for index, berth in enumerate(instance.berths)}
    for row, call in enumerate(instance.vessels):
        if stay := replan.earlier.get(call.id):
            calls["usual_berth"][row], calls["berth_change"][row] = berth_index.get(stay.berth, -1), replan.berth_change
            vessels["start_change"][row] = replan.start_change
            vessels["usual_start"][row] = usual_start(grid, replan, stay)


def _cost_ceiling(vessels: Records, dearest_mode: Floats, horizon: int) -> float:
    """Return twice an upper bound on the cost of any feasible plan, for use as the overrun rate."""
    # The paper's repair can push a stay past the horizon, but not past twice the horizon.
    late = np.maximum(0, 2 * horizon - vessels["due"])
    dearest = dearest_mode + vessels["start_change"]
    return 2 * float((dearest + vessels["waiting_rate"] * 2 * horizon + vessels["delay_rate"] * late).sum()) or 1.0
