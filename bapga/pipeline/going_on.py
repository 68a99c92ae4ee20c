"""Plans how the vessels at work go on, where that is not simply as they were meant to."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar, cast

from bapga.algorithms.island import Budget, Island
from bapga.algorithms.kernel_sets import ROSTERED_KERNELS
from bapga.algorithms.registry import prepare_evolution
from bapga.engines.base.compiling import load_kernels
from bapga.engines.protocol import Engine, Formulation, Solution, best_first, feasible_cost
from bapga.engines.selection import formulate, repaired_plan
from bapga.errors import NoPlanError
from bapga.model.checker.cost import rate_for
from bapga.model.config import Config
from bapga.model.instance import Instance, RateOverrides, Vessel
from bapga.model.past.begun_stay import BegunStay
from bapga.model.past.intervals import SLACK
from bapga.model.past.outlook import has_been_short
from bapga.model.plan import Assignment, stays_in_hours
from bapga.model.replan import Replan, settled, with_past
from bapga.runtime.deadline import NO_DEADLINE

T = TypeVar("T")

# So many of the next calls are weighed against the vessels at work. Their cranes are kept from changing by a price.
NEXT_CALLS, FORBIDDING_PRICE = 12, 1e6


def within_reach(left: Instance, replan: Replan, prepare: Callable[[Instance], tuple[T, list[int]]]) -> T:
    """Return what `prepare` makes of the calls, once the vessels at work have given up what they cannot keep.

    It also returns the vessels that its first plan leaves late. Raises NoPlanError.
    """
    while True:
        try:
            prepared, rows = prepare(left)
        except NoPlanError:
            if (eased := _eased(left, replan, set(replan.at_work))) == left:
                raise
        else:
            if (eased := _eased(left, replan, {left.vessels[row].id for row in rows})) == left:
                return prepared
        left = eased


def _eased(left: Instance, replan: Replan, late: set[str]) -> Instance:
    """Give up the least that may help: the late ones' limits, all counts above a vessel's own fewest, and then that."""
    fewest = {stay.call.id: stay.call.min_cranes or 0 for stay in replan.unfinished}
    steps: list[Callable[[Vessel], dict[str, Any]]] = [
        lambda call: {"latest_departure": None} if call.id in late else {},
        lambda call: {"min_cranes": min(call.min_cranes or 0, fewest[call.id])},
        lambda call: {"min_cranes": min(call.min_cranes or 0, 1), "pinned": _without_counts(call)},
        lambda call: {"min_cranes": 0},
    ]
    for step in steps if late & fewest.keys() else ():
        calls = tuple(call.model_copy(update=step(call)) if call.id in fewest else call for call in left.vessels)
        if calls != left.vessels:
            return left.part(calls)
    return left


def _without_counts(call: Vessel) -> Any:
    return call.pinned and call.pinned.model_copy(update={"cranes": None, "cranes_from": None})


def finish_work(whole: Instance, left: Instance, replan: Replan, *, looks_ahead: bool) -> tuple[Instance, Replan]:
    """Plan the rests of the vessels at work with variable cranes. Return the other calls, and the replan around those.

    Each keeps the number of cranes that it was meant to have, unless cranes have failed. With `looks_ahead`, a short
    search then weighs the next calls too. Raises NoPlanError.
    """
    load_kernels(ROSTERED_KERNELS)
    calendar, now, stays = whole.calendar, replan.now or 0.0, {stay.call.id: stay for stay in replan.unfinished}
    until = max(now + (call.crane_hours or 0) for call in left.vessels if call.id in stays)
    outages = (
        one for one in whole.crane_outages if calendar.hours(one.begin) < until and calendar.hours(one.end) > now
    )
    is_free = whole.crane_assignment == "fixed" and (any(outages) or any(map(has_been_short, stays.values())))

    def as_meant(call: Vessel) -> Vessel:
        most = max(stays[call.id].cranes, *(len(ids or ()) for _, ids in stays[call.id].roster))
        counts = {"max_cranes": most} | ({"min_cranes": most} if whole.crane_assignment == "fixed" else {})
        call = _with_ties_broken(whole, call) if whole.crane_assignment == "fixed" else call
        return call if is_free else call.model_copy(update=counts)

    rests = [as_meant(call) for call in left.vessels if call.id in stays]
    if whole.crane_assignment == "fixed":
        rests = _in_turn(whole, rests, stays, now)
    coming = [call for call in left.vessels if call.id not in stays and calendar.hours(call.arrival) < until]
    coming.sort(key=lambda call: (not (call.pinned and call.pinned.start is not None), calendar.hours(call.arrival)))
    pinned = [call for call in coming if call.pinned and call.pinned.start is not None]
    variable, found = left.model_copy(update={"crane_assignment": "variable"}), None
    for others in (coming * (is_free and looks_ahead), pinned * looks_ahead):
        with contextlib.suppress(NoPlanError):
            if others and not found:
                found = _planned(variable.part([*rests, *map(_steady, others[:NEXT_CALLS])]), replan, is_free)
    found = found or _planned(variable.part(rests), replan, is_free and looks_ahead)
    others = [call for call in left.vessels if call.id not in stays]
    return left.part(others), settled(whole, replan, stays_in_hours(found, calendar))


def _in_turn(whole: Instance, rests: list[Vessel], stays: dict[str, BegunStay], now: float) -> list[Vessel]:
    """Let each vessel whose work has not begun wait until the others were meant to leave it its fewest cranes."""
    hourly, taken, calls = whole.part(()).in_hours(), list[tuple[float, int]](), []
    for call in sorted(rests, key=lambda call: (not _has_been_worked(stays[call.id], now), stays[call.id].work_start)):
        stay, fewest = stays[call.id], call.min_cranes or 0
        ready = max(now, stay.work_start)
        times = sorted({ready, *(end for end, _ in taken if ready < end < math.inf)})
        spare = hourly.timetable.most_gangs - fewest
        turn = next((time for time in times if sum(count for end, count in taken if end > time) <= spare), ready)
        if turn > ready and call.pinned and not _has_been_worked(stay, now):
            counts = (call.pinned.start, 0), (whole.calendar.time(turn), stay.cranes)
            call = call.model_copy(update={"pinned": call.pinned.model_copy(update={"cranes_from": counts})})
            stay = replace(stay, roster=[(turn, None)])
        taken.append((stay.work_end(hourly), fewest))
        calls.append(call)
    return sorted(calls, key=lambda call: [one.id for one in rests].index(call.id))


def _has_been_worked(stay: BegunStay, now: float) -> bool:
    return any(at < now - SLACK and ids != () for at, ids in stay.roster)


def shown_past(instance: Instance, earlier: dict[str, Assignment], now: float) -> Replan:
    """Return what has begun by now, with as little change to the vessels at work as will do. Raises NoPlanError."""
    left, replan = with_past(instance, Replan(now, earlier), resumes_all=False)
    return finish_work(instance, left, replan, looks_ahead=False)[1] if replan.at_work else replan


def _with_ties_broken(instance: Instance, call: Vessel) -> Vessel:
    """Fixed cranes have no price on changes. Among plans of one cost, prefer an early departure and few changes."""
    own = call.costs or RateOverrides()
    port_time = rate_for(instance, call, "port_time") + 0.02
    return call.model_copy(update={"costs": own.model_copy(update={"port_time": port_time, "crane_change": 0.03})})


def _steady(call: Vessel) -> Vessel:
    rates = (call.costs or RateOverrides()).model_copy(update={"crane_change": FORBIDDING_PRICE})
    return call.model_copy(update={"costs": rates})


def _planned(calls: Instance, replan: Replan, searches: bool) -> tuple[Assignment, ...]:
    def first_plan(eased: Instance) -> tuple[tuple[Formulation[Any], Solution], list[int]]:
        formulation = formulate(eased, replan)
        first = repaired_plan(formulation, eased, replan) or formulation.engine.greedy()
        return (formulation, first), formulation.late_vessels(first)

    formulation, solution = within_reach(calls, replan, first_plan)
    solution = briefly_improved(formulation, solution) if searches else solution
    if feasible_cost(formulation.engine, solution.cost) is None:
        late = calls.vessels[formulation.late_vessels(solution)[0]].id
        raise NoPlanError(f"found no cranes with which vessel {late} could finish its work", is_proven=False)
    return formulation.plan(solution, None).assignments


def briefly_improved(formulation: Formulation[Any], repaired: Solution | None) -> Solution:
    """Improve the earlier plan by one generation of one island, which gives the same plan on any machine."""
    engine, island = cast(Engine[Any], formulation.engine), Island.seeded(0, 0)
    evolution = prepare_evolution(engine, Config(), engine.greedy(), repaired)
    evolution.initialise(island, NO_DEADLINE)
    if island.bound < island.population.cost.min():
        evolution.advance(island, Budget(1))
    # The earlier plan wins a tie, so that nothing moves without a gain.
    best = best_first([repaired, engine.decode(island.population, int(island.population.cost.argmin()))])[0]
    shortened: Solution = engine.shorten_stays(best)
    return shortened
