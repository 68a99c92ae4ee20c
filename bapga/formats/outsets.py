"""The options `start_from` and `now` as an Outset."""

from datetime import datetime
from os import PathLike

from bapga.errors import InputError
from bapga.formats.plans import read_plan
from bapga.model.calendar import parse_time
from bapga.model.instance import Instance
from bapga.model.plan import Plan
from bapga.model.replan import Outset

StartFrom = Plan | str | PathLike[str] | None
Now = float | datetime | str | None


def read_outset(instance: Instance, start_from: StartFrom, now: Now) -> Outset:
    """Raises InputError."""
    try:
        time = None if now is None else parse_time(now)
    except ValueError as error:
        raise InputError(f"now: {error}") from None
    return Outset(
        start_from if start_from is None or isinstance(start_from, Plan) else read_plan(start_from, instance), time
    )
