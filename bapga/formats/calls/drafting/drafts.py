"""Writes a terminal file for a call list, and tries it on that list."""

import functools
from collections.abc import Mapping, Sequence
from datetime import datetime
from os import PathLike
from pathlib import Path

from bapga.errors import InputError, file_error
from bapga.formats.calls.call_list import read_call_list
from bapga.formats.calls.drafting.guesses import guess_terminal
from bapga.formats.calls.drafting.survey import survey_list
from bapga.formats.calls.drafting.text import terminal_text
from bapga.formats.calls.groups import only_flags
from bapga.formats.calls.options import ListKeys, ListOptions
from bapga.formats.files import write_file
from bapga.formats.validation import validate
from bapga.model.instance import Instance
from bapga.model.text import captured_notices, log_notice


def draft_terminal(
    calls: str | PathLike[str],
    out: str | PathLike[str] = "terminal.toml",
    *,
    overwrite: bool = False,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    from_time: float | datetime | str | None = None,
    to_time: float | datetime | str | None = None,
    only: Mapping[str, str | Sequence[str]] | None = None,
    skip_bad_rows: bool | None = None,
) -> Instance:
    """Write a commented terminal file for a call list, with its berths, its columns and marked guesses.

    The keywords from `columns` on are those of `read`. They are written into the file, and None by default.

    Args:
        calls: The call list.
        out: The terminal file to write, which must end in .toml.
        overwrite: Replace that file if it exists. False by default.
        columns: The list's headers by field, where they are not recognised.
        date_order: "dmy", "mdy" or "ymd", where the dates leave it open.
        sheet: The workbook's sheet that has the calls.
        encoding: The text encoding.
        from_time: The start of the period to plan. Without a period, one week of a long list is chosen.
        to_time: The end of that period.
        only: The rows to plan, by header and values. Without it, one of several terminals is chosen.
        skip_bad_rows: Whether calls with faults are left out. With None, they are if the list has any.

    Returns:
        The instance that the list and the new file make.

    Raises:
        InputError: The list cannot be read, `out` exists or cannot be written, or the file was written but does not
            yet make an instance.
    """
    path, out = Path(calls), Path(out)
    if out.suffix.lower() != ".toml":
        raise file_error(out, "a terminal file's name must end in .toml")
    if out.exists() and not overwrite:
        raise file_error(out, "exists already; choose another name with --out, or replace it with --overwrite")
    keys: dict[str, object] = {
        "columns": columns,
        "date_order": date_order,
        "sheet": sheet,
        "encoding": encoding,
        "only": only,
    }
    keys |= {"from": from_time, "to": to_time, "skip_bad_rows": skip_bad_rows}
    options = ListOptions.of(validate(ListKeys, keys, None))
    survey = survey_list(path, options)
    guesses = guess_terminal(survey.calls, functools.partial(survey.is_planned, options))
    for subset in survey.subsets:
        log_notice(f"{path}: rows were chosen as with {only_flags(subset.header, subset.values)}, of {subset.others}.")
    if survey.week:
        log_notice(f"{path}: only the week from {survey.week[0]} was chosen; see --from and --to.")

    def trial(skips_bad_rows: bool) -> Instance | InputError:
        write_file(out, terminal_text(path, options, survey, guesses, skips_bad_rows))
        try:
            with captured_notices():
                return read_call_list(path, out, ListKeys(), {})
        except InputError as error:
            return error

    outcome = first = trial(options.skip_bad_rows)
    if isinstance(first, InputError) and skip_bad_rows is None and any(fault.row for fault in first.faults):
        outcome = trial(True)
    if isinstance(outcome, InputError):
        raise InputError(f"{out} was written, but does not fit the list yet: {outcome}", outcome.faults)
    if outcome is not first:
        log_notice(f"{first}\nSo {out} has skip_bad_rows = true.")
    return outcome
