"""Translates between an instance with its plan and the arrays that are played."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bapga.engines.base.arrays import NEVER, SPAN, Floats, Ints, Records
from bapga.engines.robust.problem import BUSY, CLOSURE, STAY, VESSEL, Problem
from bapga.engines.rules.call_times import earliest_steps
from bapga.engines.rules.crane_names import on_rail
from bapga.engines.rules.plans import Berthings, RailOrder, plan_from
from bapga.engines.rules.rail import AT_BERTH, Stays
from bapga.engines.rules.spans import begun_blocks, closed_steps, outage_steps, tide_steps
from bapga.engines.rules.tariff import Tariff
from bapga.engines.rules.time_grid import TimeGrid
from bapga.model.cost import handling_hours
from bapga.model.instance import Instance, Pin
from bapga.model.plan import Assignment, Plan
from bapga.model.quay import closures_of
from bapga.model.replan import Replan
from bapga.model.ships import successive_calls

# Millimetres from one berth's start on the axis to the next one's.
BERTH_SPACING = 10**15

# A closure or an outage that ends this many hours after the plan does is taken never to end.
ENDLESS_HOURS = 30 * 24


def millimetres(metres: float) -> int:
    return round(1000 * metres)


class HoldFormulation:
    """The problem of the vessels of `instance`, around those that have begun in `replan`.

    `horizon` is the hour at which the plan ends.
    """

    def __init__(self, instance: Instance, replan: Replan, horizon: float) -> None:
        self.instance, self.hourly, self.replan = instance, instance.in_hours(), replan
        self.grid, self.tariff = TimeGrid.of(self.hourly), Tariff.of(self.hourly)
        self._endless = float(self.grid.step_after(horizon + ENDLESS_HOURS))
        self._berth_index = {berth.id: index for index, berth in enumerate(instance.berths)}
        vessels, tides = self._vessels()
        buffer = int(self.grid.duration(instance.buffer_hours)) if instance.buffer_hours > 1e-7 else 0
        is_rail = instance.crane_layout == "rail"
        self.problem = Problem(vessels, tides, *self._closures(), self._busy(), instance.cranes or 0, is_rail, buffer)

    def _vessels(self) -> tuple[Records, Records]:
        calls, grid, tariff = self.hourly.vessels, self.grid, self.tariff
        vessels, tides = np.zeros(len(calls), VESSEL), list[tuple[int, int]]()
        vessels["arrival"], vessels["due"] = grid.steps(tariff.arrival), grid.steps(tariff.due)
        for field, rate in (("waiting_rate", "waiting"), ("delay_rate", "delay"), ("port_rate", "port_time")):
            vessels[field] = tariff.rates[rate] * grid.step_hours
        vessels["arrival_step"] = grid.step_after(tariff.arrival)
        vessels["earliest"] = earliest_steps(self.hourly, grid, self.replan)
        latest = [math.inf if call.latest_departure is None else call.latest_departure for call in calls]
        vessels["deadline"] = np.clip(grid.step_before(latest), -1, NEVER)
        vessels["pinned_start"] = vessels["pinned_block"] = vessels["previous_call"] = -1
        for row, call in enumerate(calls):
            if call.pinned and call.pinned.start is not None:
                vessels["pinned_start"][row] = max(0, grid.step_after(call.pinned.start))
                if call.pinned.crane_ids and self.hourly.crane_layout == "rail":
                    vessels["pinned_block"][row] = min(call.pinned.crane_ids) - 1
            if call.tide_windows:
                vessels["first_tide"][row] = len(tides)
                # A vessel whose windows are all past still has tides to miss.
                tides += tide_steps(call.tide_windows, grid) or [(-1, -1)]
                vessels["end_tide"][row] = len(tides)
        row_of = {call.id: row for row, call in enumerate(calls)}
        for call, following in successive_calls(calls):
            vessels["previous_call"][row_of[following.id]] = row_of[call.id]
        return vessels, np.array(tides, SPAN)

    def _closures(self) -> tuple[Records, Ints]:
        hourly, rows, first = self.hourly, list[tuple[int, int, int, int]](), [0]
        clearance = millimetres(hourly.clearance_metres)
        lengths = {call.id: call.length for call in self.replan.at_berth}
        for index, berth in enumerate(hourly.berths):
            offset, spans = index * BERTH_SPACING, []
            for begin, end, low, high in closures_of(berth):
                # A stay's range includes its clearance, which may lie in a closure.
                stretch = (
                    (-1, BERTH_SPACING - 1) if math.isinf(low) else (millimetres(low) + clearance, millimetres(high))
                )
                spans.append((begin, end, offset + stretch[0], offset + stretch[1]))
            for stay in (stay for stay in self.replan.stays_at_berth() if stay.berth == berth.id):
                held = self.range_of(index, stay.metre, lengths[stay.vessel])
                spans.append((stay.start - self.grid.step_hours, stay.end + hourly.buffer_hours, *held))
            for begin, end, low, high in spans:
                rows += ((low, high, one, self._end(other)) for one, other in closed_steps(((begin, end),), self.grid))
            first.append(len(rows))
        return np.array(rows, CLOSURE), np.array(first, np.int32)

    def _end(self, step: int) -> int:
        return NEVER if step > self._endless else step

    def _busy(self) -> Records:
        outages = outage_steps(self.hourly, self.grid, self.replan)
        rows = [(-1, begin, self._end(end), crane, 1, 0) for crane, begin, end in outages]
        if self.hourly.crane_layout == "rail":
            blocks = begun_blocks(self.grid, self.replan, self._low_of)
            rows += ((at, begin, end, low, high - low, 0) for begin, end, low, high, at in blocks)
        busy = np.array(sorted(rows, key=lambda row: row[1]), BUSY)
        busy["latest_end"] = np.maximum.accumulate(busy["end"])
        return busy

    def range_of(self, berth: int, metre: float | None, length: float | None) -> tuple[int, int]:
        """Return the range of the axis that a vessel takes."""
        low = berth * BERTH_SPACING
        if metre is None or not self.hourly.berths[berth].continuous:
            return low, low + BERTH_SPACING - 1
        low += millimetres(max(0, metre))
        return low, low + millimetres((length or 0) + self.hourly.clearance_metres)

    def _low_of(self, stay: Assignment) -> int:
        return self.range_of(self._berth_index[stay.berth], stay.metre, 0)[0]

    def stays_of(self, planned: Mapping[str, Assignment]) -> Records:
        """Return the STAY records of a plan's stays, which are in hours and by vessel."""
        hourly, grid, rows = self.hourly, self.grid, []
        for call in hourly.vessels:
            stay = planned[call.id]
            berth, hours = self._berth_index[stay.berth], handling_hours(hourly, call, stay) or 0
            start, end = (round(time / grid.step_hours) - grid.origin for time in (stay.start, stay.end))
            low, high = self.range_of(berth, stay.metre, call.length)
            duration, block = round(hours / grid.step_hours), min(stay.crane_ids or [0]) - 1
            rows.append((0.0, low, high, berth, stay.cranes, duration, start, end, block, 0, 0))
        stays = self.with_costs(np.array(rows, STAY))
        if self.problem.is_rail and ((stays["block"] < 0) & (stays["cranes"] > 0)).any():
            self._lay_out(stays)
        return stays

    def with_costs(self, stays: Records) -> Records:
        """Return a copy of the stays with the costs of their cranes and places, and no prices on changes."""
        stays, tariff, everyone = stays.copy(), self.tariff, np.arange(len(stays), dtype=np.int32)
        stays["cost"] = tariff.crane_cost(everyone, stays["cranes"], stays["duration"] * self.grid.step_hours)
        stays["cost"] += tariff.deviation_cost(everyone, stays["berth"])
        distance = np.where(
            stays["berth"] == tariff.metre_berth, np.abs(self._metres(stays) - tariff.preferred_metre), 0
        )
        stays["cost"] += tariff.rates["displacement"] * distance
        return stays

    def _lay_out(self, stays: Records) -> None:
        """Choose blocks for a plan that does not name its cranes."""
        order, hourly, worked = self._rail_order(stays), self.hourly, self._worked(stays)
        pinned = {row: ids for row, call in enumerate(hourly.vessels) if (ids := (call.pinned or Pin()).crane_ids)}
        outages = outage_steps(hourly, self.grid, self.replan)
        begun = begun_blocks(self.grid, self.replan, order.place_of)
        rosters = on_rail(
            order.places, self.problem.cranes, worked._replace(berth=order.place), outages, pinned, order.wanted, begun
        )
        stays["block"] = (
            [min(roster[0][1], default=1) - 1 for roster in rosters] if rosters else np.maximum(0, stays["block"])
        )

    def _metres(self, stays: Records) -> Floats:
        is_continuous = np.array([berth.continuous for berth in self.hourly.berths])[stays["berth"]]
        return np.where(is_continuous, stays["low"] % BERTH_SPACING / 1000, np.nan)

    def _worked(self, stays: Records) -> Stays:
        berth, start, cranes = (stays[name].copy() for name in ("berth", "start", "cranes"))
        return Stays(berth, start, start + stays["duration"], cranes, np.full_like(berth, -1))

    def _rail_order(self, stays: Records) -> RailOrder:
        lows, place = np.unique(stays["low"], return_inverse=True)
        wanted = stays["block"].copy() if self.problem.is_rail else np.full(len(stays), AT_BERTH, np.int32)
        return RailOrder(
            place.astype(np.int32), len(lows), wanted, lambda stay: int(np.searchsorted(lows, self._low_of(stay)))
        )

    def plan(
        self, stays: Records, cost: float, lower_bound: float | None = None, instance: Instance | None = None
    ) -> Plan:
        """Convert stays to a Plan with crane numbers. `instance` may differ from the own one in its limits."""
        berthings = Berthings(self._worked(stays), stays["leaves"].copy(), self._metres(stays), cost)
        replan = replace(self.replan, earlier={}) if self.problem.is_rail else self.replan
        return plan_from(instance or self.instance, berthings, self._rail_order(stays), lower_bound, replan)
