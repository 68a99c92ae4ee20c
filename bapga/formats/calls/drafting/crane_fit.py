"""Fits crane ranges, crane speed and the time step to a list, so that plans keep its ships as long as it does."""

import math
import statistics
from typing import NamedTuple

from bapga.formats.calls.drafting.listed_stays import listed_stay
from bapga.formats.calls.rows import Call

USUAL_MOVES_PER_CRANE_HOUR = 25
MOST_CRANES_ON_A_SHIP = 8

# A stay of this many times the median is a lay-up or an error, and says nothing about the cranes.
_LAY_UP = 5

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
        self.by_length = _fitted([*_BY_LENGTH[:-1], _BY_LENGTH[-1]._replace(up_to=longest)], "length", counted)
        lacks_lengths = any("moves" in call.values and "length" not in call.values for call in calls)
        without = [call for call in counted if "length" not in call.values]
        self.by_moves = _fitted(_BY_MOVES, "moves", without) if lacks_lengths else []
        self.speed = self._speed_for(counted) if counted else USUAL_MOVES_PER_CRANE_HOUR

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

    def _speed_for(self, calls: list[Call]) -> float:
        step, listed = self.step_minutes / 60, sum(map(listed_stay, calls))
        loads = [call.values["moves"] / self.most_cranes(call) / step for call in calls]

        def misfit(speed: float) -> tuple[float, float]:
            planned = step * sum(math.ceil(load / speed - 1e-9) for load in loads)
            return abs(planned - listed), abs(speed - USUAL_MOVES_PER_CRANE_HOUR)

        return min(_SPEEDS, key=misfit)


def _class_of(figure: float, classes: list[Class]) -> Class:
    return next((one for one in classes if figure <= one.up_to), classes[-1])


def _fitted(classes: list[Class], field: str, calls: list[Call]) -> list[Class]:
    """Give each class the cranes that do its calls' moves in their stays at a usual speed."""
    fitted: list[Class] = []
    for usual in classes:
        own = [call for call in calls if field in call.values and _class_of(call.values[field], classes) is usual]
        if own:
            pace = sum(call.values["moves"] for call in own) / sum(map(listed_stay, own))
            most = min(MOST_CRANES_ON_A_SHIP, max(1, round(pace / USUAL_MOVES_PER_CRANE_HOUR)))
            fitted.append(Class(usual.up_to, min(usual.fewest, math.ceil(most / 2)), most))
        else:
            fitted.append(usual._replace(most=max(usual.most, *(one.most for one in fitted), 0)))
    return fitted


def _step_for(stays: list[float]) -> int:
    def rounding(minutes: int) -> float:
        return sum(math.ceil(stay * 60 / minutes - 1e-9) * minutes / 60 - stay for stay in stays)

    return next((one for one in _STEPS_MINUTES if rounding(one) <= _MOST_ROUNDING * sum(stays)), _STEPS_MINUTES[-1])
