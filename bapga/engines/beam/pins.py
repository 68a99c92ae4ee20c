"""Applies pinned starts to a Problem.

A vessel that is pinned to a berth and a start reserves that time as a closure of the berth. If its cranes are fixed
too, they are subtracted from the available cranes, and its only mode needs none. The search then plans around the
vessel without any special case.
"""

import bisect
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import BLOCK, NEVER
from bapga.engines.beam.closures import closure_table
from bapga.engines.beam.compact import CompactProblem
from bapga.engines.beam.limits import refuse_large_table
from bapga.engines.beam.presolve import first_starts
from bapga.engines.beam.problem import Problem, departures
from bapga.engines.rules.no_stay import refuse_clashing_pins
from bapga.engines.rules.time_grid import TimeGrid, joined
from bapga.model.instance import Instance
from bapga.model.plan import Assignment
from bapga.model.replan import Replan


class _Reservation(NamedTuple):
    """A pinned vessel's time at a berth, with buffers. Others must leave by `begin`, or start at or after `end`."""

    begin: int
    end: int
    vessel: int


def with_pins(instance: Instance, compact: CompactProblem, replan: Replan) -> CompactProblem:
    """Return the problem with its pinned starts applied. The given problem's arrays are changed in place.

    Raises:
        NoPlanError: If pins conflict.
        TooLargeError: If the vessels with a pinned start have too many modes.
    """
    pins = {
        row: call.pinned.start
        for row, call in enumerate(instance.vessels)
        if call.pinned and call.pinned.start is not None
    }
    if not pins:
        return compact
    rows, (outline, rules) = np.array(list(pins)), compact
    refuse_large_table(int(compact.mode_counts[rows].sum()), "for the vessels with a pinned start")
    grid, pinned = TimeGrid.of(instance.in_hours()), instance.part(instance.vessels[row] for row in pins)
    starts = dict(enumerate(int(grid.step_after(instance.calendar.hours(start))) for start in pins.values()))
    problem = compact.take(rows).expanded()
    reservations = _reserve(pinned, grid, problem, replan, starts)
    others_begin = int(np.delete(rules.calls["earliest"], rows).min(initial=NEVER))
    problem = _with_capacity_taken(pinned, problem, reservations, others_begin)

    first_mode, reserved = problem.vessels["first_mode"], problem.vessels["reserved_mode"]
    rules.calls["first_pinned"][rows], rules.calls["end_pinned"][rows] = first_mode, problem.vessels["end_mode"]
    outline.vessels["reserved_mode"][rows] = np.where(reserved >= 0, reserved - first_mode, -1)
    outline = outline._replace(closures=problem.closures, first_closure=problem.first_closure, blocks=problem.blocks)
    return CompactProblem(outline, rules._replace(pinned=problem.modes))


def _reserve(
    instance: Instance, grid: TimeGrid, problem: Problem, replan: Replan, starts: dict[int, int]
) -> dict[int, list[_Reservation]]:
    """Pin the modes of a problem that has only the pinned vessels, in place, and return each berth's reservations."""
    vessels, modes = problem.vessels, problem.modes
    every_mode = np.arange(len(modes), dtype=np.int32)
    first_start = first_starts(problem._replace(cranes=np.full_like(problem.cranes, instance.cranes or 0)))
    departure = departures(problem, every_mode, modes["earliest"].copy())
    reservations: dict[int, list[_Reservation]] = defaultdict(list)
    for row, start in sorted(starts.items(), key=lambda pin: pin[1]):
        own = every_mode[vessels[row]["first_mode"] : vessels[row]["end_mode"]]
        is_possible = (first_start[own] == start) & (departure[own] <= modes["deadline"][own])
        modes["pinned_start"][own[is_possible]], modes["deadline"][own[~is_possible]] = start, -1
        if is_possible[-1] and modes["berth"][own[0]] == modes["berth"][own[-1]]:
            vessels["reserved_mode"][row] = own[-1]
            reservation = _Reservation(start - problem.buffer, int(departure[own[-1]]) + problem.buffer, row)
            reservations[int(modes["berth"][own[-1]])].append(reservation)
    _refuse_clashes(instance, grid, problem, replan)

    for row in starts:
        for index in range(vessels[row]["first_mode"], vessels[row]["end_mode"]):
            there = reservations[int(modes["berth"][index])]
            after = bisect.bisect_right(there, starts[row], key=lambda reservation: reservation.end)
            if any(other.vessel != row and other.begin < departure[index] for other in there[after : after + 2]):
                modes["pinned_start"][index], modes["deadline"][index] = NEVER, -1
    return reservations


def _is_settled(problem: Problem, row: int) -> bool:
    """Return whether the vessel's berth, start and crane count are all fixed."""
    return bool(problem.vessels["reserved_mode"][row] == problem.vessels["first_mode"][row])


def _refuse_clashes(instance: Instance, grid: TimeGrid, problem: Problem, replan: Replan) -> None:
    """Raise NoPlanError if the checker finds a conflict among the reserved stays and the vessels at berth.

    A vessel whose crane count is open is checked with its shortest stay and no cranes.
    """
    rows = np.flatnonzero(problem.vessels["reserved_mode"] >= 0)
    chosen = problem.vessels["reserved_mode"][rows]
    start = problem.modes["pinned_start"][chosen]
    times = zip(grid.time(start).tolist(), grid.time(departures(problem, chosen, start)).tolist(), strict=True)
    stays, calendar = [], instance.calendar
    for row, mode, (begins, ends) in zip(rows.tolist(), problem.modes[chosen], times, strict=True):
        call = instance.vessels[row]
        stays.append(
            Assignment(
                vessel=call.id,
                berth=instance.berths[mode["berth"]].id,
                start=calendar.time(begins),
                end=calendar.time(ends),
                cranes=int(mode["cranes"]) * _is_settled(problem, row),
                crane_ids=call.pinned.crane_ids if call.pinned and problem.rail else None,
            )
        )
    refuse_clashing_pins(instance, grid, replan, stays)


def _with_capacity_taken(
    instance: Instance, problem: Problem, reservations: dict[int, list[_Reservation]], others_begin: int
) -> Problem:
    """Turn the reservations into closures, and subtract the cranes of the fully fixed vessels.

    Closures and blocks that end before any other vessel can start are omitted, so a long past does not slow the search.
    `others_begin` is the earliest start of the vessels that have no pinned start.
    """
    modes, blocks, is_movable = problem.modes, [], np.ones(len(problem.modes), bool)
    for row, call in enumerate(instance.vessels):
        crane_ids, mode = call.pinned and call.pinned.crane_ids, modes[problem.vessels["reserved_mode"][row]]
        if _is_settled(problem, row) and (crane_ids or not problem.rail or mode["cranes"] == 0):
            begin, end = mode["pinned_start"], mode["pinned_start"] + mode["duration"]
            if crane_ids and problem.rail:
                blocks.append((begin, end, min(crane_ids) - 1, max(crane_ids), mode["berth"]))
            problem.cranes[begin:end] -= mode["cranes"]
            mode["cranes"], is_movable[problem.vessels["reserved_mode"][row]] = 0, False
    present = modes["earliest"][is_movable].min(initial=others_begin)
    closures = [
        joined([*spans.tolist(), *((begin, end) for begin, end, _ in reservations[berth] if end > present)])
        for berth, spans in enumerate(np.split(problem.closures, problem.first_closure[1:-1]))
    ]
    blocks = [*problem.blocks.tolist(), *(block for block in blocks if block[1] > present)]
    return problem._replace(**closure_table(closures), blocks=np.array(blocks, BLOCK))
