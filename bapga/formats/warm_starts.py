"""The options `start_from` and `now` as a WarmStart."""

import contextlib
from datetime import datetime
from os import PathLike
from pathlib import Path

from bapga.errors import InputError, field_error
from bapga.formats.files import read_bytes
from bapga.formats.outputs import Ledger, earlier_path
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


def as_before_own_replan(instance: Instance, warm_start: WarmStart, out: Path, *, resume: bool) -> WarmStart | None:
    """Return the warm start of the replan that has replaced the file to start from, if this solve is that one again.

    It is if it has the same `now`, and resumes or follows an interruption. The file must not have been edited since.
    """
    file, ledger = warm_start.plan_file, Ledger.of(out)
    if file is None or ledger.origin is None or (ledger.origin.is_finished and not resume):
        return None
    kept = earlier_path(file)
    if (
        file.parent.resolve() != out.resolve()
        or not kept.exists()
        or not ledger.has_written(file.name, read_bytes(file))
    ):
        return None
    with contextlib.suppress(InputError):
        before = WarmStart(read_plan(kept, instance), warm_start.now, kept)
        return before if before.settings() == ledger.origin.warm_start else None
    return None
