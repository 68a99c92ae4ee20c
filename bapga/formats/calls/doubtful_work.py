"""Points out where a list's calls have other work in the instance than the list suggests."""

import re
from pathlib import Path
from typing import Any

from bapga.formats.calls.list_file import ListColumns
from bapga.formats.calls.rows import Call
from bapga.formats.calls.samples import Samples
from bapga.formats.sheets.cells import as_duration, text_of
from bapga.formats.sheets.clocks import is_date
from bapga.model.instance import Instance
from bapga.model.stay import idle_hours, work_rate
from bapga.model.text import log_notice, some_of

# A terminal file is far off if the stays that it gives are outside these shares of the listed ones.
SHORTEST_SHARE, LONGEST_SHARE = 0.7, 1.4


def point_out_doubtful_work(
    calls: list[Call], instance: Instance, columns: ListColumns, terminal: Path, path: Path
) -> None:
    worked = [vessel for vessel in instance.vessels if vessel.crane_hours and vessel.max_cranes]
    if not worked:
        return
    if all(call.values.keys().isdisjoint({"moves", "crane_hours"}) for call in calls):
        _name_unread_numbers(columns, path)
        return
    hours, listed, planned = instance.calendar.hours, -sum(call.listed_wait for call in calls), 0.0
    for vessel in worked:
        if vessel.due is not None and (stay := hours(vessel.due) - hours(vessel.arrival)) > 0:
            listed += stay
            planned += sum(idle_hours(instance, vessel))
            planned += (vessel.crane_hours or 0) / work_rate(
                instance, min(vessel.max_cranes or 1, instance.cranes or 1)
            )
    if listed > 0 and not SHORTEST_SHARE <= planned / listed <= LONGEST_SHARE:
        log_notice(
            f"{terminal}: with their most cranes, the calls' work takes {planned:,.0f} hours, but the list has "
            f"{listed:,.0f}. If the ships are worked for all that time, {'lower' if planned < listed else 'raise'} "
            f"moves_per_crane_hour or the crane ranges; bapga init fits them to a list."
        )


def _name_unread_numbers(columns: ListColumns, path: Path) -> None:
    table, samples = columns.planned.table, Samples(columns.planned.table)
    readings = columns.planned, columns.actuals, columns.metres, columns.groups
    known = {n for one in readings for own in (*one.of.values(), *one.passed_over.values()) for n in own}
    headed = (column for column, header in enumerate(table.header.cells) if text_of(header))
    unread = (column for column in headed if column not in known and not samples.mostly(column, is_date))
    if titles := [table.title(n) for n in unread if samples.holds_numbers(n) or samples.mostly(n, _is_duration)]:
        stay = "" if "due" in columns.planned.of else " For the hours at the berth, give --column stay_hours=HEADER."
        log_notice(
            f"{path}: the work was guessed, and these columns of numbers were not read: {some_of(titles, 40)}. "
            f"If some count the boxes to move, give --column moves=HEADER, or HEADER+HEADER for a sum.{stay}"
        )


def _is_duration(cell: Any) -> bool:
    return as_duration(cell) is not None or bool(re.fullmatch(r"\d+:\d\d(:\d\d)?", text_of(cell)))
