"""Fits crane ranges, crane speed, mooring time and the time step, so that plans keep ships as long as their list."""

import math
import statistics
from typing import NamedTuple

from bapga.formats.calls.drafting.listed_stays import listed_stay
from bapga.formats.calls.rows import Call

USUAL_MOVES_PER_CRANE_HOUR = 25
MOST_CRANES_ON_A_SHIP = 8

# A stay of this many times the median is a lay-up or an error, and says nothing about the cranes.
_LAY_UP = 5

# Mooring is fitted to a sample of the calls, if there are enough, and only if the stays then miss clearly less.
_FEWEST_FOR_MOORING, _MOST_TRIED, _CLEARLY_BETTER = 8, 200, 0.97
_MOST_IDLE_HOURS, _MOST_IDLE_SHARE = 4, 0.3

_SPEEDS = [halves / 2 for halves in range(2, 201)]

# The longest step is taken by which rounding up lengthens the stays by no more than this share.
_STEPS_MINUTES, _MOST_ROUNDING = (60, 30, 15), 0.07


class Class(NamedTuple):
    """The crane range of the ships up to a length, or up to a number of moves."""

    up_to: float
    fewest: int
    most: int


_BY_LENGTH = [Class(200, 1, 2), Class(300, 2, 4), Class(400, 4, 6)]
_BY_MOVES = [Class(400, 1, 2), Class(800, 1, 2), Class(1500, 2, 3), Class(2500, 2, 4), Class(5000, 3, 5)]


class CraneFit:
    """The keys that decide how long a call stays. They are the usual ones unless the list `has_evidence`.

    A plan gives a ship its most cranes when they are free, so those and the speed must match the listed stays.
    """

    def __init__(self, calls: list[Call], default_length: float) -> None:
        self._default_length = default_length
        worked = [call for call in calls if listed_stay(call) and self._needs_cranes(call)]
        usual = statistics.median(map(listed_stay, worked)) if worked else 0
        worked = [call for call in worked if listed_stay(call) <= _LAY_UP * usual]
        counted = [call for call in worked if "moves" in call.values and "crane_hours" not in call.values]
        self.has_evidence, self.step_minutes = bool(counted), _step_for(list(map(listed_stay, worked)))
        longest = max(_BY_LENGTH[-1].up_to, *(10 * math.ceil(call.values.get("length", 0) / 10) for call in calls))
        self._classes = [*_BY_LENGTH[:-1], _BY_LENGTH[-1]._replace(up_to=longest)]
        self._lacks_lengths = any("moves" in call.values and "length" not in call.values for call in calls)
        self._fit(counted, self._idle_steps_for(counted[:: 1 + len(counted) // _MOST_TRIED], usual))

    def _fit(self, calls: list[Call], idle_steps: int) -> float:
        """Set the keys for so many steps at the berth without work, and return by how much the stays then miss."""
        step = self.step_minutes / 60
        self.mooring_hours, self.unmooring_hours = step * math.ceil(idle_steps / 2), step * (idle_steps // 2)
        worked = [(call, max(listed_stay(call) / 2, listed_stay(call) - step * idle_steps)) for call in calls]
        without = [(call, hours) for call, hours in worked if "length" not in call.values]
        self.by_length = _fitted(self._classes, "length", worked)
        self.by_moves = _fitted(_BY_MOVES, "moves", without) if self._lacks_lengths else []
        loads = [(call.values["moves"] / self.most_cranes(call) / step, listed_stay(call)) for call in calls]

        def misses(speed: float) -> list[float]:
            return [step * (math.ceil(load / speed - 1e-9) + idle_steps) - stay for load, stay in loads]

        self.speed = min(_SPEEDS, key=lambda speed: (abs(sum(misses(speed))), abs(speed - USUAL_MOVES_PER_CRANE_HOUR)))
        return sum(map(abs, misses(self.speed)))

    def _idle_steps_for(self, calls: list[Call], usual_stay: float) -> int:
        """Return the steps that every stay has beyond its work. Small calls show them, by staying long."""
        if len(calls) < _FEWEST_FOR_MOORING:
            return 0
        most = math.floor(min(_MOST_IDLE_HOURS, _MOST_IDLE_SHARE * usual_stay) * 60 / self.step_minutes)
        misses = [self._fit(calls, steps) for steps in range(most + 1)]
        return misses.index(min(misses)) if min(misses) < _CLEARLY_BETTER * misses[0] else 0

    def _needs_cranes(self, call: Call) -> bool:
        return not call.values["is_craneless_type"] or "moves" in call.values

    def most_cranes(self, call: Call) -> float:
        values = call.values
        if not self._needs_cranes(call):
            return 0
        if "length" not in values and "moves" in values:
            usual = _class_of(values["moves"], self.by_moves)
        else:
            usual = _class_of(values.get("length", self._default_length), self.by_length)
        fewest, most = values.get("cranes", (0, usual.most))
        return float(max(values.get("max_cranes", most), values.get("min_cranes", fewest)))


def _class_of(figure: float, classes: list[Class]) -> Class:
    return next((one for one in classes if figure <= one.up_to), classes[-1])


def _fitted(classes: list[Class], field: str, worked: list[tuple[Call, float]]) -> list[Class]:
    """Give each class the cranes that do its calls' moves in their hours of work at a usual speed."""
    fitted: list[Class] = []
    for usual in classes:
        own = [
            (call, hours)
            for call, hours in worked
            if field in call.values and _class_of(call.values[field], classes) is usual
        ]
        if own:
            pace = sum(call.values["moves"] for call, _ in own) / sum(hours for _, hours in own)
            most = min(MOST_CRANES_ON_A_SHIP, max(1, round(pace / USUAL_MOVES_PER_CRANE_HOUR)))
            fitted.append(Class(usual.up_to, min(usual.fewest, math.ceil(most / 2)), most))
        else:
            fitted.append(usual._replace(most=max(usual.most, *(one.most for one in fitted), 0)))
    return fitted


def _step_for(stays: list[float]) -> int:
    def rounding(minutes: int) -> float:
        return sum(math.ceil(stay * 60 / minutes - 1e-9) * minutes / 60 - stay for stay in stays)

    return next((one for one in _STEPS_MINUTES if rounding(one) <= _MOST_ROUNDING * sum(stays)), _STEPS_MINUTES[-1])
