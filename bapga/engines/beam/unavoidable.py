"""What the vessels would cost if each had the terminal to itself."""

import numpy as np

from bapga.engines.base.arrays import NEVER, Floats, Ints
from bapga.engines.base.jit import kernel
from bapga.engines.beam.build import unpinned_problem
from bapga.engines.beam.compact import CompactProblem
from bapga.engines.beam.decode import Hint, first_place
from bapga.engines.beam.problem import Problem, least_cost_from, stay_cost
from bapga.engines.beam.rail import rail_space_of
from bapga.engines.rules.rail import AT_BERTH, RailSpace
from bapga.engines.rules.time_grid import TimeGrid
from bapga.model.instance import Instance
from bapga.model.replan import Replan


def unavoidable_cost(instance: Instance, replan: Replan, service: CompactProblem) -> float:
    """Return the sum of each vessel's least cost with no other vessel in its way.

    Closures, outages, tides, `now` and the vessel's own pins still apply. A vessel that has begun counts at its actual
    cost. `service` is the instance's problem without prices on changes. It is reused unless pinned starts or vessels at
    berth have taken capacity from it.
    """
    pins = [call.pinned.start if call.pinned else None for call in instance.vessels]
    pinned_start = np.full(len(pins), -1, np.int32)
    if rows := [row for row, pin in enumerate(pins) if pin is not None]:
        hours = [instance.calendar.hours(pin) for pin in pins if pin is not None]
        pinned_start[rows] = TimeGrid.of(instance.in_hours()).step_after(hours)
    alone = Replan(replan.now, begun_cost=replan.begun_cost)
    compact = unpinned_problem(instance, alone) if rows or replan.at_berth else service
    space = rail_space_of(compact.outline)
    least = [_least_costs_alone(part, space, pinned_start[rows]) for rows, part in compact.tables()]
    return float(np.concatenate(least).sum())


@kernel
def _least_costs_alone(problem: Problem, space: RailSpace, pinned_start: Ints) -> Floats:
    """Return each vessel's least cost alone. No cost falls with a later start, so only each mode's first is tried."""
    least = np.full(len(pinned_start), np.inf)
    for index, vessel in enumerate(problem.vessels):
        for mode in problem.modes[vessel.first_mode : vessel.end_mode]:
            if least_cost_from(problem, vessel, mode, mode.earliest) < least[index]:
                start, _ = first_place(problem, space, problem.cranes, mode, mode.earliest, Hint(-1, AT_BERTH))
                if start != NEVER and pinned_start[index] in (-1, start):
                    least[index] = min(least[index], stay_cost(problem, vessel, mode, start))
    return least
