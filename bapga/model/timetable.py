"""The shifts as they fall on an instance's hours, through changes of the clocks."""

import functools
import itertools
import math
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from bapga.model.calendar import Calendar
from bapga.model.shifts import Shift, minutes_of, weekdays_of, working_minutes

# Hours. Shorter times are binary noise.
_SLACK = 1e-6


class DatedShift(NamedTuple):
    """A shift on one day, in hours. `gangs` are the most that could work, and `work` the times between its breaks."""

    begin: float
    end: float
    gangs: int
    rate: float
    work: tuple[tuple[float, float], ...]


class Timetable(NamedTuple):
    """A terminal's shifts on a calendar. Without any, all time is one shift with a gang for each crane."""

    shifts: tuple[Shift, ...]
    cranes: int
    calendar: Calendar

    @property
    def most_gangs(self) -> int:
        """The cranes that can work at once in the fullest shift."""
        manned = (_gangs(self, shift) for shift in self.shifts if any(working_minutes(shift)))
        return max(manned, default=self.cranes)

    def between(self, begin: float, end: float = math.inf) -> Iterator[DatedShift]:
        """Yield the shifts that share some time with these hours, in order."""
        if not self.shifts:
            yield DatedShift(-math.inf, math.inf, self.cranes, 1.0, ((-math.inf, math.inf),))
            return
        # A shift may have begun the day before, and hour 0 may lie up to a day before the calendar's first midnight.
        for day in itertools.count(math.floor(begin / 24) - 2):
            for shift in _shifts_of_day(self, day):
                if shift.begin >= end - _SLACK:
                    return
                if shift.end > begin + _SLACK:
                    yield shift

    def working(self, begin: float, end: float = math.inf) -> Iterator[tuple[float, float, DatedShift]]:
        """Yield the parts of these hours in which cranes can work, each with its shift."""
        for shift in self.between(begin, end):
            for first, last in shift.work:
                if min(last, end) > max(first, begin) + _SLACK:
                    yield max(first, begin), min(last, end), shift


def _gangs(timetable: Timetable, shift: Shift) -> int:
    return timetable.cranes if shift.gangs is None else min(shift.gangs, timetable.cranes)


@functools.lru_cache(maxsize=4096)
def _shifts_of_day(timetable: Timetable, day: int) -> list[DatedShift]:
    origin, zone = timetable.calendar.origin, timetable.calendar.zone
    first = origin.astimezone(zone) if origin and zone else origin or datetime(2001, 1, 1)
    midnight = first.replace(hour=0, minute=0, second=0, microsecond=0) + timedelta(days=day)

    def hours(minutes: int) -> float:
        time = midnight + timedelta(minutes=minutes)
        return ((time.astimezone(UTC) if zone else time) - (origin or first)) / timedelta(hours=1)

    dated = []
    for shift in sorted(timetable.shifts, key=minutes_of):
        if midnight.weekday() in weekdays_of(shift):
            work = tuple((hours(begin), hours(end)) for begin, end in working_minutes(shift))
            begin, end = map(hours, minutes_of(shift))
            dated.append(DatedShift(begin, end, _gangs(timetable, shift), shift.rate, work))
    return dated
