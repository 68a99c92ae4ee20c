"""Changing one period of a long plan on a rail."""

import pytest
from rails import busy_rail, restricted_rail, violations

from bapga.engines.beam.problem import feasible_cost, stay_costs
from bapga.engines.beam.search.rejoining import rejoin, take_best_period
from bapga.engines.beam.search.stretch import Stretch
from bapga.runtime.deadline import NO_DEADLINE


def test_a_rebuilt_stretch_leaves_the_plan_before_it_and_long_after_it_alone():
    instance, context, plan = busy_rail()
    child = rejoin(context, plan, plan, Stretch(100, 300), 300)
    changed = plan.start[(child.mode != plan.mode) | (child.start != plan.start)]
    assert child.cost < plan.cost
    assert changed.min() >= 100
    assert changed.max() < 450
    assert violations(instance, context, child) == []


def test_crossover_joins_what_two_parents_gained_in_different_periods():
    instance, context, plan = busy_rail()
    first, second = (rejoin(context, plan, plan, part, 300) for part in (Stretch(0, 300), Stretch(300, 600)))
    child = take_best_period(context, first, [plan, second])
    assert first.cost - child.cost > 0.6 * (plan.cost - second.cost) > 0
    assert violations(instance, context, child) == []
    assert take_best_period(context, child, [child]) is child


def test_at_the_deadline_the_plan_is_still_valid():
    instance, context, plan = busy_rail()
    child = rejoin(context._replace(deadline=NO_DEADLINE.at(0)), plan, plan, Stretch(100, 300), 300)
    assert violations(instance, context, child) == []


@pytest.mark.parametrize("seed", range(16))
def test_every_rule_holds_across_a_join(seed):
    instance, context, greedy = restricted_rail(seed)
    problem, other = context.problem, rejoin(context, greedy, greedy, Stretch(), 20)
    for early, late in ((greedy, other), (other, greedy), (other, other)) * 4:
        begin, end = sorted(context.rng.choice(early.start, 2).tolist())
        child = rejoin(context, early, late, Stretch(begin, context.rng.choice([begin, end])), 20)
        assert child.cost == pytest.approx(stay_costs(problem, child.mode, child.start).sum())
        if feasible_cost(problem, child.cost) is not None:
            assert violations(instance, context, child) == []
