"""A schedule as a plan in the instance's names and hours."""

import heapq

import numpy as np

from bapga.model.instance import Instance
from bapga.model.plan import Assignment, Cost, Plan, gap_between
from bapga.search.grid import Grid
from bapga.search.problem import Problem, Records, Schedule
from bapga.search.tariff import Tariff


def plan_of(instance: Instance, problem: Problem, schedule: Schedule, lower_bound: float | None = None) -> Plan:
    """The total is the search's own figure, so that the checker tests the search and not only this function."""
    grid, tariff = Grid.of(instance), Tariff.of(instance)
    modes = problem.modes[schedule.mode]
    start, end = grid.time(schedule.start), grid.time(schedule.start + modes["duration"])
    parts = {
        "waiting": tariff.rates["waiting"] @ (start - tariff.arrival),
        "deviation": tariff.deviation_cost(np.arange(len(modes), dtype=np.int32), modes["berth"]).sum(),
        "delay": tariff.rates["delay"] @ np.maximum(0, end - tariff.due),
        "crane": tariff.rates["crane"] @ (modes["cranes"] * (end - start)),
        "port_time": tariff.rates["port_time"] @ (end - tariff.arrival),
        "total": schedule.cost,
    }
    cost = Cost(**{name: tidy(value) for name, value in parts.items()})
    crane_ids = _name_cranes(modes, schedule, instance.cranes or 0)
    stays = zip(instance.vessels, modes["berth"].tolist(), start.tolist(), end.tolist(), crane_ids, strict=True)
    return Plan(
        instance=instance.name,
        lower_bound=None if lower_bound is None else tidy(lower_bound),
        gap=None if lower_bound is None else gap_between(cost.total, tidy(lower_bound)),
        cost=cost,
        assignments=tuple(
            Assignment(
                vessel=call.id, berth=instance.berths[berth].id, start=begins, end=ends, cranes=len(ids), crane_ids=ids
            )
            for call, berth, begins, ends, ids in stays
        ),
    )


def hours_in_port(instance: Instance, problem: Problem, schedule: Schedule) -> float:
    ends = Grid.of(instance).time(schedule.start + problem.modes["duration"][schedule.mode])
    return tidy(float((ends - [vessel.arrival for vessel in instance.vessels]).sum()))


def late_vessels(problem: Problem, schedule: Schedule) -> list[int]:
    modes = problem.modes[schedule.mode]
    return [int(row) for row in np.flatnonzero(schedule.start + modes["duration"] > modes["deadline"])]


def tidy(cost: float) -> float:
    """Without the last binary digits, as in 0.30000000000000004."""
    return float(f"{cost:.13g}")


def _name_cranes(modes: Records, schedule: Schedule, cranes: int) -> list[tuple[int, ...]]:
    """In order of start, each vessel takes the lowest-numbered free cranes. In a pool that always works."""
    free = list(range(1, cranes + 1))
    at_work: list[tuple[int, tuple[int, ...]]] = []
    names: list[tuple[int, ...]] = [()] * len(modes)
    starts, durations, counts = schedule.start.tolist(), modes["duration"].tolist(), modes["cranes"].tolist()
    for vessel in np.lexsort((modes["berth"], schedule.start)).tolist():
        while at_work and at_work[0][0] <= starts[vessel]:
            free = sorted([*free, *heapq.heappop(at_work)[1]])
        if counts[vessel] > len(free):
            raise AssertionError(f"the search overdrew the cranes at step {starts[vessel]}")
        names[vessel], free = tuple(free[: counts[vessel]]), free[counts[vessel] :]
        heapq.heappush(at_work, (starts[vessel] + durations[vessel], names[vessel]))
    return names
