"""The times at which a berth or a crane is taken."""

import bisect
from typing import NamedTuple

# Hours. Times that are this close are the same.
SLACK = 1e-6


class Interval(NamedTuple):
    begin: float
    end: float
    holder: str


class Intervals:
    """Intervals in order of their begin. They may overlap."""

    def __init__(self) -> None:
        self._all: list[Interval] = []
        self._longest = 0.0

    def add(self, begin: float, end: float, holder: str) -> None:
        if end > begin + SLACK:
            bisect.insort(self._all, Interval(begin, end, holder))
            self._longest = max(self._longest, end - begin)

    def meeting(self, begin: float, end: float) -> list[Interval]:
        """Those that share some time with this span."""
        low, high = (bisect.bisect_left(self._all, (time,)) for time in (begin - self._longest, end - SLACK))
        return [one for one in self._all[low:high] if one.end > begin + SLACK]
