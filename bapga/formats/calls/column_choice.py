"""Chooses each field's columns, by their headers and by their cells."""

import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from bapga.formats.calls.columns import Columns
from bapga.formats.calls.fields import ANY_TIME, MOVE_PARTS
from bapga.formats.calls.headers import Meaning, event_of, is_share, meanings_of
from bapga.formats.calls.mapping import mapped_columns, without_unit
from bapga.formats.calls.options import Mapped
from bapga.formats.calls.samples import Samples
from bapga.formats.calls.tables import Table
from bapga.formats.calls.vocabulary import words_of
from bapga.formats.sheets.cells import text_of
from bapga.formats.sheets.clocks import is_date, is_midnight, time_of_day
from bapga.formats.sheets.dates import is_clock_time


class _Candidate(NamedTuple):
    """A column that may hold a field. Candidates sort best first."""

    is_unused: bool
    is_misfit: bool
    meaning: Meaning
    column: int


def choose_columns(table: Table, mapped: Mapped, samples: Samples, path: Path) -> Columns:
    """Map a table's columns to the fields of its kind. Raises InputError if `mapped` does not fit the table.

    `mapped` are the user's own headers, which are taken whatever their cells; an empty one leaves its field unread. A
    column whose cells do not fit gives way to the next. If none fits, one whose header is an alias is read all the
    same, so that its faults are reported.
    """
    return _Chooser(table, samples, path).choose(mapped)


class _Chooser:
    def __init__(self, table: Table, samples: Samples, path: Path) -> None:
        self._table, self._samples, self._path = table, samples, path
        self._columns = Columns(table, path)

    def choose(self, mapped: Mapped) -> Columns:
        columns = self._columns
        for field, choice in mapped.items():
            choice, unit = without_unit(self._table, choice)
            own, columns.passed_over[field] = mapped_columns(self._table, field, choice, self._path)
            columns.units |= dict.fromkeys(own if unit else (), unit)
            columns.of[field] = sorted(own, key=lambda n: field in ANY_TIME and not self._samples.mostly(n, is_date))
        found = self._candidates({column for own in columns.of.values() for column in own})
        for field in sorted(
            found.keys() - mapped.keys(), key=lambda field: (field != "arrival", found[field][0].column)
        ):
            self._choose_for(field, sorted(self._after_arrival(field, found[field])))
        if self._table.kind == "calls":
            self._drop_needless_guesses(found)
        if columns.of.get("berthing") and columns.of.get("arrival"):
            columns.spare["arrival"] = columns.of["berthing"]
        if "moves" not in mapped:
            self._sum_move_parts()
        in_order = sorted(columns.of, key=lambda field: min(columns.of[field], default=0))
        columns.of = {field: columns.of[field] for field in in_order if columns.of[field] and field not in MOVE_PARTS}
        return columns

    def _candidates(self, taken: set[int]) -> dict[str, list[_Candidate]]:
        """Give each column to the first of its header's fields that its cells fit, or else to the likeliest."""
        found = defaultdict(list)
        for column, header in enumerate(self._table.header.cells):
            if column not in taken and (meanings := meanings_of(header, self._table.kind)):
                fitting = next((one for one in meanings if self._fits(column, one)), None)
                clock = next((one for one in meanings if one.field in ANY_TIME and self._is_clock(column, one)), None)
                meaning = fitting or clock or meanings[0]
                found[meaning.field].append(
                    _Candidate(self._samples.is_unused(column, meaning.field), not fitting, meaning, column)
                )
        return found

    def _fits(self, column: int, meaning: Meaning) -> bool:
        # Any number could be hours, so only dates bear out a guess at a time.
        is_unproven = meaning.is_guess and meaning.field in ANY_TIME and not self._samples.has_dates
        if meaning.field == "vessel" and meaning.is_last_resort:
            return self._samples.fits(column, "ship_number")
        return not is_unproven and self._samples.fits(column, meaning.field)

    def _is_clock(self, column: int, meaning: Meaning) -> bool:
        """Return whether a column holds times of day. Bare numbers count only under a header that speaks of time."""
        says_time = not meaning.is_guess or any(
            "time" in word.concepts for word in words_of(self._table.header.at(column))
        )
        return self._samples.mostly(column, time_of_day if says_time else is_clock_time)

    def _after_arrival(self, field: str, candidates: list[_Candidate]) -> list[_Candidate]:
        """Mark departures that mostly precede the arrival as misfits. Drop such a deadline, which is the cargo's."""
        if field not in ("due", "latest_departure") or not (arrival := self._columns.of.get("arrival")):
            return candidates
        early = [one for one in candidates if not one.is_misfit and self._samples.precedes(one.column, arrival[0])]
        others = [one for one in candidates if one not in early]
        if field == "due":
            return [*others, *(one._replace(is_misfit=True) for one in early)]
        for one in early:
            self._columns.doubts[one.column] = (
                "is mostly before the arrival, so it was not read as the latest departure"
            )
        return others

    def _choose_for(self, field: str, candidates: list[_Candidate]) -> None:
        columns = self._columns
        leaders = [one for one in candidates if not (one.is_misfit and one.meaning.is_guess)]
        if field == "arrival" and any(event_of(self._table.header.at(one.column)) for one in leaders):
            # A bare "Date" beside an ETA may be that ETA's day, or that of the report.
            leaders = [one for one in leaders if event_of(self._table.header.at(one.column))]
        if not leaders:
            for one in (one for one in candidates if not one.meaning.is_doubtful):
                columns.doubts[one.column] = f"was not read as {field}, since its cells do not fit"
            return
        columns.of[field] = own = self._with_companions(field, leaders[0], candidates)
        columns.passed_over[field] = [one.column for one in leaders if one.column not in own]
        spares = [one for one in leaders if one.column not in own and not (one.is_misfit or one.meaning.is_doubtful)]
        if spares and field in ("vessel", "arrival"):
            columns.spare[field] = self._with_companions(
                field, spares[0], [c for c in candidates if c.column not in own]
            )

    def _with_companions(self, field: str, leader: _Candidate, candidates: list[_Candidate]) -> list[int]:
        """Return the leader's column with those that belong to it: a time of day, other box sizes, other drafts."""
        header, samples = self._table.header, self._samples
        equals = [one.column for one in candidates if one.meaning.rank == leader.meaning.rank]
        if field in ANY_TIME:
            day, event = leader.column, event_of(header.at(leader.column))
            clocks = [
                one.column
                for one in candidates
                if one.column != day
                and ((one.column in equals and not one.meaning.is_guess) or event_of(header.at(one.column)) == event)
                and self._is_clock(one.column, one.meaning)
            ]
            # A bare "Time" stands right after its date.
            is_bare = all(
                meaning.is_guess and not event_of(header.at(day + 1))
                for meaning in meanings_of(header.at(day + 1), "calls")
            )
            has_digits_only = bool(meanings_of(header.at(day + 1), "calls")) and samples.mostly(
                day + 1, lambda cell: re.fullmatch(r"\d{3,4}", text_of(cell))
            )
            if is_bare and (has_digits_only or samples.mostly(day + 1, is_clock_time)):
                clocks.append(day + 1)
            return [day, *clocks[:1]] if samples.mostly(day, is_midnight) else [day]
        if leader.meaning.is_guess:
            equals = [one.column for one in candidates if one.column in equals and not one.is_misfit]
        if field in ("moves", *MOVE_PARTS):
            return [column for column in equals if not is_share(header.at(column))][:1] or equals
        return equals if field == "draft" else [leader.column]

    def _drop_needless_guesses(self, found: dict[str, list[_Candidate]]) -> None:
        """Leave unread the columns that only their words suggest, where that is more likely to harm than to help."""
        own = self._columns.of
        guessed = {
            field
            for field in own
            for one in found.get(field, ())
            if one.column in own[field][:1] and one.meaning.is_guess
        }
        # "Cargo" alone may be tonnes.
        if not (own.get("discharge") and own.get("load")):
            for field in guessed.intersection(MOVE_PARTS):
                if not any("moves" in word.concepts for word in words_of(self._table.header.at(own[field][0]))):
                    own[field] = []
        has_arrival_alias = any(not one.meaning.is_guess for one in found.get("arrival", ()))
        has_vessel_alias = any(not one.meaning.is_guess for one in found.get("vessel", ()))
        if (has_arrival_alias or "arrival" not in guessed) and (has_vessel_alias or "vessel" not in guessed):
            # The voyage is part of a call's name, by which the stored plans of such a list refer to it.
            own |= {"voyage": []} if "voyage" in guessed else {}

    def _sum_move_parts(self) -> None:
        """Read moves as discharge + load + restow, unless a column has their total; then the parts are its spares."""
        own, passed_over = self._columns.of, self._columns.passed_over
        has_parts = own.get("discharge") or own.get("load")
        parts = sorted(column for field in MOVE_PARTS for column in own.get(field, ())) if has_parts else []
        if len(parts) == 1 and self._samples.holds_codes(parts[0]):
            self._columns.doubts[parts.pop()] = "was not read as moves, since its cells look like codes"
        total = next(iter(own.get("moves", ())), None)
        is_guess = total is not None and all(one.is_guess for one in meanings_of(self._table.header.at(total), "calls"))
        if total is not None and not self._samples.is_unused(total, "moves") and not (is_guess and parts):
            passed_over["moves"] += parts
            self._columns.spare["moves"] = parts
        elif parts:
            own["moves"] = parts
            passed_over["moves"] = [column for field in MOVE_PARTS for column in passed_over[field]]
