"""From an instance to a checked result."""

import dataclasses
import math
import time
from typing import NamedTuple

import numpy as np

from bapga.errors import InputError
from bapga.events import Clock, Listener
from bapga.interrupts import is_interrupted
from bapga.islands.driver import Driver, Outcome
from bapga.islands.no_plan import none_found, proved_impossible
from bapga.islands.progress import Keeper, Progress
from bapga.islands.refit import refit
from bapga.islands.runner import DRIVER, Runner
from bapga.islands.stopping import Standing, checked_bound
from bapga.model.advice import port_time_advice
from bapga.model.checker import check
from bapga.model.config import Config
from bapga.model.cost import time_in_port
from bapga.model.instance import Instance
from bapga.model.plan import Plan, avoidable_share
from bapga.model.replan import Outset, Replan, apply_outset, changes_between
from bapga.model.result import Result
from bapga.search.algorithms import evolution_for, warm_up
from bapga.search.build import build_problem
from bapga.search.conflicts import competing_vessels
from bapga.search.greedy import first_come_first_served, mended_plan
from bapga.search.memetic.stretch import late_vessels
from bapga.search.plans import cost_parts, hours_in_port, plan_of, tidy
from bapga.search.problem import Problem, Schedule, feasible_cost, schedule_of
from bapga.search.unavoidable import unavoidable_cost

# Of the time left, the most that goes into prices before the islands start, and into each lesser task.
PREPARATION_SHARE, SIDE_SHARE = 0.3, 0.1

# Of the time limit, what is kept for choosing among plans of equal cost.
TIE_BREAK_SHARE = 0.05

# For a proof that there is no plan: before the search, and again after one that found none.
PROOF_SECONDS, LAST_PROOF_SECONDS = 3.0, 0.7

# Checking a plan and writing it and its report take about this long per vessel. The search leaves time for it.
SECONDS_PER_STAY = 3e-4

_COMPILING = "Compiling the search. This happens once, takes about a minute, and does not count against the time limit."


class _Task(NamedTuple):
    """`instance` has the vessels that have begun pinned. `service` is `problem` without the prices on changes."""

    instance: Instance
    outset: Outset
    replan: Replan
    problem: Problem
    service: Problem


def find_plan(
    instance: Instance, outset: Outset, config: Config, runner: Runner, clock: Clock, listener: Listener, keeper: Keeper
) -> Result:
    """`config` must have its defaults worked out, and the clock must include the time of earlier progress."""
    if config.algorithm == "paper" and instance.crane_layout == "rail":
        raise InputError(
            "crane_layout: the paper's algorithm only counts cranes, so it cannot plan a rail; use memetic"
        )
    pinned, replan, notices = apply_outset(instance, outset, config.replan)
    runner.check()
    if compiling := warm_up(config.algorithm, lambda: listener.notice(_COMPILING)):
        waiting_began = time.monotonic()
        runner.wait_for_first_start()
        clock.began += compiling + time.monotonic() - waiting_began
    problem = service = build_problem(pinned, replan)
    if replan.earlier and (replan.berth_change or replan.start_change):
        service = build_problem(pinned, dataclasses.replace(replan, berth_change=0, start_change=0))
    listener.started(instance, config)
    if keeper.earlier:
        listener.resumed(tuple(keeper.earlier.epochs))
    for notice in notices:
        listener.notice(notice)
    clock.limit -= SECONDS_PER_STAY * len(instance.vessels)
    return _search(_Task(pinned, outset, replan, problem, service), config, runner, clock, listener, keeper)


def _search(task: _Task, config: Config, runner: Runner, clock: Clock, listener: Listener, keeper: Keeper) -> Result:
    problem, earlier = task.problem, keeper.earlier
    search_began = time.monotonic() - (earlier.searched if earlier else 0)
    greedy = first_come_first_served(problem)
    warm = mended_plan(task.instance.in_hours(), problem, task.replan) if task.replan.earlier else None
    outcome, service_bound = Outcome(greedy, Standing(), "greedy rule", ()), None
    breaks_ties = task.instance.crane_billing == "work" and config.algorithm != "fcfs"
    if config.algorithm == "memetic":
        _refuse_if_impossible(task, _cheapest(greedy, warm), min(PROOF_SECONDS, SIDE_SHARE * clock.remaining))
        if task.service is not problem:
            service_greedy, deadline = schedule_of(task.service, *greedy[:2]), _after(SIDE_SHARE * clock.remaining)
            service_bound = evolution_for(task.service, service_greedy, config, deadline).bound
    if config.algorithm != "fcfs":
        if earlier and earlier.is_from_first_release:
            _carry_over(task, earlier)
        preparation = earlier.preparation if earlier else None
        evolution = evolution_for(
            problem, greedy, config, _after(PREPARATION_SHARE * clock.remaining), preparation, warm
        )
        if earlier:
            earlier.preparation = evolution.preparation()
        set_aside = TIE_BREAK_SHARE * clock.limit if breaks_ties and clock.limit < math.inf else 0.0
        clock.limit -= set_aside
        outcome = Driver(evolution, config, runner, clock, listener, keeper).run()
        clock.limit += set_aside

    if outcome.best is None:
        listener.warning("The search ended before its first epoch did, so this is the plan that it started from.")
    best = _cheapest(outcome.best or greedy, warm)
    if feasible_cost(problem, best.cost) is None:
        if config.algorithm == "memetic" and outcome.stopped_by != "paused" and not is_interrupted():
            _refuse_if_impossible(task, best, LAST_PROOF_SECONDS)
        late, is_proven = late_vessels(problem, best), outcome.standing.is_impossible
        raise none_found(task.instance, task.replan, late, config.algorithm, is_proven=is_proven)
    if breaks_ties:
        seconds = 0.0 if outcome.stopped_by == "paused" else clock.remaining
        best = evolution.break_ties(best, np.random.default_rng(config.seed), _after(seconds))
    search_seconds = time.monotonic() - search_began
    bound = outcome.standing.bound and checked_bound(outcome.standing.bound, best.cost)
    greedy = schedule_of(task.service, greedy.mode, greedy.start)
    parts = (
        None if feasible_cost(task.service, greedy.cost) is None else cost_parts(task.instance, task.service, greedy)
    )
    bound = best.cost if outcome.stopped_by == "proven optimal" else bound
    plan = _checked_plan(task, best, bound, service_bound, parts.total if parts else None)
    cost, hours = plan.cost.total if plan.cost else best.cost, time_in_port(task.instance, plan.assignments)
    greedy_hours = hours_in_port(task.instance, problem, greedy) if parts else None
    return Result(
        plan=plan,
        cost=cost,
        time_in_port=hours,
        greedy_cost=parts.total if parts else None,
        greedy_parts=parts,
        greedy_time_in_port=greedy_hours,
        advice=port_time_advice(task.instance, hours, greedy_hours, parts.total - cost if parts else 0),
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


def _carry_over(task: _Task, progress: Progress) -> None:
    if (former_values := task.instance.provenance.former_values) is not None:
        columns = np.arange(len(task.instance.vessels), dtype=np.int32)
        refit(progress, task.problem, columns, keeps_bounds=not former_values)


def _after(seconds: float) -> float:
    return time.monotonic() + seconds


def _cheapest(plan: Schedule, other: Schedule | None) -> Schedule:
    return other if other and other.cost < plan.cost else plan


def _refuse_if_impossible(task: _Task, plan: Schedule, seconds: float) -> None:
    if rivals := competing_vessels(task.instance, task.problem, task.replan, plan, _after(seconds)):
        raise proved_impossible(task.instance, task.replan, rivals)


def _checked_plan(
    task: _Task, best: Schedule, bound: float | None, service_bound: float | None, greedy_cost: float | None
) -> Plan:
    """`bound` includes the prices on changes, and the plan's own cost and bound do not."""
    served = schedule_of(task.service, best.mode, best.start)
    own_bound = bound if task.service is task.problem else service_bound
    unavoidable = tidy(checked_bound(unavoidable_cost(task.instance, task.replan, task.service), served.cost))
    own_bound = None if own_bound is None else checked_bound(max(own_bound, unavoidable), served.cost)
    plan = plan_of(task.instance, task.service, served, own_bound, task.replan)
    shares = {
        "avoidable_gap": avoidable_share(tidy(served.cost), plan.lower_bound, unavoidable),
        "avoidable_saving": avoidable_share(greedy_cost, tidy(served.cost), unavoidable),
    }
    plan = plan.model_copy(update={"unavoidable_cost": unavoidable, **shares})
    faults = [str(violation) for violation in check(task.instance, plan, now=task.outset.now)]
    if task.outset != Outset():
        changes = changes_between(task.instance, task.outset, task.replan, plan.assignments)
        plan = plan.model_copy(update={"changes": changes.model_copy(update={"lower_bound": bound and tidy(bound)})})
        if not math.isclose(served.cost + changes.cost, best.cost, rel_tol=1e-8, abs_tol=1e-6):
            faults.append(f"the changes cost {changes.cost}, and the search charged {best.cost - served.cost}")
    if faults:
        raise AssertionError(f"bapga made a plan that breaks a rule, which is a bug: {faults[0]}")
    return plan
