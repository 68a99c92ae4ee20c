"""Slides stays along the quay, keeping their times and their order.

The room beside a row of vessels is often scattered over several gaps. A stay's lowest position is where it would lie if
it and all to its left were pushed as far left as they go, which is a longest path through the stays that overlap in
time. A new stay fits between two neighbours exactly if it fits between the one's lowest and the other's highest.
"""

from bapga.engines.base.jit import inner
from bapga.engines.general.layout import Layout, overlap, sort_stays
from bapga.engines.rules.stay import place_cost
from bapga.engines.rules.tables import UNPLACED, Problem


@inner
def find_sliding_room(layout: Layout) -> None:
    """Set each stay's `lowest` and `highest` position."""
    stays, count = layout.stays, layout.size[0]
    for slot in range(count):
        stay, lowest = stays[slot], stays[slot].low
        for left in range(slot):
            other = stays[left]
            lowest = max(lowest, (other.lowest + other.width) * overlap(stay, other))
        stay.lowest = lowest
    for slot in range(count - 1, -1, -1):
        stay, highest = stays[slot], stays[slot].high
        for right in range(slot + 1, count):
            other = stays[right]
            highest = min(highest, other.highest - stay.width if overlap(stay, other) else highest)
        stay.highest = highest


@inner
def push_aside(problem: Problem, layout: Layout, slot: int) -> None:
    """Push the neighbours of the stay at this slot just far enough that none overlaps it."""
    stays, count, is_pushed = layout.stays, layout.size[0], layout.scratch[0]
    for other in range(count):
        is_pushed[other] = other == slot
    for side in (1, -1):
        end = count if side > 0 else -1
        for pusher in range(slot, end, side):
            if not is_pushed[pusher]:
                continue
            stay = stays[pusher]
            for other in range(pusher + side, end, side):
                limit = stay.position + stay.width if side > 0 else stay.position - stays[other].width
                if side * (limit - stays[other].position) > 0 and overlap(stay, stays[other]):
                    _slide(problem, layout, other, limit)
                    is_pushed[other] = True


@inner
def settle(problem: Problem, layout: Layout, begin: int, end: int) -> None:
    """Slide each stay of this period towards its cheapest position, as far as its neighbours leave room."""
    stays, count = layout.stays, layout.size[0]
    for side in (1, -1):
        for turn in range(count):
            slot = count - 1 - turn if side > 0 else turn
            stay = stays[slot]
            if stay.mode == UNPLACED or stay.start >= end or stay.release <= begin:
                continue
            mode = problem.modes[stay.mode]
            target = min(max(mode.ideal, stay.low), stay.high)
            if side * (target - stay.position) <= 0 or mode.displacement_rate + mode.move_rate == 0:
                continue
            for other in range(slot + side, count if side > 0 else -1, side):
                if overlap(stay, stays[other]):
                    limit = stays[other].position + (-stay.width if side > 0 else stays[other].width)
                    target = min(target, limit) if side > 0 else max(target, limit)
            _slide(problem, layout, slot, target)
    sort_stays(layout)


@inner
def _slide(problem: Problem, layout: Layout, slot: int, position: int) -> None:
    stay = layout.stays[slot]
    mode = problem.modes[stay.mode]
    stay.cost += place_cost(mode, position) - place_cost(mode, stay.position)
    stay.position = position
