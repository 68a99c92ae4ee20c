"""One ship is never at two berths at once."""

import math
import random

import numpy as np
import pytest
from peers import cp_sat
from support import call, restricted_instance, solve_here, terminal

import bapga
from bapga import Instance, Plan
from bapga.engines.beam.bound.dual import solve_dual
from bapga.engines.beam.build import build_problem
from bapga.engines.beam.construction import first_come_first_served
from bapga.engines.beam.context import SearchContext
from bapga.engines.beam.search.proof import try_to_prove


def with_ships(instance, ships, seed):
    rng, data = random.Random(seed), instance.model_dump()
    return Instance(**data | {"vessels": [one | {"ship": f"S{rng.randrange(ships)}"} for one in data["vessels"]]})


def two_calls(**second):
    return Instance(**terminal([call("out", 0, 10, (1, 2)), call("back", 2, 4, 2, ship="out", **second)]))


@pytest.mark.parametrize("algorithm", ["memetic", "paper", "fcfs"])
def test_a_call_waits_for_the_same_ships_call_before(algorithm):
    plan = solve_here(two_calls(), algorithm=algorithm, generations=2).plan
    assert [(stay.start, stay.end) for stay in plan.assignments] == [(0, 5), (5, 7)]
    first, second = plan.assignments
    early = second.model_copy(update={"berth": {"B1": "B2", "B2": "B1"}[first.berth], "start": 4, "end": 6})
    [violation] = bapga.check(two_calls(), Plan(assignments=[first, early.model_copy(update={"crane_ids": None})]))
    assert str(violation) == "same_ship: vessel back starts at 4, but the same ship's call out ends at 5"


def test_a_pin_that_leaves_no_time_for_the_call_before_is_explained():
    with pytest.raises(bapga.NoPlanError, match=r"vessel out cannot .* leave by 4, when the same ship's call back"):
        solve_here(two_calls(pinned={"start": 4}))


@pytest.mark.parametrize("seed", range(30))
def test_plans_and_bounds_against_the_exact_model(seed):
    instance = with_ships(restricted_instance(seed, 4 + seed % 3, whole_hours=True, strictness=0.5), 3, seed)
    exact = cp_sat(instance, None, seconds=300, workers=2)
    if exact.plan is None:
        assert exact.bound == math.inf
        with pytest.raises(bapga.NoPlanError, match="no plan exists"):
            solve_here(instance, generations=4)
        return
    problem = build_problem(instance)
    greedy = first_come_first_served(problem)
    context = SearchContext(problem, solve_dual(problem, greedy), np.random.default_rng(0))
    assert max(try_to_prove(context, greedy, width)[1] for width in (1, 3, 20, 2000)) <= exact.bound + 1e-6
    result = solve_here(instance, generations=4)
    assert (result.cost, result.lower_bound) == pytest.approx((exact.bound, exact.bound))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_every_algorithm_keeps_many_ships_calls_apart(seed):
    size = 600 if seed == 0 else 10 * seed
    loose = restricted_instance(seed, size, strictness=0).with_billing(["steps", "work"][seed % 2])
    instance = with_ships(loose, size // 3, seed)
    assert "same_ship" in {one.rule for one in bapga.check(instance, solve_here(loose, algorithm="fcfs").plan)}
    for algorithm in ("memetic", "fcfs", "paper")[: 2 + (instance.crane_layout == "pool")]:
        config = None if algorithm == "fcfs" else {"migration": {"interval": 1}}
        result = solve_here(instance, config, algorithm=algorithm, generations=2)
        assert bapga.check(instance, result.plan) == []
