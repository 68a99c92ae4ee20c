"""Fills in what a list writes only once for a group of rows."""

import itertools
from pathlib import Path

from bapga.formats.calls.columns import Columns
from bapga.formats.calls.headers import meanings_of
from bapga.formats.calls.operations import operation_column, operation_in
from bapga.formats.calls.row_kinds import says_call_is_off
from bapga.formats.calls.tables import Table, texts_in
from bapga.formats.sheets.cells import is_blank, text_of
from bapga.formats.sheets.sheet import Row
from bapga.model.text import log_notice, some_of


def fill_groups(planned: Columns, groups: Columns, path: Path) -> None:
    """Repeat the cells that stand once for a group of rows in all of them, in place.

    That is a day beside a time of day, and left of the vessel a port, terminal or berth that never comes twice.
    """
    table, vessel = planned.table, planned.of.get("vessel", [0])[0]
    _fill_second_rows(planned, vessel)
    _mark_cancelled_sections(table)
    places = [*groups.of.get("port", ()), *groups.of.get("terminal", ()), *planned.of.get("preferred_berth", ())]
    # Each column, with the one that marks the rows that it is for.
    beside = {column: vessel for column in places if column < vessel and _is_written_once(table, column, vessel)}
    if len(arrival := planned.of["arrival"]) == 2:
        beside[arrival[0]] = arrival[1]
    for column, marker in beside.items():
        above, filled = None, []
        for place, row in enumerate(table.rows):
            if text_of(row.at(column)):
                above = row.at(column)
            elif above is not None and not is_blank(row.at(marker)) and len(texts_in(row)) > 1:
                table.rows[place] = row.with_cell(column, above)
                filled.append(row.number)
        if filled:
            log_notice(
                f"{path}, row {some_of(filled)}: {table.title(column)} is blank, so the value above it was read."
            )


def _fill_second_rows(planned: Columns, vessel: int) -> None:
    """Give a row that has only the other operation of the call above it, such as its load, that call's cells."""
    rows, moves = planned.table.rows, {*planned.of.get("moves", ()), *planned.spare.get("moves", ())}
    if moves and (operation := operation_column(rows)) is not None:
        for place, (above, row) in enumerate(itertools.pairwise(rows), 1):
            if not text_of(row.at(vessel)) and operation_in(text_of(row.at(operation))):
                cells = (row.at(n) if n in moves or text_of(row.at(n)) else cell for n, cell in enumerate(above.cells))
                rows[place] = Row(row.number, list(cells))


def _mark_cancelled_sections(table: Table) -> None:
    """Repeat a heading such as "Cancelled calls" at the end of the rows below it."""
    heading = ""
    for place, row in enumerate(table.rows):
        if sum(map(bool, row.cells[:3])) <= 1 and len(texts := texts_in(row)) == 1:
            heading = texts[0] * says_call_is_off(texts[0])
        elif heading:
            table.rows[place] = Row(row.number, [*row.cells, heading])


def _is_written_once(table: Table, column: int, vessel: int) -> bool:
    """Return whether the first call has a value and none comes twice. Berths also need a blank between two."""
    texts = [text_of(row.at(column)) for row in table.rows[:1000] if text_of(row.at(vessel)) or text_of(row.at(column))]
    values = list(filter(None, texts))
    if not (values and texts[0]) or len(set(values)) < len(values):
        return False
    is_berth = any(one.field == "preferred_berth" for one in meanings_of(table.header.at(column), "calls"))
    return not is_berth or "" in texts[: texts.index(values[-1])]
