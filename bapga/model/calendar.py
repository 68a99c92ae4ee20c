"""Converts date-times to hours and back. All computation is in hours."""

import contextlib
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from typing import Annotated, Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import PlainSerializer, PlainValidator

from bapga.model.record import LARGEST_NUMBER, suggestion, without_point

_HOUR = timedelta(hours=1)

# Far from the ends of Python's calendar, so that no sum of times leaves it.
_YEARS = range(1000, 9000)


def parse_time(value: Any) -> float | datetime:
    """Parse a number of hours or an ISO date-time. A date alone is its midnight. Raises ValueError."""
    if isinstance(value, str):
        try:
            value = float(value)
        except ValueError:
            with contextlib.suppress(ValueError):
                value = datetime.fromisoformat(value.strip())
    if isinstance(value, date):
        if value.year not in _YEARS:
            raise ValueError(f"the year {value.year} cannot be meant")
        return value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)
    if isinstance(value, bool) or not hasattr(value, "__float__"):
        shown = "empty" if value is None else repr(value if isinstance(value, str) else str(value).lower())[:60]
        raise ValueError(f"must be a number of hours or a date-time such as 2027-03-12T22:30, not {shown}")
    if not abs(value) <= LARGEST_NUMBER:
        kind = "finite number" if str(value) in ("nan", "inf", "-inf") else f"number below {LARGEST_NUMBER:g}"
        raise ValueError(f"must be a {kind}, not {str(value)[:60]}")
    return float(value)


def time_text(time: float | datetime) -> float | str:
    """Return a time as files hold it: ISO text, or a number without a needless decimal point."""
    return time.isoformat() if isinstance(time, datetime) else without_point(time)


# A float or a datetime. An instance has one kind throughout, which a union could not tell a type checker.
Time = Annotated[Any, PlainValidator(parse_time), PlainSerializer(time_text, return_type=Any)]


def zone_named(name: str) -> ZoneInfo:
    """Look up an IANA time zone. Raises ValueError, with the nearest name if there is one."""
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggestion(name, available_timezones()) or "; give a name such as Europe/Paris"
        raise ValueError(f"there is no time zone {name!r}{hint}") from None


def localised(time: datetime, zone: tzinfo) -> datetime:
    """Attach a zone to a wall-clock time. Raises ValueError if daylight saving skips or repeats that time."""
    first, second = (time.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.utcoffset() == second.utcoffset():
        return first
    if first.astimezone(UTC).astimezone(zone).replace(tzinfo=None) != time:
        raise ValueError(f"{time:%Y-%m-%d %H:%M} does not exist in {zone}, where the clocks go forward then")
    choices = " or ".join(moment.isoformat(timespec="minutes") for moment in (first, second))
    raise ValueError(f"{time:%Y-%m-%d %H:%M} comes twice in {zone}, where the clocks go back; write {choices}")


@dataclass(frozen=True)
class Calendar:
    """The conversion between an instance's times and hours.

    `origin` is hour 0, or None for an instance in hours. Without a `zone`, date-times are on one steady clock.
    """

    origin: datetime | None = None
    zone: tzinfo | None = None

    @classmethod
    def around(cls, first: float | datetime, step_minutes: float, zone_name: str | None) -> "Calendar":
        """Build the calendar whose hour 0 is a grid line shortly before `first`.

        Grid lines count from a local midnight in 1970, so that they do not move when the first arrival does.
        """
        if not isinstance(first, datetime):
            return cls()
        zone = zone_named(zone_name) if zone_name else first.tzinfo
        if zone:
            first = first.astimezone(zone) if first.tzinfo else first.replace(tzinfo=zone)
        epoch = datetime(1970, 1, 1, tzinfo=timezone(first.utcoffset() or timedelta()) if zone else None)
        step, midnight = timedelta(minutes=step_minutes), first.replace(hour=0, minute=0, second=0, microsecond=0)
        return cls(epoch + (midnight.replace(tzinfo=epoch.tzinfo) - epoch) // step * step, zone)

    def hours(self, time: float | datetime) -> float:
        """Convert a time to hours. Raises ValueError for a time of the other kind than the instance's."""
        if not isinstance(time, datetime):
            if self.origin is not None:
                raise ValueError(f"{time:g} is a number of hours, but the instance's times are date-times")
            return time
        if self.origin is None:
            raise ValueError(f"{time.isoformat()} is a date-time, but the instance's times are hours")
        if time.tzinfo and not self.zone:
            raise ValueError(f"{time.isoformat()} has an offset from UTC, but the instance's first arrival has none")
        return ((localised(time, self.zone) if self.zone and not time.tzinfo else time) - self.origin) / _HOUR

    def time(self, hours: float) -> float | datetime:
        """Convert hours to the instance's kind of time, to the millisecond."""
        if self.origin is None:
            return hours
        moment = self.origin + timedelta(milliseconds=round(hours * 3_600_000))
        # With a fixed offset, two times compare and subtract as instants even across a change of the clocks.
        return (
            moment.astimezone(timezone(moment.astimezone(self.zone).utcoffset() or timedelta()))
            if self.zone
            else moment
        )

    def show(self, hours: float) -> str:
        """Format hours for a message, as a local date-time if the instance has dates."""
        time = self.time(hours)
        if isinstance(time, datetime):
            return f"{time:%Y-%m-%d %H:%M:%S}".removesuffix(":00")
        return f"{round(time, 6):.15g}"
