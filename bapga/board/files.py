"""The files that the page sends and fetches."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from bapga.board.state import BoardState
from bapga.errors import InputError
from bapga.formats.documents import to_json
from bapga.formats.instances import instance_text, read
from bapga.formats.plan_table import plan_csv
from bapga.formats.plans import plan_json
from bapga.formats.sheets.reading import SUFFIXES
from bapga.model.instance import Instance
from bapga.model.present import with_earlier_calls
from bapga.model.replan import WarmStart, instance_at
from bapga.model.text import captured_notices
from bapga.pipeline.redraw import report_of
from bapga.report.gangs import gangs_csv

DOWNLOADS: dict[str, Callable[[BoardState], str]] = {
    "plan.csv": lambda state: plan_csv(state.plan, state.instance),
    "plan.json": lambda state: plan_json(state.plan),
    "gangs.csv": lambda state: gangs_csv(state.instance, state.plan.assignments),
    "instance.json": lambda state: instance_text(state.instance),
    "report.html": lambda state: report_of(state.instance, state.plan)[0],
}


class Upload(NamedTuple):
    """A file from the page, with the instance that it holds and the notices on how that was read."""

    name: str
    data: bytes
    instance: Instance
    is_list: bool
    notices: tuple[str, ...] = ()


def safe_suffix(name: str) -> str:
    """Return the ending of a file's name. The rest of the browser's name for a file is only ever shown."""
    suffix = Path(name).suffix.lower()
    return suffix if suffix[1:].isalnum() and len(suffix) < 9 else ""


def read_for_board(path: Path, reading: dict[str, Any]) -> Instance:
    """Read a file with these keywords of `read`. Raises InputError.

    A list's bad rows are passed over unless `reading` says otherwise, and its calls that are in port when its period
    begins are included.
    """
    if reading.get("terminal") and reading.get("skip_bad_rows") is None:
        reading = reading | {"skip_bad_rows": True}
    instance = read(path, **reading)
    if (start := instance.provenance.period_start) is None:
        return instance
    return with_earlier_calls(instance, {call.id for call in instance_at(instance, WarmStart(None, start)).vessels})


def read_upload(name: str, data: bytes, state: BoardState, reading: dict[str, Any]) -> Upload:
    """Read a call list or an instance file. Raises InputError.

    `reading` are the keywords of `read` that the board was started with. If they name no terminal file, a call list
    is read for the board's own terminal.
    """
    suffix = safe_suffix(name)
    is_records = suffix == ".json" and not (b'"berths"' in data and b'"vessels"' in data)
    is_list = is_records or suffix in (*SUFFIXES, ".html", ".htm")
    with tempfile.TemporaryDirectory() as folder, captured_notices() as notices:
        path, terminal = Path(folder, f"upload{suffix}"), Path(folder, "terminal.json")
        path.write_bytes(data)
        keywords = reading if is_list else {}
        if is_list and not reading.get("terminal"):
            # Without the planner's edits, which would otherwise count as the file's.
            terminal.write_text(to_json({key: state.source[key] for key in state.source.keys() - {"vessels"}}), "utf-8")
            keywords = {"terminal": terminal}

        def named(text: str) -> str:
            own = "the board's terminal (serve was given no --terminal)"
            return text.replace(str(path), name).replace(str(terminal), own)

        try:
            instance = read_for_board(path, keywords)
        except InputError as error:
            raise InputError(named(str(error))) from None
    return Upload(
        name, data, instance.model_copy(update={"name": state.calls.name}), is_list, tuple(map(named, notices))
    )
