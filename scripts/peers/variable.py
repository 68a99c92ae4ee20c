"""Variable cranes in a pool, for both solvers: a stay has a berth and a length, and a number of cranes in each hour.

Crane hours cost nothing here. Within a window, a stay's cranes are numbered from 1, which prices its changes rightly.
"""

import itertools
import math
import time
from collections.abc import Iterable
from typing import Any

import numpy as np

from bapga import Assignment, Instance, Vessel
from bapga.model.checker.cost import cost_of
from bapga.model.plan import CraneChange
from bapga.model.stay import spells_of
from peers import cp_sat_model
from peers.capacity import Capacity, costs_at
from peers.common import Mode, PeerResult, Status, Stays, is_fixed, modes_of, plan_from, rate


def lengths_of(instance: Instance, vessel: Vessel) -> list[Mode]:
    """Each berth with each length of stay that the vessel's range allows, and with its fewest cranes."""
    steady, port_time = modes_of(instance, vessel), rate(instance, vessel, "port_time")
    hours = range(min(mode.hours for mode in steady), max(mode.hours for mode in steady) + 1)
    deviation = {mode.berth: mode.fixed_cost - port_time * mode.hours for mode in steady}
    return [
        Mode(berth, vessel.min_cranes or 1, n, cost + port_time * n) for berth, cost in deviation.items() for n in hours
    ]


def counts_of(stay: Assignment) -> list[int]:
    return [spell.cranes for spell in spells_of(stay) for _ in range(int(spell.begin), int(spell.end))]


def stay_with(vessel: Vessel, berth: str, metre: float | None, start: int, counts: Iterable[int]) -> Assignment:
    """Return the stay with these cranes by the hour, which ends once its work is done."""
    counts = list(counts)
    counts = counts[: int(np.searchsorted(np.cumsum(counts), vessel.crane_hours or 0)) + 1]
    return _with_crews(
        Assignment(vessel=vessel.id, berth=berth, metre=metre, start=start, end=start + len(counts)),
        [range(1, n + 1) for n in counts],
    )


def _with_crews(stay: Assignment, crews: list[Any]) -> Assignment:
    pairs = enumerate(itertools.pairwise(crews), int(stay.start) + 1)
    changes = tuple(CraneChange(at=hour, crane_ids=tuple(crew)) for hour, (before, crew) in pairs if crew != before)
    return stay.model_copy(
        update={"cranes": len(crews[0]), "crane_ids": (*crews[0],), "crane_changes": changes or None}
    )


def with_real_cranes(instance: Instance, stays: Stays) -> Stays:
    """Name the cranes hour by hour. Each vessel keeps as many of its own as it needs."""
    counts, crews = {name: counts_of(stay) for name, stay in stays.items()}, {name: [[]] for name in stays}
    for hour in range(int(min(one.start for one in stays.values())), int(max(one.end for one in stays.values()))):
        needs = {
            name: counts[name][hour - int(one.start)] for name, one in stays.items() if one.start <= hour < one.end
        }
        kept = {name: crews[name][-1][:count] for name, count in needs.items()}
        free = sorted(set(range(1, (instance.cranes or 0) + 1)).difference(*kept.values()))
        for name, count in needs.items():
            crews[name].append(sorted([*kept[name], *(free.pop() for _ in range(count - len(kept[name])))]))
    return {name: _with_crews(stay, crews[name][1:]) for name, stay in stays.items()}


class CpSatModel(cp_sat_model.Model):
    """The intervals are those of the fixed model, whose cumulative on the fewest cranes helps to prune."""

    def __init__(self, instance: Instance, horizon: int, hint: Stays) -> None:
        self._hint, self.counts = hint, dict[int, dict[int, Any]]()
        super().__init__(instance, horizon)

    def modes_of(self, vessel: Vessel) -> list[Mode]:
        if not is_fixed(vessel):
            return lengths_of(self.instance, vessel)
        counts = counts_of(stay := self._hint[vessel.id])
        return [Mode(stay.berth, min(counts), len(counts), 0)]

    def _share_cranes(self) -> None:
        super()._share_cranes()
        model, used = self.model, dict[int, list[Any]]()
        for row, (vessel, stay) in enumerate(zip(self.instance.vessels, self.stays, strict=True)):
            if is_fixed(vessel):
                own = dict(enumerate(counts_of(self._hint[vessel.id]), int(self._hint[vessel.id].start)))
            else:
                own = self.counts[row] = self._counts(vessel, stay)
            for hour, count in own.items():
                used.setdefault(hour, []).append(count)
        for counts in used.values():
            model.add(sum(counts) <= self.instance.cranes)

    def _counts(self, vessel: Vessel, stay: cp_sat_model.Stay) -> dict[int, Any]:
        model, most, counts = self.model, min(vessel.max_cranes or 0, self.instance.cranes or 0), dict[int, Any]()
        had_begun = 0
        for hour in range(int(vessel.arrival), int(vessel.latest_departure or self.horizon)):
            has_begun, has_ended = model.new_bool_var(""), model.new_bool_var("")
            for flag, moment in ((has_begun, stay.start), (has_ended, stay.work_end)):
                model.add(moment <= hour).only_enforce_if(flag)
                model.add(moment > hour).only_enforce_if(~flag)
            counts[hour], joins = self._between(0, most), self._between(0, most)
            model.add(counts[hour] >= (vessel.min_cranes or 1) * (has_begun - has_ended))
            model.add(counts[hour] <= most * (has_begun - has_ended))
            model.add(joins >= counts[hour] - counts.get(hour - 1, 0) - most * (1 - had_begun))
            self.costs.append(rate(self.instance, vessel, "crane_change") * joins)
            had_begun = has_begun
        model.add(sum(counts.values()) >= math.ceil(vessel.crane_hours or 0))
        return counts

    def hint(self, stays: Stays) -> None:
        for row, counts in self.counts.items():
            if planned := stays.get(self.instance.vessels[row].id):
                own = dict(enumerate(counts_of(planned), int(planned.start)))
                for hour, count in counts.items():
                    self.model.add_hint(count, own.get(hour, 0))
        super().hint(stays)

    def _stay_found(self, solver: Any, row: int) -> Assignment:
        vessel = self.instance.vessels[row]
        if is_fixed(vessel):
            return self._hint[vessel.id]
        stay = super()._stay_found(solver, row)
        counts = (solver.value(self.counts[row][hour]) for hour in range(int(stay.start), int(stay.end)))
        return stay_with(vessel, stay.berth, stay.metre, int(stay.start), counts)


def variable_cp_sat_window(instance: Instance, hint: Stays, horizon: int, seconds: float, seed: int) -> PeerResult:
    """Solve an instance in which some vessels are fixed at their hints, and none leaves after `horizon`."""
    began, model = time.monotonic(), CpSatModel(instance, horizon, hint)
    model.model.minimize(sum(model.costs))
    model.hint(hint)
    return model.solve(seconds - (time.monotonic() - began), 1, seed)


# A column may cost its vessel this much more than the dearest stay of the hint costs any.
COLUMN_MARGIN = 1.2


def variable_mip_window(instance: Instance, hint: Stays, horizon: int, seconds: float, seed: int) -> PeerResult:
    """The same for discrete berths: a binary for each berth, start and length, and further cranes by the hour."""
    import highspy

    began, capacity, highs = time.monotonic(), Capacity(instance, horizon), highspy.Highs()
    free = [vessel for vessel in instance.vessels if not is_fixed(vessel)]
    for vessel in (vessel for vessel in instance.vessels if is_fixed(vessel)):
        capacity.take(hint[vessel.id])
    if any(vessel.id not in hint for vessel in free):
        return PeerResult(Status.NO_PLAN)
    limit = COLUMN_MARGIN * max(cost_of(instance, [hint[vessel.id]]).total for vessel in free) + 1
    rows = _Rows()
    parts = [_add_vessel(instance, rows, capacity, vessel, hint[vessel.id], limit) for vessel in free]
    for (row, hour), left in np.ndenumerate(capacity.free):
        rows.limits[row if row < len(instance.berths) else "cranes", hour + capacity.origin] = -np.inf, left
    highs.setOptionValue("output_flag", False)
    for option, value in {"threads": 1, "random_seed": seed}.items():
        highs.setOptionValue(option, value)
    rows.load(highs)
    highs.setOptionValue("time_limit", max(0.01, seconds - (time.monotonic() - began)))
    highs.run()
    values, stays = np.round(highs.getSolution().col_value).astype(int).tolist(), dict(hint)
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return PeerResult(Status.NO_PLAN)
    for vessel, (columns, extras) in zip(free, parts, strict=True):
        mode, start = next(stay for column, stay in columns.items() if values[column])
        counts = (mode.cranes + values[extras[hour]] for hour in range(start, start + mode.hours))
        stays[vessel.id] = stay_with(vessel, mode.berth, None, start, counts)
    return PeerResult(Status.FEASIBLE, plan_from(instance, (stays[vessel.id] for vessel in instance.vessels)))


class _Rows:
    """A model of integer columns, each with its hinted value, whose rows have names."""

    def __init__(self) -> None:
        self.columns: list[tuple[float, int, int, dict[Any, float]]] = []
        self.limits: dict[Any, tuple[float, float]] = {}

    def add(self, cost: float, most: int, hinted: int, entries: dict[Any, float]) -> int:
        self.columns.append((cost, most, hinted, entries))
        return len(self.columns) - 1

    def load(self, highs: Any) -> None:
        costs, most, hinted, entries = zip(*self.columns, strict=True)
        number = {name: row for row, name in enumerate(dict.fromkeys(name for own in entries for name in own))}
        lower, upper = np.array([self.limits[name] for name in number], float).T
        highs.addRows(len(number), lower, upper, 0, [], [], [])
        count, first = len(costs), np.cumsum([0, *map(len, entries)])
        rows, values = (
            [number[name] for own in entries for name in own],
            [one for own in entries for one in own.values()],
        )
        highs.addCols(count, costs, np.zeros(count), most, first[-1], first[:-1], rows, values)
        highs.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
        highs.setSolution(count, np.arange(count, dtype=np.int32), np.array(hinted, float))


def _add_vessel(
    instance: Instance, rows: _Rows, capacity: Capacity, vessel: Vessel, hinted: Assignment, limit: float
) -> tuple[dict[int, tuple[Mode, int]], dict[int, int]]:
    """Return the columns of its stays, and by the hour those of its cranes beyond the fewest."""
    name, fewest, columns = vessel.id, vessel.min_cranes or 1, dict[int, tuple[Mode, int]]()
    spare, work = min(vessel.max_cranes or 0, instance.cranes or 0) - fewest, math.ceil(vessel.crane_hours or 0)
    for mode in lengths_of(instance, vessel):
        starts = capacity.starts(vessel, mode)
        for start, cost in zip(starts.tolist(), costs_at(instance, vessel, mode, starts).tolist(), strict=True):
            if cost <= limit:
                entries: dict[Any, float] = {
                    name: 1,
                    (name, "work"): min(work, fewest * mode.hours),
                    (name, "joins", start): -spare,
                }
                for hour in range(start, start + mode.hours):
                    entries |= {
                        (capacity.row_of[mode.berth], hour): 1,
                        ("cranes", hour): fewest,
                        (name, "most", hour): -spare,
                    }
                is_hinted = (mode.berth, start, start + mode.hours) == (hinted.berth, hinted.start, hinted.end)
                columns[rows.add(cost, 1, is_hinted, entries)] = mode, start
    rows.limits |= {name: (1, 1), (name, "work"): (work, np.inf)}
    had, extras = {hour: count - fewest for hour, count in enumerate(counts_of(hinted), int(hinted.start))}, {}
    for hour in range(int(vessel.arrival), max(start + mode.hours for mode, start in columns.values())):
        entries = {
            (name, "work"): 1,
            ("cranes", hour): 1,
            (name, "most", hour): 1,
            (name, "joins", hour): 1,
            (name, "joins", hour + 1): -1,
        }
        extras[hour], joins = (
            rows.add(0, spare, had.get(hour, 0), entries),
            max(0, had.get(hour, 0) - had.get(hour - 1, spare)),
        )
        rows.add(rate(instance, vessel, "crane_change"), spare, joins, {(name, "joins", hour): -1})
        rows.limits |= dict.fromkeys(
            [(name, "most", hour), (name, "joins", hour), (name, "joins", hour + 1)], (-np.inf, 0)
        )
    return columns, extras
