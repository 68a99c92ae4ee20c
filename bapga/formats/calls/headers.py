"""Recognises which field a header stands for, by the names in aliases.toml."""

import functools
import re
import tomllib
from collections.abc import Iterator
from importlib import resources
from typing import Any, Literal, NamedTuple

from bapga.formats.sheets.cells import HOURS, LENGTH, folded
from bapga.formats.sheets.dates import zone_in

Kind = Literal["calls", "berths", "actuals", "metres"]

_UNITS = {*LENGTH.units, *HOURS.units}
_BRACKETS = re.compile(r"[(\[【]([^)\]】]*)[)\]】]")


class Meaning(NamedTuple):
    """The field that a header stands for. Of two columns for a field, the one with the lower `rank` is taken."""

    field: str
    rank: int


def key_of(cell: Any) -> str:
    """Normalise a header for look-up: no case, accents, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", folded(cell))


@functools.cache
def aliases() -> dict[str, Any]:
    return tomllib.loads(resources.files(__package__).joinpath("aliases.toml").read_text(encoding="utf-8"))


@functools.cache
def words(name: str) -> frozenset[str]:
    """Return one of the word lists in aliases.toml, normalised by `key_of`."""
    return frozenset(map(key_of, aliases()[name]))


@functools.cache
def _meanings(kind: Kind) -> dict[str, Meaning]:
    return {
        key_of(name): Meaning(field, rank)
        for field, names in aliases()[kind].items()
        for rank, name in enumerate(names)
    }


def unit_of(header: Any) -> str:
    """Return the unit or time zone that a header names in brackets or as its last word, or ""."""
    text = folded(header)
    endings = [*_BRACKETS.findall(text), *re.findall(r"(?<=[\W_])[^\W_]+$", text)]
    return next(
        (
            unit
            for ending in endings
            if (unit := ending.strip(". ")) in _UNITS or (unit[:1].isalpha() and zone_in(unit))
        ),
        "",
    )


@functools.cache
def _shares() -> re.Pattern[str]:
    return re.compile("|".join(rf"(?<![a-z\d]){re.escape(word)}(?:ft|'|(?![a-z\d]))" for word in aliases()["shares"]))


def is_share(header: Any) -> bool:
    """Return whether a header's column counts only some of the boxes, such as the 40-foot or the empty ones."""
    return bool(_shares().search(folded(header)))


def is_qualifier(text: str) -> bool:
    """Return whether a text only qualifies the header above it, as a unit does."""
    return bool(_BRACKETS.fullmatch(folded(text))) or folded(text) in _UNITS or key_of(text) in words("affixes")


def meaning_of(header: Any, kind: Kind) -> Meaning | None:
    if not isinstance(header, str) or len(header) > 80:
        return None
    return _meaning(folded(header), kind)


@functools.lru_cache(maxsize=4096)
def _meaning(text: str, kind: Kind) -> Meaning | None:
    unit = unit_of(text)
    # A box may be one TEU or two, so a count of TEU is not a count of moves.
    if any(word in text for word in words("teu")):
        return None
    bare = _BRACKETS.sub(" ", text).strip()
    without_unit = re.sub(rf"[\W_]+(?:(?:in|en) )?{re.escape(unit)}$", "", bare) if unit else bare
    languages = re.findall(r"[ -~]+|[^ -~]+", text) if not text.isascii() else []
    keys = (
        key
        for form in (text, bare, without_unit, _shares().sub("", without_unit), *languages)
        for key in _without_affixes(key_of(form))
    )
    return next((_meanings(kind)[key] for key in keys if key in _meanings(kind)), None)


def _without_affixes(key: str) -> Iterator[str]:
    """Yield the key, then its forms with one affix removed, and so on up to three."""
    keys = [key]
    for _ in range(4):
        yield from keys
        affixes = sorted(words("affixes"))
        shorter = (
            rest for key in keys for affix in affixes for rest in (key.removeprefix(affix), key.removesuffix(affix))
        )
        keys = [rest for rest in dict.fromkeys(shorter) if rest not in keys]
