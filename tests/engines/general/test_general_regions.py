"""The general engine by regions, on seeded mixes of every rule, against the same engine on the whole horizon."""

from pathlib import Path

import numpy as np
import pytest
from quays import random_quay
from rosters import random_rostered
from support import solve_here

import bapga
from bapga.engines.general.bound.dual import DualSolution, bound_of, cost_lattice, new_ascent, relaxed
from bapga.engines.general.bound.rostered_runs import near_runs
from bapga.engines.general.bound.sums import sums_of
from bapga.engines.regional import RegionalEngine
from bapga.engines.selection import formulate
from bapga.islands.checkpoint import unpack
from bapga.model.replan import Replan
from bapga.runtime.deadline import NO_DEADLINE

pytestmark = pytest.mark.usefixtures("small_regions")

QUAY = bapga.generate(60, seed=1, continuous=True)
RAIL = QUAY.model_copy(update={"crane_layout": "rail", "crane_assignment": "variable"})


def mixed(seed):
    return (random_rostered if seed % 3 else random_quay)(seed, 40, strictness=0.1 * (seed % 2))


def decomposed(instance):
    try:
        formulation = formulate(instance, Replan(), "always")
    except bapga.NoPlanError:
        pytest.skip("the mix has no plan")
    return formulation, formulation.engine.decompose(formulation.engine.greedy())


def run_pass(work):
    rng = np.random.default_rng(0)
    work.finish([work.part(index).solve(rng, NO_DEADLINE) for index in range(len(work.periods))])


@pytest.mark.parametrize("seed", range(12))
def test_a_regions_gain_is_the_whole_plans(seed):
    formulation, whole = decomposed(mixed(seed))
    problem = formulation.engine.problem
    for region in filter(None, map(whole.region, whole.periods(3, seed))):
        own, before = region.problem(), whole.cost
        found = own.operators.construct(np.random.default_rng(seed), NO_DEADLINE)
        assert not found.differs_from(own.current)[own.engine.problem.movable :].any()
        whole.paste(own.stays(found, own.current))
        if not (problem.crane_rules and (problem.crane_rules.has_claims or len(problem.crane_rules.shifts))):
            assert before - whole.cost == pytest.approx(own.current.cost - found.cost, abs=1e-9 * before)


@pytest.mark.parametrize("seed", range(12))
def test_the_parts_bounds_add_up_to_at_most_that_of_the_joined_prices(seed):
    formulation, whole = decomposed(mixed(seed))
    for work in (
        lambda: whole.construction(3, with_plans=False),
        lambda: whole.repricing(1, 3),
        lambda: whole.bounding(4),
    ):
        run_pass(work())
    problem, prices = relaxed(formulation.engine.problem), DualSolution.of_arrays(whole.stored()).prices
    exact = bound_of(problem, new_ascent(problem, prices), near_runs(problem, sums_of(prices), 0.0))
    assert 0.98 * exact <= whole.bound <= cost_lattice(problem).round_up(exact) * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_every_rule_is_kept(seed):
    instance = mixed(seed)
    decomposed(instance)
    try:
        result = solve_here(instance, generations=2)
    except bapga.NoPlanError:
        with pytest.raises(bapga.NoPlanError):
            solve_here(instance, algorithm="fcfs")
        return
    assert bapga.check(instance, result.plan) == []
    assert result.unavoidable_cost <= result.lower_bound <= result.cost <= (result.greedy_cost or np.inf)


@pytest.mark.parametrize("instance", [QUAY, RAIL], ids=["quay", "rail"])
def test_any_number_of_islands_resumes_to_the_same_plan(instance):
    solve_here(instance, generations=1, out="out", islands=3)
    assert unpack(Path("out/checkpoint.npz").read_bytes(), "out").state.is_regional
    resumed = solve_here(instance, generations=3, out="out", resume=True, islands=3)
    assert resumed.plan == solve_here(instance, generations=3, islands=1).plan


def test_a_queue_that_never_clears_is_not_divided(monkeypatch):
    monkeypatch.undo()
    usual, jammed = (bapga.generate(300, hours=hours, continuous=True) for hours in (None, 400))
    engines = [formulate(instance, Replan(), "if better").engine for instance in (usual, jammed)]
    assert [isinstance(engine, RegionalEngine) for engine in engines] == [True, False]


def test_plan_and_bound_are_near_those_of_the_whole_horizon(monkeypatch):
    """The quay is busier than usual, so that queues lie across the borders."""
    busy = bapga.generate(110, hours=360, seed=1, continuous=True)
    monkeypatch.setattr("bapga.engines.general.regions.decomposition.USUAL_VESSELS", 55)
    regional = solve_here(busy, generations=3)
    monkeypatch.setattr("bapga.engines.selection.LEAST_GENERAL_VESSELS", 1000)
    whole = solve_here(busy, generations=2)
    assert regional.lower_bound <= whole.cost
    assert regional.cost < 1.01 * whole.cost
    assert regional.lower_bound > 0.99 * whole.lower_bound


@pytest.mark.parametrize("instance", [QUAY, RAIL], ids=["quay", "rail"])
def test_a_replan_keeps_the_past_and_bounds_its_own_cost(instance):
    earlier = solve_here(instance, algorithm="fcfs").plan
    result = solve_here(instance, generations=1, start_from=earlier, now=40)
    assert bapga.check(instance, result.plan, now=40) == []
    assert result.cost + result.plan.changes.cost < earlier.cost.total
    assert result.unavoidable_cost < result.lower_bound <= result.plan.changes.lower_bound


@pytest.mark.parametrize("shape", [{"vessels": 1}, {"vessels": 40, "hours": 1}, {"vessels": 50, "hours": 200_000}])
@pytest.mark.parametrize("limit", [{"generations": 1}, {"time_limit": 1e-6}], ids=["in step", "no time"])
def test_odd_horizons_are_solved(shape, limit):
    result = solve_here(bapga.generate(**shape, continuous=True), **limit)
    assert result.lower_bound <= result.cost <= result.greedy_cost
