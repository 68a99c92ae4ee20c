"""Vessels that have no stay at all, and why, in the planner's words."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import Ints
from bapga.engines.base.jit import kernel
from bapga.engines.base.time_grid import TimeGrid
from bapga.engines.discrete.compact import CompactProblem
from bapga.engines.discrete.problem import Problem, departure, departures, next_workable
from bapga.errors import NoPlanError
from bapga.model.checker import check
from bapga.model.instance import Instance, Vessel
from bapga.model.plan import Assignment, Plan
from bapga.model.replan import Replan
from bapga.model.ships import pinned_next_calls

MOST_LISTED = 5


def listed(reasons: list[str]) -> str:
    more = f"; and {len(reasons) - MOST_LISTED} more" if len(reasons) > MOST_LISTED else ""
    return "; ".join(reasons[:MOST_LISTED]) + more


@kernel
def first_starts(problem: Problem) -> Ints:
    """Per mode, with no other vessel in the way."""
    starts = np.empty(len(problem.modes), np.int32)
    for row, mode in enumerate(problem.modes):
        starts[row] = next_workable(problem, problem.cranes, mode, mode.earliest)
    return starts


@kernel
def _has_no_stay(problem: Problem) -> NDArray[np.bool_]:
    """Return, per vessel, whether none of its modes keeps its limits even with no other vessel in the way."""
    has_none = np.ones(len(problem.vessels), np.bool_)
    for index, vessel in enumerate(problem.vessels):
        for mode in problem.modes[vessel.first_mode : vessel.end_mode]:
            start = next_workable(problem, problem.cranes, mode, mode.earliest)
            if start <= mode.pinned_start and departure(problem, mode, start) <= min(mode.deadline, mode.latest_end):
                has_none[index] = False
                break
    return has_none


def refuse_infeasible_vessels(instance: Instance, compact: CompactProblem, replan: Replan) -> None:
    rows = [row for rows, part in compact.tables() for row in rows[_has_no_stay(part)].tolist()]
    if rows:
        reasons = [_reason(instance, compact, row, replan) for row in rows[:MOST_LISTED]]
        raise NoPlanError(f"no plan exists: {listed(reasons + [''] * (len(rows) - len(reasons)))}")


def _reason(instance: Instance, compact: CompactProblem, row: int, replan: Replan) -> str:
    hourly, show = instance.in_hours(), instance.calendar.show
    call = hourly.vessels[row]
    if needed := pinned_next_calls(hourly.vessels).get(call.id):
        again = f"{show(needed[1])}, when the same ship's call {needed[0]} is pinned to start"
        return f"vessel {call.id} cannot keep its own limits and leave by {again}"
    if call.pinned and call.pinned.start is not None:
        fault = _fault_at_pin(instance, compact, row) or _holder_at_pin(call, replan, show)
        return f"vessel {call.id} is pinned to {show(call.pinned.start)}, but {fault}"
    reasons = ["the pinned vessels"] * bool((compact.outline.vessels["reserved_mode"] >= 0).any())
    reasons += ["the vessels at berth"] * bool(replan.at_berth)
    reasons += ["the closures"] * any(berth.closed for berth in hourly.berths) + ["the outages"] * bool(
        hourly.crane_outages
    )
    setting = (
        f"even with no more in its way than {' and '.join(reasons)}" if reasons else "even with the terminal to itself"
    )
    if replan.now is not None and replan.now > call.arrival:
        setting = f"from now on, {setting}"
    return f"vessel {call.id} {_limit(call, show)}, {setting}"


def _limit(call: Vessel, show: Callable[[float], str]) -> str:
    by = "" if call.latest_departure is None else f" by {show(call.latest_departure)}"
    if call.tide_windows:
        return f"fits no tide windows in which to berth and then to leave{by}"
    return f"cannot finish{by}" if by else "cannot finish before its berths close or its cranes go out of service"


def _fault_at_pin(instance: Instance, compact: CompactProblem, row: int) -> str:
    """What the checker says of its least faulty stay at the pinned start."""
    call, calendar, grid = instance.vessels[row], instance.calendar, TimeGrid.of(instance.in_hours())
    assert call.pinned and call.pinned.start is not None
    alone, start = instance.part([call]), calendar.hours(call.pinned.start)
    problem = compact.take(np.array([row])).expanded()
    own = np.arange(len(problem.modes), dtype=np.int32)
    ends = grid.time(departures(problem, own, np.full_like(own, max(-1, grid.step_after(start))))).tolist()
    faults: list[list[str]] = []
    for mode, end in zip(problem.modes, ends, strict=True):
        place = {"vessel": call.id, "berth": instance.berths[mode["berth"]].id, "cranes": int(mode["cranes"])}
        stay = Assignment(**place, start=call.pinned.start, end=calendar.time(end))
        violations = [one for one in check(alone, Plan(assignments=(stay,))) if one.rule != "handling_time"]
        faults.append([f"it then {one.detail}" if one.detail else one.message for one in violations])
    fewest = min(faults, key=len)
    return " and ".join(fewest)


def _holder_at_pin(call: Vessel, replan: Replan, show: Callable[[float], str]) -> str:
    assert call.pinned and call.pinned.start is not None
    for other in replan.at_berth:
        stay = replan.begun[other.id]
        is_in_way = stay.berth == call.pinned.berth or (other.ship or other.id) == (call.ship or call.id)
        if is_in_way and stay.end > call.pinned.start:
            return f"vessel {other.id} is at berth {stay.berth} until {show(stay.end)}; move or remove the pin"
    others = "vessels that are pinned or have begun" if replan.at_berth else "other pinned vessels"
    return f"the {others} leave it no berth or too few cranes then"
