"""How long a list's calls stay, and which are in port together."""

import heapq
import math
from collections.abc import Callable

from bapga.formats.calls.repeats import SHIFTING_HOURS
from bapga.formats.calls.rows import Call
from bapga.formats.calls.terminal import LONGEST_STAY_HOURS


def listed_stay(call: Call) -> float:
    """Return the hours that the list gives a call, or 0 if they are missing or cannot be right."""
    stay = call.hour("due") - call.hour("arrival") if "due" in call.values else call.values.get("stay_hours", 0)
    return stay - call.listed_wait if 0 < stay <= LONGEST_STAY_HOURS else 0


class Occupancy:
    """Sums a figure over the calls that are in port together. Calls must be in order of berthing.

    A call without a stay is taken to have `usual_stay`. `is_planned` tells the calls of the period to plan.
    """

    def __init__(self, usual_stay: float, is_planned: Callable[[Call], bool]) -> None:
        self._usual_stay, self.is_planned = usual_stay, is_planned

    def span(self, call: Call) -> tuple[float, float]:
        """Return the hours from and to which a call has its place. Less overlap than an hour is a change-over."""
        begin, stay = call.hour("arrival") + call.listed_wait, listed_stay(call) or self._usual_stay
        return begin, begin + max(stay / 2, stay - SHIFTING_HOURS)

    def at_arrivals(self, calls: list[Call], figure: Callable[[Call], float]) -> list[float]:
        sums, total, leaving = [], 0.0, list[tuple[float, float]]()
        for call, (begin, end) in zip(calls, map(self.span, calls), strict=True):
            while leaving and leaving[0][0] <= begin:
                total -= heapq.heappop(leaving)[1]
            heapq.heappush(leaving, (end, figure(call)))
            sums.append(total := total + figure(call))
        return sums

    def peak(self, calls: list[Call], figure: Callable[[Call], float]) -> float:
        return self.highest(calls, self.at_arrivals(calls, figure))

    def highest(self, calls: list[Call], figures: list[float]) -> float:
        """Return the highest figure of a planned call, or that which a twentieth of all exceed, if that is more.

        The worst overlaps of a long history are its errors.
        """
        planned = (figure for call, figure in zip(calls, figures, strict=True) if self.is_planned(call))
        return max([sorted(figures)[math.ceil(0.95 * len(figures)) - 1], *planned])
