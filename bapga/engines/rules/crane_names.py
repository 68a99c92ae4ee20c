"""Assigns crane numbers to the stays of a finished plan, for which the search chose only crane counts."""

import bisect
import heapq
import itertools
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from bapga.engines.base.arrays import BLOCK, NEVER, OUTAGE, Ints
from bapga.engines.rules.rail import Stays, lay_out

# A vessel's cranes over time: pairs of a step and the crane numbers (from 1) that work it from that step on.
Roster = list[tuple[int, tuple[int, ...]]]
Outages = list[tuple[int, int, int]]
Blocks = list[tuple[int, int, int, int, int]]
Pinned = dict[int, tuple[int, ...]]


class CraneShortageError(AssertionError):
    """The stays need more cranes than there are, or cranes that would cross. In a searched plan, that is a bug."""


def on_rail(
    cranes: int, stays: Stays, outages: Outages, pinned: Pinned, wanted: Ints, begun: Blocks
) -> list[Roster] | None:
    """Give each stay a block of adjacent cranes so that no blocks cross, or return None if that is impossible.

    Only the order of the times matters, so times are replaced by their ranks to keep the arrays small.
    """
    fixed = stays.fixed.copy()
    for vessel, names in pinned.items():
        if max(names) - min(names) >= len(names):
            return None
        fixed[vessel] = min(names) - 1
    taken = [*((begin, end, crane, crane + 1, OUTAGE) for crane, begin, end in outages), *begun]
    moments = np.unique([*stays.start, *stays.end, *(time for block in taken for time in block[:2])])
    start, end = (np.searchsorted(moments, times).astype(np.int32) for times in (stays.start, stays.end))
    blocks = [(*np.searchsorted(moments, block[:2]), *block[2:]) for block in taken]
    ranked = stays._replace(start=start, end=end, fixed=fixed)
    first, fits = lay_out(np.array(blocks, BLOCK), cranes, int(stays.berth.max()) + 1, ranked, wanted.astype(np.int32))
    rows = zip(stays.start.tolist(), first.tolist(), stays.cranes.tolist(), strict=True)
    return [[(step, tuple(range(low + 1, low + count + 1)))] for step, low, count in rows] if fits else None


@dataclass
class _Duty:
    """A period in which one crane serves a vessel, or is out if `vessel` is OUTAGE. A fixed duty keeps its crane."""

    begin: int
    end: int
    vessel: int
    is_fixed: bool = False


class _Pool:
    """Assigns cranes to duties in order of time.

    A claim is a fixed duty of one particular crane: an outage or a pin.
    """

    def __init__(self, cranes: int, claims: list[tuple[int, _Duty]]) -> None:
        self.duties = [[_Duty(-1, -1, OUTAGE, is_fixed=True)] for _ in range(cranes)]
        self._claimed_at: dict[int, list[int]] = defaultdict(list)
        for crane, duty in claims:
            bisect.insort(self._claimed_at[crane], duty.begin)

    def _free(self, begin: int, end: int) -> list[int]:
        """Return the cranes that are idle at `begin`, best first.

        Cranes with no claim before `end` come first, ordered by their next claim (best fit). The others follow, longest
        available first.
        """
        free = [crane for crane, duties in enumerate(self.duties) if duties[-1].end <= begin]

        def rank(crane: int) -> tuple[bool, int]:
            times = self._claimed_at.get(crane, [])
            claimed = times[place] if (place := bisect.bisect_left(times, begin)) < len(times) else NEVER
            return (False, claimed) if claimed >= end else (True, -claimed)

        return sorted(free, key=rank)

    def claim(self, crane: int, duty: _Duty) -> _Duty | None:
        """Give a fixed duty to its crane, moving the crane's current duty to another crane if possible.

        Otherwise the current duty is cut short, and its remainder is returned for the caller to assign.
        """
        held, rest = self.duties[crane][-1], None
        if held.end > duty.begin and not any(self._trade(crane, other) for other in self._free(duty.begin, held.end)):
            rest, held.end = _Duty(duty.begin, held.end, held.vessel), duty.begin
        self.duties[crane].append(duty)
        return rest

    def _trade(self, one: int, other: int) -> bool:
        """Swap two cranes' duties since both were last idle, unless any is fixed. Return whether they were swapped."""
        first, second = self.duties[one], self.duties[other]
        cuts, since = [len(first) - 1, len(second)], first[-1].begin
        while side := next(
            (side for side, lane in ((1, first), (2, second)) if lane[cuts[side - 1] - 1].end > since), 0
        ):
            cuts[side - 1] -= 1
            since = min(since, (first, second)[side - 1][cuts[side - 1]].begin)
        if any(duty.is_fixed for duty in (*first[cuts[0] :], *second[cuts[1] :])):
            return False
        first[cuts[0] :], second[cuts[1] :] = second[cuts[1] :], first[cuts[0] :]
        return True

    def assign(self, duty: _Duty, count: int) -> None:
        """Give the duty to the best `count` idle cranes."""
        if len(free := self._free(duty.begin, duty.end)) < count:
            raise CraneShortageError(f"the search overdrew the cranes at step {duty.begin}")
        for crane in free[:count]:
            self.duties[crane].append(_Duty(duty.begin, duty.end, duty.vessel))


def _lowest_free(cranes: int, order: list[int], starts: list[int], ends: list[int], counts: list[int]) -> list[Roster]:
    """Give each stay in turn the free cranes with the lowest numbers. No vessel ever changes cranes."""
    free, working = list(range(1, cranes + 1)), list[tuple[int, tuple[int, ...]]]()
    rosters: list[Roster] = [[] for _ in starts]
    for row in order:
        while working and working[0][0] <= starts[row]:
            for crane in heapq.heappop(working)[1]:
                heapq.heappush(free, crane)
        if len(free) < counts[row]:
            raise CraneShortageError(f"the search overdrew the cranes at step {starts[row]}")
        names = tuple(heapq.heappop(free) for _ in range(counts[row]))
        heapq.heappush(working, (ends[row], names))
        rosters[row].append((starts[row], names))
    return rosters


def in_pool(cranes: int, stays: Stays, outages: Outages, pinned: Pinned) -> list[Roster]:
    """Assign crane numbers in a pool. A vessel may have to change a crane that goes out or is pinned elsewhere."""
    starts, ends, counts = stays.start.tolist(), stays.end.tolist(), stays.cranes.tolist()
    if not outages and not pinned:
        return _lowest_free(cranes, np.lexsort((stays.berth, stays.start)).tolist(), starts, ends, counts)
    claims = [(crane, _Duty(begin, end, OUTAGE, is_fixed=True)) for crane, begin, end in outages]
    claims += ((name - 1, _Duty(starts[row], ends[row], row, is_fixed=True)) for row in pinned for name in pinned[row])
    pool, claims_at, starting_at = _Pool(cranes, claims), defaultdict(list), defaultdict(list)
    for crane, duty in claims:
        claims_at[duty.begin].append((crane, duty))
    for row in np.argsort(stays.berth, kind="stable").tolist():
        if row not in pinned and counts[row]:
            starting_at[starts[row]].append((_Duty(starts[row], ends[row], row), counts[row]))
    for step in sorted({*claims_at, *starting_at}):
        displaced = [pool.claim(crane, duty) for crane, duty in claims_at[step]]
        for duty, count in (*((duty, 1) for duty in displaced if duty), *starting_at[step]):
            pool.assign(duty, count)

    duties_of = defaultdict(list)
    for crane, duty in itertools.chain(*(zip(itertools.repeat(crane), lane) for crane, lane in enumerate(pool.duties))):
        duties_of[duty.vessel].append((crane + 1, duty))
    return [
        [
            (step, tuple(name for name, duty in duties_of[row] if duty.begin <= step < duty.end))
            for step in sorted({start, *(duty.begin for _, duty in duties_of[row])})
        ]
        for row, start in enumerate(starts)
    ]
