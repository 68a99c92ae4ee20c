"""Works out what a call needs: its cranes and crane-hours, or else only its place for its stay."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from bapga.formats.calls.rows import Call
from bapga.formats.calls.terminal import LONGEST_STAY_HOURS, CraneLimits, CraneRange, Terminal
from bapga.formats.sheets.faults import CellError
from bapga.model.calendar import Calendar, parse_time
from bapga.model.instance import Actual
from bapga.model.shifts import working_share
from bapga.model.stay import steps_of
from bapga.model.vessel import IDLE_KEYS

# No container ship or barge that quay cranes work is shorter than this, in metres.
SHORTEST_CARGO_SHIP = 35

_RANGE_WITHOUT_LENGTH = "runs from the terminal's fewest for any ship to its most for the length taken"
_OWN_WORK = ("moves", "crane_hours")
_OWN_CRANES = ("cranes", "min_cranes", "max_cranes")


class CallError(CellError):
    """A call cannot be turned into a vessel, because of `field`."""

    def __init__(self, field: str, message: str, remedy: str = "") -> None:
        super().__init__(message, remedy)
        self.field = field


def _completed(fewest: float | None, most: float | None, usual: CraneLimits) -> tuple[float, float]:
    return fewest or min(usual.min_cranes, most or usual.min_cranes), most or max(usual.max_cranes, fewest or 0)


class WorkRules:
    """A terminal's rules for the work and the stay of calls. `assume` is told each assumption about a call."""

    def __init__(self, terminal: Terminal, assume: Callable[[Call, str], None]) -> None:
        self._terminal, self._rules, self._assume = terminal, terminal.rules, assume
        self._default = terminal.rules.default_call

    def _idle_hours(self, call: Call) -> float:
        """Return the hours that mooring and unmooring take in a plan, where each is rounded up to time steps."""
        pace, step = self._terminal.pace, self._terminal.pace.time_step_minutes / 60
        return sum(steps_of(call.values.get(key, getattr(pace, key)), step) * step for key in IDLE_KEYS)

    def with_stay(self, call: Call) -> Call:
        """Return the call with its `stay_hours`, and with a `due` if a stay stands in for it. Raises CallError."""
        values = call.values
        if stay := self._scheduled_stay(call):
            return call._replace(values=values | {"stay_hours": stay})
        has_work = not values.keys().isdisjoint(_OWN_WORK)
        # A departure that equals the arrival is a placeholder. With its work known, a call keeps what its row says.
        if has_work and ("due" in values or not self._default.stay_hours):
            return call
        values = {key: value for key, value in values.items() if key != "due"}
        if "stay_hours" not in values and (stay := self._default.stay_hours):
            self._assume(call, f"no stay is given, so default_call's was taken, {stay:g} hours")
        if stay := values.get("stay_hours", stay):
            if stay > LONGEST_STAY_HOURS:
                raise CallError("stay_hours", f"{stay:g} hours is more than a year")
            values |= {"stay_hours": stay, "due": self._hours_after(values["arrival"], stay)}
        return call._replace(values=values)

    def _hours_after(self, arrival: Any, hours: float) -> Any:
        if not isinstance(arrival, datetime):
            return arrival + hours
        try:
            calendar = Calendar.around(arrival, 60, self._terminal.time_zone)
            return calendar.time(calendar.hours(arrival) + hours)
        except (ValueError, OverflowError):
            # The instance's own checks will name the faulty time.
            return arrival

    def _scheduled_stay(self, call: Call) -> float | None:
        """Return the hours from arrival or berthing to due, or None without a due time."""
        if (due := call.values.get("due")) is None:
            return None
        arrival = call.values["arrival"]
        try:
            calendar = Calendar.around(arrival, 60, self._terminal.time_zone)
            begin, end = calendar.hours(parse_time(arrival)), calendar.hours(parse_time(due))
        except (ValueError, OverflowError):
            # The instance's own checks will name the faulty time.
            return 1.0
        if not 0 <= end - begin <= LONGEST_STAY_HOURS:
            relation = "before" if end < begin else "more than a year after"
            raise CallError(
                "due", f"{calendar.show(end)} is {relation} the arrival, {calendar.show(begin)}", "mend the time"
            )
        return end - begin - call.listed_wait

    def hours_without_cranes(self, call: Call) -> float | None:
        """Return the stay of a call that needs no cranes, or None for one that does. Raises CallError."""
        if not (reason := self._reason_for_no_cranes(call)):
            return None
        if not (stay := call.values.get("stay_hours")):
            remedy = f"set default_call = {{ stay_hours = 12 }} in {self._terminal.path}"
            raise CallError("due", "needs no cranes, but has no scheduled stay for which to hold its place", remedy)
        self._assume(call, f"{reason}, so the call just holds its place for its stay")
        return float(stay)

    def _reason_for_no_cranes(self, call: Call) -> str | None:
        values, cranes = call.values, self._terminal.settings.get("cranes")
        if values.get("no_cranes"):
            return "the row matches no_cranes"
        if cranes == 0:
            return "the terminal has no cranes"
        if not values.keys().isdisjoint(_OWN_CRANES):
            return None
        if "length" in values and (usual := self._usual_range(values["length"])) and not usual.max_cranes:
            return "the crane range for that length is 0"
        if not values.keys().isdisjoint(_OWN_WORK):
            return None
        default_work = self._default.moves if self._default.crane_hours is None else self._default.crane_hours
        reasons = {
            "the list gives it 0 cranes": not {"cranes", "max_cranes", "crane_hours"}.isdisjoint(
                values.get("zeros", ())
            ),
            "its type of ship needs no quay cranes": values.get("is_craneless_type"),
            f"it has no moves and is under {SHORTEST_CARGO_SHIP} m": values.get("length", 999) < SHORTEST_CARGO_SHIP,
            "default_call gives it no work": default_work == 0,
            "the terminal has no cranes": cranes is None and not self._rules.crane_ranges,
        }
        return next((reason for reason, holds in reasons.items() if holds), None)

    def _usual_range(self, length: float, *, with_cranes: bool = False) -> CraneRange | None:
        ranges = (one for one in self._rules.crane_ranges if one.max_cranes or not with_cranes)
        return min(
            (one for one in ranges if length <= one.up_to_length), key=lambda one: one.up_to_length, default=None
        )

    def crane_range(self, call: Call, length: float) -> tuple[float, float]:
        """Return the fewest and most cranes of a call with this length. Raises CallError."""
        fewest, most = call.values.get("cranes", (None, None))
        fewest, most = call.values.get("min_cranes", fewest), call.values.get("max_cranes", most)
        if fewest and most:
            return fewest, most
        if "length" not in call.values and "moves" in call.values and self._rules.cranes_by_moves:
            by_moves = sorted(self._rules.cranes_by_moves, key=lambda one: one.up_to_moves)
            own = next((one for one in by_moves if call.values["moves"] <= one.up_to_moves), by_moves[-1])
            self._assume(call, "the crane range is the terminal's for those moves")
            return _completed(fewest, most, own)
        if not (ranges := [one for one in self._rules.crane_ranges if one.max_cranes]):
            raise CallError("min_cranes", f"has no crane range, and {self._terminal.path} has no crane_ranges")
        usual = self._usual_range(length, with_cranes=True)
        if not usual and ("length" not in call.values or Actual(**call.values.get("actual", {})).has_begun):
            usual = max(ranges, key=lambda one: one.up_to_length)
        if not usual:
            message = f"{length:g} m is longer than any of the crane_ranges in {self._terminal.path}"
            raise CallError("length", message, "add a range")
        rule = "is the terminal's for that length" if "length" in call.values else _RANGE_WITHOUT_LENGTH
        self._assume(call, f"the crane range {rule}")
        return _completed(fewest, most, usual)

    def fewest_for_any_length(self, call: Call, fewest: float) -> float:
        """Lower the minimum to the terminal's least, so that a length that was only assumed forces no cranes."""
        if (
            "min_cranes" in call.values
            or "cranes" in call.values
            or ("moves" in call.values and self._rules.cranes_by_moves)
        ):
            return fewest
        return min(fewest, *(one.min_cranes for one in self._rules.crane_ranges if one.min_cranes))

    def crane_hours(self, call: Call, fewest: float, most: float) -> float:
        """Return the work of a call with this crane range. Raises CallError."""
        values, default = call.values, self._default
        if "crane_hours" in values:
            return float(values["crane_hours"])
        if "moves" in values:
            return self._hours_for(call, values["moves"])
        if "moves" in values.get("zeros", ()):
            self._assume(call, "0 moves were taken as not known yet; no_cranes in the terminal file can say otherwise")
        if default.crane_hours:
            self._assume(call, f"no moves are given, so default_call's {default.crane_hours:g} crane-hours were taken")
            return default.crane_hours
        if default.moves:
            self._assume(call, f"no moves are given, so default_call's {default.moves:g} were taken")
            return self._hours_for(call, default.moves)
        if not (stay := values.get("stay_hours")):
            raise CallError(
                "moves",
                "has no crane-hours, no moves and no scheduled stay from which to tell its work",
                f"set default_call = {{ moves = 600 }} or {{ stay_hours = 18 }} in {self._terminal.path}",
            )
        cranes, part = (most, "top") if self._rules.stay_cranes == "most" else ((fewest + most) / 2, "middle")
        pace, idle = self._terminal.pace, self._idle_hours(call)
        less = ["its mooring"] * bool(idle) + ["the times without work"] * (working_share(pace.shifts) < 1)
        hours = "the scheduled stay" + f", less {' and '.join(less)}," * bool(less)
        self._assume(call, f"no moves are given, so crane-hours are {hours} times the {part} of the crane range")
        return float(max(stay / 2, stay - idle) * working_share(pace.shifts) * cranes**pace.crane_interference)

    def _hours_for(self, call: Call, moves: float) -> float:
        if (rate := call.values.get("moves_per_crane_hour", self._rules.moves_per_crane_hour)) is None:
            raise CallError("moves", f"to make crane-hours of moves, {self._terminal.path} needs moves_per_crane_hour")
        self._assume(call, f"crane-hours are the moves at {rate:g} an hour")
        return float(moves / rate)
