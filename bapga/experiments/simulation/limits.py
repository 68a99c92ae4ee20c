"""Plans vessels whose delays may have put their limits out of reach. A limit is given up only if it has to be."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from bapga.engines.protocol import Formulation, Solution, feasible_cost
from bapga.engines.regional import Regions
from bapga.engines.robust.endless import with_endless_at, without_endless
from bapga.engines.selection import formulate, repaired_plan
from bapga.errors import NoPlanError
from bapga.experiments.simulation.planned_calls import PlannedCalls
from bapga.model.instance import Instance, Vessel
from bapga.model.plan import Assignment
from bapga.model.record import LARGEST_NUMBER
from bapga.model.replan import Replan
from bapga.model.vessel import without_pinned_start


def _without_deadline(call: Vessel) -> Vessel:
    return call.model_copy(update={"latest_departure": None})


def _without_last_tide(call: Vessel) -> Vessel:
    """Let a vessel berth and leave at any time after its last tide window."""
    if not call.tide_windows or (last := max(end for _, end in call.tide_windows)) >= LARGEST_NUMBER:
        return call
    return call.model_copy(update={"tide_windows": (*call.tide_windows, (last, LARGEST_NUMBER))})


def planned_within_reach(
    instance: Instance,
    past: Replan,
    calls: PlannedCalls,
    solve: Callable[[Formulation[Any], Solution | None], Solution],
    regions: Regions,
) -> dict[str, Assignment]:
    """Return the stays that `solve` finds, by vessel, after giving up the limits that it cannot keep.

    It is handed the formulation, and the earlier plan if there is one.
    """
    now, horizon = float("-inf") if past.now is None else past.now, calls.horizon
    # The engines would otherwise let a vessel wait for years.
    instance = with_endless_at(instance, horizon, LARGEST_NUMBER).part(
        without_pinned_start(call)
        if call.pinned and call.pinned.start is not None and call.pinned.start < max(call.arrival, now) - 1e-6
        else call
        for call in instance.vessels
    )
    while True:
        try:
            formulation = formulate(instance, past, regions, calls.whole)
            solution = solve(formulation, repaired_plan(formulation, instance, past))
            if feasible_cost(formulation.engine, solution.cost) is not None:
                return {stay.vessel: stay for stay in formulation.plan(solution, None).assignments}
            late = {instance.vessels[row].id for row in formulation.late_vessels(solution)}
        except NoPlanError:
            late = _infeasible_alone(instance, past, calls.whole)
        if (eased := _eased(instance, late, horizon)) == instance:
            raise NoPlanError("a scenario leaves some vessel no berth at all", is_proven=False)
        instance = eased


def _infeasible_alone(instance: Instance, past: Replan, whole: Instance) -> set[str]:
    """Return the calls of the ships that have no plan even alone."""
    calls_of, infeasible = defaultdict(list), set[str]()
    for call in instance.vessels:
        calls_of[call.ship or call.id].append(call)
    for calls in calls_of.values():
        if any(call.latest_departure is not None or call.tide_windows or call.pinned for call in calls):
            try:
                formulate(instance.part(calls), past, whole=whole)
            except NoPlanError:
                infeasible.update(call.id for call in calls)
    return infeasible


def _eased(instance: Instance, late: set[str], horizon: float) -> Instance:
    """Give up the least that may help: the late vessels' own limits, their ships' pins, all pins, endless closures."""
    ships = {call.ship or call.id for call in instance.vessels if call.id in late}
    steps: list[Callable[[Vessel], Vessel]] = [
        lambda call: _without_last_tide(_without_deadline(call)) if call.id in late else call,
        lambda call: without_pinned_start(call) if (call.ship or call.id) in ships else call,
        without_pinned_start,
    ]
    for step in steps:
        if (eased := instance.part(map(step, instance.vessels))).vessels != instance.vessels:
            return eased
    if (eased := without_endless(instance, horizon)) != instance:
        return eased
    return instance.part(_without_last_tide(_without_deadline(call)) for call in instance.vessels)
