"""The shifts in which gangs work the cranes, as they repeat on the local clock."""

import itertools
import re
from collections.abc import Iterator, Sequence
from datetime import time
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ConfigDict, Field, PlainSerializer, PlainValidator, model_validator

from bapga.errors import Fault, field_error
from bapga.model.quay import MOST_CRANES
from bapga.model.record import NonNegative, Record, Whole

DAY_NAMES = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"
DAYS = tuple(name[:3] for name in DAY_NAMES)
DAY_MINUTES = 24 * 60


def clock_time(value: Any) -> str:
    """Return a time of day as "06:30". It may be given as such text, as a TOML time or as hours."""
    text = value.isoformat().removesuffix(":00") if isinstance(value, time) else str(value).strip()
    if found := re.fullmatch(r"(\d\d?):([0-5]\d)(:00)?", text):
        minutes = 60 * int(found[1]) + int(found[2])
    else:
        minutes = round(60 * float(text)) if re.fullmatch(r"\d\d?(\.(0|25|50?|75))?", text) else -1
    if not 0 <= minutes <= DAY_MINUTES:
        raise ValueError(f'must be a time of day from "00:00" to "24:00", not {text[:60]!r}')
    return f"{minutes // 60:02}:{minutes % 60:02}"


def day_of_week(value: Any) -> str:
    text = str(value).strip().lower()
    if len(text) < 3 or not any(name.startswith(text) for name in DAY_NAMES):
        raise ValueError(f"must be one of {', '.join(DAYS)}, not {text[:60]!r}")
    return text[:3]


def _as_pair(value: Any) -> Any:
    return (value["from"], value["to"]) if isinstance(value, dict) and value.keys() == {"from", "to"} else value


ClockTime = Annotated[str, PlainValidator(clock_time), PlainSerializer(str)]
Day = Annotated[str, BeforeValidator(day_of_week)]


def _minutes(clock: str) -> int:
    return 60 * int(clock[:2]) + int(clock[3:])


class Shift(Record):
    """A period of work that repeats daily, or on some days of the week. No crane works outside the shifts.

    Its times are those of the local clock, as in "06:30". In an instance in hours, hour 0 is midnight on a Monday.

    Attributes:
        begin: When it begins. Files call it `from`.
        end: When it ends, which is on the next day unless that is later than `begin`. Files call it `to`.
        days: The days on which it begins, as "mon" to "sun". None, the default, is every day.
        gangs: The most gangs that can be ordered. Each crane at work needs one. None, the default, is no limit.
        rate: The factor on the crane and gang rates in this shift. 1 by default.
        breaks: The (from, to) times in which nothing is worked. Empty by default.
    """

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    begin: ClockTime = Field(alias="from")
    end: ClockTime = Field(alias="to")
    days: Annotated[tuple[Day, ...], Field(min_length=1)] | None = None
    gangs: Annotated[Whole, Field(ge=0, le=MOST_CRANES)] | None = None
    rate: NonNegative = 1
    breaks: tuple[Annotated[tuple[ClockTime, ClockTime], BeforeValidator(_as_pair)], ...] = ()

    def __str__(self) -> str:
        return f"{self.begin} to {self.end}"

    @model_validator(mode="after")
    def _check_breaks(self) -> Self:
        for begin, end in self.breaks:
            if minutes_of(self, begin, end)[1] > minutes_of(self)[1]:
                raise field_error("breaks", f"{begin} to {end} does not lie within the shift from {self}")
        return self


def minutes_of(shift: Shift, *period: str) -> tuple[int, int]:
    """Return when a shift, or a period within it, begins and ends, in minutes from the midnight before the shift."""
    first, (begin, end) = _minutes(shift.begin) % DAY_MINUTES, map(_minutes, period or (shift.begin, shift.end))
    begin = first + (begin - first) % DAY_MINUTES
    return begin, begin + ((end - begin) % DAY_MINUTES or DAY_MINUTES)


def working_minutes(shift: Shift) -> Iterator[tuple[int, int]]:
    """Yield the parts of a shift between its breaks, as `minutes_of` counts."""
    begin, end = minutes_of(shift)
    for pause, resumes in (*sorted(minutes_of(shift, *one) for one in shift.breaks), (end, end)):
        if begin < pause and shift.gangs != 0:
            yield begin, pause
        begin = max(begin, resumes)


def weekdays_of(shift: Shift) -> list[int]:
    """Return the days on which a shift begins, from 0 for Monday."""
    return [number for number, name in enumerate(DAYS) if name in (shift.days or DAYS)]


def working_share(shifts: Sequence[Shift]) -> float:
    """Return the share of a week in which cranes can work."""
    minutes = (len(weekdays_of(shift)) * (end - begin) for shift in shifts for begin, end in working_minutes(shift))
    return min(1.0, sum(minutes) / (7 * DAY_MINUTES)) or 1.0


def shift_faults(shifts: Sequence[Shift]) -> Iterator[Fault]:
    """Report the first two shifts that overlap, and shifts that leave no time for work."""
    week = [(day, shift) for shift in shifts for day in weekdays_of(shift)]
    week += [(day + 7, shift) for day, shift in week if day == 0]
    week.sort(key=lambda entry: (entry[0], minutes_of(entry[1])))
    for (day, shift), (next_day, following) in itertools.pairwise(week):
        if minutes_of(shift)[1] > (next_day - day) * DAY_MINUTES + minutes_of(following)[0]:
            when = f"at {following.begin} on {DAY_NAMES[next_day % 7].title()}s"
            advice = "give each its own hours or days"
            yield Fault(field="shifts", message=f"those from {shift} and from {following} overlap {when}; {advice}")
            return
    if shifts and not any(any(working_minutes(shift)) for shift in shifts):
        yield Fault(field="shifts", message="none has both gangs and time outside its breaks, so no crane could work")
