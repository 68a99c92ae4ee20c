"""Reads and writes plan files."""

from os import PathLike
from pathlib import Path

from bapga.errors import file_error
from bapga.formats.documents import parse_document, to_json
from bapga.formats.files import read_text, write_files
from bapga.formats.plan_table import plan_csv, read_plan_table
from bapga.formats.sheets.reading import SUFFIXES
from bapga.formats.validation import validate
from bapga.model.arguments import checks_arguments
from bapga.model.instance import Instance
from bapga.model.plan import Plan


@checks_arguments
def read_plan(path: str | PathLike[str], instance: Instance | None = None) -> Plan:
    """Read a plan.json or a plan.csv, also one that was edited and saved as CSV or xlsx.

    Args:
        path: The file. It is read as a table if it ends in .csv, .tsv, .xlsx, .xlsm, .xls or .ods, and otherwise
            as JSON.
        instance: The plan's instance, or None, the default. For a table, it tells day from month, gives local times
            their zone, restores names such as 007, and fills in an `end` that was cleared.

    Returns:
        The plan, not yet checked against any rule.

    Raises:
        InputError: The file cannot be read, is not a plan, or has faults, which the error's `faults` locate.
    """
    path = Path(path)
    if path.suffix.lower() in SUFFIXES:
        return read_plan_table(path, instance)
    data = parse_document(read_text(path), path, ".json")
    if "vessels" in data:
        raise file_error(path, "is an instance, not a plan")
    return validate(Plan, data, path)


@checks_arguments
def write_plan(plan: Plan, folder: str | PathLike[str], instance: Instance | None = None) -> None:
    """Write plan.json and plan.csv, each atomically.

    Args:
        plan: The plan to write.
        folder: The folder for the two files, which is created if it is missing.
        instance: The plan's instance, or None, the default. With it, plan.csv has the facts of each call, and local
            times without an offset from UTC, which spreadsheets can read.

    Raises:
        InputError: The folder or a file cannot be written.
    """
    write_files(Path(folder), plan_files(plan, instance))


def plan_files(plan: Plan, instance: Instance | None) -> dict[str, str]:
    """Return the texts of plan.json and plan.csv by file name."""
    return {"plan.json": plan_json(plan), "plan.csv": plan_csv(plan, instance)}


def plan_json(plan: Plan) -> str:
    return to_json(plan.model_dump(exclude_none=True))
