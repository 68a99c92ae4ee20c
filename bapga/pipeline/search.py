"""From an instance to a checked result."""

import math
import time

import numpy as np

from bapga.algorithms.island import Evolution
from bapga.algorithms.registry import evolution_for, warm_up
from bapga.engines.base.time_grid import TimeGrid
from bapga.engines.discrete.conflicts import competing_vessels
from bapga.engines.discrete.problem import Schedule, feasible_cost, schedule_of
from bapga.engines.discrete.search.stretch import late_vessels
from bapga.errors import InputError, NoPlanError
from bapga.islands.driver import Driver, Outcome
from bapga.islands.refit import refit
from bapga.islands.runner import DRIVER, Runner
from bapga.islands.state import Checkpointer, SearchState
from bapga.islands.stopping import SearchStatus, checked_bound
from bapga.model.advice import port_time_advice
from bapga.model.config import Config
from bapga.model.cost import time_in_port
from bapga.model.instance import Instance
from bapga.model.listener import Listener
from bapga.model.plan import Cost, Plan
from bapga.model.replan import WarmStart, apply_warm_start
from bapga.model.result import Result
from bapga.pipeline.final_plan import begun_plan, greedy_figures, searched_plan
from bapga.pipeline.no_plan import none_found, proved_impossible, with_cranes_as_shared
from bapga.pipeline.preparation import Task, best_task
from bapga.runtime.cancellation import is_interrupted
from bapga.runtime.clock import Clock

# Of the time left, the most that goes into prices before the islands start, and into each lesser task.
PREPARATION_SHARE, SIDE_SHARE = 0.3, 0.1

# Of the time limit, what is kept for choosing among plans of equal cost.
TIE_BREAK_SHARE = 0.05

# For a proof that there is no plan: before the search, and again after one that found none.
PROOF_SECONDS, LAST_PROOF_SECONDS = 3.0, 0.7

# Checking a plan and writing it and its report take about this long per vessel. The search leaves time for it.
SECONDS_PER_STAY = 3e-4

_COMPILING = "Compiling the search. This happens once, takes about a minute, and does not count against the time limit."


def find_plan(
    instance: Instance,
    warm_start: WarmStart,
    config: Config,
    runner: Runner,
    clock: Clock,
    listener: Listener,
    checkpointer: Checkpointer,
) -> Result:
    """`config` must have its defaults worked out, and the clock must include the time of earlier progress."""
    if config.algorithm == "paper" and instance.crane_layout == "rail":
        raise InputError(
            "crane_layout: the paper's algorithm only counts cranes, so it cannot plan a rail; use memetic"
        )
    left, replans = apply_warm_start(instance, warm_start, config.replan)
    runner.check()
    if compiling := warm_up(config.algorithm, lambda: listener.notice(_COMPILING)):
        waiting_began = time.monotonic()
        runner.wait_for_first_start()
        clock.began += compiling + time.monotonic() - waiting_began
    task = best_task(instance, left, warm_start, replans) if left.vessels else None
    replan = task.replan if task else min(replans, key=lambda one: (len(one.warnings), round(one.begun_cost, 6)))
    listener.started(instance, config)
    if checkpointer.earlier and task:
        listener.resumed(tuple(checkpointer.earlier.epochs))
    for notice in replan.notices:
        listener.notice(notice)
    for warning in replan.warnings:
        listener.warning(warning)
    if task is None:
        plan = begun_plan(instance, warm_start, replan, has_bound=config.algorithm == "memetic")
        outcome = Outcome(
            None, SearchStatus(), "proven optimal" if config.algorithm == "memetic" else "greedy rule", ()
        )
        return _result(instance, plan, plan.cost, time_in_port(instance, plan.assignments), outcome, 0.0, config, clock)
    clock.limit -= SECONDS_PER_STAY * len(instance.vessels)
    try:
        return _search(task, config, runner, clock, listener, checkpointer)
    except NoPlanError as error:
        raise with_cranes_as_shared(error, replan) if replan.reassigned and error.is_proven else error from None


def _search(
    task: Task, config: Config, runner: Runner, clock: Clock, listener: Listener, checkpointer: Checkpointer
) -> Result:
    problem, earlier = task.problem, checkpointer.earlier
    search_began = time.monotonic() - (earlier.searched if earlier else 0)
    outcome, service_bound, evolution = Outcome(task.greedy, SearchStatus(), "greedy rule", ()), None, None
    breaks_ties = task.instance.crane_billing == "work"
    if config.algorithm == "memetic":
        _refuse_if_impossible(task, task.first_plan, min(PROOF_SECONDS, SIDE_SHARE * clock.remaining))
        if task.service is not problem:
            service_greedy, deadline = schedule_of(task.service, *task.greedy[:2]), _after(SIDE_SHARE * clock.remaining)
            service_bound = evolution_for(task.service, service_greedy, config, deadline).bound
    if config.algorithm != "fcfs":
        evolution = _evolution(task, config, earlier, _after(PREPARATION_SHARE * clock.remaining))
        set_aside = TIE_BREAK_SHARE * clock.limit if breaks_ties and clock.limit < math.inf else 0.0
        clock.limit -= set_aside
        outcome = Driver(evolution, config, runner, clock, listener, checkpointer).run()
        clock.limit += set_aside

    if outcome.best is None:
        listener.warning("The search ended before its first epoch did, so this is the plan that it started from.")
    best = min(filter(None, [outcome.best or task.greedy, task.warm]), key=lambda plan: plan.cost)
    if feasible_cost(problem, best.cost) is None:
        if config.algorithm == "memetic" and outcome.stopped_by != "paused" and not is_interrupted():
            _refuse_if_impossible(task, best, LAST_PROOF_SECONDS)
        late, is_proven = late_vessels(problem, best), outcome.standing.is_impossible
        raise none_found(task.instance, late, config.algorithm, is_proven=is_proven)
    if evolution and breaks_ties:
        seconds = 0.0 if outcome.stopped_by == "paused" else clock.remaining
        best = evolution.break_ties(best, np.random.default_rng(config.seed), _after(seconds))
    search_seconds = time.monotonic() - search_began

    bound = outcome.standing.bound and checked_bound(outcome.standing.bound, best.cost)
    bound = best.cost if outcome.stopped_by == "proven optimal" else bound
    greedy, greedy_hours = greedy_figures(task)
    plan = searched_plan(task, best, bound, service_bound, greedy)
    return _result(task.whole, plan, greedy, greedy_hours, outcome, search_seconds, config, clock)


def _evolution(task: Task, config: Config, earlier: SearchState | None, deadline: float) -> Evolution:
    former_values, begun = task.whole.provenance.former_values, task.replan.begun
    if earlier and earlier.is_from_first_release and (former_values is not None or task.replan.now is not None):
        columns = np.flatnonzero([call.id not in begun for call in task.whole.vessels]).astype(np.int32)
        shift = TimeGrid.of(task.instance.in_hours()).origin - TimeGrid.of(task.whole.in_hours()).origin
        refit(earlier, task.problem, columns, shift, keeps_bounds=not former_values and task.replan.now is None)
    preparation = earlier.preparation if earlier else None
    evolution = evolution_for(task.problem, task.greedy, config, deadline, preparation, task.warm)
    if earlier:
        earlier.preparation = evolution.preparation()
    return evolution


def _result(
    instance: Instance,
    plan: Plan,
    greedy: Cost | None,
    greedy_hours: float | None,
    outcome: Outcome,
    search_seconds: float,
    config: Config,
    clock: Clock,
) -> Result:
    assert plan.cost
    cost, hours = plan.cost.total, time_in_port(instance, plan.assignments)
    return Result(
        plan=plan,
        cost=cost,
        time_in_port=hours,
        greedy_cost=greedy.total if greedy else None,
        greedy_parts=greedy,
        greedy_time_in_port=greedy_hours,
        advice=port_time_advice(instance, hours, greedy_hours, greedy.total - cost if greedy else 0),
        stopped_by=outcome.stopped_by,
        generations=outcome.standing.generation,
        seconds=clock.elapsed,
        search_seconds=search_seconds,
        actors=max((len({island.host for island in epoch.islands} - {DRIVER}) for epoch in outcome.epochs), default=0),
        actor_seconds=outcome.actor_seconds,
        waiting_seconds=outcome.waiting_seconds,
        config=config,
        epochs=outcome.epochs,
    )


def _after(seconds: float) -> float:
    return time.monotonic() + seconds


def _refuse_if_impossible(task: Task, plan: Schedule, seconds: float) -> None:
    if rivals := competing_vessels(task.instance, task.problem, task.replan, plan, _after(seconds)):
        raise proved_impossible(task.instance, rivals)
