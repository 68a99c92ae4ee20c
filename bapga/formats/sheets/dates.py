"""Parses one cell as a date and time, in every way that it can be read."""

import contextlib
import functools
import re
from datetime import UTC, datetime, time, timedelta, timezone, tzinfo
from typing import Any

from bapga.formats.sheets.cells import folded, text_of

ORDERS = ("dmy", "mdy", "ymd")

# Excel counts days from here. Its counts for 1970 to 2100 are too large to be mistaken for hours.
_EXCEL_DAY_0, EXCEL_DAYS = datetime(1899, 12, 30), (25_569, 73_050)

# English, French, Spanish, Catalan, Portuguese, German, Dutch and Italian, without accents.
_MONTHS = [
    "january janvier enero gener janeiro januar janner januari gennaio",
    "february fevrier febrero febrer fevereiro februar februari febbraio",
    "march mars marzo marc marco marz maerz mrz maart mrt",
    "april avril abril aprile",
    "may mai mayo maig maio mei maggio",
    "june juin junio juny junho juni giugno",
    "july juillet julio juliol julho juli luglio",
    "august aout agosto agost augustus",
    "september septembre septiembre setembre setembro settembre",
    "october octobre octubre outubro oktober ottobre",
    "november novembre noviembre novembro",
    "december decembre diciembre desembre dezembro dezember dicembre",
]
_WEEKDAYS = """
    monday tuesday wednesday thursday friday saturday sunday lundi mardi mercredi jeudi vendredi samedi dimanche
    lunes martes miercoles jueves viernes sabado domingo dilluns dimarts dimecres dijous divendres dissabte diumenge
    segunda terca quarta quinta sexta feira montag dienstag mittwoch donnerstag freitag samstag sonntag
    maandag dinsdag woensdag donderdag vrijdag zaterdag zondag lunedi martedi mercoledi giovedi venerdi sabato domenica
"""
_FILLERS = re.compile(
    r"(?:星期|周|週)\w|[월화수목금토일]요일|[月火水木金土日]曜日?|[年月日火水木金土년월일화수목금토]|(?<=\d)(?:st|nd|th|er|t)\b"
    r"|\b(?:at|a|le|of|lt|hrs?|hs|de|del|d|las?|les|as|um|uhr|om|uur|ore|alle|ngay|thang|nam|luc)\b"
    r"|\b(?:mo|di|mi|do|fr|sa|so|ma|wo|vr|za|zo)\b"
)
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "sgt": 8, "hkt": 8, "kst": 9, "jst": 9}
_ZONES |= {"edt": -4, "cdt": -5, "pdt": -7, "brt": -3, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
_HALF_DAY = re.compile(r"(?<![a-z])([ap])\.? ?m\b\.?|上午|午前|오전|(下午|午後|오후)")
_CLOCK = re.compile(
    r"(?<![\d:+])(?P<hour>\d{1,2}) ?(?::|h(?![a-z])|[时時点시]) ?(?P<minute>\d{1,2})?[分분]?"
    r"(?:[: ]?(?<=[:分분 ])(?P<second>\d\d(?:[.,]\d+)?)(?![\d/.]|-(?!\d\d:?\d\d$)| [a-y]{3})[秒초]?)?"
)
_OFFSET = re.compile(rf" ?(?:(?P<name>{'|'.join(_ZONES)})\b)? ?(?:(?P<hours>[+-]\d{{1,2}}):?(?P<minutes>\d\d)?)?$")
_END_OF_WINDOW = r"\d\d?[:h]\d\d(?: ?[ap]m)?|[0-2]\d[0-5]\d"
WINDOW = re.compile(
    rf" (?P<first>{_END_OF_WINDOW}) ?(?:[-–—~～/]|to) ?(?P<last>{_END_OF_WINDOW})(?: ?(?:hrs?|lt))?$", re.I
)
_USUAL_FORM = re.compile(
    r"(?P<day>[^:]*[0-9])[ T](?:(?P<digits>[0-9]{4})|"
    r"(?P<clock>[0-9]{1,2}[:h][0-9]{2}(?::[0-9]{2}(?:\.[0-9]+)?)?(?: [AP]M|Z| ?[+-][0-9:]{4,5})?))"
)

_DATE_ADVICE = "write the day in a row above the header, or if a column has it, give --column FIELD=DATE+TIME"


def is_clock_time(cell: Any) -> bool:
    """Return whether a cell is a time of day with no date, or a window such as 08:00-10:00."""
    if isinstance(cell, time | timedelta):
        return True
    return bool(_CLOCK.fullmatch(_HALF_DAY.sub("", folded(cell)).strip()) or WINDOW.fullmatch(f" {folded(cell)}"))


def is_weekday(word: str) -> bool:
    return _begins_one_of(word, _WEEKDAYS)


def from_excel(days: float) -> datetime:
    """Convert Excel's count of days to a date-time, to the minute."""
    return _EXCEL_DAY_0 + timedelta(minutes=round(days * 1440))


def from_unix(cell: Any) -> datetime | None:
    """Convert a count of milliseconds since 1970, or of seconds as JSON holds it, or return None for any other cell."""
    if isinstance(cell, int) and 10**9 <= cell < 2 * 10**9:
        return datetime.fromtimestamp(cell, UTC)
    found = re.fullmatch(r"(?:/Date\()?([12][0-9]{9})[0-9]{3}(?:\.0|(?:[+-][0-9]{4})?\)/)?", str(cell))
    return datetime.fromtimestamp(int(found[1]), UTC) if found else None


def readings(cell: Any) -> dict[str, datetime]:
    """Parse a cell under each order of day, month and year that makes it a date. Raises ValueError if none does."""
    if isinstance(cell, datetime):
        return dict.fromkeys(ORDERS, cell.replace(microsecond=0) + timedelta(seconds=cell.microsecond >= 500_000))
    # A long list has few days and few times of day, so the two are parsed apart and remembered.
    if isinstance(cell, str) and (usual := _USUAL_FORM.fullmatch(cell)):
        written = usual["clock"] or f"{usual['digits'][:2]}:{usual['digits'][2:]}"
        days, clock = _midnights(usual["day"]), _clock_and_zone(written)
        if days and clock:
            offset, zone = clock
            if not zone and days.get("dmy") == days.get("mdy") == days.get("ymd"):
                return dict.fromkeys(ORDERS, days["ymd"] + offset)
            return {order: (day.replace(tzinfo=zone) if zone else day) + offset for order, day in days.items()}
    return _parsed(cell)


@functools.lru_cache(maxsize=16_384)
def _midnights(day: str) -> dict[str, datetime] | None:
    with contextlib.suppress(ValueError):
        found = _parsed(f"{day} 00:00")
        return found if all(one.time() == time() and one.year < 9999 for one in found.values()) else None
    return None


@functools.lru_cache(maxsize=4096)
def _clock_and_zone(text: str) -> tuple[timedelta, tzinfo | None] | None:
    with contextlib.suppress(ValueError):
        rest, clock, zone = _split(text.lower())
        return None if rest.strip() else (clock, zone)
    return None


def _parsed(cell: Any) -> dict[str, datetime]:
    if moment := from_unix(cell):
        return dict.fromkeys(ORDERS, moment)
    if is_clock_time(cell):
        raise ValueError(f"{text_of(cell)} is a time of day with no date; {_DATE_ADVICE}")
    found = {}
    with contextlib.suppress(ValueError, OverflowError):
        rest, clock, zone = _split(folded(cell))
        for order, parts in _days(rest).items():
            with contextlib.suppress(ValueError):
                found[order] = datetime(*parts, tzinfo=zone) + clock
    if not found:
        raise ValueError(f"{text_of(cell)[:60]!r} is not a date and time with a year, such as 2027-03-12 22:30")
    return found


def _split(text: str) -> tuple[str, timedelta, tzinfo | None]:
    """Split a text into the date's text, the time of day and the zone."""
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)(?:[t ]?(\d\d)(\d\d)(\d\d)?(?![\d:]))?", _with_separators, text)
    text = re.sub(r"(?<=\d{4})/(\d\d):?(\d\d)$", r" \1:\2", text) if len(re.findall(r"\d+", text)) > 3 else text
    # Japan counts its years from 2019, and Taiwan from 1912.
    text = re.sub(r"^(?:令和 ?|r)(\d\d?)(?=[年./])", lambda era: str(2018 + int(era[1])), text)
    text = re.sub(r"^(?:民國|民国)?(1[01]\d)(?=[年./-])", lambda era: str(1911 + int(era[1])), text)
    if ":" not in text:
        text = re.sub(r"(?<= )(\d{1,2})\.(\d\d)(?:\.\d\d$|(?= ?[ap]\.?m\b))", r"\1:\2", text)
        text = re.sub(r"(?<= )(\d{1,2}) ?(?=[ap]\.?m\b)", r"\1:00 ", text)
    half_day, text = _HALF_DAY.search(text), _HALF_DAY.sub(" ", text).strip()
    if not _CLOCK.search(text) and len(re.findall(r"\d+|[a-z]{3,}", text.rpartition(" ")[0])) >= 3:
        text = re.sub(r" (\d{1,2})\.?(\d\d)( ?(?:hrs?|lt))?$", r" \1:\2", text)
    if not (clock := _CLOCK.search(text)):
        return text, timedelta(hours=12 * bool(half_day and (half_day[1] == "p" or half_day[2]))), None
    hour, minute, second = (float((clock[part] or "0").replace(",", ".")) for part in ("hour", "minute", "second"))
    # Timetables write the small hours of the next day as 24:00 to 47:59.
    if minute >= 60 or second >= 61 or hour >= 48:
        raise ValueError
    if half_day and hour <= 12:
        hour = hour % 12 + 12 * (half_day[1] == "p" or bool(half_day[2]))
    after = text[clock.end() :]
    zone = zone_in(after)
    return (
        f"{text[: clock.start()]} {'' if zone else after}",
        timedelta(hours=hour, minutes=minute, seconds=round(second)),
        zone,
    )


def zone_in(text: str) -> tzinfo | None:
    """Parse a text that is nothing but a time zone, such as Z, +01:00 or UTC+8. Otherwise return None."""
    if not (offset := _OFFSET.match(text)) or not (offset["name"] or offset["hours"]):
        return None
    minutes = int(offset["minutes"] or 0) * (-1 if "-" in (offset["hours"] or "") else 1)
    shift = timedelta(hours=_ZONES.get(offset["name"], 0) + int(offset["hours"] or 0), minutes=minutes)
    return timezone(shift) if timedelta() < abs(shift) < timedelta(hours=15) else None if shift else UTC


def _with_separators(compact: re.Match[str]) -> str:
    """Insert the separators into a compact date-time such as 20270312T2230."""
    clock = ":".join(filter(None, compact.groups()[3:]))
    return f"{compact[1]}-{compact[2]}-{compact[3]} {clock}"


@functools.lru_cache(maxsize=16_384)
def _days(text: str) -> dict[str, tuple[int, int, int]]:
    """Return the (year, month, day) that a date's text means under each order."""
    is_year_first, text = bool(re.match(r"\s*\d+ ?[年년]", text)), _FILLERS.sub(" ", text)
    numbers, months = re.findall(r"\d+", text), list[int]()
    for word in re.findall(r"[^\W\d]+", text):
        meant = {number for number, names in enumerate(_MONTHS, 1) if _begins_one_of(word, names)}
        if len(meant) != 1 and not is_weekday(word):
            raise ValueError
        months += meant
    if len(numbers) == 2 and months:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        named = dict.fromkeys(ORDERS, (_year(year), months[-1], int(day)))
        return named | ({"ymd": (_year(day), months[-1], int(year))} if len(day) == len(year) == 2 else {})
    first, second, third = numbers
    if len(first) == 4 or is_year_first:
        return dict.fromkeys(ORDERS, (_year(first), int(second), int(third)))
    days = {}
    if len(third) in (2, 4):
        days = {"dmy": (_year(third), int(second), int(first)), "mdy": (_year(third), int(first), int(second))}
    return days | ({"ymd": (_year(first), int(second), int(third))} if len(first) == 2 and len(third) <= 2 else {})


def _begins_one_of(word: str, names: str) -> bool:
    return len(word) >= 3 and any(name.startswith(word) for name in names.split())


def _year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError
    return int(digits) + 2000 * (len(digits) == 2)
