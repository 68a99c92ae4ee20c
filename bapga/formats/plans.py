"""Plan files."""

import csv
import io
from os import PathLike
from pathlib import Path

from bapga.errors import InputError
from bapga.formats.documents import parse_document, to_json
from bapga.formats.files import read_text, write_text
from bapga.formats.validation import validate
from bapga.model.plan import Plan
from bapga.model.record import without_point


def read_plan(path: str | PathLike[str]) -> Plan:
    """Read a plan.json. Raises InputError."""
    path = Path(path)
    if path.suffix.lower() == ".csv":
        raise InputError(f"{path}: this version reads plans from JSON only; give the plan.json beside it")
    data = parse_document(read_text(path), path, ".json")
    if "vessels" in data:
        raise InputError(f"{path}: is an instance, not a plan")
    return validate(Plan, data, path)


def write_plan(plan: Plan, folder: str | PathLike[str]) -> None:
    """Write plan.json and plan.csv into the folder, each atomically."""
    write_text(Path(folder, "plan.json"), plan_json(plan))
    write_text(Path(folder, "plan.csv"), plan_csv(plan))


def plan_json(plan: Plan) -> str:
    return to_json(plan.model_dump(exclude_none=True))


def plan_csv(plan: Plan) -> str:
    """One row per stay, by start. The byte-order mark tells Excel that the text is UTF-8."""
    text = io.StringIO()
    rows = csv.writer(text)
    rows.writerow(["vessel", "berth", "start", "end", "cranes", "crane_ids"])
    for stay in sorted(plan.assignments, key=lambda stay: stay.start):
        # Joined by plus signs, since spreadsheets turn "1 2 3", "1-2" and "1,2" into dates or numbers.
        crane_ids = "+".join(map(str, stay.crane_ids or ()))
        times = without_point(stay.start), without_point(stay.end)
        rows.writerow([_as_text(stay.vessel), _as_text(stay.berth), *times, stay.cranes, crane_ids])
    return "\ufeff" + text.getvalue()


def _as_text(name: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the name as a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@", "'")) else name
