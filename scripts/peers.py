"""General solvers on the same model, for instances in whole hours. They share no code with bapga's search.

OR-Tools and HiGHS cannot be loaded into one process, so each is imported where it is used.
"""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from bapga import Assignment, Instance, Plan, Vessel
from bapga.model.cost import cost_of


class Way(NamedTuple):
    berth: str
    cranes: int
    hours: int
    fixed_cost: float


class PeerResult(NamedTuple):
    """`progress` holds the seconds and the cost of each better plan."""

    plan: Plan | None
    bound: float | None
    progress: list[tuple[float, float]]


def rate(instance: Instance, vessel: Vessel, name: str) -> float:
    own = getattr(vessel.costs, name, None)
    return float(getattr(instance.costs, name) if own is None else own)


def ways_of(instance: Instance, vessel: Vessel) -> list[Way]:
    """Each berth and crane count, without the counts that save no hour."""
    position = {berth.id: n if berth.position is None else berth.position for n, berth in enumerate(instance.berths)}
    ways = []
    for berth in instance.berths:
        too_big = (vessel.length or 0) > (berth.length or math.inf) or (vessel.draft or 0) > (berth.depth or math.inf)
        if too_big or any(
            ids is not None and berth.id not in ids for ids in (vessel.allowed_berths, vessel.handling_hours)
        ):
            continue
        if vessel.handling_hours:
            cranes_for = {math.ceil(vessel.handling_hours[berth.id]): 0}
        else:
            counts = range(min(vessel.max_cranes or 0, instance.cranes or 0), (vessel.min_cranes or 1) - 1, -1)
            cranes_for = {math.ceil((vessel.crane_hours or 0) / count): count for count in counts}
        deviation = rate(instance, vessel, "deviation") * abs(
            position[berth.id] - position[vessel.preferred_berth or berth.id]
        )
        for hours, cranes in cranes_for.items():
            hourly = rate(instance, vessel, "crane") * cranes + rate(instance, vessel, "port_time")
            ways.append(Way(berth.id, cranes, hours, deviation + hourly * hours))
    return ways


def last_useful_hour(instance: Instance, hint: Plan | None) -> int:
    """A day and a half past the hint's end; without a hint, late enough to cut off no plan."""
    if hint:
        return int(max(stay.end for stay in hint.assignments)) + 36
    closures = [end for berth in instance.berths for _, end in berth.closed]
    longest = (max(way.hours for way in ways_of(instance, vessel)) for vessel in instance.vessels)
    return int(max(*closures, 0, *(vessel.arrival for vessel in instance.vessels)) + sum(longest))


def plan_from(instance: Instance, choices: list[tuple[Way, int]]) -> Plan:
    stays = tuple(
        Assignment(vessel=vessel.id, berth=way.berth, start=start, end=start + way.hours, cranes=way.cranes)
        for vessel, (way, start) in zip(instance.vessels, choices, strict=True)
    )
    return Plan(instance=instance.name, cost=cost_of(instance, stays), assignments=stays)


def hinted_choice(ways: list[Way], stay: Assignment) -> Way:
    return next(way for way in ways if way.berth == stay.berth and way.hours == stay.end - stay.start)


def cp_sat(instance: Instance, hint: Plan | None, seconds: float, cores: int, seed: int = 0) -> PeerResult:
    """Optional intervals per berth, one cumulative for the cranes, and a complete hint."""
    from ortools.sat.python import cp_model

    model: Any = cp_model.CpModel()
    horizon = last_useful_hour(instance, hint)
    at_berth: dict[str, list[Any]] = {berth.id: [] for berth in instance.berths}
    for berth in instance.berths:
        closed = {hour for begin, end in berth.closed for hour in range(int(begin), int(end))}
        for begin in sorted(hour for hour in closed if hour - 1 not in closed):
            end = next(hour for hour in range(begin, max(closed) + 2) if hour not in closed)
            at_berth[berth.id].append(model.new_fixed_size_interval_var(begin, end - begin, ""))
    stays, demands, costs, decisions = [], [], [], []
    for row, vessel in enumerate(instance.vessels):
        ways, arrival = ways_of(instance, vessel), int(vessel.arrival)
        last = horizon if vessel.latest_departure is None else min(horizon, int(vessel.latest_departure))
        start, end, late = (
            model.new_int_var(arrival, horizon, ""),
            model.new_int_var(min(arrival, last), last, ""),
            model.new_int_var(0, 2 * horizon, ""),
        )
        hours = model.new_int_var(min(way.hours for way in ways), max(way.hours for way in ways), "")
        cranes = model.new_int_var(min(way.cranes for way in ways), max(way.cranes for way in ways), "")
        chosen = [model.new_bool_var("") for _ in ways]
        model.add_exactly_one(chosen)
        model.add(hours == sum(way.hours * flag for way, flag in zip(ways, chosen, strict=True)))
        model.add(cranes == sum(way.cranes * flag for way, flag in zip(ways, chosen, strict=True)))
        due = horizon if vessel.due is None else int(vessel.due)
        model.add(late >= end - due)
        stays.append(model.new_interval_var(start, hours, end, ""))
        demands.append(cranes)
        for way, flag in zip(ways, chosen, strict=True):
            at_berth[way.berth].append(model.new_optional_fixed_size_interval_var(start, way.hours, flag, ""))
            costs.append(way.fixed_cost * flag)
        costs += [
            (rate(instance, vessel, "waiting") + rate(instance, vessel, "port_time")) * (start - arrival),
            rate(instance, vessel, "delay") * late,
        ]
        decisions.append((ways, chosen, start))
        if hint:
            stay = hint.assignments[row]
            hinted = hinted_choice(ways, stay)
            values = (
                stay.start,
                stay.end,
                max(0, stay.end - due),
                hinted.hours,
                hinted.cranes,
                *(way is hinted for way in ways),
            )
            for variable, value in zip((start, end, late, hours, cranes, *chosen), values, strict=True):
                model.add_hint(variable, int(value))
    for intervals in at_berth.values():
        model.add_no_overlap(intervals)
    model.add_cumulative(stays, [1] * len(stays), len(instance.berths))
    if instance.cranes:
        model.add_cumulative(stays, demands, instance.cranes)
    model.minimize(sum(costs))

    progress: list[tuple[float, float]] = []

    class Watch(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            progress.append((self.wall_time, self.objective_value))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers, solver.parameters.random_seed = (
        seconds,
        cores,
        seed,
    )
    status = solver.solve(model, Watch())
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return PeerResult(None, math.inf if status == cp_model.INFEASIBLE else None, progress)
    choices = [
        (ways[[solver.value(flag) for flag in chosen].index(1)], solver.value(start))
        for ways, chosen, start in decisions
    ]
    return PeerResult(plan_from(instance, choices), solver.best_objective_bound, progress)


def time_indexed_mip(instance: Instance, hint: Plan, seconds: float, cores: int, seed: int = 0) -> PeerResult:
    """A binary per vessel, way and start, with a row per berth-hour and crane-hour, started from the hint.

    To keep the model small, a vessel starts at most a day after the hint's longest wait, so its bound is not reported.
    """
    import highspy

    horizon, vessels = last_useful_hour(instance, hint), len(instance.vessels)
    longest_wait = (
        int(max(stay.start - vessel.arrival for stay, vessel in zip(hint.assignments, instance.vessels, strict=True)))
        + 24
    )
    first_row = {berth.id: vessels + n * horizon for n, berth in enumerate(instance.berths)}
    crane_row = vessels + len(instance.berths) * horizon
    upper = np.ones(crane_row + horizon)
    upper[crane_row:] = instance.cranes or 0
    for berth in instance.berths:
        for begin, end in berth.closed:
            upper[first_row[berth.id] : first_row[berth.id] + horizon][int(begin) : int(end)] = 0

    columns, costs, rows, values, lengths, hinted = [], [], [], [], [0], []
    for row, (vessel, stay) in enumerate(zip(instance.vessels, hint.assignments, strict=True)):
        ways, arrival = ways_of(instance, vessel), int(vessel.arrival)
        for way in ways:
            last_end = int(min(horizon, horizon if vessel.latest_departure is None else vessel.latest_departure))
            starts = np.arange(arrival, min(arrival + longest_wait, last_end - way.hours) + 1)
            hours = starts[:, None] + np.arange(way.hours)
            blocks = [np.full((len(starts), 1), row), first_row[way.berth] + hours] + [crane_row + hours] * bool(
                way.cranes
            )
            entries = np.hstack(blocks)
            rows.append(entries.ravel().astype(np.int32))
            values.append(np.where(rows[-1] >= crane_row, way.cranes, 1.0))
            lengths += [entries.shape[1]] * len(starts)
            late = np.maximum(0, starts + way.hours - (math.inf if vessel.due is None else vessel.due))
            waiting = rate(instance, vessel, "waiting") + rate(instance, vessel, "port_time")
            costs.append(way.fixed_cost + waiting * (starts - arrival) + rate(instance, vessel, "delay") * late)
            hinted.append((starts == stay.start) & (way is hinted_choice(ways, stay)))
            columns += [(way, int(start)) for start in starts]

    highs: Any = highspy.Highs()
    for option, value in (
        ("output_flag", False),
        ("time_limit", float(seconds)),
        ("threads", cores),
        ("random_seed", seed),
        ("mip_rel_gap", 0.0),
    ):
        highs.setOptionValue(option, value)
    highs.addRows(len(upper), np.where(np.arange(len(upper)) < vessels, 1.0, -np.inf), upper, 0, [], [], [])
    count, indices = len(columns), np.concatenate(rows)
    highs.addCols(
        count,
        np.concatenate(costs),
        np.zeros(count),
        np.ones(count),
        len(indices),
        np.cumsum(lengths)[:-1],
        indices,
        np.concatenate(values),
    )
    highs.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
    highs.setSolution(count, np.arange(count, dtype=np.int32), np.concatenate(hinted).astype(float))
    began = time.monotonic()
    highs.run()
    chosen = np.flatnonzero(np.array(highs.getSolution().col_value) > 0.5)
    if len(chosen) != vessels:
        return PeerResult(None, None, [])
    plan = plan_from(instance, [columns[column] for column in chosen])
    return PeerResult(plan, None, [(time.monotonic() - began, cost_of(instance, plan.assignments).total)])
