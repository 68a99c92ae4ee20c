"""Which cranes can work a stay at its place, and on a rail where its block can lie beside the other stays' blocks.

On a rail, the cranes have room exactly if no two of them are pressed too close: each has a stretch in which it must
stand, and those between two cranes need their width. So a stay's block is bounded by the cranes' own stretches, and by
each other stay alone.
"""

import math
from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import Record, record_type
from bapga.engines.base.jit import inner, unsigned, wide
from bapga.engines.rules.crane_rules import NOISE, CraneRules
from bapga.engines.rules.tables import Problem

# What the stays to either side leave to a block at one step: the cranes from `first` up to `end`. Less its number times
# the width, the middle of each of its cranes must be able to lie from `floor` to `ceiling`.
EDGE = record_type("floor ceiling", "first end")


class Hull(NamedTuple):
    """The metres along the quay within which a crane is beside a stay, and the stay's row of `may_work`."""

    low: float
    high: float
    kind: int


@inner
def hull_of(problem: Problem, rules: CraneRules, job: Record, mode: Record, position: int) -> Hull:
    berth, kind = rules.berths[mode.berth], wide(job.size * len(rules.berths) + mode.berth)
    if not berth.cell:
        return Hull(berth.low, berth.high, kind)
    low = berth.low + (position - problem.first_cell[mode.berth]) * berth.cell + job.beyond
    return Hull(low, low + job.length, kind)


@inner
def can_work(rules: CraneRules, hull: Hull, stand: int, crane: int) -> bool:
    """Return whether a crane is in service, and may work the stay if it can get there."""
    return bool(rules.may_work[hull.kind, unsigned(crane)] and not rules.stands[stand, unsigned(crane)].is_out)


@inner
def reaches(stand: Record, hull: Hull) -> bool:
    return bool(stand.high >= hull.low - NOISE and stand.low <= hull.high + NOISE)


@inner
def cranes_in_reach(rules: CraneRules, hull: Hull, stand: int) -> tuple[int, int]:
    """Return the first of a rail's cranes that can get to a stay, and the one after the last."""
    first, end, stands = 0, len(rules.speed) - 1, rules.stands[stand]
    while first < end and stands[unsigned(first)].high < hull.low - NOISE:
        first += 1
    while first < end and stands[unsigned(end - 1)].low > hull.high + NOISE:
        end -= 1
    return first, end


@inner
def most_abreast(rules: CraneRules, hull: Hull) -> int:
    return int((hull.high - hull.low + NOISE) / rules.width) + 1 if rules.width else len(rules.speed)


@inner
def clear_edge(rules: CraneRules, edge: Record) -> None:
    edge.floor, edge.ceiling, edge.first, edge.end = -np.inf, np.inf, 0, len(rules.speed) - 1


@inner
def within_edge(rules: CraneRules, hull: Hull, edge: Record, first: int, end: int) -> tuple[int, int]:
    """Narrow a range of cranes to those that the other stays leave to this one."""
    first, end = max(first, edge.first), min(end, edge.end)
    if hull.low - first * rules.width > edge.ceiling + NOISE and rules.width:
        first = math.ceil((hull.low - edge.ceiling - NOISE) / rules.width)
    if hull.high - (end - 1) * rules.width < edge.floor - NOISE and rules.width:
        end = 1 + math.floor((hull.high - edge.floor + NOISE) / rules.width)
    return first, end


@inner
def is_block(rules: CraneRules, hull: Hull, stand: int, first: int, count: int) -> bool:
    for crane in range(first, first + count if rules.has_limits else first):
        if not can_work(rules, hull, stand, crane):
            return False
    return True


@inner
def outermost_block(rules: CraneRules, hull: Hull, stand: int, cranes: tuple[int, int], count: int, side: int) -> int:
    """Return the first crane of the lowest block in a range, or of the highest if `side` is negative.

    If there is none, it is a block that sticks out at the range's other end.
    """
    first, end = cranes
    block = first if side > 0 else end - count
    while first <= block <= end - count and not is_block(rules, hull, stand, block, count):
        block += side
    return block


@inner
def largest_block(rules: CraneRules, hull: Hull, stand: int, first: int, end: int) -> int:
    largest = run = 0
    for crane in range(first, end):
        run = (run + 1) * can_work(rules, hull, stand, crane)
        largest = max(largest, run)
    return min(largest, most_abreast(rules, hull))
