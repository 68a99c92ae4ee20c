"""The flags that say how a call list is read."""

from typing import Annotated, Any, Literal

import typer

from bapga.cli.option_groups import with_options
from bapga.formats.calls.pairs import group_pairs

Column = Annotated[
    list[str] | None,
    typer.Option(metavar="FIELD=HEADER", help="A call list's column, such as arrival=Day+Time or moves=In+Out."),
]
DateOrder = Annotated[Literal["dmy", "mdy", "ymd"] | None, typer.Option(help="For dates such as 04/03/2027.")]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="Default: the workbook's first with calls.")]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="Such as cp1252 or gbk. Default: detected.")]
FromTime = Annotated[
    str | None, typer.Option("--from", metavar="TIME", help="Only a list's calls that arrive then or later.")
]
ToTime = Annotated[str | None, typer.Option("--to", metavar="TIME", help="Only the calls that arrive before then.")]
Only = Annotated[
    list[str] | None,
    typer.Option(metavar="HEADER=VALUE", help="Only such rows. Repeat it for more values or more headers."),
]
SkipBadRows = Annotated[
    bool | None,
    typer.Option("--skip-bad-rows/--no-skip-bad-rows", help="Plan the rest of a list, and name what was left out."),
]


def _reading(
    column: Column = None,
    date_order: DateOrder = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    from_time: FromTime = None,
    to_time: ToTime = None,
    only: Only = None,
    skip_bad_rows: SkipBadRows = None,
) -> dict[str, Any]:
    """The keywords for `bapga.read`, all but the terminal."""
    rows = {"from_time": from_time, "to_time": to_time, "only": wanted_values(only), "skip_bad_rows": skip_bad_rows}
    return {"columns": mapped_columns(column), "date_order": date_order, "sheet": sheet, "encoding": encoding, **rows}


def mapped_columns(mappings: list[str] | None) -> dict[str, list[str]]:
    return group_pairs(
        mappings or (), lambda field: field.strip().lower(), "--column", "FIELD=HEADER, such as arrival=ETA"
    )


def wanted_values(conditions: list[str] | None) -> dict[str, list[str]]:
    return group_pairs(conditions or (), str.strip, "--only")


with_list_flags = with_options("reading", _reading)
