"""Chooses the rows of the calls that arrive in a period, as `--from` and `--to` do."""

from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any

from bapga.formats.calls.columns import Columns
from bapga.formats.calls.fields import ACTUAL_TIMES
from bapga.formats.calls.list_times import ListTimes
from bapga.formats.calls.mapping import choice_error
from bapga.formats.calls.options import Limit
from bapga.formats.calls.row_kinds import calls_among, named_rows
from bapga.formats.sheets.sheet import Row
from bapga.model.text import log_notice

# Calls over more hours than this are more likely a history than a plan.
LONGEST_USUAL_HOURS = 62 * 24

# A call is taken to last no longer than this when one of its times has to stand for another.
_LONG_STAY_HOURS = 14 * 24

_NEAR_ROWS = 3000


def short_time(time: Any) -> str:
    """Format hours or a date-time for a message, without a time of day at midnight."""
    return f"{time:%Y-%m-%d %H:%M}".removesuffix(" 00:00") if isinstance(time, datetime) else f"{time:g}"


class Period:
    """The time from `begin` up to `end`, but without it. Either may be None.

    A time with no offset from UTC is in the terminal's `zone`. Without a zone, a limit with no offset is on the clock
    that each row shows. Raises InputError for limits that cannot be compared with the list's times or each other.
    """

    def __init__(
        self, begin: Limit | None, end: Limit | None, zone: tzinfo | None, are_hours: bool, path: Path
    ) -> None:
        self._begin, self._end, self._zone, self._path = begin, end, zone, path
        self._limits = [limit for limit in (begin, end) if limit]
        for limit in self._limits:
            if isinstance(limit.time, datetime) == are_hours:
                kind = "a number of hours" if are_hours else "a date, such as 2027-03-15 or 2027-03-15T06:00"
                raise choice_error(limit.source, f"must be {kind}, as the list's times are", path)
        if begin and end and self._hours_after(end.time, begin) <= 0:
            raise choice_error(
                begin.source, f"{short_time(begin.time)} is not before {end.source}, {short_time(end.time)}"
            )

    def __str__(self) -> str:
        ends = (("from", self._begin), ("up to", self._end))
        return " ".join(f"{word} {short_time(limit.time)}" for word, limit in ends if limit)

    def _hours_after(self, time: Any, limit: Limit) -> float:
        other = limit.time
        if not isinstance(time, datetime):
            return float(time - other)
        if bool(time.tzinfo) != bool(other.tzinfo):
            if not self._zone and other.tzinfo:
                raise choice_error(
                    limit.source, "has an offset from UTC, but the list's times have none; set time_zone", self._path
                )
            zone = self._zone or time.tzinfo
            time, other = time.replace(tzinfo=time.tzinfo or zone), other.replace(tzinfo=other.tzinfo or zone)
        return float((time - other).total_seconds() / 3600)

    def distance(self, time: Any) -> float | None:
        """Return None for a time in the period, the hours before it as a negative number, or the hours after it."""
        if self._begin and (hours := self._hours_after(time, self._begin)) < 0:
            return hours
        if self._end and (hours := self._hours_after(time, self._end)) >= 0:
            return hours
        return None

    def rows_among(
        self, rows: list[Row], times: ListTimes, columns: Columns, actuals: Columns
    ) -> tuple[list[Row], list[Row]]:
        """Return the period's rows, and those that arrive shortly before it.

        A row with a faulty arrival is in the period if its other times are. Raises InputError if there are none.
        """
        chosen, outside, unplaced, arrivals = [], [], [], []
        for row in rows:
            if (arrival := times.read_or_none(row, "arrival")) is not None:
                arrivals.append(arrival)
                if (distance := self.distance(arrival)) is None:
                    chosen.append(row)
                else:
                    outside.append((row, distance))
            elif None in (distances := self._other_distances(row, times, actuals)):
                chosen.append(row)
            elif all(0 <= (distance or 0) < _LONG_STAY_HOURS for distance in distances):
                unplaced.append(row)
        if unplaced := calls_among(unplaced, columns, self._path):
            log_notice(
                f"{self._path}, {named_rows(unplaced, columns)}: a call with no arrival that can be read, "
                f"which was not planned although it may belong to the period."
            )
        if not chosen:
            sources = " and ".join(limit.source for limit in self._limits)
            raise choice_error(sources, f"no call arrives {self}{_extent(arrivals)}", self._path)
        if in_port := self._in_port_anyway(outside, chosen, times):
            log_notice(
                f"{self._path}, {named_rows(in_port, columns, 10)}: a call that is in port during the period but "
                f"arrives outside it, which was not planned; check its arrival, or take it in with an earlier --from. "
                f"A replan with --now takes in those that came before and are still there."
            )
        return chosen, [row for row, distance in outside if -_LONG_STAY_HOURS < distance < 0]

    def _other_distances(self, row: Row, times: ListTimes, actuals: Columns) -> list[float | None]:
        others = [times.read_or_none(row, "due"), *(times.read_or_none(row, name, actuals) for name in ACTUAL_TIMES)]
        return [self.distance(time) for time in others if time is not None]

    def _in_port_anyway(self, outside: list[tuple[Row, float]], chosen: list[Row], times: ListTimes) -> list[Row]:
        """Return the rows that leave in the period, or after it having come shortly before.

        Reading every departure of a long list would take long. A mistyped arrival stands near the chosen rows.
        """
        near, found = range(chosen[0].number - _NEAR_ROWS, chosen[-1].number + _NEAR_ROWS), []
        for row, distance in outside:
            is_shortly_before = -_LONG_STAY_HOURS < distance < 0
            if (is_shortly_before or row.number in near) and (due := times.read_or_none(row, "due")) is not None:
                leaves_later = not self._begin or self._hours_after(due, self._begin) > 0
                if leaves_later and (is_shortly_before or self.distance(due) is None):
                    found.append(row)
        return found


def without_offset(time: Any) -> Any:
    """Return a time without its offset from UTC, so that any two of a list can be compared."""
    return time.replace(tzinfo=None) if isinstance(time, datetime) else time


def _extent(arrivals: list[Any]) -> str:
    times = list(map(without_offset, arrivals))
    return f"; the arrivals run from {short_time(min(times))} to {short_time(max(times))}" if times else ""
