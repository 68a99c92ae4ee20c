"""Reads a table with one figure for each instance, such as its best known cost."""

from pathlib import Path

from bapga.errors import file_error
from bapga.formats.sheets.cells import Quantity, decimal_mark, is_blank, key_of, number_in, text_of
from bapga.formats.sheets.reading import read_sheets

BEST_COST_WORDS, SECONDS_WORDS = ("best", "optim", "cost", "objective"), ("second", "time")
_FIGURE = Quantity(0, 1e12, {})


def read_figures(path: Path, words: tuple[str, ...]) -> dict[str, float]:
    """Return the figures by the names in the first column. A blank cell has none. Raises InputError.

    They are in the second of two columns, or else in the first whose header has the earliest of these words.
    """
    table = next((sheet.rows for sheet in read_sheets(path, len) if sheet.rows), [])
    if not table or (width := len(table[0].cells)) < 2:
        raise file_error(path, "needs a column of instance names, and one of figures")
    header, *rows = table
    headed = (column for word in words for column in range(1, width) if word in key_of(header.at(column)))
    if (column := 1 if width == 2 else next(headed, None)) is None:
        raise file_error(path, f"has more than two columns, and none is headed {' or '.join(words)}")
    rows = [header] * text_of(header.at(column))[:1].isdigit() + rows
    figures, mark = dict[str, float](), decimal_mark({row.at(column) for row in rows})
    for row in (row for row in rows if not is_blank(row.at(column))):
        try:
            name, figure = text_of(row.at(0)), number_in(row.at(column), _FIGURE, mark)
        except ValueError as error:
            raise file_error(path, f"row {row.number}: {error}", row=row.number) from None
        if figures.setdefault(name, figure) != figure:
            raise file_error(path, f"row {row.number}: {name} has another figure further up", row=row.number)
    return figures
