"""Plans for all vessels of a compact problem, built without its whole mode table."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bapga.engines.base.arrays import Ints
from bapga.engines.beam.compact import MODES_PER_PART, CompactProblem
from bapga.engines.beam.construction import WantedStays, arrival_order, hints_for
from bapga.engines.beam.decode import (
    FLOATING,
    UNDECIDED,
    Hints,
    finished,
    nothing_placed,
    place_vessels,
    with_earlier_calls_first,
)
from bapga.engines.beam.modes import mode_table
from bapga.engines.beam.problem import MODE, Problem, Schedule, schedule_of


class CompactPlan(NamedTuple):
    """Each vessel's berth, crane count and start, and the total cost. It refers to no mode table."""

    berth: Ints
    cranes: Ints
    start: Ints
    cost: float

    @classmethod
    def of(cls, problem: Problem, schedule: Schedule) -> "CompactPlan":
        modes = problem.modes[schedule.mode]
        return cls(modes["berth"].copy(), modes["cranes"].copy(), schedule.start, schedule.cost)


def tabulated(compact: CompactProblem, plan: CompactPlan) -> tuple[Problem, Schedule]:
    """Return the problem that has only the plan's modes, and the plan as its schedule, at that problem's cost."""
    problem = compact.with_one_mode_each(plan.berth, plan.cranes)
    return problem, schedule_of(problem, np.arange(len(plan.start), dtype=np.int32), plan.start)


def greedy_plan(compact: CompactProblem) -> CompactPlan:
    """Return the plan of `first_come_first_served`."""
    nowhere = np.full(len(compact.rules.calls), -1, np.int32)
    return decode_compact(compact, nowhere, nowhere, arrival_order(compact.outline, compact.pinned_starts()), nowhere)


def nearest_compact_plan(compact: CompactProblem, wanted: WantedStays) -> CompactPlan:
    """Return a plan close to the wanted stays, as `nearest_plan` does."""
    problem = compact.with_one_mode_each(wanted.berth, wanted.cranes)
    mode = np.where(problem.modes["berth"] < 0, UNDECIDED, np.arange(len(wanted.berth))).astype(np.int32)
    start, first_crane = hints_for(problem, mode, wanted, compact.rules.calls["earliest"])
    return decode_compact(compact, wanted.berth, wanted.cranes, np.argsort(start, kind="stable"), start, first_crane)


def decode_compact(
    compact: CompactProblem,
    berth: Ints,
    cranes: Ints,
    sequence: NDArray[Any],
    start: Ints,
    first_crane: Ints | None = None,
) -> CompactPlan:
    """Decode as `decode` does, with `start` and `first_crane` as hints.

    A vessel without a berth follows the greedy rule.

    The table has one row for each vessel's chosen mode. The rows after those hold all modes of the few vessels whose
    turn it is to choose.
    """
    problem, count = compact.with_one_mode_each(berth, cranes), len(berth)
    is_undecided, counts = problem.modes["berth"] < 0, compact.mode_counts
    reserved = np.flatnonzero(is_undecided & (compact.outline.vessels["reserved_mode"] >= 0))
    problem.modes[reserved], problem.vessels["reserved_mode"][reserved] = compact.reserved_modes(reserved), reserved
    spare_rows = np.empty(MODES_PER_PART + counts.max() if is_undecided.any() else 0, MODE)
    problem = problem._replace(modes=np.concatenate([problem.modes, spare_rows]))

    hints = Hints(start, np.full_like(start, FLOATING) if first_crane is None else first_crane)
    placed = nothing_placed(problem, np.where(is_undecided, UNDECIDED, np.arange(count)).astype(np.int32), hints)
    turns = with_earlier_calls_first(problem, sequence)
    place_vessels(problem, placed, turns, hints, True)
    for part in compact.in_parts(turns) if is_undecided.any() else [turns]:
        choosing = part[placed.mode[part] == UNDECIDED]
        choices = mode_table(compact.rules._replace(calls=compact.rules.calls[choosing]))
        problem.modes[count : count + len(choices)] = choices
        problem.vessels["end_mode"][choosing] = count + np.cumsum(counts[choosing])
        problem.vessels["first_mode"][choosing] = problem.vessels["end_mode"][choosing] - counts[choosing]
        place_vessels(problem, placed, part, hints, False)
        problem.modes[choosing], placed.mode[choosing] = problem.modes[placed.mode[choosing]], choosing
    return CompactPlan.of(problem, finished(problem, placed.mode, placed.start))
