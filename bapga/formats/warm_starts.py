"""The options `start_from` and `now` as a WarmStart."""

from datetime import datetime
from os import PathLike
from pathlib import Path

from bapga.errors import field_error
from bapga.formats.files import read_bytes, write_bytes
from bapga.formats.plans import read_plan
from bapga.model.calendar import parse_time
from bapga.model.instance import Instance
from bapga.model.plan import Plan
from bapga.model.replan import WarmStart

StartFrom = Plan | str | PathLike[str] | None
Now = float | datetime | str | None


def read_warm_start(instance: Instance, start_from: StartFrom, now: Now) -> WarmStart:
    """Parse `now`, and read the earlier plan if `start_from` is a file. Raises InputError."""
    try:
        time = None if now is None else parse_time(now)
    except ValueError as error:
        raise field_error("now", str(error)) from None
    if start_from is None or isinstance(start_from, Plan):
        return WarmStart(start_from, time)
    return WarmStart(read_plan(start_from, instance), time, Path(start_from))


def keep_earlier_plan(warm_start: WarmStart, out: Path) -> None:
    """Copy the file to start from if the new plan will replace it, since it may hold a planner's edits."""
    if (file := warm_start.plan_file) and file.exists() and file.resolve() == (out / f"plan{file.suffix}").resolve():
        write_bytes(out / f"plan.earlier{file.suffix}", read_bytes(file))
