"""How a call list is to be read: the keys of the terminal file, and the flags or keywords that override them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, ConfigDict, Field

from bapga.formats.calls.pairs import group_pairs
from bapga.formats.sheets.cells import key_of, text_of
from bapga.model.calendar import Time
from bapga.model.record import Name, Record


def _as_texts(value: Any) -> Any:
    values = value if isinstance(value, list | tuple | set | frozenset) else [value]
    return [text_of(one) if isinstance(one, int | float) else one for one in values]


def _pairs_as_table(value: Any) -> Any:
    """Turn texts such as "Terminal=North" into a table of lists. Anything else is returned as it is."""
    if not isinstance(value, str | list | tuple):
        return dict(value) if isinstance(value, Mapping) else value
    return group_pairs(_as_texts(value), str.strip)


TextsByName = Annotated[
    dict[Name, Annotated[tuple[str, ...], BeforeValidator(_as_texts)]], BeforeValidator(_pairs_as_table)
]


class ListKeys(Record):
    """The ways to read a list that both a terminal file and `bapga.read` can state. None stands for not stated."""

    model_config = ConfigDict(validate_by_name=True)

    from_time: Time | None = Field(None, alias="from")
    to_time: Time | None = Field(None, alias="to")
    only: TextsByName | None = None
    skip_bad_rows: bool | None = None
    columns: TextsByName | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    sheet: Name | None = None
    encoding: Name | None = None


class Choice(NamedTuple):
    """The headers chosen for a field, or the values chosen for a header. `source` is the flag or key, for messages."""

    texts: tuple[str, ...]
    source: str


Mapped = Mapping[str, Choice]


class Limit(NamedTuple):
    """One end of the chosen period. `source` is the flag or key, for messages."""

    time: Any
    source: str


@dataclass(frozen=True)
class ListOptions:
    """The flags laid over the terminal file's keys: field by field for `columns`, and header by header for `only`."""

    begin: Limit | None
    end: Limit | None
    only: Mapped
    skip_bad_rows: bool
    columns: Mapped
    date_order: str | None
    sheet: str | None
    encoding: str | None

    @classmethod
    def of(cls, flags: ListKeys, keys: ListKeys | None = None, terminal: Path | None = None) -> "ListOptions":
        keys = keys or ListKeys()

        def stated(name: str) -> Any:
            return getattr(keys if getattr(flags, name) is None else flags, name)

        def limit(key: str) -> Limit | None:
            source = f"`{key}` in {terminal}" if getattr(flags, f"{key}_time") is None else f"--{key}"
            return None if (time := stated(f"{key}_time")) is None else Limit(time, source)

        overridden = {key_of(header) for header in flags.only or ()}
        only = {name: one for name, one in keyed(keys.only, "only", terminal).items() if key_of(name) not in overridden}
        return cls(
            limit("from"),
            limit("to"),
            only | _flagged(flags.only, "--only"),
            bool(stated("skip_bad_rows")),
            {**keyed(keys.columns, "columns", terminal), **_flagged(flags.columns, "--column")},
            *map(stated, ("date_order", "sheet", "encoding")),
        )


def keyed(table: Mapping[str, tuple[str, ...]] | None, key: str, terminal: Path | None) -> Mapped:
    """Return the entries of a terminal file's table as choices."""
    return {name: Choice(texts, f"{key}.{name} in {terminal}") for name, texts in (table or {}).items()}


def _flagged(table: Mapping[str, tuple[str, ...]] | None, flag: str) -> dict[str, Choice]:
    return {name: Choice(texts, f"{flag} {name}") for name, texts in (table or {}).items()}
