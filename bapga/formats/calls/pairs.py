"""Parses texts of the form NAME=VALUE. It imports no library, since the command loads it at every start."""

from collections.abc import Callable, Iterable

from bapga.errors import InputError


def group_pairs(
    pairs: Iterable[object],
    key: Callable[[str], str],
    flag: str | None = None,
    form: str = "HEADER=VALUE, such as Terminal=North",
) -> dict[str, list[str]]:
    """Group the values by the `key` of their names. Raises InputError, which names the `flag` and the right `form`."""
    table: dict[str, list[str]] = {}
    for pair in pairs:
        name, equals, value = str(pair).partition("=")
        if not equals or not name.strip():
            raise InputError(f"{flag} {pair}: must be {form}" if flag else f"{pair!r} must be {form}")
        table.setdefault(key(name), []).append(value)
    return table
