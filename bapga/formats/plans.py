"""Plan files."""

from os import PathLike
from pathlib import Path

from bapga.errors import InputError
from bapga.formats.documents import parse_document, to_json
from bapga.formats.files import read_text, write_text
from bapga.formats.tables import csv_line, csv_text
from bapga.formats.validation import validate
from bapga.model.instance import Instance
from bapga.model.plan import Plan


def read_plan(path: str | PathLike[str], instance: Instance | None = None) -> Plan:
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
    for name, text in plan_files(plan).items():
        write_text(Path(folder, name), text)


def plan_files(plan: Plan) -> dict[str, str]:
    return {"plan.json": plan_json(plan), "plan.csv": plan_csv(plan)}


def plan_json(plan: Plan) -> str:
    return to_json(plan.model_dump(exclude_none=True))


def plan_csv(plan: Plan) -> str:
    """One row per stay, by start. Cranes are joined by plus signs, since spreadsheets turn "1 2 3", "1-2" and "1,2"
    into dates or numbers."""
    rows = (
        (stay.vessel, stay.berth, stay.start, stay.end, stay.cranes, "+".join(map(str, stay.crane_ids or ())))
        for stay in sorted(plan.assignments, key=lambda stay: stay.start)
    )
    return csv_text(("vessel", "berth", "start", "end", "cranes", "crane_ids"), map(csv_line, rows))
