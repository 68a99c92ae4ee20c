"""Finds the columns that the user has named by their headers."""

import re
from pathlib import Path

from bapga.errors import Fault, InputError
from bapga.formats.calls.fields import ANY_TIME
from bapga.formats.calls.headers import fields_of, unit_of
from bapga.formats.calls.options import Choice
from bapga.formats.calls.tables import Table, texts_in
from bapga.formats.sheets.cells import key_of, text_of
from bapga.model.record import suggestion
from bapga.model.text import some_of


def columns_headed(table: Table, header: str) -> list[int]:
    """Return the columns with exactly this header, or else those with it in any case and spacing."""
    cells = list(enumerate(table.header.cells))
    exact = [column for column, cell in cells if text_of(cell) == header.strip()]
    return exact or [column for column, cell in cells if key_of(cell) == key_of(header) != ""]


def missing_header_error(table: Table, header: str, source: str, path: Path, field: str | None = None) -> InputError:
    texts = texts_in(table.header)
    hint = suggestion(header, texts) or f"; the headers are {some_of(texts, 40)}"
    return choice_error(source, f"no column is headed {header.strip()!r}{hint}", path, field)


def choice_error(source: str, message: str, path: Path | None = None, field: str | None = None) -> InputError:
    """Build the error for a flag or key, its `source`, that does not fit the file."""
    fault = Fault(file=str(path) if path else None, field=field, message=message)
    return InputError(f"{path}: " * bool(path) + f"{source}: {message}", [fault])


def without_unit(table: Table, choice: Choice) -> tuple[Choice, str]:
    """Split off a unit that the user has added to a header which lacks it, as in "LOA (ft)"."""
    if len(choice.texts) == 1 and not columns_headed(table, header := choice.texts[0]):
        bare = re.sub(r" *\([^()]*\)$", "", header)
        if bare != header and (unit := unit_of(header)):
            return choice._replace(texts=(bare,)), unit
    return choice, ""


def mapped_columns(table: Table, field: str, choice: Choice, path: Path) -> tuple[list[int], list[int]]:
    """Return the columns named for a field, and the other columns with the same header. Raises InputError."""
    known = (
        fields_of("berths")
        if table.kind == "berths"
        else [*fields_of("calls"), *fields_of("actuals"), *fields_of("metres"), "service"]
    )
    if field not in known:
        hint = suggestion(field, known) or f"; the fields are {', '.join(known)}"
        raise choice_error(choice.source, f"there is no such field{hint}", field=field)
    columns, namesakes = list[int](), list[int]()
    for header in filter(None, choice.texts):
        for part in [header] if columns_headed(table, header) else header.split("+"):
            if not (matches := [column for column in columns_headed(table, part) if column not in columns]):
                raise missing_header_error(table, part, choice.source, path, field)
            columns, namesakes = [*columns, matches[0]], matches[1:]
    if len(columns) > (2 if field in ANY_TIME else 1) and field not in ("moves", "draft"):
        raise choice_error(choice.source, "takes one column, or for a time, a date's and a time's", field=field)
    return columns, namesakes
