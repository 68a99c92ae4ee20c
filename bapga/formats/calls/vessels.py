"""Turns calls into vessels. It fills in what a list leaves out, and logs every such assumption."""

import contextlib
import statistics
from collections import defaultdict
from pathlib import Path
from typing import Any

from bapga.formats.calls.repeats import calls_by_ship
from bapga.formats.calls.rows import Call
from bapga.formats.calls.sections import with_sections
from bapga.formats.calls.terminal import Terminal
from bapga.formats.calls.work import CallError, WorkRules
from bapga.model.instance import Pin
from bapga.model.positions import is_continuous
from bapga.model.text import log_notice, some_of
from bapga.model.vessel import IDLE_KEYS

_COPIED_FIELDS = (
    "arrival",
    "due",
    "latest_departure",
    "draft",
    "preferred_berth",
    "preferred_metre",
    "allowed_berths",
    "actual",
    "costs",
    "tide_windows",
    "handling_hours",
    "moves_per_crane_hour",
    "service",
    *IDLE_KEYS,
)


class VesselMaker:
    """Turns calls, given in order of arrival, into the data of vessels."""

    def __init__(self, calls: list[Call], terminal: Terminal, path: Path) -> None:
        self._berths, self._path, self._count = terminal.berths, path, len(calls)
        self._default_length, self._work = terminal.rules.default_call.length, WorkRules(terminal, self._assume)
        listed = terminal._replace(rules=terminal.rules.model_copy(update={"crane_ranges": terminal.listed_ranges}))
        self._listed_work = None if listed == terminal else WorkRules(listed, self._assume)
        self._has_depths = any(berth.depth or berth.depths for berth in terminal.berths)
        self._ids: set[str] = set()
        self._last_number: dict[str, int] = {}
        lengths = [call.values["length"] for call in calls if "length" in call.values]
        self._usual_length: float | None = statistics.median_low(lengths) if lengths else None
        self._has_berths = any("preferred_berth" in call.values for call in calls)
        self._first_row = {call.row: ship[0].row for ship in calls_by_ship(calls) for call in ship}
        self._ships: dict[int, str] = {}
        self._assumed: dict[str, set[int]] = defaultdict(set)
        self._idle_keys = [key for key in IDLE_KEYS if getattr(terminal.pace, key)]
        self.without_moves, self.without_figures = set[str](), set[str]()

    def vessel(self, call: Call) -> dict[str, Any]:
        """Return the data of a call's vessel, with a unique id. Raises CallError."""
        call = self._work.with_stay(self._as_ruled(call))
        values = call.values
        length = values.get("length") or self._assumed_length(call)
        work = self._work_of(call, length)
        if "draft" not in values and self._has_depths:
            self._assume(call, "no draft is given, so every berth was taken to be deep enough")
        if "preferred_berth" not in values and self._has_berths:
            self._assume(call, "no berth is given, so none is preferred")
        if "due" not in values:
            self._assume(call, "no departure is given, so no delay is charged")
        pin = {key: values[f"pinned_{key}"] for key in Pin.known_keys() if f"pinned_{key}" in values}
        given = {key: values[key] for key in _COPIED_FIELDS if key in values}
        name = self._id(call)
        if values.keys().isdisjoint({"moves", "crane_hours"}):
            self.without_figures.add(name)
            if "moves" not in values.get("zeros", ()):
                self.without_moves.add(name)
        ship = self._ships.setdefault(self._first_row[call.row], name)
        own = {"pinned": pin or None, "ship": values.get("ship") or (None if ship == name else ship)}
        return {"id": name, "length": length, **work, **given, **own}

    def _as_ruled(self, call: Call) -> Call:
        """Return the call with its rules' keys in place of its row's."""
        if not (ruled := call.values.get("ruled")):
            return call
        values = {
            key: value
            for key, value in call.values.items()
            if key != "preferred_metre" or "preferred_berth" not in ruled
        }
        values |= ruled | {f"pinned_{key}": value for key, value in ruled.get("pinned", {}).items()}
        values = with_sections(call._replace(values=values), self._berths).values
        return call._replace(values=values | {key: ruled[key] for key in ("preferred_metre",) if key in ruled})

    def _work_of(self, call: Call, length: float) -> dict[str, Any]:
        rules = self._work
        if "handling_hours" in call.values:
            return {}
        if stay := rules.hours_without_cranes(call):
            # The listed stay includes the mooring.
            return {"handling_hours": {berth.id: stay for berth in self._berths}, **dict.fromkeys(self._idle_keys, 0)}
        fewest, most = listed = self._crane_range(rules, call, length)
        with contextlib.suppress(CallError):
            listed = self._crane_range(self._listed_work, call, length) if self._listed_work else listed
        return {"crane_hours": rules.crane_hours(call, *listed), "min_cranes": fewest, "max_cranes": most}

    @staticmethod
    def _crane_range(rules: WorkRules, call: Call, length: float) -> tuple[float, float]:
        fewest, most = rules.crane_range(call, length)
        return fewest if "length" in call.values else rules.fewest_for_any_length(call, fewest), most

    def _assume(self, call: Call, assumption: str) -> None:
        self._assumed[assumption].add(call.row)

    def log_assumptions(self) -> None:
        for assumption, rows in self._assumed.items():
            where = "all calls" if len(rows) == self._count else f"row{'s' * (len(rows) > 1)} {some_of(sorted(rows))}"
            log_notice(f"{self._path}, {where}: {assumption}.")

    def _id(self, call: Call) -> str:
        name, voyage = call.values["vessel"], call.values.get("voyage")
        chosen = first = f"{name} {voyage}" if voyage else str(name)
        while chosen in self._ids:
            self._last_number[first] = self._last_number.get(first, 1) + 1
            chosen = f"{first} ({self._last_number[first]})"
        self._ids.add(chosen)
        if chosen != first:
            self._assume(call, "the vessel has called before, so its name got a number")
        return chosen

    def _assumed_length(self, call: Call) -> float:
        if length := self._default_length:
            source = "default_call's"
        elif not is_continuous(self._berths):
            length, source = min(berth.length or 1 for berth in self._berths), "that of the shortest berth"
        elif length := self._usual_length:
            source = "the list's median"
        else:
            remedy = "set default_call = { length = 250 } in the terminal file"
            raise CallError("length", "has no length, which a vessel at a continuous berth needs", remedy)
        self._assume(call, f"no length is given, so {source} was taken, {length:g} m")
        return length
