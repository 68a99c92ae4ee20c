"""Makes the mode table: every range of positions and crane count that each vessel may use."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from bapga.engines.base.arrays import Floats, Records
from bapga.engines.general.axis import Axis
from bapga.engines.general.problem import MODE
from bapga.engines.rules.tariff import Tariff
from bapga.engines.rules.time_grid import ON_GRID, TimeGrid
from bapga.errors import TooLargeError
from bapga.model.fit import usable_berths
from bapga.model.instance import Instance, Pin, Vessel
from bapga.model.mooring import mark_ranges
from bapga.model.replan import Replan

MOST_MODES = 2_000_000

# Handling that is longer than this is refused later, but must not overflow meanwhile.
_LONGEST_STEPS = 2**28


class ModeMaker:
    """Makes the modes of an instance whose times are in hours."""

    def __init__(self, instance: Instance, grid: TimeGrid, axis: Axis, tariff: Tariff, replan: Replan) -> None:
        self._instance, self._grid, self._axis, self._tariff, self._replan = instance, grid, axis, tariff, replan

    def table(self, vessels: Records) -> Records:
        """Return the MODE records, and point the VESSEL records at them. Raises TooLargeError."""
        rows: list[tuple[Any, ...]] = []
        for row, call in enumerate(self._instance.vessels):
            vessels["first_mode"][row] = len(rows)
            rows += self._modes(row, call)
            vessels["end_mode"][row] = len(rows)
            if len(rows) > MOST_MODES:
                raise TooLargeError(
                    f"with a continuous berth, the limit is {MOST_MODES:,} combinations of vessel, berth and cranes"
                )
        modes = np.array(rows, MODE)
        modes["row"] = np.arange(len(modes))
        _set_ideal_positions(modes)
        return modes

    def _modes(self, row: int, call: Vessel) -> Iterator[tuple[Any, ...]]:
        axis, tariff, earlier = self._axis, self._tariff, self._replan.earlier.get(call.id)
        rates = {name: float(values[row]) for name, values in tariff.rates.items()}
        for berth, first, last in self._ranges(call):
            name, offset = self._instance.berths[berth].id, int(axis.first_cell[berth])
            distance = abs(tariff.berth_position[berth] - tariff.preferred[row])
            cost = 0.0 if math.isnan(distance) else rates["deviation"] * distance
            preferred = usual = 0.0, 0.0
            if tariff.metre_berth[row] == berth:
                preferred = axis.cell(berth, call.preferred_metre or 0), rates["displacement"] * axis.step
            if earlier and earlier.berth != name:
                cost += self._replan.berth_change
            elif earlier and earlier.metre is not None and axis.is_continuous[berth]:
                usual = axis.cell(berth, earlier.metre), self._replan.metre_change * axis.step
            width = axis.width(berth, call.length or 0)
            hull = (call.length or 0) / axis.step if axis.is_continuous[berth] else width
            for cranes, steps, billed in self._handling(call, name):
                costs = cost + rates["crane"] * billed, hull, *preferred, *usual, 0.0
                yield *costs, berth, cranes, steps, width, offset + first, offset + last, 0, 0

    def _ranges(self, call: Vessel) -> Iterator[tuple[int, int, int]]:
        """Yield each berth that the vessel may use, with the first and last mark of each run that it fits there."""
        step, metre = self._axis.step, (call.pinned or Pin()).metre
        for index, berth in usable_berths(self._instance.berths, call, step):
            if not berth.continuous:
                yield index, 0, 0
            elif metre is None:
                yield from ((index, first, last) for first, last in mark_ranges(berth, call, step))
            else:
                yield index, round(metre / step), round(metre / step)

    def _handling(self, call: Vessel, berth: str) -> list[tuple[int, int, float]]:
        """Return the crane counts, most first, each with its steps and billed crane-hours.

        A count is left out if a smaller one is as fast.
        """
        step_hours, exponent = self._grid.step_hours, self._tariff.interference

        def steps_for(hours: float) -> int:
            return min(_LONGEST_STEPS, max(1, math.ceil((hours - ON_GRID) / step_hours)))

        if call.handling_hours is not None:
            return [(0, steps_for(call.handling_hours[berth]), 0.0)]
        pinned, work = (call.pinned or Pin()).crane_count, call.crane_hours or 0
        most = min(call.max_cranes or 0, self._instance.cranes or 0)
        options: list[tuple[int, int, float]] = []
        for cranes in [pinned] if pinned else range(call.min_cranes or 1, most + 1):
            steps = steps_for(work / cranes**exponent)
            if not options or steps < options[-1][1]:
                is_by_work = self._tariff.billed_work is not None
                options.append(
                    (cranes, steps, work * cranes ** (1 - exponent) if is_by_work else cranes * steps * step_hours)
                )
        return options[::-1]


def _set_ideal_positions(modes: Records) -> None:
    """Set each mode's cheapest position. The cost is convex, so that is next to a kink or at an end of the range."""
    kinks = [rounded(modes[name]) for name in ("preferred", "usual") for rounded in (np.floor, np.ceil)]
    positions = np.clip(kinks, modes["low"], modes["high"])
    costs = place_costs(modes, positions)
    modes["ideal"] = positions[costs.argmin(axis=0), np.arange(len(modes))]
    modes["least_place_cost"] = costs.min(axis=0)


def place_costs(modes: Records, positions: Floats) -> Floats:
    """Return the costs of positions that have a column for each mode."""
    displacement = modes["displacement_rate"] * np.abs(positions - modes["preferred"])
    return np.asarray(displacement + modes["move_rate"] * np.abs(positions - modes["usual"]))
