"""Turns the rows that announce works on a berth, such as dredging, into closures."""

from pathlib import Path
from typing import Any

from bapga.formats.calls.headers import has_word
from bapga.formats.calls.rows import Call
from bapga.model.instance import Berth
from bapga.model.text import log_notice, some_of


def is_works(call: Call) -> bool:
    """Return whether a row is named like works, and has no figure of a ship's. Works have a length only from a mark."""
    figures = {"moves", "crane_hours", "draft", *["length"] * ("preferred_metre" not in call.values)}
    return call.values.keys().isdisjoint(figures) and has_word(call.values["vessel"], "works")


def closed_for(works: list[Call], berths: tuple[Berth, ...], path: Path) -> tuple[Berth, ...]:
    """Return the berths with a closure for each of the works, and name those rows."""
    by_id, rows = {berth.id: berth for berth in berths}, {True: list[str](), False: list[str]()}
    for call in works:
        values = call.values
        berth = berths[0] if len(berths) == 1 else by_id.get(values.get("preferred_berth", ""))
        is_placed = berth is not None and "due" in values and call.hour("due") > call.hour("arrival")
        rows[is_placed].append(f"{call.row} ({values['vessel']})")
        if berth and is_placed:
            closure: tuple[Any, ...] = values["arrival"], values["due"]
            if berth.continuous and "preferred_metre" in values and "length" in values:
                closure += values["preferred_metre"], min(values["preferred_metre"] + values["length"], berth.length)
            by_id[berth.id] = berth.model_copy(update={"closed": (*by_id[berth.id].closed, closure)})
    if rows[True]:
        log_notice(f"{path}, row {some_of(rows[True], len(works))}: works, for which the berth is closed.")
    if rows[False]:
        log_notice(
            f"{path}, row {some_of(rows[False], len(works))}: works that lack a berth or an end, so none is closed."
        )
    return tuple(by_id.values())
