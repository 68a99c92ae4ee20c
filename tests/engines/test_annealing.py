"""Annealing a plan on a rail, and when a generation does it."""

import numpy as np
import pytest
from rails import busy_rail, restricted_rail, violations

from bapga.engines.base.arrays import NEVER
from bapga.engines.beam.problem import feasible_cost, stay_costs
from bapga.engines.beam.search.local_search import anneal, local_search
from bapga.engines.beam.search.rail_operators import RailOperators
from bapga.engines.beam.search.stretch import Stretch, stretch_around
from bapga.engines.protocol import Generation
from bapga.runtime.deadline import NO_DEADLINE


def test_annealing_improves_a_stretch_and_leaves_the_plan_before_it_alone():
    instance, context, plan = busy_rail()
    child = anneal(context._replace(rng=np.random.default_rng(0)), plan, Stretch(200, 400), 4, 100)
    changed = plan.start[(child.mode != plan.mode) | (child.start != plan.start)]
    assert child.cost < plan.cost
    assert changed.min() >= 200
    assert violations(instance, context, child) == []


def test_annealing_accepts_dearer_stays_where_local_search_does_not():
    _, context, plan = busy_rail()
    context, stretch = context._replace(rng=np.random.default_rng(0)), Stretch()
    settled = local_search(context, plan, stretch, 3)
    assert max(anneal(context, settled, stretch, 1, 20).cost for _ in range(8)) > settled.cost
    assert local_search(context, settled, stretch, 1).cost <= settled.cost


def test_at_the_deadline_annealing_returns_a_valid_plan_that_costs_no_more():
    instance, context, plan = busy_rail()
    child = anneal(context._replace(deadline=NO_DEADLINE.at(0)), plan, Stretch(), 20, 100)
    assert child.cost <= plan.cost
    assert violations(instance, context, child) == []


@pytest.mark.parametrize("seed", range(16))
def test_every_rule_holds_after_annealing(seed):
    instance, context, plan = restricted_rail(seed)
    for stretch in (Stretch(), stretch_around(plan, 30, 30), Stretch()):
        plan = anneal(context, plan, stretch, 2, 20)
        assert plan.cost == pytest.approx(stay_costs(context.problem, plan.mode, plan.start).sum())
        if feasible_cost(context.problem, plan.cost) is not None:
            assert violations(instance, context, plan) == []


@pytest.mark.parametrize(
    ("place", "expected"), [(50, Stretch(80, 120)), (5, Stretch(0, 30)), (95, Stretch(170, NEVER))]
)
def test_a_stretch_around_a_place_is_open_at_the_ends_of_the_plan(place, expected):
    plan = busy_rail()[2]._replace(start=2 * np.random.default_rng(0).permutation(100))
    assert stretch_around(plan, place, 20) == expected


def test_the_first_generation_rebuilds_and_later_ones_anneal_too():
    _, context, plan = busy_rail()
    operators, rng = RailOperators(context.problem, plan, context.dual), np.random.default_rng(0)
    first, later = (
        [operators.choose_focus(plan, Generation(number=number, island=0, islands=2), rng).sweeps for _ in range(20)]
        for number in (0, 10)
    )
    assert not any(first)
    assert any(later)
