"""The base model as a time-indexed MIP on HiGHS."""

import math
import time
from typing import Any

import numpy as np

from bapga import Instance, Plan
from bapga.model.cost import cost_of
from peers.common import PeerResult, hinted_choice, last_useful_hour, longest_wait, plan_from, rate, ways_of


def time_indexed_mip(instance: Instance, hint: Plan, seconds: float, cores: int, seed: int = 0) -> PeerResult:
    """A binary per vessel, way and start, with a row per berth-hour and crane-hour, started from the hint."""
    import highspy

    horizon, vessels = last_useful_hour(instance, hint), len(instance.vessels)
    most_waiting = longest_wait(instance, hint)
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
            starts = np.arange(arrival, min(arrival + most_waiting, last_end - way.hours) + 1)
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
