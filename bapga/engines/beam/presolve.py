"""Finds the vessels that have no stay at all."""

import functools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import NEVER, Ints
from bapga.engines.base.jit import kernel
from bapga.engines.beam.compact import CompactProblem
from bapga.engines.beam.problem import Problem, departure, departures, next_workable
from bapga.engines.rules.no_stay import no_stay_error
from bapga.engines.rules.time_grid import TimeGrid
from bapga.model.instance import Instance
from bapga.model.plan import Assignment
from bapga.model.replan import Replan


@kernel
def first_starts(problem: Problem) -> Ints:
    """Return each mode's first start with no other vessel in the way, or NEVER."""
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
    """Raise NoPlanError if a vessel has no stay even alone. One that may wait without end always has."""
    rules, calls = compact.rules, compact.rules.calls
    may_all_fail = rules.last_deadline < NEVER or (rules.closures["end"] >= NEVER).any() or len(rules.pinned)
    limited = np.flatnonzero((calls["deadline"] < NEVER) | bool(may_all_fail))
    parts = compact.in_parts(limited) if len(limited) else []
    rows = [row for part in parts for row in part[_has_no_stay(compact.take(part).expanded())].tolist()]
    if rows:
        has_pins = bool((compact.outline.vessels["reserved_mode"] >= 0).any())
        raise no_stay_error(
            instance, replan, rows, functools.partial(_stays_at_pin, instance, compact), has_pins=has_pins
        )


def _stays_at_pin(instance: Instance, compact: CompactProblem, row: int) -> Iterator[Assignment]:
    """Yield the vessel's stay in each of its modes, at its pinned start."""
    call, calendar, grid = instance.vessels[row], instance.calendar, TimeGrid.of(instance.in_hours())
    assert call.pinned and call.pinned.start is not None
    problem, start = compact.take(np.array([row])).expanded(), calendar.hours(call.pinned.start)
    own = np.arange(len(problem.modes), dtype=np.int32)
    ends = grid.time(departures(problem, own, np.full_like(own, max(-1, grid.step_after(start))))).tolist()
    for mode, end in zip(problem.modes, ends, strict=True):
        place = {"vessel": call.id, "berth": instance.berths[mode["berth"]].id, "cranes": int(mode["cranes"])}
        yield Assignment(**place, start=call.pinned.start, end=calendar.time(end))
