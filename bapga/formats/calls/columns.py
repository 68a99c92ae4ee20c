"""Which of a table's columns is read as which field."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from bapga.errors import InputError
from bapga.formats.calls.headers import aliases, key_of, meaning_of, unit_of
from bapga.formats.calls.tables import Table
from bapga.formats.sheets.cells import is_blank, text_of
from bapga.formats.sheets.dates import has_clock, is_clock_time, with_clock
from bapga.formats.sheets.reading import Row
from bapga.model.record import suggestion
from bapga.text import some_of, tell

TIME_FIELDS = ("arrival", "due", "latest_departure", "pinned_start")
MOVE_PARTS = ("discharge", "load", "restow")


class Columns:
    """`of[field]` is one column, a date's and a time's, or several of moves. `mapped` are the user's own headers by
    field; an empty one keeps the field from being read. Raises InputError."""

    def __init__(self, table: Table, mapped: dict[str, list[str]], path: Path) -> None:
        self.table, self._path = table, path
        self._rivals: dict[str, list[int]] = {}
        self.of = {name: self._named(name, headers) for name, headers in mapped.items()}
        taken, found = {column for columns in self.of.values() for column in columns}, defaultdict(list)
        for column, header in enumerate(table.header.cells):
            if column not in taken and (meaning := meaning_of(header, table.kind)) and meaning.field not in self.of:
                found[meaning.field].append((not self._cells(column), meaning.rank, column))
        for name, candidates in found.items():
            self._choose(name, [(rank, column) for _, rank, column in sorted(candidates)])
        if "moves" not in mapped:
            self._sum_move_parts()
        for name in TIME_FIELDS:
            if len(self.of.get(name, ())) == 2 and self._holds_clock_times(self.of[name][0]):
                self.of[name].reverse()
        self.of = {name: columns for name, columns in self.of.items() if columns and name not in MOVE_PARTS}

    def _cells(self, column: int) -> list[Any]:
        return [cell for row in self.table.rows[:200] if not is_blank(cell := row.at(column))]

    def _holds_clock_times(self, column: int) -> bool:
        cells = self._cells(column)
        return sum(map(is_clock_time, cells)) > len(cells) / 2

    def _named(self, name: str, headers: list[str]) -> list[int]:
        if name not in (fields := aliases()["calls"]):
            hint = suggestion(name, fields) or f"; the fields are {', '.join(fields)}"
            raise InputError(f"--column {name}: there is no such field{hint}")
        columns: list[int] = []
        for header in filter(None, headers):
            parts = [header] if self._matches(header) else header.split("+")
            for part in parts:
                if not (matches := [column for column in self._matches(part) if column not in columns]):
                    texts = [text for cell in self.table.header.cells if (text := text_of(cell))]
                    hint = suggestion(part, texts) or f"; the headers are {some_of(texts, 40)}"
                    raise InputError(f"{self._path}: --column {name}: no column is headed {part.strip()!r}{hint}")
                columns.append(matches[0])
                self._rivals[name] = matches[1:]
        if len(columns) > (2 if name in TIME_FIELDS else 1) and name != "moves":
            raise InputError(f"--column {name}: only moves can be summed, and only a date and a time joined")
        return columns

    def _matches(self, header: str) -> list[int]:
        cells = list(enumerate(self.table.header.cells))
        exact = [column for column, cell in cells if text_of(cell) == header.strip()]
        return exact or [column for column, cell in cells if key_of(cell) == key_of(header) != ""]

    def _choose(self, name: str, candidates: list[tuple[int, int]]) -> None:
        """`candidates` are ranks and columns, best first."""
        rank, column = candidates[0]
        chosen = [column]
        if name in TIME_FIELDS:
            # "Arrival date" and "Arrival time" have one rank; a bare "Time" stands right after its date.
            twins = [other for other_rank, other in candidates[1:] if other_rank == rank]
            if self._holds_clock_times(column):
                chosen += [other for other in twins if not self._holds_clock_times(other)][:1]
            elif sum(map(has_clock, cells := self._cells(column))) < len(cells) / 2:
                is_unclaimed = meaning_of(self.table.header.at(column + 1), "calls") is None
                beside = [column + 1] * (is_unclaimed and self._holds_clock_times(column + 1))
                chosen += [*(other for other in twins if self._is_time_of_day(other)), *beside][:1]
        self.of[name], self._rivals[name] = chosen, [other for _, other in candidates if other not in chosen]

    def _is_time_of_day(self, column: int) -> bool:
        """As 22:30, or as 2230 or 22.30."""
        return self._holds_clock_times(column) or all(len(text_of(cell)) <= 5 for cell in self._cells(column))

    def _sum_move_parts(self) -> None:
        parts = [column for name in MOVE_PARTS for column in self.of.get(name, ())]
        if "moves" in self.of and self._cells(self.of["moves"][0]):
            self._rivals["moves"] += parts
        elif self.of.get("discharge") or self.of.get("load"):
            self.of["moves"] = sorted(parts)
            self._rivals["moves"] = [column for name in MOVE_PARTS for column in self._rivals.get(name, ())]

    def title(self, name: str) -> str:
        return " + ".join(map(self.table.title, self.of[name]))

    def unit(self, name: str) -> str:
        return next(filter(None, (unit_of(self.table.header.at(column)) for column in self.of[name])), "")

    def cells(self, row: Row, name: str) -> list[Any]:
        """Those that are not blank."""
        return [cell for column in self.of.get(name, ()) if not is_blank(cell := row.at(column))]

    def time_cell(self, row: Row, name: str) -> Any:
        cells = self.cells(row, name)
        return with_clock(*cells) if len(cells) == 2 else next(iter(cells), None)

    def announce(self) -> None:
        table, width = self.table, max(map(len, self.of), default=0)
        sheet = f"sheet {table.sheet!r}, " * bool(table.sheet)
        lines = [f"{self._path}: {table.kind} from {sheet}row {table.header.number + 1} on"]
        for name in (name for name in aliases()[table.kind] if name in self.of):
            rivals = ", ".join(map(table.title, self._rivals.get(name, ())))
            lines.append(f"  {name:{width}}  {self.title(name)}{f', and not {rivals}' * bool(rivals)}")
        used = {column for columns in self.of.values() for column in columns}
        if unused := [table.title(n) for n, cell in enumerate(table.header.cells) if n not in used and text_of(cell)]:
            lines.append(f"  not read: {some_of(unused, 40)}")
        tell("\n".join(lines))
