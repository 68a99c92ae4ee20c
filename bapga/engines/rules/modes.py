"""Makes the mode table: every range of positions and crane count that each vessel may use."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from bapga.engines.base.arrays import NEVER, Floats, Ints, Record, Records, record_type
from bapga.engines.base.jit import inner, kernel
from bapga.engines.rules.axis import Axis
from bapga.engines.rules.tables import MODE, ON_MARK, UNPLACED, Problem
from bapga.engines.rules.tariff import Tariff
from bapga.errors import TooLargeError
from bapga.model.fit import usable_berths
from bapga.model.instance import Instance, Vessel
from bapga.model.reach import Quayside
from bapga.model.replan import Replan
from bapga.model.stay import crane_range, handling_steps, has_rosters, idle_steps, least_rate
from bapga.model.vessel import NO_PIN

# The most modes of a search; and where every crane count is kept, the most ranges of positions and the most modes.
MOST_MODES, MOST_PLACES, MOST_WITH_EVERY_COUNT = 2_000_000, 2_000_000, 20_000_000

# Handling that is longer than this is refused later, but must not overflow meanwhile.
_LONGEST_STEPS = 2**28

# A way to work a vessel. Its duration is 0 if the handling is fixed, and so depends on the berth.
_WORK = record_type("cost", "cranes duration")


class ModeMaker:
    """Makes the modes of an instance whose times are in hours.

    A crane count is left out if a smaller one is as fast, unless `keeps_every_count`. With `only`, which has a BERTHING
    record for each vessel, that is its one mode.
    """

    def __init__(
        self,
        instance: Instance,
        axis: Axis,
        replan: Replan,
        *,
        keeps_every_count: bool = False,
        only: Records | None = None,
    ) -> None:
        self._instance, self._axis, self._tariff, self._replan = instance, axis, Tariff.of(instance), replan
        self._keeps_every_count, self._only = keeps_every_count, only
        self._quayside = Quayside(instance)

    def table(self, vessels: Records) -> Records:
        """Return the MODE records, and point the VESSEL records at them. Raises TooLargeError."""
        if has_rosters(self._instance):
            return self._rostered_table(vessels)
        places, works, sizes, total = list[Any](), list[Any](), list[tuple[int, int]](), 0
        for row, call in enumerate(self._instance.vessels):
            places += (own_places := list(self._places(row, call, 0)))
            works += (own_works := self._works(row, call))
            sizes.append((len(own_places), len(own_works)))
            self._refuse_too_many(len(places), total := total + len(own_places) * len(own_works))
        place_count, work_count = np.array(sizes).T
        vessels["end_mode"] = np.cumsum(place_count * work_count)
        vessels["first_mode"] = vessels["end_mode"] - place_count * work_count
        modes = np.array(places, MODE).repeat(work_count.repeat(place_count))
        owner = np.arange(len(vessels)).repeat(place_count * work_count)
        turn = (np.arange(total) - vessels["first_mode"][owner]) % work_count[owner]
        work = np.array(works, _WORK)[(np.cumsum(work_count) - work_count)[owner] + turn]
        return _completed(modes, work)

    def _rostered_table(self, vessels: Records) -> Records:
        """Each crane count has ranges of its own, within the cranes' reach."""
        places, works = list[Any](), list[Any]()
        for row, call in enumerate(self._instance.vessels):
            vessels["first_mode"][row], own = len(places), self._rostered_works(row, call)
            reached = [(place, work) for work in own for place in self._places(row, call, work[1])]
            # A vessel that no crane reaches still needs a mode, for the message that names it.
            for place, work in reached or [(place, own[-1]) for place in self._places(row, call, 0)]:
                places.append(place)
                works.append(work)
            vessels["end_mode"][row] = len(places)
            self._refuse_too_many(len(places), len(places))
        return _completed(np.array(places, MODE), np.array(works, _WORK))

    def _rostered_works(self, row: int, call: Vessel) -> list[tuple[float, int, int]]:
        """Variable cranes have one way of work. Where the bill depends on the roster, the cost is its least."""
        instance = self._instance
        if call.handling_hours is not None or not (instance.shifts or instance.crane_assignment == "variable"):
            return self._works(row, call)
        cost = self._tariff.rates["crane"][row] * (call.crane_hours or 0) * least_rate(instance)
        if instance.crane_assignment == "fixed":
            return [(cost, cranes, steps) for _, cranes, steps in self._works(row, call)]
        counts = [*crane_range(instance, call), *(count for _, count in (call.pinned or NO_PIN).cranes_from or ())]
        return [(cost, min(counts) * (call.id not in self._replan.at_work), self._steps(call, "", max(counts)))]

    def _refuse_too_many(self, places: int, modes: int) -> None:
        if self._keeps_every_count and places > MOST_PLACES:
            raise TooLargeError(f"for a robust plan, the limit is {MOST_PLACES:,} combinations of vessel and berth")
        if modes > (most := MOST_WITH_EVERY_COUNT if self._keeps_every_count else MOST_MODES):
            raise TooLargeError(f"for this terminal, the limit is {most:,} combinations of vessel, berth and cranes")

    def _places(self, row: int, call: Vessel, cranes: int) -> Iterator[tuple[Any, ...]]:
        """Yield a MODE record without cranes for each range of positions that so many cranes reach."""
        axis, tariff, earlier = self._axis, self._tariff, self._replan.movable_stay(call.id)
        idle = idle_steps(self._instance, call)
        for berth, first, last in self._ranges(row, call, cranes):
            name, offset = self._instance.berths[berth].id, int(axis.first_cell[berth])
            distance = abs(tariff.berth_position[berth] - tariff.preferred[row])
            cost = 0.0 if math.isnan(distance) else tariff.rates["deviation"][row] * distance
            preferred = usual = 0.0, 0.0
            if tariff.metre_berth[row] == berth:
                preferred = axis.cell(berth, call.preferred_metre or 0), tariff.rates["displacement"][row] * axis.step
            if earlier and earlier.berth != name:
                cost += self._replan.berth_change
            elif earlier and earlier.metre is not None and axis.is_continuous[berth]:
                usual = axis.cell(berth, earlier.metre), self._replan.metre_change * axis.step
            hull = (call.length or 0) / axis.step if axis.is_continuous[berth] else NEVER
            steps, width = self._steps(call, name, 0) if call.handling_hours else 0, axis.width(berth, call.length or 0)
            if call.id in self._replan.at_work:
                # It lies where it does, whatever is closed there, and may reach into one more cell.
                hull, beyond = -NEVER, ((call.pinned or NO_PIN).metre or 0) - first * axis.step
                width = min(axis.width(berth, (call.length or 0) + beyond), axis.first_cell[berth + 1] - offset - first)
            yield (
                cost,
                hull,
                *preferred,
                *usual,
                0.0,
                berth,
                0,
                *idle,
                steps,
                width,
                offset + first,
                offset + last,
                0,
                0,
            )

    def _ranges(self, row: int, call: Vessel, cranes: int) -> Iterator[tuple[int, int, int]]:
        """Yield each berth that the vessel may use, with the first and last mark of each run that it fits there."""
        axis, pin = self._axis, call.pinned or NO_PIN
        if call.id in self._replan.at_work:
            berth = axis.berth_index[pin.berth or ""]
            last = axis.first_cell[berth + 1] - axis.first_cell[berth] - 1
            mark = int(np.clip((pin.metre or 0) / axis.step + ON_MARK, 0, last))
            yield berth, mark, mark
        elif self._only is not None:
            berth, metre = self._only[["berth", "metre"]][row].item()
            mark = round(metre / axis.step) if axis.is_continuous[berth] else 0
            yield berth, mark, mark
        else:
            for berth, _ in usable_berths(self._instance.berths, call, axis.step):
                yield from ((berth, first, last) for first, last in self._quayside.reached_marks(berth, call, cranes))

    def _works(self, row: int, call: Vessel) -> list[tuple[float, int, int]]:
        """Return a _WORK record for each crane count, most first."""
        if call.handling_hours is not None:
            return [(0.0, 0, 0)]
        fixed = (call.pinned or NO_PIN).crane_count if self._only is None else int(self._only["cranes"][row])
        most, works = min(call.max_cranes or 0, self._instance.cranes or 0), list[tuple[float, int, int]]()
        for cranes in [fixed] if fixed else range(call.min_cranes or 1, most + 1):
            steps = self._steps(call, "", cranes)
            if self._keeps_every_count or self._instance.shifts or not works or steps < works[-1][2]:
                cost = self._tariff.crane_cost(row, cranes, steps * (self._instance.time_step_minutes / 60))
                works.append((cost, cranes, steps))
        return works[::-1]

    def _steps(self, call: Vessel, berth: str, cranes: int) -> int:
        return min(_LONGEST_STEPS, handling_steps(self._instance, call, berth, cranes))


def _completed(modes: Records, works: Records) -> Records:
    """Add a _WORK record to each MODE record that has only its place."""
    modes["fixed_cost"] += works["cost"]
    modes["cranes"], modes["duration"] = works["cranes"], modes["duration"] + works["duration"]
    modes["row"] = np.arange(len(modes))
    _set_ideal_positions(modes)
    return modes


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


@kernel
def nearest_modes(problem: Problem, berths: Ints, positions: Ints, cranes: Ints) -> Ints:
    rows = np.empty_like(berths)
    for index, vessel in enumerate(problem.vessels):
        rows[index] = nearest_mode(problem, vessel, berths[index], positions[index], cranes[index])
    return rows


@inner
def nearest_mode(problem: Problem, vessel: Record, berth: int, position: int, cranes: int) -> int:
    """Return the vessel's mode at a berth that is nearest in position, and then in cranes; or UNPLACED."""
    nearest, least = UNPLACED, np.inf
    for row in range(vessel.first_mode, vessel.end_mode):
        mode = problem.modes[row]
        # A count that has no mode is as fast as the next below it.
        surplus = cranes - mode.cranes
        miss = 1e7 * max(0, mode.low - position, position - mode.high) + max(surplus, -1e3 * surplus)
        if mode.berth == berth and miss < least:
            nearest, least = row, miss
    return nearest
