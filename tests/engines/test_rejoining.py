"""Changing one period of a long plan on a rail."""

import functools

import numpy as np
import pytest
from support import long_instance

import bapga
from bapga.engines.discrete.bound.dual import solve_dual
from bapga.engines.discrete.build import build_problem
from bapga.engines.discrete.construction import first_come_first_served
from bapga.engines.discrete.context import SearchContext
from bapga.engines.discrete.plans import plan_of
from bapga.engines.discrete.problem import feasible_cost, stay_costs
from bapga.engines.discrete.search.rejoining import rejoin, take_best_period
from bapga.engines.discrete.search.stretch import Stretch
from bapga.runtime.deadline import NO_DEADLINE


def context_and_greedy(instance, seed=0):
    problem = build_problem(instance)
    greedy = first_come_first_served(problem)
    return SearchContext(problem, solve_dual(problem, greedy), np.random.default_rng(seed)), greedy


@functools.cache
def busy_rail():
    instance = bapga.generate(400, berths=8, hours=700, seed=5).model_copy(update={"crane_layout": "rail"})
    context, greedy = context_and_greedy(instance)
    return instance, context, rejoin(context, greedy, greedy, Stretch(), 2)


def test_a_rebuilt_stretch_leaves_the_plan_before_it_and_long_after_it_alone():
    instance, context, plan = busy_rail()
    child = rejoin(context, plan, plan, Stretch(100, 300), 300)
    changed = plan.start[(child.mode != plan.mode) | (child.start != plan.start)]
    assert child.cost < plan.cost and changed.min() >= 100 and changed.max() < 450
    assert bapga.check(instance, plan_of(instance, context.problem, child)) == []


def test_crossover_joins_what_two_parents_gained_in_different_periods():
    instance, context, plan = busy_rail()
    first, second = (rejoin(context, plan, plan, part, 300) for part in (Stretch(0, 300), Stretch(300, 600)))
    child = take_best_period(context, first, [plan, second])
    assert first.cost - child.cost > 0.6 * (plan.cost - second.cost) > 0
    assert bapga.check(instance, plan_of(instance, context.problem, child)) == []
    assert take_best_period(context, child, [child]) is child


def test_at_the_deadline_the_plan_is_still_valid():
    instance, context, plan = busy_rail()
    child = rejoin(context._replace(deadline=NO_DEADLINE.at(0)), plan, plan, Stretch(100, 300), 300)
    assert bapga.check(instance, plan_of(instance, context.problem, child)) == []


@pytest.mark.parametrize("seed", range(16))
def test_every_rule_holds_across_a_join(seed):
    instance = long_instance(seed, 60).model_copy(update={"crane_layout": "rail"})
    try:
        context, greedy = context_and_greedy(instance, seed)
    except bapga.NoPlanError:
        pytest.skip("its pins do not fit a rail")
    problem, other = context.problem, rejoin(context, greedy, greedy, Stretch(), 20)
    for early, late in ((greedy, other), (other, greedy), (other, other)) * 4:
        begin, end = sorted(context.rng.choice(early.start, 2).tolist())
        child = rejoin(context, early, late, Stretch(begin, context.rng.choice([begin, end])), 20)
        assert child.cost == pytest.approx(stay_costs(problem, child.mode, child.start).sum())
        if feasible_cost(problem, child.cost) is not None:
            assert bapga.check(instance, plan_of(instance, problem, child)) == []
