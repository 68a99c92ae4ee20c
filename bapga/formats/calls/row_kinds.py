"""Tells calls from the totals, notes and cancelled rows among them."""

import functools
import itertools
import re
from collections import defaultdict
from pathlib import Path

from bapga.formats.calls.columns import Columns
from bapga.formats.calls.fields import QUANTITIES, TIME_FIELDS
from bapga.formats.calls.headers import has_word, meanings_of, words
from bapga.formats.calls.tables import texts_in
from bapga.formats.calls.vocabulary import words_of
from bapga.formats.sheets.cells import folded, is_blank, key_of, text_of
from bapga.formats.sheets.sheet import Row
from bapga.model.text import log_notice, some_of

# What sets a remark off from a ship's name.
_REMARK = re.compile(r"[(\[*]| - ")
_REASON = re.compile(r"[,;:(/-]| (?:by|due|because|par|por) ", re.I)


@functools.lru_cache(maxsize=16_384)
def _mentions_cancelling(text: str) -> bool:
    parts = re.findall(r"[^\W\d_]+", folded(text))
    said = {*parts, *map("".join, itertools.pairwise(parts)), key_of(text)}
    return not said.isdisjoint(words("cancelled")) and said.isdisjoint({"not", "no", "non", "nicht"})


@functools.lru_cache(maxsize=4096)
def says_call_is_off(text: str) -> bool:
    """Return whether a text says no more than that a call is off: "Call omitted", but not "Omit Busan"."""
    rest = " ".join(part for part in re.findall(r"[^\W\d_]+", folded(text)) if part not in words("cancelled"))
    about = {"call", "voyage", "ship", "port", "filler"}
    is_about_call = key_of(text) in words("cancelled") or all(word.concepts & about for word in words_of(rest))
    return is_about_call and _mentions_cancelling(text)


def named_rows(rows: list[Row], columns: Columns, most: int | None = None) -> str:
    """List rows with their vessels, as in "rows 3 (Alba), 5 (Tern)": all of them, or the first `most`."""
    names = [f"{row.number} ({columns.text(row, 'vessel') or texts_in(row)[0][:60]})" for row in rows[:most]]
    return f"row{'s' * (len(rows) > 1)} {some_of([*names, *rows[len(names) :]], len(names))}"


def calls_among(rows: list[Row], columns: Columns, path: Path) -> list[Row]:
    """Return the rows that are calls, also those that lack an arrival, and log the others."""
    classifier, kinds = _RowClassifier(columns), defaultdict(list)
    for row in rows:
        kind = classifier.kind_of(row)
        kinds[classifier.standing_of(row) if kind == "call" else kind].append(row)
    for kind in ("a total", "only a note"):
        if notes := [f"row {row.number} ({texts_in(row)[0][:60]!r})" for row in kinds[kind]]:
            log_notice(f"{path}: {some_of(notes)} {'is' if len(notes) == 1 else 'are each'} {kind}, and not planned.")
    if cancelled := kinds["cancelled"]:
        log_notice(f"{path}, {named_rows(cancelled, columns)}: cancelled or omitted, and not planned.")
    if doubtful := kinds["doubtful"]:
        remedy = "if the call itself is off, delete the row"
        log_notice(f"{path}, {named_rows(doubtful, columns, 10)}: speaks of cancelling, but is planned; {remedy}.")
    return sorted([*kinds["call"], *doubtful], key=lambda row: row.number)


def cancelled_ships(rows: list[Row], columns: Columns) -> tuple[str, ...]:
    classifier = _RowClassifier(columns)
    names = (columns.text(row, "vessel") for row in rows if classifier.standing_of(row) == "cancelled")
    return tuple(_REMARK.split(name)[0].strip() for name in names)


class _RowClassifier:
    def __init__(self, columns: Columns) -> None:
        self._columns, headers = columns, list(enumerate(columns.table.header.cells))
        self._flags = [column for column, header in headers if _mentions_cancelling(text_of(header))]
        self._statuses = {
            n for n, header in headers if any(one.field == "status" for one in meanings_of(header, "actuals"))
        }
        self._services = {column for column, header in headers if has_word(text_of(header), "services")}

    def standing_of(self, row: Row) -> str:
        """Return "cancelled", or "doubtful" for a call of which something else may be cancelled, or else "call"."""
        if any(key_of(row.at(column)) in words("yes") for column in self._flags):
            return "cancelled"
        cells = (
            (n, cell) for n, cell in enumerate(row.cells) if cell and isinstance(cell, str) and not cell[0].isdigit()
        )
        if not (marked := [(column, cell) for column, cell in cells if _mentions_cancelling(cell)]):
            return "call"
        names = self._columns.of.get("vessel", ())
        for column, cell in (one for one in marked if one[0] not in self._services):
            # A ship may be called VOID STAR, but none is called "ALBA (omit)". A status may go on to give a reason.
            notes = _REMARK.split(cell)[1:] if column in names else [cell]
            notes += _REASON.split(cell)[:1] if column in self._statuses else []
            if any(map(says_call_is_off, notes)):
                return "cancelled"
        return "doubtful"

    def kind_of(self, row: Row) -> str | None:
        """Return "call", or what else the row is. None for a row of nothing but punctuation."""
        columns, vessel = self._columns, self._columns.text(row, "vessel")
        has_arrival = bool(columns.read_for(row, "arrival"))
        if has_arrival and key_of(vessel):
            return "call"
        texts = texts_in(row)
        if not any(map(key_of, texts)):
            return None
        if has_arrival and len(texts) > 1:
            return "call"
        if self.standing_of(row) == "cancelled":
            return "cancelled"
        first_words = (word for text in texts[:2] for word in re.findall(r"[^\W\d]+", folded(text))[:2])
        is_total = any(word in words("totals") for word in first_words)
        figures = (row.at(column) for name in QUANTITIES for column in columns.read_for(row, name))
        has_figures = any(re.match(r"[\d.,]", text_of(cell)) for cell in figures)
        if len(texts) > 1 and any(columns.read_for(row, name) for name in TIME_FIELDS):
            return "call"
        # A ship may well be called TOTAL EXPRESS.
        has_own_facts = any(columns.read_for(row, name) for name in ("length", "draft", "preferred_berth", "voyage"))
        if (has_own_facts or key_of(columns.text(row, "arrival"))) and key_of(vessel) not in words("totals"):
            is_total = False
        if is_total or (has_figures and len(texts) > 1 and not columns.read_for(row, "vessel")):
            return "a total"
        is_named = len(texts) > 1 and bool(columns.read_for(row, "vessel"))
        return "call" if is_named and (has_figures or self._looks_like_the_calls(row)) else "only a note"

    def _looks_like_the_calls(self, row: Row) -> bool:
        """Return whether a named row has a placeholder such as TBA, or another cell like those of its column."""
        columns = self._columns
        if columns.text(row, "vessel").endswith(":"):
            return False
        skipped = {column for name in ("vessel", *QUANTITIES) for column in columns.of.get(name, ())}
        return any(
            is_blank(text) or (column not in skipped and len(text) <= 2 * self._longest.get(column, 10))
            for column, cell in enumerate(row.cells)
            if (text := text_of(cell))
        )

    @functools.cached_property
    def _longest(self) -> dict[int, int]:
        """The length of the longest text in each column that a sample of the calls fills."""
        longest: dict[int, int] = {}
        for row in (row for row in self._columns.table.spread_rows(200) if self._columns.read_for(row, "arrival")):
            for column, text in enumerate(map(text_of, row.cells)):
                if len(text) > longest.get(column, 0):
                    longest[column] = len(text)
        return longest
