"""Bad cells, gathered so that they can be reported all at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bapga.errors import InputError

MOST_SHOWN = 500


class Faults:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._found: list[tuple[str, int, str]] = []
        self.rows: set[tuple[str | None, int]] = set()

    def add(self, sheet: str | None, row: int, column: str | None, message: str) -> None:
        place = f"{f'sheet {sheet!r}, ' * bool(sheet)}row {row}{f', column {column}' * bool(column)}"
        self._found.append((sheet or "", row, f"{place}: {message}"))
        self.rows.add((sheet, row))

    @contextmanager
    def catching(self, sheet: str | None, row: int, column: str | None) -> Iterator[None]:
        """Takes a ValueError as a fault of this cell."""
        try:
            yield
        except ValueError as error:
            self.add(sheet, row, column, str(error))

    def raise_if_any(self) -> None:
        lines = [line for *_, line in sorted(self._found, key=lambda fault: fault[:2])]
        if len(lines) == 1:
            raise InputError(f"{self._path}: {lines[0]}")
        if lines:
            shown = lines[:MOST_SHOWN] + [f"and {len(lines) - MOST_SHOWN:,} more"] * (len(lines) > MOST_SHOWN)
            raise InputError(f"{self._path}: {len(lines):,} faults:\n  " + "\n  ".join(shown))
