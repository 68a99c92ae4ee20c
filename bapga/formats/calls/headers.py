"""Recognises which fields a header may stand for: by the names in aliases.toml, and by its words."""

import functools
import re
import tomllib
from collections.abc import Iterator
from importlib import resources
from typing import Any, NamedTuple

from bapga.formats.calls.fields import MOVE_PARTS
from bapga.formats.calls.patterns import PATTERNS, Kind
from bapga.formats.calls.vocabulary import UNITS, words_of
from bapga.formats.sheets.cells import folded, key_of, text_of
from bapga.formats.sheets.dates import zone_in

_BRACKETS = re.compile(r"[(\[【]([^)\]】]*)[)\]】]")
_LONGEST_HEADER = 80

# The first part of a rank. A ship is named by a number only if no column has its name.
_ALIAS, _WORDS, _NUMBER_ALIAS, _LAST_RESORT = range(4)


class Meaning(NamedTuple):
    """A field that a header may stand for. Of two columns for a field, the one with the lower `rank` is taken.

    A meaning that is read from the header's words is a guess, which the cells must bear out. It `is_doubtful` if the
    header has an unknown word or is a last resort.
    """

    field: str
    rank: tuple[int, ...]
    is_guess: bool = False
    is_doubtful: bool = False

    @property
    def is_last_resort(self) -> bool:
        return self.rank[0] == _LAST_RESORT


@functools.cache
def aliases() -> dict[str, Any]:
    return tomllib.loads(resources.files(__package__).joinpath("aliases.toml").read_text(encoding="utf-8"))


@functools.cache
def words(name: str) -> frozenset[str]:
    """Return one of the word lists in aliases.toml, normalised by `key_of`."""
    return frozenset(map(key_of, aliases()[name]))


@functools.lru_cache(maxsize=16_384)
def has_word(text: str, name: str) -> bool:
    """Return whether a text has one of a list's words. A short one counts only at the start of a word."""
    return bool(_any_word(name).search(" ".join(re.findall(r"\w+", folded(text)))))


@functools.cache
def _any_word(name: str) -> re.Pattern[str]:
    starts = (r"\b" * (len(word) < 6 and word.isascii()) + " ?".join(word) for word in words(name))
    return re.compile("|".join(starts))


def fields_of(kind: Kind) -> list[str]:
    return list(dict.fromkeys([*aliases().get(kind, ()), *(pattern.field for pattern in PATTERNS[kind])]))


@functools.cache
def _alias_meanings(kind: Kind) -> dict[str, Meaning]:
    return {
        key_of(name): Meaning(
            field, (_NUMBER_ALIAS if field == "vessel" and name in words("numbers") else _ALIAS, rank)
        )
        for field, names in aliases().get(kind, {}).items()
        for rank, name in enumerate(names)
    }


def unit_of(header: Any) -> str:
    """Return the unit or time zone that a header names in brackets or as its last word, or ""."""
    text, later_words = folded(header), [word.text for word in words_of(header)[1:] if word.text in folded(header)]
    endings = [*_BRACKETS.findall(text), *re.findall(r"(?<=[\W_])[^\W_]+$", text), *later_words[-1:]]
    units = (ending.strip(". ") for ending in endings)
    return next((unit for unit in units if unit in UNITS or (unit[:1].isalpha() and zone_in(unit))), "")


def event_of(header: Any) -> set[str]:
    """Return the concepts that a header has besides those of time, so that a date and its time of day have the same."""
    said = (word.concepts or {word.text} for word in words_of(header) if "filler" not in word.concepts)
    return set[str]().union(*said) - {"time", "planned"}


def is_berthing(header: Any) -> bool:
    """Return whether a header of a time speaks of the berth, as ETB does and ETA does not."""
    return not event_of(header).isdisjoint({"berthing", "berth"})


@functools.cache
def _shares() -> re.Pattern[str]:
    return re.compile("|".join(rf"(?<![a-z\d]){re.escape(word)}(?:ft|'|(?![a-z\d]))" for word in aliases()["shares"]))


def is_share(header: Any) -> bool:
    """Return whether a header's column counts only some of the boxes, such as the 40-foot or the empty ones."""
    return bool(_shares().search(folded(header)))


def is_qualifier(text: str) -> bool:
    """Return whether a text only qualifies the header above it, as a unit does."""
    return bool(_BRACKETS.fullmatch(folded(text))) or folded(text) in UNITS or key_of(text) in words("affixes")


def meanings_of(header: Any, kind: Kind) -> tuple[Meaning, ...]:
    """Return the fields that a header may stand for, the likeliest first."""
    if not isinstance(header, str) or len(header) > _LONGEST_HEADER or not any(map(str.isalpha, header)):
        return ()
    return _meanings(text_of(header), kind)


@functools.lru_cache(maxsize=8192)
def _meanings(header: str, kind: Kind) -> tuple[Meaning, ...]:
    # A box may be one TEU or two, so a count of TEU is not a count of moves.
    if any(word in folded(header) for word in words("teu")):
        return ()
    # "Data" is a date, and not ATA with an affix.
    alias = _alias_meaning(header, kind) if key_of(header) != "data" else None
    is_weight = (
        alias and alias.field in ("moves", *MOVE_PARTS) and any("weight" in one.concepts for one in words_of(header))
    )
    meanings = {alias.field: alias} if alias and not is_weight else {}
    parts = words_of(_shares().sub(" ", folded(header)) if is_share(header) else header)
    is_planned = any("planned" in word.concepts for word in parts)
    unknown = sum(not word.concepts for word in parts)
    for place, pattern in enumerate(PATTERNS[kind]):
        if pattern.field not in meanings and pattern.matches(parts):
            # The plainest header is the likeliest, but one that says "planned" goes before it. Drafts rank alike.
            length = 0 if pattern.field == "draft" or is_planned else len(parts)
            rank = _LAST_RESORT if pattern.is_last_resort else _WORDS, unknown, place, length
            meanings[pattern.field] = Meaning(pattern.field, rank, True, pattern.is_last_resort or unknown > 0)
    return tuple(meanings.values())


def _alias_meaning(header: str, kind: Kind) -> Meaning | None:
    text, unit, known = folded(header), unit_of(header), _alias_meanings(kind)
    bare = _BRACKETS.sub(" ", text).strip()
    without_unit = re.sub(rf"[\W_]+(?:(?:in|en) )?{re.escape(unit)}$", "", bare) if unit else bare
    languages = re.findall(r"[ -~]+|[^ -~]+", text) if not text.isascii() else []
    keys = (
        key
        for form in (text, bare, without_unit, _shares().sub("", without_unit), *languages)
        for key in _without_affixes(key_of(form))
    )
    return next((known[key] for key in keys if key in known), None)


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
