"""Windows: subproblems that free some vessels of a plan and keep all others fixed.

`cut` builds an ordinary Problem for the chosen vessels and berths, with its own numbering and its own step 0. The fixed
vessels appear in it only as reduced capacity: fewer cranes, a shorter period at each berth, and fixed blocks on the
rail. Any solver can run on that problem, and `paste` writes its solution back.

Invariants:

- At each berth, the window's vessels are consecutive in the plan. The berth is therefore available for one unbroken
  period, between the fixed vessels before and after them.
- The plan's own stays are feasible in the window, and every stay costs the same there as in the whole problem.
- A feasible solution of the window is feasible when pasted back. The exception is an open-ended window, which ignores
  the later vessels, so the whole plan must be decoded again.
"""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import BLOCK, NEVER, OUTAGE, SPAN, Floats, FloatTable, Ints, Records
from bapga.engines.base.jit import inner_allocating, kernel
from bapga.engines.beam.problem import (
    MODE,
    VESSEL,
    Problem,
    Schedule,
    departure,
    release,
    schedule_of,
    ship_free_from,
)
from bapga.engines.beam.rail import cranes_in_reach, first_cranes, stays_of


class Window(NamedTuple):
    """A subproblem and its mapping to the whole problem.

    Attributes:
        problem: The subproblem.
        vessels: Per vessel of the window, its index in the whole problem.
        berths: Per berth of the window, its index in the whole problem.
        modes: Per mode of the window, its row in the whole problem.
        opens: Per berth, the window's step at which it becomes available.
        closes: Per berth, the window's step by which its last vessel must have left.
        origin: The step of the whole problem that is the window's step 0.
    """

    problem: Problem
    vessels: Ints
    berths: Ints
    modes: Ints
    opens: Ints
    closes: Ints
    origin: int


class _Frame(NamedTuple):
    """The capacity that the fixed vessels leave to a window. `local_berth` is -1 for the berths outside it."""

    local_berth: Ints
    opens: Ints
    closes: Ints
    cranes: Ints
    origin: int


def cut(
    problem: Problem, plan: Schedule, vessels: Ints, berths: Ints | None = None, *, open_ended: bool = False
) -> tuple[Window, Schedule]:
    """Return the window of these vessels and berths (by default all), and the plan's stays as a solution of it.

    `vessels` must be all the vessels at `berths` that start within some span of time. With `open_ended`, the other
    vessels that start after the window's first start are ignored, and the window extends further in time.
    """
    if berths is None:
        berths = np.arange(problem.berths, dtype=np.int32)
    elif problem.rail:
        berths = np.sort(berths)
    window, mode = _cut(problem, plan, vessels, berths, open_ended)
    if problem.rail:
        window = window._replace(problem=window.problem._replace(blocks=_blocks(problem, plan, window, open_ended)))
    if problem.rail and len(berths) < problem.berths:
        # Idle cranes behind a fixed vessel are of no use to the window. Counting them would make its prices too low.
        np.minimum(window.problem.cranes, cranes_in_reach(window.problem), out=window.problem.cranes)
    return window, schedule_of(window.problem, mode, plan.start[vessels] - np.int32(window.origin))


def _blocks(problem: Problem, plan: Schedule, window: Window, open_ended: bool) -> Records:
    """Return the fixed vessels' crane blocks on the rail, in the window's numbering.

    The blocks are pushed outwards from a dividing berth, to leave the most cranes around it. The dividing berth depends
    on the window's starts, so it varies between windows without a random generator.
    """
    stays, berths, inside = stays_of(problem, plan), window.berths, plan.start[window.vessels]
    if open_ended:
        stays.cranes[window.vessels], stays.cranes[plan.start > inside.min()] = 0, 0
    dividing_berth = berths[0] + inside.sum() % (berths[-1] - berths[0] + 2)
    low = first_cranes(problem, stays, np.where(stays.berth < dividing_berth, 0, problem.rail))[0]
    stays.cranes[window.vessels] = 0
    others = np.empty(len(low), BLOCK)
    others["begin"], others["end"], others["place"] = stays.start, stays.end, stays.berth
    others["low"], others["high"] = low, low + stays.cranes
    blocks = np.concatenate([problem.blocks, others[stays.cranes > 0]])
    blocks["begin"] -= window.origin
    blocks["end"] -= window.origin
    blocks["place"] = np.where(blocks["place"] == OUTAGE, OUTAGE, np.searchsorted(berths, blocks["place"]))
    return blocks[(blocks["end"] > 0) & (blocks["begin"] < len(window.problem.cranes))]


def keep_modes(window: Window, part: Schedule, wanted: Ints) -> tuple[Window, Schedule]:
    """Restrict the window to the `wanted` modes of the whole problem, and renumber `part` to match.

    `wanted` must include the modes that `part` uses.
    """
    kept = np.flatnonzero(np.isin(window.modes, wanted))
    calls = window.problem.vessels.copy()
    for key in ("first_mode", "end_mode"):
        calls[key] = np.searchsorted(kept, calls[key])
    problem = window.problem._replace(vessels=calls, modes=window.problem.modes[kept])
    part = part._replace(mode=np.searchsorted(kept, part.mode).astype(np.int32))
    return window._replace(problem=problem, modes=window.modes[kept]), part


def paste(problem: Problem, plan: Schedule, window: Window, part: Schedule) -> Schedule:
    """Return the plan with the window's vessels replaced by `part`, a solution of the window."""
    mode, start = plan.mode.copy(), plan.start.copy()
    mode[window.vessels], start[window.vessels] = window.modes[part.mode], part.start + window.origin
    return schedule_of(problem, mode, start)


@kernel
def prices_within(window: Window, prices: FloatTable) -> Floats:
    """Return the whole problem's prices in the window's numbering, with zero where the window has no capacity."""
    local = np.zeros((len(window.berths) + 1, len(window.problem.cranes)))
    width = min(local.shape[1], prices.shape[1] - window.origin)
    for row, berth in enumerate(window.berths):
        for step in range(window.opens[row], min(window.closes[row], width)):
            local[row, step] = prices[berth, window.origin + step]
    for step in range(width):
        local[-1, step] = prices[-1, window.origin + step] * (window.problem.cranes[step] > 0)
    return local


def put_prices_back(window: Window, local: Floats, prices: Floats) -> None:
    """Copy the window's prices, `local`, into the whole problem's `prices`."""
    target = prices[:, window.origin : window.origin + local.shape[1]]
    target[[*window.berths, -1]] = local[:, : target.shape[1]]


@kernel
def _cut(problem: Problem, plan: Schedule, vessels: Ints, berths: Ints, open_ended: bool) -> tuple[Window, Ints]:
    """Build the window, apart from its rail blocks, and return it with each vessel's current mode in it.

    The window covers its vessels' stays plus the longest stay's length on either side, or four times that at an open
    end.
    """
    first, last, longest = NEVER, 0, 0
    for vessel in vessels:
        start, mode = plan.start[vessel], problem.modes[plan.mode[vessel]]
        first, last = min(first, start), max(last, departure(problem, mode, start))
        longest = max(longest, mode.duration + problem.buffer)
    origin, end = max(0, first - longest), min(len(problem.cranes), last + (4 if open_ended else 1) * longest)
    local_berth = np.full(problem.berths, -1, np.int32)
    for row, berth in enumerate(berths):
        local_berth[berth] = row
    opens, closes = np.zeros(len(berths), np.int32), np.full(len(berths), end - origin, np.int32)
    frame = _Frame(local_berth, opens, closes, problem.cranes[origin:end].copy(), origin)
    until = first + 1 if open_ended else end + problem.buffer
    _take_capacity(problem, plan, vessels, frame, first, until)
    calls, modes, source, current = _local_modes(problem, plan, vessels, frame, until)
    closures, first_closure = _local_closures(problem, berths, origin, end)
    local = Problem(
        calls,
        modes,
        frame.cranes,
        closures,
        first_closure,
        len(berths),
        problem.overrun_rate,
        problem.buffer,
        problem.tides,
        problem.origin + origin,
        problem.rail,
        problem.blocks,
    )
    return Window(local, vessels, berths, source, opens, closes, origin), current


@inner_allocating
def _take_capacity(problem: Problem, plan: Schedule, vessels: Ints, frame: _Frame, first: int, until: int) -> None:
    """Remove from the frame the cranes and berth time of the fixed vessels that start before `until`.

    `first` is the earliest start of the window's vessels.
    """
    inside = np.zeros(len(plan.start), np.bool_)
    for vessel in vessels:
        inside[vessel] = True
    for vessel, start in enumerate(plan.start):
        if not inside[vessel] and start < until:
            mode = problem.modes[plan.mode[vessel]]
            begin, end, berth = (
                start - frame.origin,
                start + mode.duration - frame.origin,
                frame.local_berth[mode.berth],
            )
            for step in range(max(0, begin), min(end, len(frame.cranes))):
                frame.cranes[step] -= mode.cranes
            if berth >= 0 and start <= first:
                frame.opens[berth] = max(frame.opens[berth], release(problem, mode, start) - frame.origin)
            elif berth >= 0:
                frame.closes[berth] = min(frame.closes[berth], begin - problem.buffer)


@inner_allocating
def _local_modes(
    problem: Problem, plan: Schedule, vessels: Ints, frame: _Frame, until: int
) -> tuple[Records, Records, Ints, Ints]:
    """Build the window's vessel and mode tables, with only the modes that fit the frame.

    A ship's calls outside the window limit the times of its calls inside, unless they start at or after `until`.

    Returns:
        The vessel table, the mode table, each mode's row in the whole problem, and each vessel's current mode.
    """
    most = 0
    for vessel in vessels:
        most += problem.vessels[vessel].end_mode - problem.vessels[vessel].first_mode
    calls, modes, source = np.empty(len(vessels), VESSEL), np.empty(most, MODE), np.empty(most, np.int32)
    current, count = np.empty(len(vessels), np.int32), 0
    # The extra last entry maps index -1 (no call) to -1.
    local = np.full(len(plan.start) + 1, -1, np.int32)
    for index, vessel in enumerate(vessels):
        local[vessel] = index
    for index, vessel in enumerate(vessels):
        whole = calls[index] = problem.vessels[vessel]
        call = calls[index]
        call.previous_call, call.next_call = local[whole.previous_call], local[whole.next_call]
        ready = ship_free_from(problem, whole, plan.mode, plan.start) if call.previous_call < 0 else 0
        is_needed_again = call.next_call < 0 <= whole.next_call and plan.start[whole.next_call] < until
        leave_by = plan.start[whole.next_call] if is_needed_again else NEVER
        call.arrival, call.due, call.first_mode = whole.arrival - frame.origin, whole.due - frame.origin, count
        call.usual_start, call.reserved_mode = whole.usual_start - frame.origin, -1
        for row in range(whole.first_mode, whole.end_mode):
            berth = frame.local_berth[problem.modes[row].berth]
            if berth >= 0:
                modes[count], source[count] = problem.modes[row], row
                mode = modes[count]
                mode.berth, mode.deadline = berth, mode.deadline - frame.origin
                mode.pinned_start -= frame.origin
                mode.earliest = max(max(mode.earliest, ready) - frame.origin, frame.opens[berth])
                mode.latest_end = min(min(mode.latest_end, leave_by) - frame.origin, frame.closes[berth])
                if row == plan.mode[vessel]:
                    current[index] = count
                count += mode.earliest + mode.duration <= mode.latest_end
        call.end_mode = count
    return calls, modes[:count], source[:count], current


@inner_allocating
def _local_closures(problem: Problem, berths: Ints, origin: int, end: int) -> tuple[Records, Ints]:
    """Return the `closures` and `first_closure` of a window on these berths from `origin` to `end`."""
    closures, first, count = np.empty(len(problem.closures), SPAN), np.zeros(len(berths) + 1, np.int32), 0
    for row, berth in enumerate(berths):
        for closure in problem.closures[problem.first_closure[berth] : problem.first_closure[berth + 1]]:
            if closure.end > origin and closure.begin < end:
                closures[count].begin, closures[count].end = closure.begin - origin, closure.end - origin
                count += 1
        first[row + 1] = count
    return closures[:count], first
