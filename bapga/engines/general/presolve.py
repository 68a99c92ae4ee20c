"""Refuses a problem that plainly has no plan, before any search."""

from collections.abc import Iterator

import numpy as np

from bapga.engines.rules.axis import Axis
from bapga.engines.rules.no_stay import no_stay_error, refuse_clashing_pins
from bapga.engines.rules.stay import berth_steps
from bapga.engines.rules.tables import Problem
from bapga.engines.rules.time_grid import TimeGrid
from bapga.model.instance import Instance
from bapga.model.plan import Assignment
from bapga.model.replan import Replan
from bapga.model.stay import crane_range, timed


def refuse_infeasible(instance: Instance, axis: Axis, problem: Problem, replan: Replan) -> None:
    """Raise NoPlanError if pins clash, or if a vessel has no stay even alone."""
    pins, vessels = _PinnedStays(instance, axis, problem), problem.vessels
    has_stay = np.isfinite(vessels["least_cost"])
    rows = [row for row, call in enumerate(instance.vessels) if call.pinned and call.pinned.start is not None]
    rows = [row for row in rows if instance.vessels[row].id not in replan.at_work]
    if rows:
        fixed = [stay for row in rows if (stay := pins.least(row))]
        refuse_clashing_pins(instance.part(instance.vessels[row] for row in rows), pins.grid, replan, fixed)
    if not has_stay.all():
        raise no_stay_error(instance, replan, np.flatnonzero(~has_stay).tolist(), pins.all, has_pins=False)


class _PinnedStays:
    """The stays of vessels at their pinned starts."""

    def __init__(self, instance: Instance, axis: Axis, problem: Problem) -> None:
        self._hourly, self._calendar, self._problem = instance.in_hours(), instance.calendar, problem
        self.grid, self._axis = TimeGrid.of(self._hourly), axis
        self._is_variable = instance.crane_assignment == "variable"

    def all(self, row: int) -> Iterator[Assignment]:
        """Yield the vessel's stay in each mode, at the start of its range and next to each obstacle."""
        call, vessel, obstacles = self._hourly.vessels[row], self._problem.vessels[row], self._problem.obstacles
        assert call.pinned and call.pinned.start is not None
        for mode in self._problem.modes[vessel["first_mode"] : vessel["end_mode"]]:
            berth, start = self._hourly.berths[mode["berth"]], call.pinned.start
            cranes = crane_range(self._hourly, call)[1] if self._is_variable else int(mode["cranes"])
            stay = Assignment(vessel=call.id, berth=berth.id, start=start, end=start, cranes=cranes)
            stay = timed(self._hourly, call, stay).with_times(self._calendar.time)
            beside = obstacles["high"][obstacles["begin"] <= vessel["earliest"] + berth_steps(mode)]
            positions = np.unique(np.clip([mode["low"], *beside], mode["low"], mode["high"]))
            for metre in self._axis.metres(np.full_like(positions, mode["berth"]), positions).tolist():
                yield stay.model_copy(update={"metre": metre if berth.continuous else None})

    def least(self, row: int) -> Assignment | None:
        """Return what the vessel takes in any plan, or None if its place is open. An open crane count counts as 0."""
        vessel, pin = self._problem.vessels[row], self._hourly.vessels[row].pinned
        modes = self._problem.modes[vessel["first_mode"] : vessel["end_mode"]]
        if modes["low"].min() != modes["high"].max():
            return None
        crane_ids = pin.crane_ids if pin and self._problem.rail else None
        return next(self.all(row)).model_copy(
            update={"cranes": 0} if len(modes) > 1 or self._is_variable else {"crane_ids": crane_ids}
        )
