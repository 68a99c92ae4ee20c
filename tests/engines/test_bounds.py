"""Lower bounds against brute force and an exact solver."""

import math
from pathlib import Path

import numpy as np
import pytest
from peers import cp_sat
from support import brute_force, call, random_instance, restricted_instance, solve_here, terminal

import bapga
from bapga.engines.base.cost_lattice import CostLattice
from bapga.engines.beam.bound.dual import cost_lattice, solve_dual
from bapga.engines.beam.build import build_problem
from bapga.engines.beam.construction import first_come_first_served
from bapga.engines.beam.context import SearchContext
from bapga.engines.beam.search.proof import try_to_prove


def assert_solved_exactly(instance, optimum):
    if optimum is None:
        with pytest.raises(bapga.NoPlanError, match="no plan exists"):
            solve_here(instance, generations=4)
        return
    problem = build_problem(instance)
    greedy = first_come_first_served(problem)
    context = SearchContext(problem, solve_dual(problem, greedy), np.random.default_rng(0))
    # Narrow beams drop states, and must own up to it.
    bounds = [
        context.dual.lattice.round_up(context.dual.bound),
        *(try_to_prove(context, greedy, width)[1] for width in (1, 3, 20, 2000)),
    ]
    assert max(bounds) <= optimum + 1e-6
    result = solve_here(instance, generations=4)
    assert (result.cost, result.lower_bound) == pytest.approx((optimum, optimum))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_tiny_instances_get_the_optimum_that_brute_force_finds(seed):
    instance = random_instance(seed, 1 + seed % 4, deadlines=seed % 3 == 0)
    assert_solved_exactly(instance, brute_force(instance))


@pytest.mark.parametrize("seed", range(80))
def test_small_instances_get_the_optimum_that_cp_sat_proves(seed):
    if seed < 20:
        instance = random_instance(seed, 7, deadlines=seed % 3 == 0, whole_hours=True)
    else:
        instance = restricted_instance(seed, 3 + seed % 4, whole_hours=True)
    exact = cp_sat(instance, None, seconds=300, workers=2)
    assert exact.bound == (pytest.approx(exact.plan.cost.total) if exact.plan else math.inf)
    assert exact.plan is None or bapga.check(instance, exact.plan) == []
    assert_solved_exactly(instance, exact.plan and exact.plan.cost.total)


def test_prices_close_most_of_the_gap_in_a_long_queue():
    # One berth, all there at once: shortest first is optimal, and so is the linear relaxation.
    hours = [1 + 7 * n % 11 for n in range(60)]
    instance = bapga.Instance(
        **terminal([{"id": n, "arrival": 0, "handling_hours": {"B1": h}} for n, h in enumerate(hours)])
    )
    problem = build_problem(instance)
    optimum = 150 * sum(np.cumsum(sorted(hours))[:-1])
    assert 0.995 * optimum <= solve_dual(problem, first_come_first_served(problem)).bound <= optimum


def test_bounds_round_up_to_a_cost_that_a_plan_can_have():
    grid = cost_lattice(
        build_problem(bapga.Instance(**terminal([call("A", 0.1, 4, (1, 2), due=2, preferred_berth="B1")])))
    )
    # The cheapest plan waits 0.9 h, is 1 h late and uses 4 crane-hours: 935. Others differ by multiples of 50.
    assert [grid.round_up(bound) for bound in (886, 935, 935.00000001, 935.01)] == pytest.approx([935, 935, 935, 985])
    odd = cost_lattice(build_problem(bapga.Instance(**terminal([call("A", 0, 4, 2)], costs={"waiting": math.pi}))))
    assert odd.round_up(886) == pytest.approx(886)
    assert odd.round_up(886) <= 886


@pytest.mark.parametrize("options", [{"generations": 1}, {"time_limit": 1e-9}])
def test_a_bound_above_the_cost_is_a_loud_error_and_no_proof(options, monkeypatch):
    instance = bapga.Instance(**terminal([call("A", 0, 4, 2)]))
    monkeypatch.setattr(CostLattice, "round_up", lambda self, bound: 600 + 1e-8)
    assert solve_here(instance, **options).lower_bound == 600
    monkeypatch.setattr(CostLattice, "round_up", lambda self, bound: 600.01)
    with pytest.raises(AssertionError, match=r"lower bound 600\.01 is above the cost 600"):
        solve_here(instance, **options, out="out")
    assert not Path("out/plan.json").exists()
