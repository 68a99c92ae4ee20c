"""Plays a range of scenarios under one policy, and checks what comes of them."""

import math
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from bapga.algorithms.kernel_sets import hold_kernels, kernels_for
from bapga.engines.base.arrays import Ints
from bapga.engines.base.compiling import load_kernels
from bapga.engines.robust.endless import without_endless
from bapga.engines.robust.formulation import HoldFormulation
from bapga.engines.robust.playing import Outcomes, play
from bapga.engines.rules.plans import planned_berthings
from bapga.experiments.simulation.planned_calls import PlannedCalls
from bapga.experiments.simulation.policies import Player, Stays
from bapga.experiments.simulation.tasks import Task
from bapga.model.checker import check
from bapga.model.checker.cost import cost_of, time_in_port
from bapga.model.plan import Plan
from bapga.model.replan import past_of
from bapga.model.simulation import Policy
from bapga.runtime.pool import Worker

# The checker's rules for each kind of missed limit, in the order of `Outcomes.missed`.
_LIMITS = (("latest_departure",), ("tide_window",), ("pinned",), ("berth_closed", "crane_outage", "crane_capacity"))


class Figures(NamedTuple):
    """One scenario's entries of `Outcomes`."""

    cost: float
    in_port: float
    held_up: int
    missed: list[int]


def load_kernels_for(calls: PlannedCalls, policy: Policy) -> None:
    planning = () if policy == "hold" else kernels_for(calls.whole, "fcfs" if policy == "fcfs" else "memetic")
    load_kernels(hold_kernels(calls.whole) + planning)


def play_task(task: Task, worker: Worker) -> Outcomes:
    """`worker.shared` has the planned calls and the settings."""
    calls, settings = worker.shared
    load_kernels_for(calls, task.policy)
    player = Player(calls, settings, worker.cancel)
    scenarios = player.scenarios.numbered(task.first, task.end)
    if task.policy == "hold":
        return _held(calls, player, scenarios, is_first=task.first == 0)
    policy = player.fcfs if task.policy == "fcfs" else player.replan
    # A cancelled task's result is dropped, so it may be short.
    played = takewhile(lambda _: not worker.cancel.is_cancelled, ((delays, policy(delays)) for delays in scenarios))
    figures, nothing = [checked_figures(calls, *scenario) for scenario in played], np.zeros(0, np.int64)
    columns = (np.array([getattr(one, name) for one in figures]) for name in Figures._fields)
    return Outcomes._make([*columns, nothing, nothing])


def _held(calls: PlannedCalls, player: Player, scenarios: Ints, *, is_first: bool) -> Outcomes:
    """Play in compiled code. Checking takes far longer, so only a simulation's first scenario is checked."""
    berthings, past = planned_berthings(calls.left, calls.stays), past_of(calls.whole, calls.now, calls.begun)
    formulation = HoldFormulation(calls.left, past, calls.horizon, berthings)
    outcomes, *_ = play(formulation.hold, formulation.schedule(berthings, calls.stays), scenarios)
    begun_steps = time_in_port(calls.whole, calls.begun.values()) / calls.step_hours
    outcomes = outcomes._replace(cost=outcomes.cost + calls.begun_cost, in_port=outcomes.in_port + begun_steps)
    if is_first:
        cost = checked_figures(calls, scenarios[0], player.hold(scenarios[0])).cost
        if not math.isclose(cost, outcomes.cost[0], rel_tol=1e-8, abs_tol=1e-6):
            raise AssertionError(f"a scenario costs {cost}, and bapga made that {outcomes.cost[0]}, which is a bug")
    return outcomes


def checked_figures(calls: PlannedCalls, delays: Ints, stays: Stays) -> Figures:
    """Work out a scenario's figures from its stays. Raises AssertionError if they break a rule other than a limit."""
    moved = {call.id: call for call in calls.delayed(calls.left.vessels, delays)}
    real, step = calls.whole.part(moved.get(call.id, call) for call in calls.whole.vessels), calls.step_hours
    plan = Plan(crane_billing=real.crane_billing, assignments=tuple(stays.values()))
    missed = [set[str]() for _ in _LIMITS]
    limits = _LIMITS if without_endless(real, calls.horizon) != real else _LIMITS[:-1]
    # A vessel keeps to the few cranes that were planned for it, even if the one that needed the others is late.
    for violation in (one for one in check(real, plan) if one.rule != "idle_crane"):
        if (kind := next((kind for kind, rules in enumerate(limits) if violation.rule in rules), None)) is None:
            raise AssertionError(f"bapga played a scenario that breaks a rule, which is a bug: {violation}")
        missed[kind].update(violation.vessels if len(violation.vessels) == 1 else ())
    first_chances = (
        (name, max(calls.stays[name].start, math.ceil(call.arrival / step - 1e-6) * step))
        for name, call in moved.items()
    )
    held_up = sum(stays[name].start > chance + 1e-6 for name, chance in first_chances)
    return Figures(
        cost_of(real, stays.values()).total, time_in_port(real, stays.values()) / step, held_up, list(map(len, missed))
    )
