"""The files that the page sends and fetches."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bapga.board.state import BoardState, plain
from bapga.errors import InputError
from bapga.formats.documents import to_json
from bapga.formats.instances import instance_text, read
from bapga.formats.plan_table import plan_csv
from bapga.formats.plans import plan_json
from bapga.formats.sheets.reading import SUFFIXES
from bapga.model.instance import Instance
from bapga.model.text import captured_notices
from bapga.pipeline.redraw import report_of

DOWNLOADS: dict[str, Callable[[BoardState], str]] = {
    "plan.csv": lambda state: plan_csv(state.plan, state.instance.calendar),
    "plan.json": lambda state: plan_json(state.plan),
    "instance.json": lambda state: instance_text(state.instance),
    "report.html": lambda state: report_of(state.instance, state.plan)[0],
}


def read_upload(name: str, data: bytes, state: BoardState, reading: dict[str, Any]) -> tuple[Instance, list[str]]:
    """Read a call list or an instance file, and return it with the notices on how it was read. Raises InputError.

    `reading` are the keywords of `read` that the board was started with. If they name no terminal file, a call list
    is read for the board's own terminal.
    """
    suffix = Path(name).suffix.lower()
    is_records = suffix == ".json" and not (b'"berths"' in data and b'"vessels"' in data)
    with tempfile.TemporaryDirectory() as folder, captured_notices() as notices:
        # The browser's name for the file is only ever shown.
        path = Path(folder, f"upload{suffix if suffix[1:].isalnum() and len(suffix) < 9 else ''}")
        terminal = Path(folder, "terminal.json")
        path.write_bytes(data)
        keywords = reading if is_records or suffix in (*SUFFIXES, ".html", ".htm") else {}
        if keywords is reading and not reading.get("terminal"):
            terminal.write_text(
                to_json({key: value for key, value in plain(state.instance).items() if key != "vessels"}),
                encoding="utf-8",
            )
            keywords = {"terminal": terminal}

        def named(text: str) -> str:
            return text.replace(str(path), name).replace(
                str(terminal), "the board's terminal (serve was given no --terminal)"
            )

        try:
            instance = read(path, **keywords)
        except InputError as error:
            raise InputError(named(str(error))) from None
    return instance.model_copy(update={"name": state.instance.name}), list(map(named, notices))
