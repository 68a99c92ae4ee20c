"""Variable cranes in a pool for HiGHS, on discrete berths.

A binary stands for each berth, start and length of a stay, and an integer for each hour's cranes beyond the fewest. Who
is at a berth follows from the starts and ends as a flow, which keeps the columns short.
"""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from bapga import Assignment, Instance, Vessel
from peers.capacity import Capacity, costs_at
from peers.common import Mode, PeerResult, Status, Stays, is_fixed, plan_from, rate
from peers.mip_model import starts_per_mode
from peers.variable import counts_of, lengths_of, stay_with

# After the relaxation, a window keeps this many stays for each vessel on average.
COLUMNS_PER_VESSEL = 20


class Column(NamedTuple):
    cost: float
    most: float
    is_integer: bool
    hinted: int
    entries: dict[Any, float]


class Model:
    """Rows have names. One that has no `_limits` equals 0."""

    def __init__(self, instance: Instance, hint: Stays, horizon: int) -> None:
        self._instance, self._hint, self._capacity = instance, hint, Capacity(instance, horizon)
        self._columns, self._limits = list[Column](), dict[Any, tuple[float, float]]()
        self._stays, self._extras = dict[int, tuple[Vessel, Mode, int]](), dict[tuple[str, int], int]()
        self._free = [vessel for vessel in instance.vessels if not is_fixed(vessel)]
        for vessel in filter(is_fixed, instance.vessels):
            self._capacity.take(hint[vessel.id])
        most_starts = starts_per_mode(instance, hint)
        for vessel in self._free:
            self._add_cranes(vessel, hint[vessel.id], self._add_stays(vessel, hint[vessel.id], most_starts))
        self._add_capacity()

    def _add(self, column: Column) -> int:
        self._columns.append(column)
        return len(self._columns) - 1

    def _spare(self, vessel: Vessel) -> int:
        return min(vessel.max_cranes or 0, self._instance.cranes or 0) - (vessel.min_cranes or 1)

    def _add_stays(self, vessel: Vessel, hinted: Assignment, most_starts: int) -> int:
        """Return the last hour at which any of them ends."""
        name, work, spare, last = vessel.id, math.ceil(vessel.crane_hours or 0), self._spare(vessel), 0
        self._limits |= {name: (1, 1), (name, "work"): (work, np.inf)}
        for mode in lengths_of(self._instance, vessel):
            starts, berth = self._capacity.starts(vessel, mode), self._capacity.row_of[mode.berth]
            as_hinted = (mode.berth, mode.hours) == (hinted.berth, hinted.end - hinted.start)
            starts = starts[(np.arange(len(starts)) < most_starts) | (as_hinted & (starts == hinted.start))]
            own = {name: 1, (name, "work"): min(work, mode.cranes * mode.hours)}
            for start, cost in zip(
                starts.tolist(), costs_at(self._instance, vessel, mode, starts).tolist(), strict=True
            ):
                end = start + mode.hours
                flows = {(berth, start): -1, (berth, end): 1, (name, start): -1, (name, end): 1}
                column = Column(cost, 1, True, as_hinted and start == hinted.start, own | flows)
                column.entries[name, "joins", start] = -spare
                self._stays[self._add(column)], last = (vessel, mode, start), max(last, end)
        return last

    def _add_cranes(self, vessel: Vessel, hinted: Assignment, last: int) -> None:
        name, fewest, spare = vessel.id, vessel.min_cranes or 1, self._spare(vessel)
        had = {hour: count - fewest for hour, count in enumerate(counts_of(hinted), int(hinted.start))}
        for hour in range(int(vessel.arrival), last):
            most, joins, next_joins = (name, "most", hour), (name, "joins", hour), (name, "joins", hour + 1)
            at_berth = {(name, hour): 1, (name, hour + 1): -1, ("cranes", hour): fewest, most: -spare}
            extra = {(name, "work"): 1, ("cranes", hour): 1, most: 1, joins: 1, next_joins: -1}
            joined = max(0, had.get(hour, 0) - had.get(hour - 1, spare))
            self._add(Column(0, 1, False, hour in had, at_berth))
            self._extras[name, hour] = self._add(Column(0, spare, True, had.get(hour, 0), extra))
            self._add(Column(rate(self._instance, vessel, "crane_change"), spare, False, joined, {joins: -1}))
            self._limits |= dict.fromkeys([most, joins, next_joins], (-np.inf, 0))

    def _add_capacity(self) -> None:
        capacity, stays = self._capacity, [self._hint[vessel.id] for vessel in self._free]
        taken = {(capacity.row_of[one.berth], hour) for one in stays for hour in range(int(one.start), int(one.end))}
        for (row, offset), left in np.ndenumerate(capacity.free):
            hour = offset + capacity.origin
            if row < len(capacity.row_of):
                self._add(Column(0, left, False, (row, hour) in taken, {(row, hour): 1, (row, hour + 1): -1}))
            else:
                self._limits["cranes", hour] = -np.inf, left

    def _load(self, highs: Any) -> None:
        costs, most, _, _, entries = zip(*self._columns, strict=True)
        number = {name: row for row, name in enumerate(dict.fromkeys(name for own in entries for name in own))}
        lower, upper = np.array([self._limits.get(name, (0, 0)) for name in number], float).T
        highs.addRows(len(number), lower, upper, 0, [], [], [])
        first, rows = np.cumsum([0, *map(len, entries)]), [number[name] for own in entries for name in own]
        values = [value for own in entries for value in own.values()]
        highs.addCols(len(costs), costs, np.zeros(len(costs)), most, first[-1], first[:-1], rows, values)

    def solve(self, deadline: float, seed: int) -> Stays | None:
        """Solve the linear relaxation first, and keep only the stays of least reduced cost."""
        import highspy

        highs: Any = highspy.Highs()
        for option, value in {"output_flag": False, "threads": 1, "random_seed": seed}.items():
            highs.setOptionValue(option, value)
        self._load(highs)
        highs.setOptionValue("time_limit", max(0.01, deadline - time.monotonic()))
        highs.run()
        _, _, is_integer, hinted, _ = map(np.array, zip(*self._columns, strict=True))
        stays, relaxed = np.array(list(self._stays)), highs.getSolution()
        is_needed = (hinted[stays] > 0) | (np.array(relaxed.col_value)[stays] > 1e-6)
        order = np.argsort(np.where(is_needed, -np.inf, np.array(relaxed.col_dual)[stays]), kind="stable")
        dropped = np.sort(stays[order[max(COLUMNS_PER_VESSEL * len(self._free), is_needed.sum()) :]])
        highs.deleteCols(len(dropped), dropped)
        kept = np.delete(np.arange(len(hinted)), dropped)
        highs.changeColsIntegrality(len(kept), np.arange(len(kept)), is_integer[kept].astype(np.uint8))
        highs.setSolution(len(kept), np.arange(len(kept), dtype=np.int32), hinted[kept].astype(float))
        highs.run()
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        return self._found(dict(zip(kept.tolist(), map(round, highs.getSolution().col_value), strict=True)))

    def _found(self, values: dict[int, int]) -> Stays:
        stays = dict(self._hint)
        for vessel, mode, start in (stay for column, stay in self._stays.items() if values.get(column)):
            extras = (values[self._extras[vessel.id, hour]] for hour in range(start, start + mode.hours))
            stays[vessel.id] = stay_with(vessel, mode.berth, None, start, (mode.cranes + more for more in extras))
        return stays


def variable_mip_window(instance: Instance, hint: Stays, horizon: int, seconds: float, seed: int) -> PeerResult:
    """Solve an instance in which some vessels are fixed at their hints, and none leaves after `horizon`."""
    deadline = time.monotonic() + seconds
    if len(hint) == len(instance.vessels) and (stays := Model(instance, hint, horizon).solve(deadline, seed)):
        return PeerResult(Status.FEASIBLE, plan_from(instance, (stays[vessel.id] for vessel in instance.vessels)))
    return PeerResult(Status.NO_PLAN)
