"""From an instance to a checked result."""

import time

from bapga.errors import NoPlanError
from bapga.events import Clock, Listener
from bapga.islands.driver import Driver, Outcome
from bapga.islands.progress import Keeper
from bapga.islands.runner import DRIVER, Runner
from bapga.islands.stopping import Standing
from bapga.model.checker import check
from bapga.model.config import Config
from bapga.model.cost import time_in_port
from bapga.model.instance import Instance
from bapga.model.result import Result
from bapga.search.algorithms import evolution_for, warm_up
from bapga.search.build import build_problem
from bapga.search.greedy import first_come_first_served
from bapga.search.plans import hours_in_port, late_vessels, plan_of, tidy
from bapga.search.problem import Problem, Schedule, feasible_cost

# Of the time left, the most that goes into prices before the islands start.
PREPARATION_SHARE = 0.3

# Checking and writing a plan takes about this long per vessel. The search leaves time for it.
SECONDS_PER_STAY = 1.5e-4

_COMPILING = "Compiling the search. This happens once, takes about a minute, and does not count against the time limit."


def find_plan(
    instance: Instance, config: Config, runner: Runner, clock: Clock, listener: Listener, keeper: Keeper
) -> Result:
    """`config` must have its defaults worked out, and the clock must include the time of earlier progress."""
    problem = build_problem(instance)
    runner.check()
    listener.started(instance, config)
    if earlier := keeper.earlier:
        listener.resumed(tuple(earlier.epochs))
    if compiling := warm_up(config.algorithm, lambda: listener.notice(_COMPILING)):
        waiting_began = time.monotonic()
        runner.wait_for_first_start()
        clock.began += compiling + time.monotonic() - waiting_began
    clock.limit -= SECONDS_PER_STAY * len(instance.vessels)

    search_began = time.monotonic()
    greedy = first_come_first_served(problem)
    outcome = Outcome(greedy, Standing(), "greedy rule", ())
    if config.algorithm != "fcfs":
        deadline = search_began + PREPARATION_SHARE * clock.remaining
        evolution = evolution_for(problem, greedy, config, deadline, earlier.preparation if earlier else None)
        search_began -= earlier.searched if earlier else 0
        outcome = Driver(evolution, config, runner, clock, listener, keeper).run()
    search_seconds = time.monotonic() - search_began

    if outcome.best is None:
        listener.warning("The search ended before its first epoch did, so this is the greedy plan.")
    best = outcome.best or greedy
    if feasible_cost(problem, best.cost) is None:
        raise NoPlanError(_why_no_plan(instance, problem, best, config, outcome))
    bound = best.cost if outcome.stopped_by == "proven optimal" else outcome.standing.bound
    plan = plan_of(instance, problem, best, bound)
    if violations := check(instance, plan):
        raise AssertionError(f"bapga made a plan that breaks a rule, which is a bug: {violations[0]}")
    greedy_cost = feasible_cost(problem, greedy.cost)
    return Result(
        plan=plan,
        cost=plan.cost.total if plan.cost else best.cost,
        time_in_port=time_in_port(instance, plan.assignments),
        greedy_cost=None if greedy_cost is None else tidy(greedy_cost),
        greedy_time_in_port=None if greedy_cost is None else hours_in_port(instance, problem, greedy),
        stopped_by=outcome.stopped_by,
        generations=outcome.standing.generation,
        seconds=clock.elapsed,
        search_seconds=search_seconds,
        actors=max((len({island.host for island in epoch.islands} - {DRIVER}) for epoch in outcome.epochs), default=0),
        config=config,
        epochs=outcome.epochs,
    )


def _why_no_plan(instance: Instance, problem: Problem, best: Schedule, config: Config, outcome: Outcome) -> str:
    names = [instance.vessels[row].id for row in late_vessels(problem, best)]
    late = f"vessel{'s' * (len(names) > 1)} {', '.join(names[:10])}{' and more' * (len(names) > 10)}"
    missed = f"{late} would miss a latest departure or a berth's closing"
    if outcome.standing.is_impossible:
        return f"no plan exists: the deadlines cannot all be kept. In the closest plan, {missed}"
    advice = "allow more time" if config.algorithm == "memetic" else "try the memetic algorithm"
    return f"{config.algorithm} found no plan, though one may exist ({advice}). In its closest plan, {missed}"
