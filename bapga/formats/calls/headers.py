"""Which field a header stands for."""

import functools
import re
import tomllib
from collections.abc import Iterator
from importlib import resources
from typing import Any, Literal, NamedTuple

from bapga.formats.sheets.cells import HOURS, LENGTH, folded

Kind = Literal["calls", "berths"]

_UNITS = {*LENGTH.units, *HOURS.units, "utc", "gmt", "teu", "teus"}
_BRACKETS = re.compile(r"[(\[【]([^)\]】]*)[)\]】]")


class Meaning(NamedTuple):
    """Of two columns for a field, the one with the lower `rank` is taken."""

    field: str
    rank: int


def key_of(cell: Any) -> str:
    """What is left of a header when its spelling is set aside."""
    return re.sub(r"[\W_]+", "", folded(cell))


@functools.cache
def aliases() -> dict[str, Any]:
    return tomllib.loads(resources.files(__package__).joinpath("aliases.toml").read_text(encoding="utf-8"))


@functools.cache
def words(name: str) -> frozenset[str]:
    return frozenset(map(key_of, aliases()[name]))


@functools.cache
def _meanings(kind: Kind) -> dict[str, Meaning]:
    return {
        key_of(name): Meaning(field, rank)
        for field, names in aliases()[kind].items()
        for rank, name in enumerate(names)
    }


def unit_of(header: Any) -> str:
    text = folded(header)
    endings = [*_BRACKETS.findall(text), *re.findall(r"(?<=[\W_])[^\W_]+$", text)]
    return next((unit for ending in endings if (unit := ending.strip(". ")) in _UNITS), "")


def meaning_of(header: Any, kind: Kind) -> Meaning | None:
    if not isinstance(header, str) or len(header) > 80:
        return None
    return _meaning(folded(header), kind)


@functools.lru_cache(maxsize=4096)
def _meaning(text: str, kind: Kind) -> Meaning | None:
    unit = unit_of(text)
    # A box may be one TEU or two, so a count of TEU is none of moves.
    if unit.startswith("teu"):
        return None
    bare = _BRACKETS.sub(" ", text).strip()
    without_unit = re.sub(rf"[\W_]+(?:(?:in|en) )?{re.escape(unit)}$", "", bare) if unit else bare
    languages = re.findall(r"[ -~]+|[^ -~]+", text) if not text.isascii() else []
    keys = (key for form in (text, bare, without_unit, *languages) for key in _without_affixes(key_of(form)))
    return next((_meanings(kind)[key] for key in keys if key in _meanings(kind)), None)


def _without_affixes(key: str) -> Iterator[str]:
    """The key, then with one affix less, and so on up to three."""
    keys = [key]
    for _ in range(4):
        yield from keys
        affixes = sorted(words("affixes"))
        shorter = (
            rest for key in keys for affix in affixes for rest in (key.removeprefix(affix), key.removesuffix(affix))
        )
        keys = [rest for rest in dict.fromkeys(shorter) if rest not in keys]
