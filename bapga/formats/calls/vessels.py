"""Turns calls into vessels. It fills in what a list leaves out, and logs every such assumption."""

import statistics
from collections import defaultdict
from pathlib import Path
from typing import Any

from bapga.formats.calls.repeats import calls_by_ship
from bapga.formats.calls.rows import Call
from bapga.formats.calls.terminal import Terminal
from bapga.model.calendar import Calendar
from bapga.model.instance import Actual
from bapga.model.mooring import is_continuous
from bapga.model.text import log_notice, some_of

LONGEST_STAY_HOURS = 366 * 24

_COPIED_FIELDS = (
    "arrival",
    "due",
    "latest_departure",
    "draft",
    "preferred_berth",
    "preferred_metre",
    "allowed_berths",
    "actual",
)
_RANGE_WITHOUT_LENGTH = "runs from the terminal's fewest for any ship to its most for the length taken"


class CallError(ValueError):
    """A call cannot be turned into a vessel, because of `field`."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


def in_arrival_order(calls: list[Call]) -> list[Call]:
    """Sort calls by arrival and name, so that the order of the rows has no bearing on the plan."""
    return sorted(calls, key=lambda call: (call.hour("arrival"), call.values["vessel"]))


class VesselMaker:
    """Turns calls, given in order of arrival, into the data of vessels.

    `former_values` collects the values that format 1 read differently, by vessel.
    """

    def __init__(self, calls: list[Call], terminal: Terminal, path: Path) -> None:
        self._rules, self._terminal, self._path, self._count = terminal.rules, terminal, path, len(calls)
        self._ids: set[str] = set()
        lengths = [call.values["length"] for call in calls if "length" in call.values]
        self._usual_length: float | None = statistics.median_low(lengths) if lengths else None
        self._has_berths = any("preferred_berth" in call.values for call in calls)
        self._first_row = {call.row: ship[0].row for ship in calls_by_ship(calls) for call in ship}
        self._ships: dict[int, str] = {}
        self._assumed: dict[str, set[int]] = defaultdict(set)
        self.former_values: dict[str, dict[str, float]] = {}

    def vessel(self, call: Call) -> dict[str, Any]:
        """Return the data of a call's vessel, with a unique id. Raises CallError."""
        values = call.values
        length = values.get("length") or self._assumed_length(call)
        fewest_for_length, most = self._crane_range(call, length)
        fewest = fewest_for_length if "length" in values else self._fewest_for_any_length(call, fewest_for_length)
        if "draft" not in values and any(berth.depth or berth.depths for berth in self._rules.berths):
            self._assume(call, "no draft is given, so every berth was taken to be deep enough")
        if "preferred_berth" not in values and self._has_berths:
            self._assume(call, "no berth is given, so none is preferred")
        if "due" not in values:
            self._assume(call, "no departure is given, so no delay is charged")
        pin = {
            key: values[f"pinned_{key}"] for key in ("berth", "metre", "start", "cranes") if f"pinned_{key}" in values
        }
        work = {"crane_hours": self._crane_hours(call, (fewest + most) / 2), "min_cranes": fewest, "max_cranes": most}
        given = {key: values[key] for key in _COPIED_FIELDS if key in values}
        name = self._id(call)
        if fewest != fewest_for_length:
            former_work = self._crane_hours(call, (fewest_for_length + most) / 2)
            self.former_values[name] = {"min_cranes": int(fewest_for_length), "crane_hours": former_work}
        ship = self._ships.setdefault(self._first_row[call.row], name)
        own = {"pinned": pin or None, "ship": None if ship == name else ship}
        return {"id": name, "length": length, **work, **given, **own}

    def _assume(self, call: Call, assumption: str) -> None:
        self._assumed[assumption].add(call.row)

    def log_assumptions(self) -> None:
        for assumption, rows in self._assumed.items():
            where = "all calls" if len(rows) == self._count else f"row{'s' * (len(rows) > 1)} {some_of(sorted(rows))}"
            log_notice(f"{self._path}, {where}: {assumption}.")

    def _id(self, call: Call) -> str:
        name, voyage = call.values["vessel"], call.values.get("voyage")
        chosen = first = f"{name} {voyage}" if voyage else str(name)
        number = 1
        while chosen in self._ids:
            chosen = f"{first} ({(number := number + 1)})"
        self._ids.add(chosen)
        if chosen != first:
            self._assume(call, "the vessel has called before, so its name got a number")
        return chosen

    def _assumed_length(self, call: Call) -> float:
        if is_continuous(self._rules.berths):
            if self._usual_length is None:
                raise CallError("length", "has no length, which a vessel at a continuous berth needs")
            self._assume(call, f"no length is given, so the list's median was taken, {self._usual_length:g} m")
            return self._usual_length
        length = min(berth.length or 1 for berth in self._rules.berths)
        self._assume(call, f"no length is given, so that of the shortest berth was taken, {length:g} m")
        return length

    def _crane_range(self, call: Call, length: float) -> tuple[float, float]:
        fewest, most = call.values.get("cranes", (None, None))
        fewest, most = call.values.get("min_cranes", fewest), call.values.get("max_cranes", most)
        if fewest and most:
            return fewest, most
        if not self._rules.crane_ranges:
            raise CallError("min_cranes", f"has no crane range, and {self._terminal.path} has no crane_ranges")
        fitting = [one for one in self._rules.crane_ranges if length <= one.up_to_length]
        if not fitting and ("length" not in call.values or Actual(**call.values.get("actual", {})).has_begun):
            fitting = [max(self._rules.crane_ranges, key=lambda one: one.up_to_length)]
        if not fitting:
            raise CallError("length", f"{length:g} m is longer than any of the crane_ranges in {self._terminal.path}")
        usual = min(fitting, key=lambda one: one.up_to_length)
        rule = "is the terminal's for that length" if "length" in call.values else _RANGE_WITHOUT_LENGTH
        self._assume(call, f"the crane range {rule}")
        return fewest or min(usual.min_cranes, most or usual.min_cranes), most or max(usual.max_cranes, fewest or 0)

    def _fewest_for_any_length(self, call: Call, fewest: float) -> float:
        """Lower the minimum to the terminal's least, so that a length that was only assumed forces no cranes."""
        if "min_cranes" in call.values or "cranes" in call.values:
            return fewest
        return min(fewest, *(one.min_cranes for one in self._rules.crane_ranges))

    def _crane_hours(self, call: Call, cranes: float) -> float:
        values, rate, stay = call.values, self._rules.moves_per_crane_hour, self._scheduled_stay(call)
        if "crane_hours" in values:
            return float(values["crane_hours"])
        if "moves" in values:
            if rate is None:
                raise CallError(
                    "moves", f"to make crane-hours of moves, {self._terminal.path} needs moves_per_crane_hour"
                )
            self._assume(call, f"crane-hours are the moves at {rate:g} an hour")
            return float(values["moves"] / rate)
        if not stay:
            raise CallError("moves", "has no crane-hours, no moves and no scheduled stay from which to tell its work")
        self._assume(
            call, "no moves are given, so crane-hours are the scheduled stay times the middle of the crane range"
        )
        # The instance's own checks will name a faulty exponent.
        exponent = self._terminal.settings.get("crane_interference")
        return stay * float(cranes**exponent if isinstance(exponent, float) and 0 < exponent < 1 else cranes)

    def _scheduled_stay(self, call: Call) -> float | None:
        """Return the hours from arrival to due, or None without a due time."""
        if (due := call.values.get("due")) is None:
            return None
        arrival, zone = call.values["arrival"], self._terminal.settings.get("time_zone")
        try:
            calendar = Calendar.around(arrival, 60, zone and str(zone))
            begin, end = calendar.hours(arrival), calendar.hours(due)
        except (ValueError, OverflowError):
            # The instance's own checks will name the faulty time.
            return 1.0
        if not 0 <= end - begin <= LONGEST_STAY_HOURS:
            relation = "before" if end < begin else "more than a year after"
            raise CallError("due", f"{calendar.show(end)} is {relation} the arrival, {calendar.show(begin)}")
        return end - begin
