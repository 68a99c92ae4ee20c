"""The steps between which each vessel must be served."""

import numpy as np

from bapga.engines.base.arrays import NEVER, Floats, Ints, Records
from bapga.engines.rules.time_grid import MOST_STEPS, TimeGrid
from bapga.errors import TooLargeError
from bapga.model.calendar import Calendar
from bapga.model.instance import Instance
from bapga.model.plan import Assignment
from bapga.model.replan import Replan
from bapga.model.ships import pinned_next_calls, successive_calls


def earliest_steps(instance: Instance, grid: TimeGrid, replan: Replan) -> Floats:
    """Return each vessel's earliest start, given its arrival, its pin, `now`, and its ship's call still at a berth."""
    now = -np.inf if replan.now is None else replan.now
    # A ship may have two calls among these: one at work, and one that has left but whose buffer lasts.
    by_end = sorted(replan.at_berth, key=lambda call: replan.begun[call.id].end)
    free_from = {call.ship or call.id: max(now, replan.begun[call.id].end) for call in by_end}
    earliest = [max(call.arrival, free_from.get(call.ship or call.id, now)) for call in instance.vessels]
    pins = [
        call.pinned.start if call.pinned and call.pinned.start is not None else -np.inf for call in instance.vessels
    ]
    is_at_work = [call.id in replan.at_work for call in instance.vessels]
    return grid.step_after(np.where(is_at_work, pins, np.maximum(earliest, pins)))


def deadline_steps(instance: Instance, grid: TimeGrid) -> Ints:
    """Return the step by which each vessel must leave, for its own limit and for its ship's next pinned call."""
    latest = [np.inf if call.latest_departure is None else call.latest_departure for call in instance.vessels]
    pinned_next = pinned_next_calls(instance.vessels)
    needed_again = [pinned_next[call.id][1] if call.id in pinned_next else np.inf for call in instance.vessels]
    return np.asarray(np.clip(grid.step_before(np.minimum(latest, needed_again)), -1, NEVER), np.int32)


def usual_start(grid: TimeGrid, replan: Replan, earlier: Assignment) -> int:
    """Return the start that costs no `start_change`. It is -1 if that is free anyway, or if every start is a change."""
    step = grid.step_after(earlier.start)
    is_on_grid = step == grid.step_before(earlier.start) and 0 <= step <= MOST_STEPS
    return int(step) if replan.start_change and is_on_grid else -1


def link_calls(instance: Instance, vessels: Records, *, links_pinned: bool = False) -> None:
    """Set `previous_call` and `next_call` for the successive calls of each ship.

    While a pinned start is kept, its call needs no link to the one before it, whose deadline is already that start.
    """
    row_of = {call.id: row for row, call in enumerate(instance.vessels)}
    for call, following in successive_calls(instance.vessels):
        if links_pinned or following.pinned is None or following.pinned.start is None:
            earlier, later = row_of[call.id], row_of[following.id]
            vessels["next_call"][earlier], vessels["previous_call"][later] = later, earlier


def refuse_long_horizon(
    instance: Instance, calendar: Calendar, replan: Replan, earliest: Floats, longest: Floats
) -> None:
    """Name the likely cause if the horizon would exceed MOST_STEPS."""
    if earliest.max() + longest.sum() <= MOST_STEPS:
        return
    arrivals = np.array([call.arrival for call in instance.vessels])
    call, last = instance.vessels[np.abs(arrivals - np.median(arrivals)).argmax()], instance.vessels[earliest.argmax()]
    if earliest.max() <= longest.sum():
        call = instance.vessels[longest.argmax()]
        cause = (
            f"vessel {call.id}, {'handling_hours' if call.handling_hours else 'crane_hours'}: the handling is too long"
        )
        cause = "buffer_hours: is too long" if instance.buffer_hours > (call.crane_hours or np.inf) else cause
    elif last.pinned and last.pinned.start is not None and last.pinned.start > arrivals.max():
        cause = f"vessel {last.id}, pinned.start: {calendar.show(last.pinned.start)} is too far from the arrivals"
    elif replan.now is not None and replan.now > arrivals.max():
        cause = f"now: {calendar.show(replan.now)} is too far from the arrivals"
    else:
        cause = f"vessel {call.id}, arrival: {calendar.show(call.arrival)} is too far from the other arrivals"
    raise TooLargeError(f"{cause}; a plan may span at most {MOST_STEPS:,} time steps")
