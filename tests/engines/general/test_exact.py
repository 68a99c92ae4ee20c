"""Plans, bounds and proofs against the exact model, on random mixes of every rule."""

import random

import pytest
from quays import assert_solved_exactly, crowded_rail, exact_cost, quay, random_quay, ship
from support import solve_here, with_mooring

from bapga.engines.general.bound.branching import BranchAndBound
from bapga.engines.general.bound.dual import cost_lattice, solve_dual
from bapga.engines.general.construction import first_come_first_served
from bapga.engines.general.formulation import search_problem
from bapga.engines.rules.axis import Axis
from bapga.model.replan import Replan
from bapga.runtime.deadline import NO_DEADLINE


@pytest.mark.parametrize("seed", range(60))
def test_small_instances_get_their_optimum_and_a_valid_bound(seed):
    instance = random_quay(seed, 4 + seed % 3, whole_hours=True)
    assert_solved_exactly(instance, seed)


@pytest.mark.parametrize("seed", range(40))
def test_no_bound_passes_the_optimum_even_when_it_aims_above(seed):
    instance = random_quay(100 + seed, 6, whole_hours=True, strictness=0)
    problem, optimum = search_problem(instance, Axis.of(instance), Replan()), exact_cost(instance)
    dual = solve_dual(problem, first_come_first_served(problem)._replace(cost=2 * optimum + 100))
    for is_thorough in (True, False):
        branched = BranchAndBound(problem, dual, 1.2 * optimum + 100, NO_DEADLINE, is_thorough=is_thorough).run(40)
        assert dual.bound <= branched
        assert cost_lattice(problem).round_up(branched) <= optimum + 1e-3


def rail_bound(instance, target):
    problem = search_problem(instance, Axis.of(instance), Replan())
    dual = solve_dual(problem, first_come_first_served(problem)._replace(cost=2 * target))
    return BranchAndBound(problem, dual, target, NO_DEADLINE).run(20)


@pytest.mark.parametrize("seed", range(25))
def test_no_bound_that_heeds_the_rail_passes_the_optimum(seed):
    mixed = random_quay(200 + seed, 6, whole_hours=True, strictness=0).model_copy(update={"crane_layout": "rail"})
    instance = with_mooring(mixed, seed, whole_hours=True) if seed % 2 else mixed
    optimum = exact_cost(instance)
    assert rail_bound(instance, 1.2 * optimum + 100) <= optimum + 1e-3


def test_the_bound_sees_what_the_rail_costs_over_a_pool():
    above_pool = 0
    for instance in map(crowded_rail, range(12)):
        optimum, pooled = (
            exact_cost(instance),
            solve_here(instance.model_copy(update={"crane_layout": "pool"}), generations=3).cost,
        )
        bound = rail_bound(instance, 1.1 * optimum)
        assert bound <= optimum + 1e-3
        above_pool += bound > pooled + 1
    assert above_pool >= 2


@pytest.mark.parametrize("seed", range(10))
def test_the_same_where_only_packings_have_prices(seed):
    rng = random.Random(seed)
    calls = [ship(f"V{n}", rng.randint(0, 6), rng.randint(2, 9), rng.choice([100, 150, 200, 300])) for n in range(8)]
    instance = quay(calls, quay_step_metres=50)
    problem, optimum = search_problem(instance, Axis.of(instance), Replan()), exact_cost(instance)
    dual = solve_dual(problem, first_come_first_served(problem)._replace(cost=2 * optimum))
    assert not dual.prices.cells.any()
    assert BranchAndBound(problem, dual, 1.1 * optimum, NO_DEADLINE).run(60) <= optimum + 1e-3
    assert solve_here(instance, generations=8).lower_bound == pytest.approx(optimum)


def test_packings_see_that_only_two_of_three_ships_fit():
    instance = quay([ship(name, 0, 10, 170) for name in "ABC"], costs={"crane": 0})
    problem = search_problem(instance, Axis.of(instance), Replan())
    assert solve_dual(problem, first_come_first_served(problem)).bound > 0.9 * 1500
