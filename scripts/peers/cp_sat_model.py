"""Every rule in CP-SAT: intervals per berth, a cumulative for the cranes, and on a rail an order for each pair."""

import itertools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from bapga import Assignment, Instance, Plan, Vessel
from peers.common import PeerResult, Way, hinted_choice, last_useful_hour, longest_wait, plan_from, rate, ways_of


class Stay(NamedTuple):
    """One vessel's variables, and the hours between which it can be at work."""

    ways: list[Way]
    chosen: list[Any]
    start: Any
    work_end: Any
    end: Any
    cranes: Any
    place: Any
    work: Any
    span: tuple[int, int]


def spans_of(pairs: Iterable[tuple[float, float]]) -> list[tuple[int, int]]:
    """Joined where they overlap."""
    hours = {hour for begin, end in pairs for hour in range(int(begin), int(end))}
    begins, ends = ([hour for hour in sorted(hours) if hour + side not in hours] for side in (-1, 1))
    return [(begin, last + 1) for begin, last in zip(begins, ends, strict=True)]


class Model:
    def __init__(self, instance: Instance, hint: Plan | None) -> None:
        from ortools.sat.python import cp_model

        self.model: Any = cp_model.CpModel()
        self.instance, self.horizon, self._domain = instance, last_useful_hour(instance, hint), cp_model.Domain
        # On a rail, limited waits keep the pairs of vessels that can meet few.
        self.is_exact = hint is None
        self._most_waiting = longest_wait(instance, hint) if hint and instance.crane_layout == "rail" else self.horizon
        self._present: dict[str, list[Any]] = {berth.id: [] for berth in instance.berths}
        self._holding: dict[str, list[Any]] = {berth.id: [] for berth in instance.berths}
        self.costs: list[Any] = []
        self.stays = [self._add_stay(vessel) for vessel in instance.vessels]
        self._share_berths()
        self._share_cranes()
        self._order_calls()
        self._first_cranes = self._add_rail() if instance.crane_layout == "rail" else {}

    def _between(self, low: float, high: float) -> Any:
        return self.model.new_int_var(int(low), int(max(low, high)), "")

    def _choice(self, chosen: list[Any], values: list[int]) -> Any:
        variable = self._between(min(values), max(values))
        self.model.add(variable == sum(value * flag for value, flag in zip(values, chosen, strict=True)))
        return variable

    def _add_stay(self, vessel: Vessel) -> Stay:
        model, instance, ways = self.model, self.instance, ways_of(self.instance, vessel)
        arrival, buffer, index = (
            int(vessel.arrival),
            int(instance.buffer_hours),
            {b.id: n for n, b in enumerate(instance.berths)},
        )
        last_start = min(self.horizon, arrival + self._most_waiting)
        start, work_end = self._between(arrival, last_start), self._between(arrival, self.horizon)
        chosen = [model.new_bool_var("") for _ in ways]
        model.add_exactly_one(chosen)
        hours, cranes = (self._choice(chosen, [getattr(way, key) for way in ways]) for key in ("hours", "cranes"))
        end, stayed = work_end, hours
        if vessel.tide_windows:
            end, stayed = self._between(arrival, self.horizon), self._between(0, self.horizon)
            model.add(end >= work_end)
            model.add(stayed == end - start)
            for time in (start, end):
                model.add_linear_expression_in_domain(
                    time, self._domain.from_intervals([[*map(int, w)] for w in vessel.tide_windows])
                )
        if vessel.latest_departure is not None:
            model.add(end <= int(vessel.latest_departure))
        if vessel.pinned and vessel.pinned.start is not None:
            model.add(start == int(vessel.pinned.start))
        for way, flag in zip(ways, chosen, strict=True):
            for intervals, extra in ((self._present, 0), (self._holding, buffer))[: 1 + bool(buffer)]:
                intervals[way.berth].append(
                    model.new_optional_interval_var(start, stayed + extra, end + extra, flag, "")
                    if vessel.tide_windows
                    else model.new_optional_fixed_size_interval_var(start, way.hours + extra, flag, "")
                )
            self.costs.append(way.fixed_cost * flag)
        late, in_port = self._between(0, 2 * self.horizon), rate(instance, vessel, "port_time")
        model.add(late >= end - (self.horizon if vessel.due is None else int(vessel.due)))
        self.costs += [
            (rate(instance, vessel, "waiting") + in_port) * (start - arrival),
            rate(instance, vessel, "delay") * late,
        ]
        self.costs += [in_port * (end - work_end)] if vessel.tide_windows else []
        place = self._choice(chosen, [index[way.berth] for way in ways]) if instance.crane_layout == "rail" else None
        work, span = (
            model.new_interval_var(start, hours, work_end, ""),
            (arrival, last_start + max(way.hours for way in ways)),
        )
        return Stay(ways, chosen, start, work_end, end, cranes, place, work, span)

    def _fixed(self, pairs: Iterable[tuple[float, float]]) -> list[Any]:
        return [self.model.new_fixed_size_interval_var(begin, end - begin, "") for begin, end in spans_of(pairs)]

    def _share_berths(self) -> None:
        for berth in self.instance.berths:
            self.model.add_no_overlap([*self._present[berth.id], *self._fixed(berth.closed)])
            self.model.add_no_overlap(self._holding[berth.id])
        self.model.add_cumulative([stay.work for stay in self.stays], [1] * len(self.stays), len(self.instance.berths))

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
        stays, total = self.stays, self.instance.cranes or 0
        first = {row: self._between(1, total) for row, stay in enumerate(stays) if stay.ways[0].cranes}
        for row, crane in first.items():
            stay, pin = stays[row], self.instance.vessels[row].pinned
            self.model.add(crane + stay.cranes <= total + 1)
            if pin and pin.crane_ids:
                self.model.add(crane == min(pin.crane_ids))
            for outage in (outage for outage in self.instance.crane_outages if outage.begin < outage.end):
                apart = [stay.work_end <= int(outage.begin)], [stay.start >= int(outage.end)]
                self._any_of(*apart, [crane > outage.crane], [crane + stay.cranes <= outage.crane])
        for pair in itertools.combinations(first, 2):
            if max(stays[row].span[0] for row in pair) < min(stays[row].span[1] for row in pair):
                orders = [(stays[one], stays[other], first[one], first[other]) for one, other in (pair, pair[::-1])]
                self._any_of(
                    *([one.work_end <= other.start] for one, other, _, _ in orders),
                    *([one.place < other.place, low + one.cranes <= high] for one, other, low, high in orders),
                )
        return first

    def hint(self, stays: Iterable[Assignment]) -> None:
        """A complete hint, whose other variables come from a solve with the plan's own decisions fixed."""
        from ortools.sat.python import cp_model

        for row, (stay, planned) in enumerate(zip(self.stays, stays, strict=True)):
            way = hinted_choice(stay.ways, planned)
            self.model.add_hint(stay.start, int(planned.start))
            for other, flag in zip(stay.ways, stay.chosen, strict=True):
                self.model.add_hint(flag, other is way)
            if row in self._first_cranes and planned.crane_ids:
                self.model.add_hint(self._first_cranes[row], planned.crane_ids[0])
        solver = cp_model.CpSolver()
        solver.parameters.fix_variables_to_their_hinted_value = True
        solver.solve(self.model)
        self.model.clear_hints()
        for index, value in enumerate(solver.response_proto.solution):
            self.model.add_hint(self.model.get_int_var_from_proto_index(index), value)

    def solve(self, seconds: float, cores: int, seed: int = 0) -> PeerResult:
        from ortools.sat.python import cp_model

        progress: list[tuple[float, float]] = []

        class Watch(cp_model.CpSolverSolutionCallback):
            def on_solution_callback(self) -> None:
                progress.append((self.wall_time, self.objective_value))

        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = seconds
        solver.parameters.num_workers, solver.parameters.random_seed = cores, seed
        status = solver.solve(self.model, Watch())
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return PeerResult(None, math.inf if status == cp_model.INFEASIBLE and self.is_exact else None, progress)
        choices = [
            (stay.ways[[solver.value(flag) for flag in stay.chosen].index(1)], solver.value(stay.start))
            for stay in self.stays
        ]
        return PeerResult(
            plan_from(self.instance, choices), solver.best_objective_bound if self.is_exact else None, progress
        )


def cp_sat(instance: Instance, hint: Plan | None, seconds: float, cores: int, seed: int = 0) -> PeerResult:
    """Only without a hint is the model exact, and its bound reported."""
    model = Model(instance, hint)
    model.model.minimize(sum(model.costs))
    if hint:
        model.hint(hint.assignments)
    return model.solve(seconds, cores, seed)
