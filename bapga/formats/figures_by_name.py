"""Reads a table with one figure for each instance, such as its best known cost."""

from pathlib import Path
from typing import Any

from bapga.errors import file_error
from bapga.formats.sheets.cells import Quantity, decimal_mark, is_blank, key_of, number_in, text_of
from bapga.formats.sheets.reading import read_sheets

BEST_COST_WORDS, SECONDS_WORDS = ("best", "optim", "cost", "objective"), ("second", "time")

# "Best bound" and "time to best" are no costs.
_OTHER_WORDS = {"bound", "lb", "gap", *SECONDS_WORDS}
_NAME_WORDS, _FIGURE = ("instance", "name", "file"), Quantity(0, 1e12, {})


def _unmarked(cell: Any) -> Any:
    """Published tables mark an optimum with a star."""
    return cell.strip("*") if isinstance(cell, str) else cell


def read_figures(path: Path, words: tuple[str, ...]) -> dict[str, float]:
    """Return the figures by the instances' names. A blank cell has none. Raises InputError.

    Names are under a header such as "instance", or else in the first column. Figures are in the other of two columns,
    or else in the first whose header has the earliest of these words.
    """
    table = next((sheet.rows for sheet in read_sheets(path, len) if sheet.rows), [])
    filled = [[column for column, cell in enumerate(row.cells) if not is_blank(cell)] for row in table]
    if (width := max(map(len, filled), default=0)) < 2:
        raise file_error(path, "needs a column of instance names, and one of figures")
    # Any rows above the first full one are titles.
    columns = filled[top := next(index for index, own in enumerate(filled) if len(own) == width)]
    header, *rows = table[top:]

    def headed(words: tuple[str, ...]) -> int | None:
        keys = {column: key_of(header.at(column)) for column in columns}
        apt = [column for column in columns if not any(word in keys[column] for word in _OTHER_WORDS - {*words})]
        return next((column for word in words for column in apt if word in keys[column]), None)

    columns.remove(names := headed(_NAME_WORDS) or columns[0])
    if (column := columns[0] if width == 2 else headed(words)) is None:
        raise file_error(path, f"has more than two columns, and none is headed {' or '.join(words)}")
    rows = [header] * text_of(header.at(column))[:1].isdigit() + rows
    figures, mark = dict[str, float](), decimal_mark({_unmarked(row.at(column)) for row in rows})
    for row in (row for row in rows if not is_blank(row.at(column))):
        try:
            name, figure = text_of(row.at(names)), number_in(_unmarked(row.at(column)), _FIGURE, mark)
        except ValueError as error:
            raise file_error(path, f"row {row.number}: {error}", row=row.number) from None
        if figures.setdefault(name, figure) != figure:
            raise file_error(path, f"row {row.number}: {name} has another figure further up", row=row.number)
    return figures
