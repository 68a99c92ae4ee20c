"""A time-indexed MIP on HiGHS, for the instances that `Capacity` covers.

It has a binary for each vessel, mode and start, and a row for each vessel, berth-hour and crane-hour.
"""

import time
from typing import Any

import numpy as np
import scipy.sparse

from bapga import Instance, Plan, Vessel
from bapga.model.checker.cost import cost_of
from peers.capacity import Capacity, completed, costs_at, is_plain
from peers.common import (
    Mode,
    PeerResult,
    Status,
    Stays,
    is_fixed,
    mode_of,
    modes_of,
    plan_from,
    stay_of,
    stays_in,
)

# In a window, a mode gets its first free starts: one for each hour that it would take to serve this share of the
# window's vessels, and those of at least so many typical stays.
SERVED_SHARE, FEWEST_STAYS = 0.8, 1.5

# Of those columns, a window keeps this many for each vessel on average.
COLUMNS_PER_VESSEL = 35

# In the whole model, a vessel may wait this many hours longer than any does in the hint.
EXTRA_WAIT = 24


class Model:
    """Each vessel that is not fixed gets its first `most_starts` free starts in each mode, and its stay in `hint`."""

    def __init__(self, instance: Instance, hint: Stays, horizon: int, most_starts: int) -> None:
        if not is_plain(instance):
            raise ValueError("this model has no rail, continuous berth, tide, buffer, outage or second call")
        self._instance, self._capacity = instance, Capacity(instance, horizon)
        self._fixed = {one.id: hint[one.id] for one in instance.vessels if is_fixed(one) and one.id in hint}
        for stay in self._fixed.values():
            self._capacity.take(stay)
        self._vessels = [vessel for vessel in instance.vessels if vessel.id not in self._fixed]
        self._columns: list[tuple[Vessel, Mode | None, int]] = []
        self._parts: dict[str, list[Any]] = {name: [] for name in ("costs", "rows", "values", "lengths", "hinted")}
        self._least_omitted = [self._add_vessel(row, hint, most_starts) for row in range(len(self._vessels))]

    def _add_vessel(self, row: int, hint: Stays, most_starts: int) -> float:
        """Add the vessel's columns, and return the least cost of a stay that is left out."""
        vessel, capacity, omitted = self._vessels[row], self._capacity, np.inf
        modes, hinted, hours = modes_of(self._instance, vessel), hint.get(vessel.id), capacity.free.shape[1]
        hinted_mode = hinted and mode_of(modes, hinted)
        for mode in modes:
            starts = capacity.starts(vessel, mode)
            is_hinted = starts == (hinted.start if hinted and mode is hinted_mode else np.nan)
            costs, is_kept = (
                costs_at(self._instance, vessel, mode, starts),
                is_hinted | (np.arange(len(starts)) < most_starts),
            )
            omitted, starts = costs[~is_kept].min(initial=omitted), starts[is_kept]
            cells = len(self._vessels) + starts[:, None] - capacity.origin + np.arange(mode.hours)
            used = [capacity.row_of[mode.berth], *[len(capacity.free) - 1] * bool(mode.cranes)]
            rows = np.hstack([np.full((len(starts), 1), row), *(cells + hours * one for one in used)])
            values = np.append(np.ones(1 + mode.hours), np.full(rows.shape[1] - 1 - mode.hours, mode.cranes))
            self._add(costs[is_kept], rows, np.tile(values, len(starts)), is_hinted[is_kept])
            self._columns += [(vessel, mode, start) for start in starts.tolist()]
        return float(omitted)

    def _add(self, costs: Any, rows: Any, values: Any, is_hinted: Any) -> None:
        parts = costs, rows.ravel().astype(np.int32), values, np.full(len(rows), rows.shape[1]), is_hinted
        for own, part in zip(self._parts.values(), parts, strict=True):
            own.append(part)

    def relax(self) -> None:
        """Let one column without capacity stand for each vessel's omitted stays, so that the bound holds for them."""
        for row, cost in enumerate(self._least_omitted):
            if cost < np.inf:
                self._add([cost], np.array([[row]]), [1.0], [False])
                self._columns.append((self._vessels[row], None, 0))

    def solve(self, seconds: float, threads: int, seed: int, columns_each: int | None = None) -> PeerResult:
        """The status and the bound hold for the instance only after `relax`, and without `columns_each`.

        With that, the linear relaxation is solved first, and rounded for a start. Only the columns of least reduced
        cost then stay.
        """
        import highspy

        highs: Any = highspy.Highs()
        options = {"time_limit": max(0.0, seconds), "threads": threads, "random_seed": seed, "mip_rel_gap": 0.0}
        for option, value in {"output_flag": False, **options}.items():
            highs.setOptionValue(option, value)
        costs, rows, values, lengths, hinted = map(np.concatenate, self._parts.values())
        count, vessels = len(costs), len(self._vessels)
        upper = np.append(np.ones(vessels), self._capacity.free.ravel())
        highs.addRows(len(upper), np.where(np.arange(len(upper)) < vessels, 1.0, -np.inf), upper, 0, [], [], [])
        highs.addCols(
            count, costs, np.zeros(count), np.ones(count), len(rows), np.cumsum(lengths) - lengths, rows, values
        )
        columns = self._columns
        if columns_each:
            highs.run()
            share, reduced = np.array(highs.getSolution().col_value), np.array(highs.getSolution().col_dual)
            matrix = scipy.sparse.csc_array((values, rows, np.append(0, np.cumsum(lengths))), (len(upper), count))
            rounded = _rounded(matrix, upper, np.array([start for _, _, start in columns]), share, reduced)
            if rounded.sum() == vessels and (hinted.sum() < vessels or costs @ rounded < costs @ hinted):
                hinted = rounded
            reduced = np.where(hinted | (share > 1e-6), -np.inf, reduced)
            dropped = np.sort(
                np.argsort(reduced, kind="stable")[max(columns_each * vessels, np.isinf(reduced).sum()) :]
            )
            highs.deleteCols(len(dropped), dropped)
            kept = np.delete(np.arange(count), dropped)
            columns, hinted, count = [columns[index] for index in kept], hinted[kept], len(kept)
        highs.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
        highs.changeObjectiveOffset(self._cost_of_fixed())
        if hinted.sum() == vessels:
            highs.setSolution(count, np.arange(count, dtype=np.int32), hinted.astype(float))
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return PeerResult(Status.INFEASIBLE, None, np.inf)
        chosen = [columns[index] for index in np.flatnonzero(np.array(highs.getSolution().col_value) > 0.5)]
        stays = self._fixed | {vessel.id: stay_of(vessel, mode, start) for vessel, mode, start in chosen if mode}
        bound = max(0.0, highs.getInfo().mip_dual_bound) or None
        is_optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        status = Status.OPTIMAL if is_optimal and len(stays) == len(self._instance.vessels) else Status.FEASIBLE
        if chosen and status != Status.OPTIMAL:
            # A vessel that took the column for its omitted stays still needs a real one.
            stays = completed(self._instance, stays, self._capacity.origin + self._capacity.free.shape[1])
        if len(stays) < len(self._instance.vessels):
            return PeerResult(Status.NO_PLAN, None, bound)
        return PeerResult(status, plan_from(self._instance, (stays[one.id] for one in self._instance.vessels)), bound)

    def _cost_of_fixed(self) -> float:
        fixed = self._instance.part(vessel for vessel in self._instance.vessels if vessel.id in self._fixed)
        return cost_of(fixed, tuple(self._fixed.values())).total


def _rounded(matrix: Any, capacity: Any, starts: Any, share: Any, reduced: Any) -> Any:
    """Take the vessels by their mean start in the relaxation, and give each its free column of least reduced cost."""
    owner, free, is_chosen = matrix.indices[matrix.indptr[:-1]], capacity.copy(), np.zeros(len(share), bool)
    for vessel in np.argsort(np.bincount(owner, share * starts), kind="stable"):
        own = np.flatnonzero(owner == vessel)
        for column in own[np.lexsort((starts[own], -share[own], reduced[own].round(3)))]:
            entries = slice(*matrix.indptr[column : column + 2])
            if (free[matrix.indices[entries]] >= matrix.data[entries]).all():
                free[matrix.indices[entries]] -= matrix.data[entries]
                is_chosen[column] = True
                break
    return is_chosen


def time_indexed_mip(instance: Instance, hint: Plan, seconds: float, threads: int, seed: int = 0) -> PeerResult:
    """Solve the whole instance, starting from the hint. The seconds include building the model."""
    began, stays = time.monotonic(), stays_in(hint)
    longest_wait = int(max(stays[vessel.id].start - vessel.arrival for vessel in instance.vessels))
    # Each mode needs one start beyond those that it gets, for the cost of the omitted ones.
    longest_stay = max(mode.hours for vessel in instance.vessels for mode in modes_of(instance, vessel))
    last_event = max(
        entry[1]
        for berth in instance.berths
        for entry in [*berth.closed, (0, max(stay.end for stay in stays.values()))]
    )
    horizon = int(last_event) + longest_wait + EXTRA_WAIT + longest_stay + 1
    model = Model(instance, stays, horizon, longest_wait + EXTRA_WAIT)
    model.relax()
    return model.solve(seconds - (time.monotonic() - began), threads, seed)


def starts_per_mode(instance: Instance, hint: Stays) -> int:
    """Return how many of its first free starts each mode gets in a window."""
    typical = np.mean([stay.end - stay.start for stay in hint.values()] or [1])
    stays_each = sum(not is_fixed(vessel) for vessel in instance.vessels) / len(instance.berths)
    return round(max(FEWEST_STAYS, SERVED_SHARE * stays_each) * float(typical)) + 1


def mip_window(instance: Instance, hint: Stays, horizon: int, seconds: float, seed: int) -> PeerResult:
    """Solve an instance in which some vessels are fixed at their hints, and none leaves after `horizon`."""
    began, model = time.monotonic(), Model(instance, hint, horizon, starts_per_mode(instance, hint))
    plan = model.solve(seconds - (time.monotonic() - began), 1, seed, COLUMNS_PER_VESSEL).plan
    return PeerResult(Status.FEASIBLE if plan else Status.NO_PLAN, plan)
