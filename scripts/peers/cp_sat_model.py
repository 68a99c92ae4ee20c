"""The rules in CP-SAT: intervals per berth, a cumulative for the cranes, and on a rail an order for each pair.

A continuous berth holds rectangles that may not overlap. It must have one depth, and no closures, buffer or rail.
"""

import itertools
import math
import time
from collections.abc import Iterable
from typing import Any, NamedTuple

from bapga import Assignment, Berth, Instance, Plan, Vessel
from peers.common import (
    Mode,
    PeerResult,
    Status,
    Stays,
    is_fixed,
    last_useful_hour,
    mode_of,
    modes_of,
    plan_from,
    rate,
    stay_of,
    stays_in,
)

# CP-SAT runs its neighbourhood searches only if it has enough workers. They share the cores that there are.
WORKERS = 8


class Stay(NamedTuple):
    """One vessel's variables. `place` is its berth's index on a rail, and `mark` its metre in quay steps."""

    modes: list[Mode]
    chosen: list[Any]
    start: Any
    work_end: Any
    end: Any
    cranes: Any
    place: Any
    work: Any
    mark: Any


def spans_of(pairs: Iterable[tuple[float, float]]) -> list[tuple[int, int]]:
    """Joined where they overlap."""
    hours = {hour for begin, end in pairs for hour in range(int(begin), int(end))}
    begins, ends = ([hour for hour in sorted(hours) if hour + side not in hours] for side in (-1, 1))
    return [(begin, last + 1) for begin, last in zip(begins, ends, strict=True)]


class Model:
    """With a `horizon`, no stay ends later, and the solver's bound is not reported."""

    def __init__(self, instance: Instance, horizon: int | None) -> None:
        from ortools.sat.python import cp_model

        self.model: Any = cp_model.CpModel()
        self.instance, self.horizon, self._domain = instance, horizon or last_useful_hour(instance), cp_model.Domain
        self._is_exact, self._quays = horizon is None, [berth for berth in instance.berths if berth.continuous]
        if self._quays and (
            instance.buffer_hours
            or instance.crane_layout == "rail"
            or any(quay.closed or quay.depths for quay in self._quays)
        ):
            raise ValueError("this model's continuous berths have no buffer, rail, closures or stretches of depth")
        self._present: dict[str, list[Any]] = {berth.id: [] for berth in instance.berths}
        self._holding: dict[str, list[Any]] = {berth.id: [] for berth in instance.berths}
        self.costs: list[Any] = []
        self.stays = [self._add_stay(vessel) for vessel in instance.vessels]
        self._share_berths()
        self._share_cranes()
        self._order_calls()
        self._first_cranes = self._add_rail() if instance.crane_layout == "rail" else {}

    def modes_of(self, vessel: Vessel) -> list[Mode]:
        return modes_of(self.instance, vessel)

    def _between(self, low: float, high: float) -> Any:
        return self.model.new_int_var(int(low), int(max(low, high)), "")

    def _choice(self, chosen: list[Any], values: list[int]) -> Any:
        variable = self._between(min(values), max(values))
        self.model.add(variable == sum(value * flag for value, flag in zip(values, chosen, strict=True)))
        return variable

    def _add_stay(self, vessel: Vessel) -> Stay:
        model, instance, modes = self.model, self.instance, self.modes_of(vessel)
        arrival, buffer, index = (
            int(vessel.arrival),
            int(instance.buffer_hours),
            {b.id: n for n, b in enumerate(instance.berths)},
        )
        start, work_end = self._between(arrival, self.horizon), self._between(arrival, self.horizon)
        chosen = [model.new_bool_var("") for _ in modes]
        model.add_exactly_one(chosen)
        hours, cranes = (self._choice(chosen, [getattr(mode, key) for mode in modes]) for key in ("hours", "cranes"))
        end, stayed = work_end, hours
        if vessel.tide_windows:
            end, stayed = self._between(arrival, self.horizon), self._between(0, self.horizon)
            model.add(end >= work_end)
            model.add(stayed == end - start)
            for moment in (start, end):
                model.add_linear_expression_in_domain(
                    moment, self._domain.from_intervals([[*map(int, w)] for w in vessel.tide_windows])
                )
        if vessel.latest_departure is not None:
            model.add(end <= int(vessel.latest_departure))
        if vessel.pinned and vessel.pinned.start is not None:
            model.add(start == int(vessel.pinned.start))
        for mode, flag in zip(modes, chosen, strict=True):
            for intervals, extra in ((self._present, 0), (self._holding, buffer))[: 1 + bool(buffer)]:
                intervals[mode.berth].append(
                    model.new_optional_interval_var(start, stayed + extra, end + extra, flag, "")
                    if vessel.tide_windows
                    else model.new_optional_fixed_size_interval_var(start, mode.hours + extra, flag, "")
                )
            self.costs.append(mode.fixed_cost * flag)
        late, in_port = self._between(0, 2 * self.horizon), rate(instance, vessel, "port_time")
        model.add(late >= end - (self.horizon if vessel.due is None else int(vessel.due)))
        self.costs += [
            (rate(instance, vessel, "waiting") + in_port) * (start - arrival),
            rate(instance, vessel, "delay") * late,
        ]
        self.costs += [in_port * (end - work_end)] if vessel.tide_windows else []
        place = self._choice(chosen, [index[mode.berth] for mode in modes]) if instance.crane_layout == "rail" else None
        mark = self._between(0, max(map(self._marks, self._quays))) if self._quays else None
        return Stay(
            modes, chosen, start, work_end, end, cranes, place, model.new_interval_var(start, hours, work_end, ""), mark
        )

    def _marks(self, quay: Berth, length: float | None = 0) -> int:
        """Return the last mark at which a vessel of this length fits."""
        return int(((quay.length or 0) - (length or 0)) // self.instance.quay_step_metres)

    def _fixed(self, pairs: Iterable[tuple[float, float]]) -> list[Any]:
        return [self.model.new_fixed_size_interval_var(begin, end - begin, "") for begin, end in spans_of(pairs)]

    def _share_berths(self) -> None:
        for berth in self.instance.berths:
            if berth.continuous:
                self._share_quay(berth)
            else:
                self.model.add_no_overlap([*self._present[berth.id], *self._fixed(berth.closed)])
                self.model.add_no_overlap(self._holding[berth.id])
        if not self._quays:
            works = [stay.work for stay in self.stays]
            self.model.add_cumulative(works, [1] * len(works), len(self.instance.berths))

    def _share_quay(self, quay: Berth) -> None:
        """One rectangle for each vessel, whose length includes the clearance. A cumulative helps the solver prune."""
        model, instance, step = self.model, self.instance, self.instance.quay_step_metres
        times, places, widths, reach = [], [], [], 0
        for vessel, stay in zip(instance.vessels, self.stays, strict=True):
            if not (
                flags := [flag for mode, flag in zip(stay.modes, stay.chosen, strict=True) if mode.berth == quay.id]
            ):
                continue
            model.add((is_here := model.new_bool_var("")) == sum(flags))
            stayed = self._between(0, self.horizon) if vessel.tide_windows else stay.work.size_expr()
            times.append(model.new_optional_interval_var(stay.start, stayed, stay.end, is_here, ""))
            widths.append(math.ceil(((vessel.length or 0) + instance.clearance_metres) / step))
            places.append(model.new_optional_fixed_size_interval_var(stay.mark, widths[-1], is_here, ""))
            model.add(stay.mark <= (last := self._marks(quay, vessel.length))).only_enforce_if(is_here)
            reach = max(reach, last + widths[-1])
            if vessel.pinned and vessel.pinned.metre is not None:
                model.add(stay.mark == round(vessel.pinned.metre / step))
            if vessel.preferred_metre is not None and (vessel.preferred_berth or quay.id) == quay.id:
                metres = self._between(0, quay.length or 0)
                for sign in (1, -1):
                    offset = int(step) * stay.mark - int(vessel.preferred_metre)
                    model.add(metres >= sign * offset).only_enforce_if(is_here)
                self.costs.append(rate(instance, vessel, "displacement") * metres)
        model.add_no_overlap_2d(times, places)
        model.add_cumulative(times, widths, reach)

    def _share_cranes(self) -> None:
        outages = self.instance.crane_outages
        out = [
            interval
            for crane in {outage.crane for outage in outages}
            for interval in self._fixed((one.begin, one.end) for one in outages if one.crane == crane)
        ]
        if self.instance.cranes:
            demands = [*(stay.cranes for stay in self.stays), *[1] * len(out)]
            self.model.add_cumulative([*(stay.work for stay in self.stays), *out], demands, self.instance.cranes)

    def _order_calls(self) -> None:
        previous: dict[str, Stay] = {}
        for vessel, stay in sorted(zip(self.instance.vessels, self.stays, strict=True), key=lambda one: one[0].arrival):
            if (ship := vessel.ship or vessel.id) in previous:
                self.model.add(stay.start >= previous[ship].end)
            previous[ship] = stay

    def _any_of(self, *alternatives: list[Any]) -> None:
        flags = [self.model.new_bool_var("") for _ in alternatives]
        self.model.add_bool_or(flags)
        for flag, conditions in zip(flags, alternatives, strict=True):
            for condition in conditions:
                self.model.add(condition).only_enforce_if(flag)

    def _add_rail(self) -> dict[int, Any]:
        """Returns each vessel's first crane, from 1."""
        stays, vessels, total = self.stays, self.instance.vessels, self.instance.cranes or 0
        first = {row: self._between(1, total) for row, stay in enumerate(stays) if stay.modes[0].cranes}
        for row, crane in first.items():
            stay, pin = stays[row], vessels[row].pinned
            self.model.add(crane + stay.cranes <= total + 1)
            if pin and pin.crane_ids:
                self.model.add(crane == min(pin.crane_ids))
            for outage in (outage for outage in self.instance.crane_outages if outage.begin < outage.end):
                apart = [stay.work_end <= int(outage.begin)], [stay.start >= int(outage.end)]
                self._any_of(*apart, [crane > outage.crane], [crane + stay.cranes <= outage.crane])
        for pair in itertools.combinations(first, 2):
            if not all(is_fixed(vessels[row]) and vessels[row].pinned.crane_ids for row in pair) or self._is_exact:
                orders = [(stays[one], stays[other], first[one], first[other]) for one, other in (pair, pair[::-1])]
                self._any_of(
                    *([one.work_end <= other.start] for one, other, _, _ in orders),
                    *([one.place < other.place, low + one.cranes <= high] for one, other, low, high in orders),
                )
        return first

    def hint(self, stays: Stays) -> None:
        """Hint these stays. If they are all, the other variables come from a solve with these decisions fixed."""
        from ortools.sat.python import cp_model

        model = self.model
        for row, (vessel, stay) in enumerate(zip(self.instance.vessels, self.stays, strict=True)):
            if planned := stays.get(vessel.id):
                model.add_hint(stay.start, int(planned.start))
                planned_mode = mode_of(stay.modes, planned)
                for mode, flag in zip(stay.modes, stay.chosen, strict=True):
                    model.add_hint(flag, mode is planned_mode)
                if row in self._first_cranes and planned.crane_ids:
                    model.add_hint(self._first_cranes[row], planned.crane_ids[0])
                if planned.metre is not None:
                    model.add_hint(stay.mark, round(planned.metre / self.instance.quay_step_metres))
        if all(vessel.id in stays for vessel in self.instance.vessels):
            solver = cp_model.CpSolver()
            solver.parameters.fix_variables_to_their_hinted_value, solver.parameters.num_workers = True, 1
            if solver.solve(model) == cp_model.OPTIMAL:
                model.clear_hints()
                for index, value in enumerate(solver.response_proto.solution):
                    model.add_hint(model.get_int_var_from_proto_index(index), value)

    def solve(self, seconds: float, workers: int, seed: int = 0) -> PeerResult:
        from ortools.sat.python import cp_model

        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = max(0.0, seconds)
        solver.parameters.num_workers, solver.parameters.random_seed = workers, seed
        status = solver.solve(self.model)
        if status == cp_model.INFEASIBLE and self._is_exact:
            return PeerResult(Status.INFEASIBLE, None, math.inf)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return PeerResult(Status.NO_PLAN)
        plan = plan_from(self.instance, (self._stay_found(solver, row) for row in range(len(self.stays))))
        if not self._is_exact:
            return PeerResult(Status.FEASIBLE, plan)
        return PeerResult(
            Status.OPTIMAL if status == cp_model.OPTIMAL else Status.FEASIBLE, plan, solver.best_objective_bound
        )

    def _stay_found(self, solver: Any, row: int) -> Assignment:
        stay, more = self.stays[row], dict[str, Any]()
        mode = stay.modes[[solver.value(flag) for flag in stay.chosen].index(1)]
        if row in self._first_cranes:
            first = solver.value(self._first_cranes[row])
            more["crane_ids"] = tuple(range(first, first + mode.cranes))
        if any(quay.id == mode.berth for quay in self._quays):
            more["metre"] = solver.value(stay.mark) * self.instance.quay_step_metres
        return stay_of(self.instance.vessels[row], mode, solver.value(stay.start), **more)


def cp_sat(instance: Instance, hint: Plan | None, seconds: float, workers: int = WORKERS, seed: int = 0) -> PeerResult:
    """Solve the whole instance. The seconds include building the model."""
    return cp_sat_window(instance, stays_in(hint), None, seconds, seed, workers)


def cp_sat_window(
    instance: Instance, hint: Stays, horizon: int | None, seconds: float, seed: int, workers: int = 1
) -> PeerResult:
    """Solve an instance in which some vessels may be fixed, and none leaves after `horizon`."""
    began, model = time.monotonic(), Model(instance, horizon)
    model.model.minimize(sum(model.costs))
    model.hint(hint)
    return model.solve(seconds - (time.monotonic() - began), workers, seed)
