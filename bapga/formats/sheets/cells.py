"""Reads cells as text and as numbers."""

import functools
import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

from bapga.model.record import without_point

_BLANKS = {
    *("", "-", "--", "---", "–", "—", "/", "?", "n/a", "na", "n.a.", "#n/a", "null", "none", "nan", "nat", "tba"),
    *("tbc", "tbd", "n/d", "n.d.", "k.a.", "n.v.t.", "n.b.", "待定", "未定", "미정"),
}
_DURATION = re.compile(r"(?:(\d{1,3}) days?,? )?(\d{1,4}) ?[:h] ?([0-5]\d)(?::([0-5]\d)| ?m(?:in)?)?")

_NUMBER = re.compile(r"([+-]?[\d.,]*\d(?:e[+-]?\d+)?)[.,]? ?(\D*)")
_BETWEEN_FIGURES = re.compile(r"[/|]|(?<=[\d ])[+x×](?=[\d ])|(?<=\d) (?=(?!ft)[a-z]+[:.]? ?\d)")
_LABEL = re.compile(r"^[^\W\d]+[:.]? ?(?=\d)")
_NO_LETTERS = re.compile(r"[\W_]+")
_PLAIN_NUMBER = re.compile(r"[0-9]+(?:\.[0-9]{1,2})?")
_FEET_AND_INCHES = re.compile(r"""(\d+) ?(?:'|ft) ?-?(\d{1,2}) ?(?:"|''|”|in)""")
_TWO_READINGS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


class Quantity(NamedTuple):
    """A kind of number: its usual range, and its units' conversion factors by name.

    The range only decides whether 1,234 is about one or about a thousand.
    """

    low: float
    high: float
    units: dict[str, float]


def units(factor: float, names: str) -> dict[str, float]:
    return dict.fromkeys(names.split(), factor)


_METRES = units(1, "m meter meters metre metres mtr mtrs metros metri mts 米 미터") | units(
    0.3048, "ft feet foot ' 英尺"
)
_METRES |= units(0.01, "cm 厘米") | units(0.1, "dm")
LENGTH, DRAFT = Quantity(5, 5000, _METRES), Quantity(0.5, 40, _METRES)
HOURS = Quantity(
    0,
    2000,
    units(1, "h hr hrs hour hours heure heures horas hores stunden std uur ore 小时 시간")
    | units(1 / 60, "min mins minutes 分钟"),
)
MOVES = Quantity(10, 50_000, units(1, "moves mvs boxes units van vans 箱 自然箱"))
COUNT = Quantity(0, 1000, {})


def text_of(cell: Any) -> str:
    """Return a cell's text on one line, without invisible characters or a spreadsheet's formula escapes."""
    if cell is None:
        return ""
    return _cleaned(str(without_point(cell)) if isinstance(cell, float) and math.isfinite(cell) else str(cell))


@functools.lru_cache(maxsize=4096)
def _cleaned(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\u200b\u200e\u200f\u2060\ufeff]", "", text))
    text = " ".join(text.replace("\0", "").split())
    if not text.startswith(("=", "'")):
        return text
    return found[1] if (found := re.fullmatch('="(.*)"', text)) else re.sub(r"^'(?=[=+\-@'\d])", "", text)


def folded(cell: Any) -> str:
    """Return a cell's text in lower case, without accents, and with full-width characters as plain ones."""
    text = text_of(cell).casefold()
    return text if text.isascii() else _without_accents(text)


@functools.lru_cache(maxsize=4096)
def _without_accents(text: str) -> str:
    plain = "".join(sign for sign in unicodedata.normalize("NFKD", text) if not unicodedata.combining(sign))
    return unicodedata.normalize("NFC", plain).replace("’", "'").replace("−", "-").replace("đ", "d")


def key_of(cell: Any) -> str:
    """Normalise a cell for look-up: no case, accents, spaces or punctuation."""
    return _NO_LETTERS.sub("", folded(cell))


def is_blank(cell: Any) -> bool:
    """Return whether a cell is empty or a placeholder such as N/A."""
    if isinstance(cell, datetime) or (isinstance(cell, str) and cell[:1].isdigit()):
        return False
    return folded(cell) in _BLANKS


def decimal_mark(cells: Iterable[Any]) -> str | None:
    """Return the decimal mark that the cells use, or None unless they show it and agree."""
    texts = (folded(cell) for cell in cells if isinstance(cell, str))
    marks = {found[1] for text in texts if (found := re.fullmatch(r"[\d.,]*\d([.,])(\d{1,2}|\d{4,}) ?\D*", text))}
    return marks.pop() if len(marks) == 1 else None


def as_duration(cell: Any) -> timedelta | None:
    """Return a cell that is formatted as a time as the time since 00:00, or None for any other.

    Unless the format has [h], Excel makes a duration of a day or more a date in its first year, 1900 or 1904.
    """
    if isinstance(cell, str) and (
        found := re.fullmatch(r"(?:1900-01-(\d\d)|(\d\d?)/0?1/1900|0?1/(\d\d?)/1900) (\d\d?):(\d\d)(?::00)?", cell)
    ):
        days, hours, minutes = (int(part) for part in found.groups() if part)
        return timedelta(days=days, hours=hours, minutes=minutes)
    if isinstance(cell, time):
        cell = datetime.combine(date(1899, 12, 31), cell)
    if not isinstance(cell, date) or cell.year > 1904:
        return cell if isinstance(cell, timedelta) else None
    moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
    # Excel counts a 29 February 1900.
    first = datetime(1904, 1, 1) if cell.year == 1904 else datetime(1899, 12, 31 - (moment >= datetime(1900, 3, 1)))
    return moment - first


def figures_in(cell: Any) -> list[Any]:
    """Split a cell with several figures, such as "310 / 190" or "F 8.6 A 10.4 m". A unit at the end is for them all."""
    if not isinstance(cell, str) or _PLAIN_NUMBER.fullmatch(cell):
        return [cell]
    # What follows a figure in brackets, as in "500 (300/200)", is its breakdown.
    if found := re.fullmatch(r"([\d.,]+) ?\([^()]*\d ?[/+] ?[^()]*\)", folded(cell)):
        return [found[1]]
    parts = _BETWEEN_FIGURES.split(folded(cell))
    parts = [_LABEL.sub("", part.strip()) for part in parts]
    if len(parts) == 1 or not all(part in _BLANKS or part[0].isdigit() for part in parts):
        return [cell]
    unit = parts[-1].lstrip("0123456789., ") * (parts[-1] not in _BLANKS)
    return [part + unit * part[-1].isdigit() for part in parts if part not in _BLANKS] or ["0"]


def hours_in(cell: Any, mark: str | None = None, unit: str = "") -> float:
    """Parse a cell as a number of hours or as a duration, such as 26:30. Raises ValueError."""
    if (duration := as_duration(cell)) is not None:
        return round(duration.total_seconds()) / 3600
    if found := _DURATION.fullmatch(folded(cell)):
        days, hours, minutes, seconds = (int(part or 0) for part in found.groups())
        return 24 * days + hours + minutes / 60 + seconds / 3600
    return number_in(cell, HOURS, mark, unit)


def number_in(cell: Any, quantity: Quantity, mark: str | None = None, unit: str = "") -> float:
    """Parse a cell as a number in the quantity's base unit. Raises ValueError.

    `mark` is the file's decimal mark, and `unit` the column's unit.
    """
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return cell * quantity.units.get(unit, 1)
    if isinstance(cell, str) and _PLAIN_NUMBER.fullmatch(cell):
        return float(cell) * quantity.units.get(unit, 1)
    if "ft" in quantity.units and (feet := _FEET_AND_INCHES.fullmatch(folded(cell))):
        return (int(feet[1]) + int(feet[2]) / 12) * quantity.units["ft"]
    if isinstance(cell, str) and re.search(r"\d\s*\n\s*\d", cell):
        raise ValueError(f"{text_of(cell)[:60]!r} has a number on each of several lines")
    found = _NUMBER.fullmatch(re.sub(r"(?<=\d)[ '](?=\d{3}(?!\d))", "", folded(cell)))
    if not found or ((own_unit := found[2].strip(". ")) and own_unit not in quantity.units):
        raise ValueError(f"{text_of(cell)[:60]!r} is not a number")
    digits, factor = found[1], quantity.units.get(own_unit or unit, 1)
    if _TWO_READINGS.fullmatch(digits):
        small, large = float(digits.replace(",", ".")), float(re.sub("[.,]", "", digits))
        if len(usual := [value for value in (small, large) if quantity.low <= value * factor <= quantity.high]) == 1:
            return usual[0] * factor
        if mark is None:
            raise ValueError(
                f"{digits} could be {small:g} or {large:g}; write it with no thousands mark, or other decimals"
            )
        return (small if mark in digits else large) * factor
    return _unambiguous(digits) * factor


def _unambiguous(digits: str) -> float:
    """Parse digits whose thousands and decimal marks allow only one reading."""
    for thousands, decimal in ((",", "."), (".", ",")):
        if re.fullmatch(rf"[+-]?(\d*|[1-9]\d{{0,2}}(\{thousands}\d{{3}})+)(\{decimal}\d+)?(e[+-]?\d+)?", digits):
            return float(digits.replace(thousands, "").replace(decimal, "."))
    raise ValueError(f"{digits[:60]!r} is not a number")
