"""The periods whose regions are with a worker. No other region may overlap them."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

from bapga.engines.regional import Period


class _Lock(NamedTuple):
    period: Period
    is_overdue: Callable[[], bool]


class PeriodLocks:
    """The locked periods. The object is truthy while there are any."""

    def __init__(self) -> None:
        self._locks, self._keys = dict[int, _Lock](), itertools.count()

    def __bool__(self) -> bool:
        return bool(self._locks)

    def lock(self, period: Period, is_overdue: Callable[[], bool]) -> int:
        """Lock a period, and return the key that releases it."""
        self._locks[key := next(self._keys)] = _Lock(period, is_overdue)
        return key

    def release(self, key: int) -> bool:
        """Release a lock. Return False if it was broken, so that the region's result must not be pasted."""
        return self._locks.pop(key, None) is not None

    def break_all(self) -> None:
        self._locks.clear()

    def first_free(self, periods: list[Period]) -> Period | None:
        """Return a period that overlaps no lock. Failing that, free one by breaking overdue locks, if possible."""
        for may_break in (False, True):
            for period in periods:
                blocking = [key for key, lock in self._locks.items() if lock.period.overlaps(period)]
                if all(may_break and self._locks[key].is_overdue() for key in blocking):
                    for key in blocking:
                        del self._locks[key]
                    return period
        return None
